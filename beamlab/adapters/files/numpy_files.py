"""NumPy's .npy and .npz files. Nothing is unpickled."""

from pathlib import Path
from typing import IO

import numpy as np

from beamlab.adapters.contract import Frame, Reader
from beamlab.adapters.files.counts import array_frame
from beamlab.adapters.files.stored import Stack, Stored, raw_array
from beamlab.errors import InputError


def _npy(file: IO[bytes], end: int) -> Stored:
    major, _ = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    shape, fortran_order, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError("It holds pickled Python objects, which are never loaded. Save a plain numeric array.")
    array = raw_array(file, file.tell(), end, shape[::-1] if fortran_order else shape, dtype)
    return array.transposed() if fortran_order else array


class NumpyReader(Reader):
    title = "NumPy array"
    suffixes = (".npy", ".npz")
    _file = None

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> bool:
        return head.startswith(b"\x93NUMPY")

    def open(self) -> None:
        self._file = self.path.open("rb")
        self._stack = Stack(_npy(self._file, self.path.stat().st_size))

    def close(self) -> None:
        if self._file:
            self._file.close()

    def __len__(self) -> int:
        return len(self._stack)

    def read(self, index: int) -> Frame:
        return array_frame(self._stack[index], self.options.kind, origin=str(self.path))
