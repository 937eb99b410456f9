"""Run BLAS on one thread.

A fit makes many small products, which more threads only slow down, above all on a busy machine.
Workers then cannot oversubscribe it either, and rounding does not depend on n_jobs.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

_LOCK = Lock()
_holders: list[Any] = []  # the limit is global, so the last thread to leave lifts it


@contextmanager
def one_blas_thread() -> Iterator[None]:
    with _LOCK:
        _holders.append(_holders[0] if _holders else _controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _LOCK:
            limit = _holders.pop()
            if not _holders:
                limit.restore_original_limits()


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController  # it comes with scikit-learn

    return ThreadpoolController()
