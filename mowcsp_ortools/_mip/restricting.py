"""`fixed` and `forbidden`, for a linear program."""

from collections.abc import Hashable, Mapping
from typing import Any

from mowcsp_ortools._errors import ModelError, brief, unknown
from mowcsp_ortools._foreign.linear_programs import LinearProgram
from mowcsp_ortools._foreign.tools import key_of
from mowcsp_ortools._modelling.labels import one_or_several
from mowcsp_ortools._modelling.numbers import Exact, intended

WHOLE = 1e-5  # how far from an integer another solver may have left one


def restrict(
    program: LinearProgram, fixed: Mapping[Any, Any], forbidden: Mapping[Any, Any]
) -> dict[Hashable, list[int]]:
    """Narrows the bounds in place. Returns the forbidden values that are left between them."""
    gone: dict[Hashable, set[int]] = {}
    for variable, values in forbidden.items():
        key = _key(program, variable, "forbidden")
        if not program.columns[key].is_integer:
            raise ModelError(f"In forbidden, {brief(key)} is continuous: change its bounds instead.")
        gone.setdefault(key, set()).update(
            int(_value(program, key, own, "forbidden")) for own in one_or_several(values)
        )
    for variable, given in fixed.items():
        key = _key(program, variable, "fixed")
        program.columns[key].lower = program.columns[key].upper = _value(program, key, given, "fixed")
    holes = {}
    for key, values in gone.items():
        column = program.columns[key]
        while column.lower in values:
            column.lower += 1
        while column.upper in values:
            column.upper -= 1
        if inside := sorted(filter(column.holds, values)):
            holes[key] = inside
    return holes


def _key(program: LinearProgram, variable: Any, option: str) -> Hashable:
    if (key := key_of(variable, program.columns)) not in program.columns:
        raise unknown(f"variable in {option},", getattr(variable, "name", variable), program.columns)
    return key


def _value(program: LinearProgram, key: Hashable, given: Any, option: str) -> Exact:
    column = program.columns[key]
    value = intended(given, f"In {option}, the value of {brief(key)}")
    if column.is_integer and -WHOLE < value - round(value) < WHOLE:
        value = round(value)
    if not column.holds(value):
        kind = "an integer" if column.is_integer else "a number"
        raise ModelError(
            f"In {option}, {brief(key)} cannot be {brief(given)}: it is {kind} from {float(column.lower):g} "
            f"to {float(column.upper):g}."
        )
    return value
