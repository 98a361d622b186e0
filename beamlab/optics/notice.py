"""Warnings that travel with a measurement."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A warning whose message says what to do. A fatal one means that no number can be given."""

    code: str
    message: str
    fatal: bool = False
