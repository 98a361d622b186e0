"""The colours of the window and of reports."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Theme:
    """`panel` is the background of figures. `first` and `second` are the x and y axes, or the principal ones."""

    name: str
    window: str
    panel: str
    control: str
    border: str
    text: str
    muted: str
    accent: str
    first: str
    second: str
    ok: str
    caution: str
    invalid: str


DARK = Theme(
    name="dark", window="#0f1319", panel="#171c24", control="#242b36", border="#333c4a",
    text="#e9edf3", muted="#9aa6b6", accent="#5cc8ff", first="#5cc8ff", second="#ffb454",
    ok="#5fd98b", caution="#ffcf4d", invalid="#ff7b72",
)  # fmt: skip
LIGHT = Theme(
    name="light", window="#eceff4", panel="#ffffff", control="#f5f7fa", border="#c8cfda",
    text="#1a2029", muted="#586474", accent="#0b69c7", first="#0b69c7", second="#c2570a",
    ok="#17793d", caution="#946200", invalid="#c0271d",
)  # fmt: skip
THEMES = {theme.name: theme for theme in (DARK, LIGHT)}
