import threadpoolctl

from pyregime.numerics.blas import one_blas_thread


def threads():
    libraries = threadpoolctl.threadpool_info()
    return {each["num_threads"] for each in libraries if each["user_api"] == "blas"}


def test_the_limit_lasts_until_the_last_block_ends_in_whatever_order():
    first, second = one_blas_thread(), one_blas_thread()
    with one_blas_thread():  # This loads every BLAS.
        pass
    with threadpoolctl.threadpool_limits(2, "blas"):
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == {2}
