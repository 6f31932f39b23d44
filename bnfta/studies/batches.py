"""Long batches of queries, in chunks of bounded memory, here or on an executor.

How a batch is cut depends only on the model and the study, and results come back in order. So the number of
workers changes no digit.
"""

from __future__ import annotations

import pickle
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Generic, TypeVar

import numpy as np

from bnfta.errors import ModelError
from bnfta.inference.progress import progress_bar
from bnfta.queries.findings import Findings, read_evidence
from bnfta.queries.forward import probabilities, state_mask
from bnfta.queries.model import Model
from bnfta.queries.solver import Evidence
from bnfta.tree.expressions import Setting
from bnfta.tree.gates import ORDER_GATES
from bnfta.tree.problems import show
from bnfta.tree.values import Array

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")

CHUNK_NUMBERS = 2_000_000  # in the tables of one chunk
MOST_CASES = 8192  # in one chunk
USUAL_SLICES = 32
IN_FLIGHT = 128  # chunks handed to an executor and not yet collected


def checked_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise ModelError(f"model: {show(model)} is not a Model. Get one from bnfta.compile(tree).")
    return model


@dataclass(frozen=True)
class Outcome:
    """What a study watches: the top event's being in a state of `mask`, given the evidence."""

    model: Model
    mask: Array
    evidence: Evidence

    @classmethod
    def of(cls, model: Model, state: object = None, evidence: Findings | None = None) -> Outcome:
        return cls(model, state_mask(model, model.top, state), read_evidence(model._expanded, evidence))

    def at(self, setting: Setting | None, cases: int = 1) -> Array:
        """Its probability in each case."""
        found = probabilities(self.model, self.model.top, self.mask, self.evidence, setting)
        return np.broadcast_to(found, (cases,))

    @cached_property
    def chunk(self) -> int:
        """The number of cases to evaluate at once."""
        tree = self.model._expanded
        width = len(tree.parameters) + sum(len(event.states) for event in tree.events.values())
        if tree.sequences or any(gate.type in ORDER_GATES for gate in tree.gates.values()):
            width *= (self.model._options.slices or USUAL_SLICES) ** 2 // 4 + 1  # tables by start and failure time
        return max(8, min(MOST_CASES, CHUNK_NUMBERS // width))


def pieces(count: int, size: int) -> list[slice]:
    """`range(count)` in slices of at most `size`."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def run_tasks(
    work: Callable[[Shared, Task], Result],
    shared: Shared,
    tasks: Sequence[Task],
    model: Model,
    executor: Executor | None,
    description: str,
) -> Iterator[Result]:
    """`work(shared, task)` for each task in order, with a progress bar if the model allows one."""
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise ModelError(
            f"executor: {show(executor)} cannot run tasks. "
            "Give one such as ProcessPoolExecutor(), or client.get_executor() for Dask."
        )
    results = (work(shared, task) for task in tasks) if executor is None else _remote(work, shared, tasks, executor)
    with progress_bar(description, len(tasks), unit="chunks", enabled=model._options.progress) as advance:
        for result in results:
            advance(1)
            yield result


def _remote(
    work: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task], executor: Executor
) -> Iterator[Result]:
    parcel = _Parcel(shared)
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(_run, work, parcel, task))
            if len(pending) >= IN_FLIGHT:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


class _Parcel(Generic[Shared]):
    """What all tasks share. It is pickled once, and a process opens it once, so it plans the model once."""

    def __init__(self, content: Shared) -> None:
        self._content = content

    def open(self) -> Shared:
        return self._content

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps(self._content)

    def __reduce__(self) -> tuple[Any, ...]:
        return _SealedParcel, (self._pickled,)


@dataclass(frozen=True)
class _SealedParcel:
    pickled: bytes

    def open(self) -> Any:
        return _unpickled(self.pickled)


_unpickled = lru_cache(maxsize=1)(pickle.loads)


def _run(work: Callable[[Shared, Task], Result], parcel: _Parcel[Shared], task: Task) -> Result:
    return work(parcel.open(), task)
