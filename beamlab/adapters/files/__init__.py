"""Readers of saved files."""
