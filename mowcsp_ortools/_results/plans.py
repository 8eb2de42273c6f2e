"""Which variables of an earlier plan or front are which of this front's.

An index into a CpModel's variables means nothing in a model that was built differently.
"""

from collections.abc import Hashable, Mapping
from typing import Any

from mowcsp_ortools._foreign.tools import key_of, tool_of
from mowcsp_ortools._scaling.legend import Legend, keys_of


def shared_variables(earlier: Legend, later: Legend) -> list[Hashable]:
    old = set(earlier.variables)
    by_name = earlier.variables != later.variables and None in (earlier.domains, later.domains)
    return [key for key in later.variables if key in old and (isinstance(key, str) or not by_name)]


def matched_plan(plan: Mapping[Any, Any], legend: Legend) -> tuple[dict[Any, Any], set[Hashable]]:
    """The plan under the legend's keys, and those keys that it seems to have but cannot speak for."""
    if legend.domains is not None:
        return dict(plan), set()
    layouts: dict[int, tuple[Any, tuple[str | int, ...]]] = {}
    given, by_variable, has_strangers = {}, {}, False
    for key, value in plan.items():
        if tool_of(key):
            given[key_of(key, legend.columns)] = value
            continue
        if hasattr(key, "negated") and key.index < 0:
            key, value = key.negated(), 1 - value
        if not hasattr(key, "model_proto"):
            given[key] = value
            continue
        if id(proto := key.model_proto) not in layouts:
            layout = keys_of([variable.name for variable in proto.variables])
            layouts[id(proto)] = proto, layout if _begins_with(layout, legend.variables) else ()
        if key.index < len(layout := layouts[id(proto)][1]):
            by_variable[layout[key.index]] = value
        else:
            by_variable[key.name] = value
            has_strangers |= not key.name
    if has_strangers or _is_from_another_model(tuple(given), legend.variables):
        unmatched = {key for key in legend.variables if not isinstance(key, str)} - by_variable.keys()
        return {key: value for key, value in given.items() if isinstance(key, str)} | by_variable, set(
            unmatched
        )
    return given | by_variable, set()


def _begins_with(keys: tuple[Hashable, ...], start: tuple[Hashable, ...]) -> bool:
    return keys[: len(start)] == start


def _is_from_another_model(plan: tuple[Hashable, ...], variables: tuple[Hashable, ...]) -> bool:
    indices = {place: key for place, key in enumerate(plan) if not isinstance(key, str)}
    if not indices or _begins_with(plan, variables) or _begins_with(variables, plan):
        return bool(indices) and len(indices) == len(plan) > len(variables)
    is_whole = all(place == key for place, key in indices.items())  # as in a point's assignment
    return is_whole or not set(plan) <= set(variables)
