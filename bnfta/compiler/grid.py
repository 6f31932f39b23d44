"""Where the slices lie.

The times that findings name cut the mission into periods, and each period has the same number of slices.
Extrapolation needs only that the slices of all networks come from one smooth map of equal steps. So a fitted
grid crowds them where short lives run out: at the beginning and, for lives that start late, at the end.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from bnfta.compiler.lives import Life
from bnfta.tree.values import Array

SLOW = 4.0  # a period may hold this many lives and still have equal slices
STEEPEST = 30.0  # the logarithm of the greatest ratio between slices, short of what rounding would erase
SMOOTH = 2.5  # a life that begins with this power of the steps, or a higher one, extrapolates well
HIGHEST_POWER = 16


@dataclass(frozen=True)
class Slicing:
    """How to cut up the mission, and what to do where the slices are too coarse to tell.

    `fitted` grids follow the lives. With `cuts` and without `fitted`, the cuts are put between equal slices.
    `reverse` takes the opposite schedule where an order is open. `contrary` decides against the usual
    approximations, so that their effect shows: failures in one slice are out of order, and starts are in its middle.
    """

    slices: int
    cuts: tuple[float, ...] = ()
    fitted: bool = False
    reverse: bool = False
    contrary: bool = False


def period_ends(slicing: Slicing, time: float | None) -> list[int]:
    """The number of the last slice of each period."""
    count, cuts = slicing.slices, slicing.cuts
    if slicing.fitted or not cuts:
        return [count * period for period in range(1, len(cuts) + 2)]
    inner = _equal_edges(count, cuts, time or 0.0)
    return [*(inner.index(cut) + 1 for cut in cuts), len(inner) + 1]


def _equal_edges(count: int, cuts: Sequence[float], time: float) -> list[float]:
    """The edges within the mission: those of equal slices, and the cuts."""
    equal = [time * i / count for i in range(1, count)]
    return sorted([*cuts, *(edge for edge in equal if not np.isclose(edge, cuts, rtol=1e-12, atol=0).any())])


def edges(slicing: Slicing, own_time: float, time: Array, lives: Sequence[Life], late: Sequence[Life]) -> Array:
    """The edges of the slices, shaped (batch or 1, slices + 1). `late` holds the lives that start after time 0."""
    end = time.reshape(-1, 1)
    steps = np.linspace(0, 1, slicing.slices + 1)[None]
    if not slicing.fitted and not slicing.cuts:
        return np.asarray(end * steps)
    if not slicing.fitted:
        inner = np.array([0, *_equal_edges(slicing.slices, slicing.cuts, own_time)])
        last = slicing.cuts[-1]
        # At another time than the compiled one, the slices after the last cut stretch.
        stretched = last + (inner - last) * (end - last) / (own_time - last or 1)
        return np.hstack([np.where(inner > last, stretched, inner), end])
    pieces: list[Array] = [np.zeros((1, 1))]
    for low, high in zip([0.0, *slicing.cuts], [*slicing.cuts, end], strict=True):
        length = np.asarray(high - low).reshape(-1, 1)
        bent = _bend(steps, _power(lives if low == 0 else late), np.minimum(_power(late), 2))
        pieces.append(low + length * _grade(bent, _steepness(length, lives), _steepness(length, late))[:, 1:])
    batch = max(len(piece) for piece in pieces)
    return np.hstack([np.broadcast_to(piece, (batch, piece.shape[1])) for piece in pieces])


def _steepness(length: Array, lives: Sequence[Life]) -> Array:
    shortest = reduce(np.minimum, [life.scale[:, 0] for life in lives], np.full((1, 1), np.inf))
    with np.errstate(over="ignore"):
        return np.asarray(np.log(np.clip(length / np.maximum(shortest, 1e-300) / SLOW, 1, np.exp(STEEPEST))))


def _power(lives: Sequence[Life]) -> Array:
    """The least power of the steps at which every life begins smoothly."""
    powers = np.arange(1, HIGHEST_POWER + 1)
    fits = np.ones((1, HIGHEST_POWER), bool)
    for life in lives:
        if life.is_rough.any():
            begins = life.shape[:, 0] * powers
            fits = fits & ((begins >= SMOOTH) | (abs(begins - begins.round()) < 1e-12) | (powers == HIGHEST_POWER))
    return np.asarray(powers[fits.argmax(axis=1), None])


def _bend(steps: Array, first: Array, last: Array) -> Array:
    """The polynomial from 0 to 1 that begins with the power `first`, and ends with the power `last` (1 or 2)."""
    return np.asarray(steps**first * (1 + (last - 1) * first * (1 - steps)))


def _grade(steps: Array, first: Array, last: Array) -> Array:
    """A stretch of the logistic curve from 0 to 1: its slices grow by `first` e-folds and then shrink by `last`."""
    flat = first + last < 1e-9
    span = np.where(flat, 1, first + last)
    along = span * steps
    graded = np.sinh(along / 2) / np.sinh(span / 2) * np.cosh(last / 2) / np.cosh((along - first) / 2)
    graded = np.maximum.accumulate(np.minimum(graded, 1), axis=1)
    return np.where(flat | (steps == 1), steps, graded)
