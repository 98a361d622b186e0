"""A theme's colours on Qt's widgets."""

from dataclasses import asdict
from string import Template

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from beamlab.assets import asset
from beamlab.plots.theme import Theme

_ROLES = {
    "window": ("Window",),
    "panel": ("Base", "ToolTipBase", "HighlightedText"),
    "control": ("Button", "AlternateBase", "Light", "Midlight"),
    "border": ("Mid", "Dark", "Shadow"),
    "text": ("WindowText", "Text", "ButtonText", "ToolTipText"),
    "accent": ("Highlight", "Link", "Accent"),
}


def apply_theme(theme: Theme) -> None:
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    if application.property("theme") == theme.name:
        return
    if not application.property("theme"):
        application.setStyle("Fusion")
    palette = QPalette()
    for colour, roles in _ROLES.items():
        for role in roles:
            palette.setColor(QPalette.ColorRole[role], QColor(getattr(theme, colour)))
    faded = QColor(theme.muted)
    faded.setAlpha(160)
    palette.setColor(QPalette.ColorRole.PlaceholderText, faded)
    for role in _ROLES["text"]:
        palette.setColor(QPalette.ColorGroup.Disabled, QPalette.ColorRole[role], faded)
    sheet = Template(asset("window.qss").read_text("utf-8"))
    application.setPalette(palette)
    application.setStyleSheet(
        sheet.substitute(asdict(theme), faded=faded.name(QColor.NameFormat.HexArgb), resources=asset("").as_posix())
    )
    application.setProperty("theme", theme.name)
