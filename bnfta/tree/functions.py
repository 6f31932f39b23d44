"""The functions that an expression may call, by name. All take and return arrays."""

from __future__ import annotations

import operator
from collections.abc import Callable, Container
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from bnfta.tree.periodic import PERIODIC_TEST_USAGE, periodic_test
from bnfta.tree.values import Array, require

ANY = range(1, 1_000_000)


@dataclass(frozen=True)
class Function:
    """`counts` holds the allowed numbers of arguments; `usage` names them for messages."""

    call: Callable[..., Any]
    counts: Container[int]
    usage: str


def _exponential(rate: Array, time: Array) -> Any:
    require((rate >= 0) & (time >= 0), "exponential needs a rate and a time of 0 or more.")
    return -np.expm1(-rate * time)


def _glm(demand: Array, rate: Array, repair_rate: Array, time: Array) -> Any:
    require((demand >= 0) & (demand <= 1), "glm needs a probability on demand within 0 to 1.")
    require((rate >= 0) & (repair_rate >= 0) & (time >= 0), "glm needs rates and a time of 0 or more.")
    total = rate + repair_rate
    return demand * np.exp(-total * time) - rate / np.where(total > 0, total, 1) * np.expm1(-total * time)


def _weibull(scale: Array, shape: Array, delay: Array, time: Array) -> Any:
    require(
        (scale > 0) & (shape > 0) & (delay >= 0), "weibull needs a positive scale and shape, and no negative delay."
    )
    return -np.expm1(-((np.maximum(time - delay, 0) / scale) ** shape))


def _part_stress(*factors: Array) -> Any:
    require(all(np.all(factor >= 0) for factor in factors), "part_stress needs factors of 0 or more.")
    return reduce(operator.mul, factors)


def _mod(dividend: Array, divisor: Array) -> Any:
    # Other tools cut fractions off first, so only whole numbers mean the same everywhere.
    require((dividend % 1 == 0) & (divisor % 1 == 0), "mod needs whole numbers. Round them with floor or ceil.")
    return np.fmod(dividend, divisor)


def _switch(*arguments: Array) -> Any:
    result = arguments[-1]
    for position in range(len(arguments) - 3, -1, -2):
        result = np.where(arguments[position] != 0, arguments[position + 1], result)
    return result


def _fold(combine: Callable[[Any, Any], Any], *start: bool) -> Function:
    return Function(lambda *terms: reduce(combine, (*start, *terms)), ANY, "one or more terms")


_UNARY: dict[str, Callable[..., Any]] = {
    "neg": np.negative, "abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log, "log10": np.log10,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh, "ceil": np.ceil, "floor": np.floor, "not": np.logical_not,
}  # fmt: skip
_BINARY: dict[str, Callable[..., Any]] = {
    "pow": np.power, "mod": _mod, "eq": np.equal, "df": np.not_equal,
    "lt": np.less, "gt": np.greater, "leq": np.less_equal, "geq": np.greater_equal,
}  # fmt: skip

FUNCTIONS: dict[str, Function] = {
    **{name: Function(call, {1}, "one argument") for name, call in _UNARY.items()},
    **{name: Function(call, {2}, "two arguments") for name, call in _BINARY.items()},
    "add": _fold(np.add),
    "sub": _fold(np.subtract),
    "mul": _fold(np.multiply),
    "div": _fold(np.divide),
    "min": _fold(np.minimum),
    "max": _fold(np.maximum),
    "and": _fold(np.logical_and, True),
    "or": _fold(np.logical_or, False),
    "mean": Function(lambda *terms: sum(terms) / len(terms), ANY, "one or more terms"),
    "ite": Function(_switch, {3}, "[condition, then, else]"),
    "switch": Function(_switch, ANY[::2], "[condition, value, ..., default]"),
    "exponential": Function(_exponential, {2}, "[rate, time]"),
    "glm": Function(_glm, {4}, "[probability on demand, rate, repair rate, time]"),
    "weibull": Function(_weibull, {4}, "[scale, shape, delay, time]"),
    "periodic_test": Function(periodic_test, {4, 5, 11}, PERIODIC_TEST_USAGE),
    "part_stress": Function(_part_stress, {5}, "[base, count, environment, quality, structure]"),
}
