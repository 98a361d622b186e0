"""The frames of a file, a folder or a recording, measured as they are asked for."""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Self

from beamlab.adapters.contract import HOLOGRAM, Frame, ReadOptions
from beamlab.adapters.files.recorded import RecordingReader
from beamlab.adapters.registry import OpenFile, explained
from beamlab.analysis.limits import judged
from beamlab.analysis.result import Result
from beamlab.errors import InputError, blame
from beamlab.optics.field import Field
from beamlab.pipeline.calibration_file import restore_calibration
from beamlab.pipeline.options import Options
from beamlab.pipeline.processor import Processor, Reading
from beamlab.pipeline.setup import Setup
from beamlab.reconstruction.calibration import Calibration


class Stack:
    def __init__(self, file: OpenFile, options: Options) -> None:
        self.file, self.path, self.options = file, file.path, options
        self.restart()

    def __len__(self) -> int:
        return len(self.file)

    def restart(self) -> None:
        self._processor, self._anchored, self._next = Processor(), False, 0

    def reading(self, index: int) -> Reading:
        """The same as if all frames before it had been measured."""
        if index != self._next:
            self._processor.forget()
            for earlier in range(max(0, index + 1 - (self.options_at(index).average or 1)), index):
                try:
                    self._processor.conclude(self.measure(earlier), self.options_at(earlier))
                except InputError:
                    self._processor.forget()
        self._next = -1
        reading = self._processor.conclude(self.measure(index), self.options_at(index))
        self._next = index + 1
        return reading

    def result(self, index: int) -> Result:
        return self.reading(index).result

    def measure(self, index: int) -> Reading:
        frame = self._frame(index)
        number = index if frame.number is None else frame.number
        with blame(frame.origin or self.path):
            return self._processor.measure(frame, self.options_at(index), str(self.path), number)

    def field(self, index: int) -> Field:
        frame = self._frame(index)
        with blame(frame.origin or self.path):
            return self._processor.fields.field(self.options.completed(frame), self.options_at(index), str(self.path))

    def index_of(self, number: int) -> int:
        return number

    def options_at(self, index: int) -> Options:
        return self.options

    def settings_at(self, index: int) -> dict[str, str]:
        return self.options_at(index).describe()

    def close(self) -> None:
        self.file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _frame(self, index: int) -> Frame:
        """The first frame goes before any other hologram: it fixes the sideband and the zero of pointing."""
        frame = self._read(index)
        if index and frame.kind == HOLOGRAM and not self._anchored:
            with suppress(InputError):
                self.field(0)
        self._anchored = True
        return frame

    def _read(self, index: int) -> Frame:
        try:
            return self.file.read(index)
        except InputError as error:
            answered = _opened(self.path, _answered(self.file.reader.options, self.options, error), self.options)
        self.file.close()
        self.file = answered
        return self._read(index)


class Rerun(Stack):
    """The raw frames of a recording, measured by the options that it was made with and those given now."""

    def __init__(self, file: OpenFile, options: Options) -> None:
        super().__init__(file, options)
        assert isinstance(file.reader, RecordingReader)
        self.recording = file.reader
        self._calibration = lru_cache(2)(self._calibration_for)

    def options_at(self, index: int) -> Options:
        return self._setup(self._row(index)).options

    def settings_at(self, index: int) -> dict[str, str]:
        return self._setup(self._row(index)).describe()

    def index_of(self, number: int) -> int:
        with explained(self.path):
            first = self.recording.result(0).frame
        if (index := self._raw_index(number - first)) is None:
            kept = ", ".join(map(str, self.recording.raw_rows[:4] + first))
            raise InputError(f"{self.path}: Frame {number} was not kept. Those that were begin with {kept}.")
        return index

    def _raw_index(self, row: int) -> int | None:
        rows = self.recording.raw_rows
        at = int(rows.searchsorted(row))
        return at if at < len(rows) and rows[at] == row else None

    def _row(self, index: int) -> int:
        return int(self.recording.raw_rows[index])

    def _setup(self, row: int) -> Setup:
        with explained(self.path):
            stored = self.recording.setup(row)
            setup = Setup.from_dict(stored)
            calibration = self._calibration(stored["calibration"])
        flipped = self.options.conjugate != setup.options.conjugate  # the other side than the recorded one
        options = replace(self.options.over(setup.options), calibration=calibration, conjugate=flipped)
        return replace(setup, options=options)

    def _calibration_for(self, number: int | None) -> Calibration:
        then = Calibration() if number is None else restore_calibration(self.recording.calibration(number))
        return self.options.calibration.over(then)


class Replay(Rerun):
    """The results that a recording holds. Its raw frames serve only to show them."""

    def __init__(self, file: OpenFile, options: Options) -> None:
        super().__init__(file, options)
        self._raw = Rerun(file, options)

    def __len__(self) -> int:
        return self.recording.rows

    def result(self, index: int) -> Result:
        with explained(self.path):
            result = replace(self.recording.result(index), source=str(self.path))
        return judged(result, self.options.limits) if self.options.limits else result

    def reading(self, index: int) -> Reading:
        if (raw := self._raw_index(index)) is None:
            return Reading.stored(self.result(index))
        return replace(self._raw.reading(raw), result=self.result(index))

    def _row(self, index: int) -> int:
        return index


def open_stack(path: Path, options: Options, raw: bool = False) -> Stack:
    """A recording gives its stored results, unless the options change them or its `raw` frames are wanted."""
    file = _opened(path, options.for_reader, options)
    if not isinstance(file.reader, RecordingReader):
        return Stack(file, options)
    if not (options.changes_numbers or raw):
        return Replay(file, options)
    if len(file):
        return Rerun(file, options)
    file.close()
    raise InputError(
        f"{path}: This recording kept no raw frames, so it has no field, and cannot be measured with other settings. "
        "Analyze it without options to see its results."
    )


def _opened(path: Path, told: ReadOptions, options: Options) -> OpenFile:
    try:
        return OpenFile(path, told)
    except InputError as error:
        return _opened(path, _answered(told, options, error), options)


def _answered(told: ReadOptions, options: Options, error: InputError) -> ReadOptions:
    """A reader gets an answer only when it asks, or that would override the file. Without one, this raises."""
    if error.needs not in options.answers or getattr(told, error.needs):
        raise error
    return replace(told, **{error.needs: options.answers[error.needs]})
