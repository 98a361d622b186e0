"""Each file that another program saves into a folder."""

import dataclasses
import time
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path

from beamlab.adapters.contract import KINDS, Frame, ReadOptions, Source, SourceError
from beamlab.adapters.files.pairing import needs_partner, pair_up
from beamlab.adapters.live.arrivals import Arrivals, Version
from beamlab.adapters.registry import OpenFile
from beamlab.adapters.settings import setting
from beamlab.errors import InputError

POLL = 0.1  # seconds between looks at the folder
MOST_UNPAIRED = 4


@dataclass(frozen=True)
class FolderSettings:
    folder: str = setting("", path="folder", help="Where the other program saves its files.")
    pattern: str = setting("*", "File names", help="Such as beam_*.tif, or *.csv; *.has.")
    existing: bool = setting(False, "Start with old files", help="Take the files that are there already too.")
    settle: float = setting(
        0.5,
        "Settling time",
        unit="s",
        range=(0.01, 600.0),
        help="How long a file must rest before it is read. Make it longer than any pause of the program that writes.",
    )
    kind: str = setting("auto", choices=("auto", *KINDS), group="Files", help="What the files hold.")
    dataset: str = setting("", group="Files", help="Which array to take from files that hold several.")
    phase_unit: str = setting("", group="Files", help="The unit of phase matrices that state none.")


class WatchedFolder(Source):
    title = "Watched folder"
    Settings = FolderSettings

    def __init__(self, settings: FolderSettings) -> None:
        super().__init__(settings)
        self.folder = Path(settings.folder).expanduser()
        self.arrivals = Arrivals(self.folder, settings.pattern, settings.settle)
        self._ready: deque[Version] = deque()
        self._unpaired: dict[Path, Version] = {}
        self._frames: Generator[Frame, None, None] | None = None
        self._next_look = 0.0

    def open(self) -> None:
        if not self.settings.folder.strip():
            raise InputError("No folder is chosen. Set folder to the one that the other program saves into.")
        try:
            self.arrivals.complete() if self.settings.existing else self.arrivals.ignore_present()
        except OSError as error:
            raise InputError(f"{self.folder}: It cannot be watched ({error.strerror}). Choose a folder.") from error

    def close(self) -> None:
        if self._frames:
            self._frames.close()

    def read(self) -> Frame | None:
        if self._frames and (frame := next(self._frames, None)):
            return frame
        if not self._ready:
            self._look()
        self._frames = self._read(self._ready.popleft()) if self._ready else None
        return next(self._frames, None) if self._frames else None

    def _look(self) -> None:
        time.sleep(POLL)
        started = time.monotonic()
        if started < self._next_look:
            return
        try:
            self._ready.extend(self.arrivals.complete())
        except OSError as error:  # opening afresh would pass over the files that come meanwhile
            raise SourceError(f"{self.folder}: It is out of reach ({error.strerror}). Check the drive.") from error
        self._next_look = started + 4 * (time.monotonic() - started)  # a full folder must not take a whole core

    def _read(self, version: Version) -> Generator[Frame, None, None]:
        if not version.is_current():
            return
        try:
            if needs_partner(Path(version.path)):
                self.arrivals.take(version)
                yield from self._pair(version)
            else:
                for frame in self._frames_of(version):
                    self.arrivals.take(version)
                    yield frame
                self.arrivals.take(version)
        except InputError as error:
            if version.is_current() and not self.arrivals.give_time(version):
                self.arrivals.take(version)
                raise SourceError(f"{error} The file was skipped.") from error

    def _pair(self, half: Version) -> Generator[Frame, None, None]:
        """Keep half a measurement until its partner comes."""
        halves = {Path(kept.path): kept for kept in (*self._unpaired.values(), half) if kept.is_current()}
        self._unpaired = halves
        for main, partner in pair_up(list(halves)):
            if partner:
                yield from self._frames_of(halves.pop(main), halves.pop(partner))
        if len(halves) > MOST_UNPAIRED:
            oldest = halves.pop(next(iter(halves)))
            raise SourceError(f"{oldest.path}: Its partner never came. Save both the wavefront and the intensity.")

    def _frames_of(self, main: Version, partner: Version | None = None) -> Generator[Frame, None, None]:
        options = ReadOptions(
            kind=None if self.settings.kind == "auto" else self.settings.kind,
            dataset=self.settings.dataset or None,
            phase_unit=self.settings.phase_unit or None,
            intensity=Path(partner.path) if partner else None,
        )
        with OpenFile(Path(main.path), options) as file:
            for index in range(len(file)):
                frame = file.read(index)
                # A reader may map its file, which the other program is free to rewrite.
                frame = dataclasses.replace(frame, data=frame.data.copy(), origin=main.path, number=None)
                if not main.is_current() or (partner and not partner.is_current()):
                    return
                yield dataclasses.replace(frame, time=frame.time or main.modified / 1e9)
