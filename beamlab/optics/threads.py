"""How array work uses the cores. NumPy and the FFT release the interpreter lock."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any, TypeVar

T = TypeVar("T")
_HELPERS = ThreadPoolExecutor(4, "beamlab-fft")  # more than one, so that background jobs do not queue behind each other
_LOCK = Lock()
_HELD: list[dict[Any, int]] = []  # the user's thread counts, once for each caller inside `serial_blas`


def in_turns(work: Callable[[slice], T], count: int, step: int) -> list[T]:
    """work(block) for each block of `step` in range(count). A second thread takes its turn if a core is free for it."""
    starts, results = iter(range(0, count, step)), dict[int, T]()

    def take_turns() -> None:
        for start in starts:
            results[start] = work(slice(start, min(start + step, count)))

    helper = _HELPERS.submit(take_turns) if count > 2 * step else None
    take_turns()
    if helper and not helper.cancel():
        helper.result()
    return [results[start] for start in sorted(results)]


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS on one thread for a while: its idle threads spin, and would take the FFT's second core."""
    with _LOCK:
        _HELD.append(_HELD[0] if _HELD else _narrow_blas())
    try:
        yield
    finally:
        with _LOCK:
            counts = _HELD.pop()
            if not _HELD:
                for library, count in counts.items():
                    library.set_num_threads(count)


def _narrow_blas() -> dict[Any, int]:
    """Returns the libraries that had more than one thread, with their counts."""
    counts = {library: count for library in _blas() if (count := library.num_threads) != 1}
    for library in counts:
        library.set_num_threads(1)
    return counts


@cache
def _blas() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers
