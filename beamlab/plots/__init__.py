"""Figures that panels and reports share."""
