"""The log file, for bug reports."""

import logging
import platform
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

from beamlab import __version__
from beamlab.storage import settings_folder


def log_path() -> Path:
    return settings_folder() / "beamlab.log"


class _LogFile(RotatingFileHandler):
    """Made only when there is something to say. A log that cannot be written is no reason to complain."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            Path(self.baseFilename).parent.mkdir(parents=True, exist_ok=True)
            super().emit(record)

    def handleError(self, record: logging.LogRecord) -> None:
        pass


def start_log(level: int) -> None:
    handler = _LogFile(log_path(), maxBytes=2**20, backupCount=2, encoding="utf-8", delay=True)
    handler.setFormatter(logging.Formatter(f"%(asctime)s beamlab {__version__} %(levelname)s %(name)s: %(message)s"))
    root = logging.getLogger()
    for old in [one for one in root.handlers if isinstance(one, _LogFile)]:
        root.removeHandler(old)
        old.close()
    root.addHandler(handler)
    logging.getLogger("beamlab").setLevel(level)
    logging.captureWarnings(True)
    if level <= logging.INFO:
        logging.getLogger(__name__).info("Started on %s, Python %s", platform.platform(), platform.python_version())
