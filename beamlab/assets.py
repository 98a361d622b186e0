"""Where the icon, theme, report template and samples are."""

from pathlib import Path


def asset(name: str) -> Path:
    """Resources lie inside an installed package, and beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / "resources"
    return (installed if installed.is_dir() else package.parent / "resources") / name
