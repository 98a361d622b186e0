"""Work that must not hold up the window."""

import logging
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from beamlab.errors import InputError, unexpected

log = logging.getLogger(__name__)
Progress = Callable[[float], None]
_THREADS = ThreadPoolExecutor(8, "beamlab-job")


class Cancelled(BaseException):
    """Raised in a job by its progress callback. Like KeyboardInterrupt, it passes handlers of ordinary errors."""


@dataclass
class _Ticket:
    """All that the working thread touches: no Qt object, so none can be destroyed under it."""

    share: float = 0.0
    cancelled: bool = False

    def report(self, share: float) -> None:
        if self.cancelled:
            raise Cancelled
        self.share = share


class Job(QObject):
    """Runs work(progress) in the background, one piece at a time, and signals in the window's thread.

    Work that is started while some is running waits, and only the newest is kept. The work calls
    `progress` with the share that is done, and must not touch widgets.
    """

    finished = Signal(object)
    failed = Signal(object)  # an InputError
    progressed = Signal(float)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._future: Future[Any] | None = None
        self._waiting: Callable[[Progress], Any] | None = None
        self._tickets = tickets = [_Ticket()]
        self._timer = QTimer(self, interval=10)
        self._timer.timeout.connect(self._poll)
        self.destroyed.connect(lambda: setattr(tickets[0], "cancelled", True))

    @property
    def busy(self) -> bool:
        return self._waiting is not None or (self._future is not None and not self._tickets[0].cancelled)

    def start(self, work: Callable[[Progress], Any]) -> None:
        self._waiting = work
        if self._future is None:
            self._next()

    def cancel(self) -> None:
        """Stop at the next report of progress. Nothing more is signalled for this work."""
        self._waiting, self._tickets[0].cancelled = None, True

    def _next(self) -> None:
        work, self._waiting, self._tickets[0] = self._waiting, None, _Ticket()
        self._future = _THREADS.submit(work, self._tickets[0].report) if work else None
        self._timer.start() if work else self._timer.stop()

    def _poll(self) -> None:
        future, ticket = self._future, self._tickets[0]
        if future is None or not future.done():
            if not ticket.cancelled:
                self.progressed.emit(ticket.share)
            return
        self._next()
        if ticket.cancelled:
            return
        if (error := future.exception()) is None:
            self.finished.emit(future.result())
        elif isinstance(error, InputError):
            self.failed.emit(error)
        else:
            log.error("A background job failed", exc_info=error)
            self.failed.emit(InputError(unexpected(error)))
