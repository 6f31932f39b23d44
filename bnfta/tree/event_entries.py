"""An event's entry in a document, read and written."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

from bnfta.tree import values
from bnfta.tree.events import BasicEvent, check_figure
from bnfta.tree.expressions import Call, Parameter, Quantity, read_quantity, write_quantity
from bnfta.tree.membership import Membership, read_membership, write_membership
from bnfta.tree.problems import Entry, Mistake, show
from bnfta.tree.states import STATE_KEYS, read_states, write_states

# Each kind of failure data, with the keys that may stand beside it.
EVENT_KINDS = {
    "probability": ("dormancy",),
    "rate": ("repair_rate", "dormancy"),
    "weibull": ("dormancy",),
    "lognormal": ("dormancy",),
    "erlang": ("dormancy",),
    "house": (),
    "fuzzy_probability": (),
    "probabilities": (),
    "degree": ("membership",),
    "rates": (),
}
NAMED_FIGURES = {"weibull": ("shape", "scale"), "lognormal": ("mu", "sigma"), "erlang": ("rate", "phases")}
LISTED_FIGURES = ("fuzzy_probability", "probabilities", "rates")
_SHARED_KEYS = ("label", "attributes", *STATE_KEYS)
_OPTIONS = ("repair_rate", "dormancy", "membership")
EVENT_KEYS = (*EVENT_KINDS, *_OPTIONS, *_SHARED_KEYS)
_LITERALS: dict[str, Callable[[Any], float]] = {
    **dict.fromkeys(["rate", "rates", "repair_rate"], values.rate),
    **dict.fromkeys(["scale", "median"], values.duration),
}


def read_event(name: str, entry: Entry, parameters: Mapping[str, Any], membership: Membership) -> BasicEvent | None:
    """The event of an entry, or None with its mistakes noted. `parameters` holds those entries as written."""
    entry.allow(EVENT_KEYS)
    kinds = [key for key in entry.raw if key in EVENT_KINDS]
    if len(kinds) != 1:
        if kinds or entry.ok:
            found = f"has both {kinds[0]} and {kinds[1]}" if kinds else "has no failure data"
            entry.fail(f"it {found}. Give exactly one of {', '.join(EVENT_KINDS)}.")
        return None
    kind = kinds[0]
    for key in _OPTIONS:
        if key in entry and key not in EVENT_KINDS[kind]:
            entry.fail(f"{key} has no meaning beside {kind}. Remove it.", key)

    def figure(field: str, raw: object) -> Quantity:
        literal = _LITERALS.get(field.partition("[")[0], values.number)
        quantity = read_quantity(raw, f"{name}.{field}", parameters, literal)
        if isinstance(quantity, Parameter):
            _check_unit(quantity.name, parameters[quantity.name], literal)
        return quantity

    figures = entry.get(kind, lambda raw: _read_figures(kind, raw, figure)) or {}
    if (repair_rate := entry.get("repair_rate", lambda raw: figure("repair_rate", raw))) is not None:
        figures["repair_rate"] = repair_rate
    for field, quantity in figures.items():
        if isinstance(quantity, float):
            try:
                check_figure(field, quantity)
            except Mistake as mistake:
                entry.fail(str(mistake), field if field in entry else kind)
    own_membership = entry.get("membership", lambda raw: read_membership(raw, membership))
    event = BasicEvent(
        name,
        kind,
        MappingProxyType(figures),
        read_states(entry),
        (own_membership or membership) if kind == "degree" else None,
        entry.get("dormancy", _dormancy) or 0.0,
        entry.get("label", values.text) or "",
        entry.get("attributes", values.attributes) or values.NO_ATTRIBUTES,
    )
    if entry.ok:
        entry.problems.read((*entry.path, kind), _check_counts, event)
    return event if entry.ok else None


def _check_unit(parameter: str, written: object, literal: Callable[[Any], float]) -> None:
    """A parameter keeps no unit, so a time would otherwise pass for a rate, or a rate for a probability."""

    def reads(parse: Callable[[Any], float]) -> bool:
        try:
            parse(written)
        except Mistake:
            return False
        return True

    if isinstance(written, str) and not reads(literal) and (reads(values.rate) or reads(values.duration)):
        kind = "rate" if reads(values.rate) else "time"
        raise Mistake(f"the parameter {parameter!r} is the {kind} {written}, which does not fit here. Check its unit.")


def _dormancy(raw: object) -> float:
    factor = {"cold": 0.0, "hot": 1.0}.get(raw.strip().lower()) if isinstance(raw, str) else None
    factor = values.number(raw) if factor is None else factor
    if not 0 <= factor <= 1:
        raise Mistake(f"{factor!r} is outside 0 to 1. Give 0 for cold standby, 1 for hot, or a value between.")
    return factor


def _read_figures(kind: str, raw: Any, figure: Callable[[str, object], Quantity]) -> dict[str, Quantity]:
    if kind == "house":
        return {"probability": float(values.truth(raw))}
    if kind == "fuzzy_probability":
        corners = values.probabilities(raw)
        if len(corners) not in (3, 4) or list(corners) != sorted(corners):
            raise Mistake(f"{show(raw)} is no fuzzy number. Give [low, peak, high] or four corners, in rising order.")
        raw = corners
    if kind in LISTED_FIGURES:
        items = values.listed(lambda item: item)(raw)
        return {f"{kind}[{position}]": figure(f"{kind}[{position}]", item) for position, item in enumerate(items)}
    if kind not in NAMED_FIGURES:
        return {kind: figure(kind, raw)}
    if kind == "lognormal" and isinstance(raw, Mapping) and set(raw) == {"median", "sigma"}:
        median = figure("median", raw["median"])
        if median == 0:
            raise Mistake("the median is 0. Give a positive life in hours.")
        mu = math.log(median) if isinstance(median, float) else Call("log", (median,))
        return {"mu": mu, "sigma": figure("sigma", raw["sigma"])}
    if kind == "lognormal" and isinstance(raw, Mapping) and "error_factor" in raw:
        raise Mistake("this key gives a life in hours. For an uncertain figure, write rate: {lognormal: {...}}.")
    if not isinstance(raw, Mapping) or set(raw) != set(NAMED_FIGURES[kind]):
        other = ", or median and sigma" if kind == "lognormal" else ""
        raise Mistake(f"expected the keys {' and '.join(NAMED_FIGURES[kind])}{other}, but found {show(raw)}.")
    return {field: figure(field, raw[field]) for field in NAMED_FIGURES[kind]}


def _check_counts(event: BasicEvent) -> None:
    states, figures = len(event.states), len(event.figures)
    if event.kind in ("probabilities", "degree", "rates") and not event.states.declared:
        raise Mistake(f"{event.kind} needs the states. Add them, as in states: [0, 0.5, 1].")
    if event.kind == "probabilities" and figures != states:
        raise Mistake(f"there are {figures} probabilities for {states} states. Give one for each state.")
    if event.kind == "rates" and figures != states - 1:
        raise Mistake(f"there are {figures} rates for {states - 1} failed states. Give one for each but the first.")
    if event.kind not in ("probabilities", "degree", "rates") and states != 2:
        raise Mistake(f"{event.kind} describes two states, not {states}. Use probabilities, degree or rates.")


def write_event(event: BasicEvent, membership: Membership) -> dict[str, Any]:
    """The entry from which `read_event` makes the event again."""
    figures = {field: write_quantity(quantity) for field, quantity in event.figures.items()}
    entry = write_states(event.states)
    if event.kind == "house":
        entry["house"] = figures["probability"] == 1
    elif event.kind in LISTED_FIGURES:
        entry[event.kind] = list(figures.values())
    elif event.kind in NAMED_FIGURES:
        entry[event.kind] = figures
    else:
        entry.update(figures)
    if event.membership not in (None, membership):
        entry["membership"] = write_membership(event.membership or membership)
    if event.dormancy:
        entry["dormancy"] = event.dormancy
    return entry | write_notes(event.label, event.attributes)


def write_notes(label: str, attributes: Mapping[str, str]) -> dict[str, Any]:
    return {key: value for key, value in (("label", label), ("attributes", dict(attributes))) if value}
