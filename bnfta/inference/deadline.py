"""A limit on the time that long work may take. The work looks at it wherever it can stop safely."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_end = ContextVar("end", default=math.inf)


class _OutOfTime(Exception):
    """Never leaves `at_most`."""


@contextmanager
def at_most(seconds: float) -> Iterator[None]:
    """Leave the block, without an error, once `seconds` have passed."""
    token = _end.set(min(_end.get(), time.monotonic() + seconds))
    try:
        yield
    except _OutOfTime:
        pass
    finally:
        _end.reset(token)


def time_left() -> float:
    """The seconds that this thread has left, which are infinite outside `at_most`."""
    return _end.get() - time.monotonic()


def check_time() -> None:
    """Stop the work if its time is up."""
    if time_left() < 0:
        raise _OutOfTime
