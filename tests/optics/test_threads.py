import numpy  # noqa: F401  loads BLAS
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from beamlab.optics.threads import in_turns, serial_blas


def blas_threads():
    return [library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"]


def test_every_block_is_done_once_and_returned_in_order():
    assert sum(in_turns(lambda block: list(range(1001))[block], 1001, 7), []) == list(range(1001))  # noqa: RUF017


def test_the_users_blas_threads_are_given_back_even_after_an_error():
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        with pytest.raises(ZeroDivisionError), serial_blas():
            with serial_blas():
                pass
            inside = blas_threads()
            raise ZeroDivisionError
        assert blas_threads() == before
    assert not before or 1 in inside
