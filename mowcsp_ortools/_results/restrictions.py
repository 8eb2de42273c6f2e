"""The `fixed` and `forbidden` values of a solve, in the form in which its front keeps them."""

from collections.abc import Hashable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from mowcsp_ortools._foreign.tools import key_of
from mowcsp_ortools._modelling.labels import one_or_several
from mowcsp_ortools._scaling.legend import Legend
from mowcsp_ortools._scaling.question import Pairs


def fixed_pairs(fixed: Mapping[Any, Any] | None, legend: Legend) -> Pairs:
    return tuple(_plain(variable, value, legend) for variable, value in (fixed or {}).items())


def forbidden_pairs(forbidden: Mapping[Any, Any] | None, legend: Legend) -> Pairs:
    return tuple(
        _plain(variable, value, legend)
        for variable, values in (forbidden or {}).items()
        for value in one_or_several(values)
    )


def _plain(variable: Any, value: Any, legend: Legend) -> tuple[Hashable, Hashable]:
    """Without the objects of a modelling tool, which can be neither pickled nor saved."""
    if legend.domains is not None:
        return variable, value
    if isinstance(value, np.generic | Decimal | bool):
        value = int(value) if value == int(value) else float(value)
    if hasattr(variable, "negated") and variable.index < 0:
        return legend.variables[variable.negated().index], 1 - value
    if hasattr(variable, "model_proto"):
        return legend.variables[variable.index], value
    return key_of(variable, legend.columns), value
