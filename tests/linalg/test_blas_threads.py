import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from solver.linalg.blas_threads import blas_threads


def settings():
    """Of NumPy's and SciPy's BLAS. A peer may have loaded one of its own, without threads."""
    return {
        library["num_threads"]
        for library in threadpool_info()
        if library["user_api"] == "blas" and library.get("threading_layer") != "disabled"
    }


@pytest.fixture(autouse=True)
def three_threads():
    with blas_threads(1):  # loads SciPy's BLAS
        if not settings():
            pytest.skip("this BLAS has no thread setting")
    with threadpool_limits(3, user_api="blas"):
        yield


def test_limits_every_blas_and_restores_it_after_an_error():
    with pytest.raises(KeyError), blas_threads(1):
        assert settings() == {1}
        raise KeyError
    assert settings() == {3}


def test_overlapping_blocks_take_the_least_and_may_end_in_any_order():
    first, second = blas_threads(1), blas_threads(2)
    first.__enter__()
    second.__enter__()
    assert settings() == {1}
    first.__exit__()
    assert settings() == {2}
    second.__exit__()
    assert settings() == {3}
