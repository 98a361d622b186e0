"""Two-way splitting of array work. NumPy and the FFT release the interpreter lock."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
_HELPERS = ThreadPoolExecutor(4, "beamlab-fft")  # more than one, so that background jobs do not queue behind each other
_WORTHWHILE = 256  # rows or columns


def in_halves(work: Callable[[int, int], T], count: int) -> list[T]:
    """Call work(start, stop) on each half of range(count) at once, or on all of it if it is short."""
    if count < _WORTHWHILE:
        return [work(0, count)]
    second = _HELPERS.submit(work, count // 2, count)
    return [work(0, count // 2), second.result()]
