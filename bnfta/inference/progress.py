"""A progress bar that shows only on long work, and only where a person is watching."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from bnfta.inference.deadline import check_time

DELAY = 1.5  # seconds of work before a bar appears

_showing = threading.Lock()


def _watched() -> bool:
    """Is standard error a terminal, or are we inside a notebook?"""
    ipython = sys.modules.get("IPython")
    if ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
        return True
    return sys.stderr is not None and sys.stderr.isatty()


@contextmanager
def progress_bar(
    description: str, total: int | None = None, *, unit: str = "steps", enabled: bool = True
) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with the amount of work just done. Of nested bars, only the outermost shows."""
    if not (enabled and _watched() and _showing.acquire(blocking=False)):
        yield lambda amount: check_time()
        return
    start, done = time.monotonic(), 0
    bar: Any = None

    def advance(amount: int) -> None:
        nonlocal bar, done
        check_time()
        done += amount
        if bar is not None:
            bar.update(amount)
        elif time.monotonic() - start >= DELAY:
            from tqdm import tqdm  # the text bar: it needs no widget support in a notebook

            bar = tqdm(desc=description, total=total, initial=done, unit=f" {unit}", leave=False)

    try:
        yield advance
    finally:
        _showing.release()
        if bar is not None:
            bar.close()
