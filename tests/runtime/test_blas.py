import threading

import numpy as np  # noqa: F401 (It loads BLAS.)
from threadpoolctl import threadpool_info, threadpool_limits

from dpseg.runtime.blas import one_blas_thread


def counts():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def set_count(count):
    """From a thread that then ends, and so keeps no control."""
    thread = threading.Thread(target=threadpool_limits, args=(count, "blas"))
    thread.start()
    thread.join()


def test_the_limit_holds_until_the_last_of_two_threads_has_left():
    before, entered, may_leave = max(counts()), threading.Event(), threading.Event()

    def first():
        with one_blas_thread():
            entered.set()
            may_leave.wait()

    set_count(2)
    try:
        (thread := threading.Thread(target=first, daemon=True)).start()
        entered.wait()
        with one_blas_thread():
            may_leave.set()
            thread.join()
            assert counts() == {1}
        assert counts() == {2}
    finally:
        set_count(before)
