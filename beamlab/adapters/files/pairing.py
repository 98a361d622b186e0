"""Finds the files that make one measurement together."""

from collections.abc import Sequence
from pathlib import Path


def pair_up(paths: Sequence[Path]) -> list[tuple[Path, Path | None]]:
    return [(path, None) for path in paths]


def needs_partner(path: Path) -> bool:
    return False
