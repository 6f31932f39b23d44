"""Where the slices lie.

The times that findings name cut time into periods, and each period has the same number of slices.
Extrapolation needs only that the slices of all networks come from one smooth map of equal steps. So a fitted
grid crowds them where short lives run out: at the beginning and, for lives that start late, at the end.
It also gathers them around the age at which a short life, or a part that wears out, mostly fails.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bnfta.compiler.lives import Life
from bnfta.tree.values import Array

SLOW = 4.0  # a period may hold this many lives and still have equal slices
STEEPEST = 30.0  # the logarithm of the greatest ratio between slices, short of what rounding would erase
SMOOTH = 2.5  # a life that begins with this power of the steps, or a higher one, extrapolates well
HIGHEST_POWER = 16
SHARP = 0.1  # a peak narrower than this share of the steps draws slices to it
SAMPLES = 1000
Pair = tuple[Array, Array]


class Cuts(NamedTuple):
    """The times that findings name, in rising order: those `within` the mission, and those `beyond` it."""

    within: tuple[float, ...] = ()
    beyond: tuple[float, ...] = ()


class Periods(NamedTuple):
    """The number of the last slice of each period, and of the mission."""

    ends: tuple[int, ...]
    mission: int


@dataclass(frozen=True)
class Slicing:
    """How to cut up time, and what to do where the slices are too coarse to tell.

    `fitted` grids follow the lives. In the others the mission has equal slices, and the cuts divide some of them.
    `reverse` takes the opposite schedule where an order is open. `contrary` decides against the usual
    approximations, so that their effect shows: failures in one slice are out of order, and starts are in its middle.
    `endless` tells only what is possible: all lives are alike, and the last slice is so long that none outlasts it.
    """

    slices: int
    cuts: Cuts
    fitted: bool = False
    reverse: bool = False
    contrary: bool = False
    endless: bool = False


def periods(slicing: Slicing, time: float | None) -> Periods:
    count, (within, beyond) = slicing.slices, slicing.cuts
    if slicing.fitted:
        ends = [count * period for period in range(1, len(within) + 2)]
    else:
        inner = _equal_edges(count, within, time or 0.0)
        ends = [*(inner.index(cut) + 1 for cut in within), len(inner) + 1]
    return Periods((*ends, *(ends[-1] + count * later for later in range(1, len(beyond) + 1))), ends[-1])


def _equal_edges(count: int, cuts: Sequence[float], time: float) -> list[float]:
    """The edges within the mission: those of equal slices, and the cuts."""
    equal = [time * i / count for i in range(1, count)]
    return sorted([*cuts, *(edge for edge in equal if not any(math.isclose(edge, cut) for cut in cuts))])


def edges(slicing: Slicing, own_time: float, time: Array, lives: Sequence[Life], late: Sequence[Life]) -> Array:
    """The edges of the slices, shaped (batch or 1, slices + 1). `late` holds the lives that start after time 0."""
    end, (within, beyond) = time.reshape(-1, 1), slicing.cuts
    steps = np.linspace(0, 1, slicing.slices + 1)[None, 1:]
    pieces: list[Array] = [np.zeros((1, 1))]
    if not slicing.fitted and within:
        inner, last = np.array([*_equal_edges(slicing.slices, within, own_time), own_time]), within[-1]
        # At another time than the compiled one, the slices after the last cut stretch.
        stretched = last + (inner - last) * (end - last) / (own_time - last or 1)
        pieces.append(np.hstack([np.where(inner > last, stretched, inner)[:, :-1], end]))
    bounds: list[float | Array] = [end, *beyond] if len(pieces) > 1 else [0.0, *within, end, *beyond]
    early = [life for life in lives if all(life is not other for other in late)]
    for number, (low, high) in enumerate(pairwise(bounds)):
        length, shares = np.asarray(high - low).reshape(-1, 1), steps
        if slicing.fitted:
            powers = _power(late if number else lives), np.minimum(_power(late), 2)
            steepness = _steepness(length, lives), _steepness(length, late)
            peaks = _peaks([life for life in early if (life.scale[:, 0] < high).any()], low, length, powers, steepness)
            shares = _grade(_bend(_gather(steps, *peaks) if peaks else steps, *powers), *steepness)
        pieces.append(np.where(shares < 1, low + length * shares, high))
    batch = max(len(piece) for piece in pieces)
    return np.hstack([np.broadcast_to(piece, (batch, piece.shape[1])) for piece in pieces])


def _peaks(
    lives: Sequence[Life], low: float | Array, length: Array, powers: Pair, steepness: Pair
) -> tuple[Array, Array, Array] | None:
    """Each peak's place among the steps, width and pull, shaped (lives, batch, 1). None if none is sharp."""
    if not lives:
        return None
    times = low + length * _grade(_bend(np.linspace(0, 1, SAMPLES)[None], *powers), *steepness)
    batch = max(len(times), *(max(len(life.scale), len(life.shape)) for life in lives))

    def step(age: Array) -> Array:
        return np.broadcast_to(np.mean(times < age[:, 0], axis=1, keepdims=True), (batch, 1))

    before, place = (np.array([step(life.scale * np.exp(-side / life.shape)) for life in lives]) for side in (1, 0))
    width = np.maximum(place - before, 1 / SAMPLES)
    sharp = (width < SHARP) & (place > 0) & (place < 1)
    return (place, width, sharp / np.maximum(sharp.sum(axis=0), 1) / 2) if sharp.any() else None


def _gather(steps: Array, place: Array, width: Array, pull: Array) -> Array:
    """The steps, drawn towards the peaks. The way back has a formula, which bisection inverts."""

    def spread(points: Array) -> Array:
        return np.asarray(points + (pull * (np.arcsinh((points - place) / width) + np.arcsinh(place / width))).sum(0))

    wanted = steps * spread(np.ones((1, 1)))
    found = np.zeros_like(wanted)
    for half in 0.5 ** np.arange(1, 54):
        found += half * (spread(found + half) <= wanted)
    return np.where(steps < 1, found, 1)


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
