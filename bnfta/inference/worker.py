"""Long calls into the diagram library, made safe.

The library recurses once for each level of a diagram, which can overflow an ordinary stack, and one call cannot be
interrupted. So the work runs in a thread with a stack to match, while the caller waits where Ctrl-C reaches it.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from bnfta.errors import TooLarge
from bnfta.inference.deadline import check_time

Result = TypeVar("Result")
FRAME = 1024  # bytes of stack for each level, several times what was measured
DEEPEST = 240_000  # Windows allows a stack of under 256 MB

_starting = threading.Lock()


def run(job: Callable[[threading.Event], Result], depth: int) -> Result:
    """The result of a job on diagrams of `depth` levels. It should return soon after its event is set."""
    if depth > DEEPEST:
        raise TooLarge(f"A decision diagram of {depth:,} variables is too deep. Split the model into smaller ones.")
    stopped = threading.Event()
    future: Future[Result] = Future()

    def work() -> None:
        try:
            future.set_result(job(stopped))
        except BaseException as error:  # a Rust panic is not an Exception
            future.set_exception(error)

    try:
        with _starting:  # the stack size is a setting of the whole process
            usual = threading.stack_size(2**20 * (4 + FRAME * depth // 2**20))
            try:
                # Not a daemon: Python crashes if it shuts down while a thread is inside the library.
                threading.Thread(target=work, name="bnfta diagram", daemon=False).start()
            finally:
                threading.stack_size(usual)
        while not future.done():
            check_time()
            wait([future], timeout=0.1)  # on Windows, a wait without end is deaf to Ctrl-C
        return future.result()
    finally:
        stopped.set()
