"""Changes to a document, from which a changed copy of a tree is made."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from bnfta.errors import ModelError, suggest
from bnfta.tree import values
from bnfta.tree.event_entries import EVENT_KINDS
from bnfta.tree.gate_entries import GATE_TYPES, SHARED_GATE_KEYS, gate_type
from bnfta.tree.gates import ORDER_GATES
from bnfta.tree.problems import SECTIONS, show
from bnfta.tree.rules import TABLE_KEYS
from bnfta.tree.states import STATE_KEYS

Document = dict[str, Any]
_MULTI_STATE = ("probabilities", "degree", "rates")


def apply_changes(document: Document, changes: Mapping[str, Any]) -> None:
    """Lay `changes`, which has the shape of a document, over `document`. None removes a key or an element."""
    new: list[str] = []
    before = dict.fromkeys([*document["events"], *document["gates"]])
    for key, change in changes.items():
        if key not in SECTIONS:
            document[key] = change
            continue
        if not isinstance(change, Mapping):
            raise ModelError(f"{key}: expected names with their changes, but found {show(change)}.")
        section = document.setdefault(key, {})
        for name, entry in change.items():
            if entry is None:
                if name not in section:
                    raise ModelError(f"there is no {SECTIONS[key]} {name!r} to remove. {suggest(name, section)}")
                del section[name]
            elif key in ("events", "gates"):
                new += [name] if key == "events" and name not in before else []
                _change_node(document, key, name, entry)
            elif key in ("dependencies", "common_causes") and isinstance(entry, Mapping):
                section[name] = _without_none({**section.get(name, {}), **entry})
            else:
                section[name] = entry
    for key in [key for key, value in document.items() if value is None]:
        del document[key]
    # A misspelt name would otherwise add an event that nothing uses, and leave the meant one as it was.
    linked = repr([changes.get(key) for key in ("top", "gates", "dependencies", "sequences", "common_causes")])
    for name in new:
        if repr(name) not in linked:
            raise ModelError(f"unknown event {name!r}. {suggest(name, before)} A new event must be used by a gate.")


def _without_none(entry: Mapping[str, Any]) -> Document:
    return {key: value for key, value in entry.items() if value is not None}


def _change_node(document: Document, section: str, name: str, change: Any) -> None:
    other = document["gates" if section == "events" else "events"]
    if name in other:
        replaced = other.pop(name)
        old = {key: replaced[key] for key in ("label", "attributes") if key in replaced}
    else:
        old = document[section].get(name, {})
    if not isinstance(change, Mapping):
        if section == "gates":
            raise ModelError(f"gate {name!r}: expected the keys to change, such as {{'k': 3}}, not {show(change)}.")
        change = {"house" if isinstance(change, bool) else "probability": change}
    outdated = _outdated_data(old, change) if section == "events" else _outdated_logic(old, change)
    document[section][name] = _without_none({**old, **dict.fromkeys(outdated), **change})


def _outdated_data(old: Mapping[str, Any], change: Mapping[str, Any]) -> set[str]:
    """The keys of an event that lose their meaning when it gets another kind of failure data."""
    kind = next((key for key in EVENT_KINDS if change.get(key) is not None), None)
    if kind is None or kind in old:
        return set()
    outdated = {*EVENT_KINDS, *(key for keys in EVENT_KINDS.values() for key in keys)} - set(EVENT_KINDS[kind])
    if kind not in _MULTI_STATE and len(old.get("states", ())) > 2:
        outdated.update(STATE_KEYS)
    return outdated


def _outdated_logic(old: Mapping[str, Any], change: Mapping[str, Any]) -> set[str]:
    """The keys of a gate that lose their meaning when it gets another type or table."""
    if change.get("type") is not None and gate_type(change["type"]) != old.get("type"):
        return set(old) - set(SHARED_GATE_KEYS) - (set(GATE_TYPES[gate_type(change["type"])]) & {"k"})
    if change.get("table") is not None:
        return set(TABLE_KEYS)
    return {"table", "default"} if "rules" in change else set()


def drop_order(document: Document) -> None:
    """Make every order gate an AND, and let every event run from the start.

    A priority-OR occurs with its first input at the latest, so it becomes that input alone.
    Dependencies stay, since they add failures rather than order them.
    """
    for gate in document["gates"].values():
        if gate["type"] in ORDER_GATES:
            gate["inputs"] = gate["inputs"][:1] if gate["type"] == "por" else gate["inputs"]
            gate["type"] = "and"
    for event in document["events"].values():
        event.pop("dormancy", None)
    document.pop("sequences", None)


def as_names(given: Any) -> tuple[str, ...]:
    """One name or several, as a tuple."""
    return values.names(list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given])
