"""`compare`: one model on several back ends."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Unpack

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._model import Model
from mowcsp_ortools._results.front import Front
from mowcsp_ortools._results.point import Point
from mowcsp_ortools._results.tables import aligned
from mowcsp_ortools._scaling.legend import Costs
from mowcsp_ortools._solving.api import solve
from mowcsp_ortools._solving.options import Options, SolveOptions
from native_bnb.core.dominance import covered


@dataclass(frozen=True, repr=False)
class Comparison:
    """The result of `compare`, which prints as a table.

    Attributes
    ----------
    fronts
        Each back end's front.
    differences
        For each back end, the points of the others that it lacks or has other ties for.
    """

    fronts: Mapping[str, Front]
    differences: Mapping[str, tuple[Costs, ...]]

    @property
    def agree(self) -> bool:
        """Whether every back end finished, and with the same answer."""
        return all(f.status != "partial" for f in self.fronts.values()) and not any(self.differences.values())

    def __repr__(self) -> str:
        rows = [["back end", "status", "points", "time", "differences"]]
        for name, front in self.fronts.items():
            lacking = self.differences[name]
            note = f"lacks {len(lacking)}, such as {lacking[0]}" if lacking else "none"
            rows.append([name, front.status, str(len(front)), f"{front.stats.seconds:.3f} s", note])
        return f"{aligned(rows)}\nThe back ends {'agree' if self.agree else 'are not shown to agree'}."


def compare(
    model: Model, backends: Iterable[str] = ("native", "cpsat"), **options: Unpack[SolveOptions]
) -> Comparison:
    """Solves a model with each of several back ends, to see whether they agree.

    Parameters
    ----------
    model
        The model, which is not changed.
    backends
        Their names.
    **options
        Those of `solve`. They apply to each back end.

    Returns
    -------
    Comparison
        Their fronts and differences.

    Examples
    --------
    >>> import mowcsp_ortools as mo
    >>> model = mo.Model(["cost", "risk"])
    >>> model.add_variable("route", ["road", "rail", "air"])
    >>> _ = model.add_costs(["route"], {"cost": [1, 2, 9], "risk": [8, 3, 1]})
    >>> mo.compare(model).agree
    True
    """
    names = list(dict.fromkeys([backends] if isinstance(backends, str) else backends))
    if len(names) < 2:
        raise ModelError(f"backends is {brief(names)}: name at least two to compare.")
    for option in {"backend", "checkpoint"} & options.keys():
        raise ModelError(f"compare takes no {option}=, since each back end solves from nothing.")
    choices: dict[str, Any] = {name: {**options, "backend": name} for name in names}
    has_all_ties = all(Options.of(chosen).ties is True for chosen in choices.values()) and options.get("ties")
    fronts = {name: solve(model, **chosen) for name, chosen in choices.items()}
    differences = {
        name: tuple(
            sorted({c for other in fronts.values() for c in _lacking(front, other, bool(has_all_ties))})
        )
        for name, front in fronts.items()
    }
    return Comparison(fronts, differences)


def _lacking(front: Front, other: Front, has_all_ties: bool) -> list[Costs]:
    if front.status == "approximate":  # its bounds are its points, less the tolerance
        is_near = covered(other._contents.costs, front._contents.bounds)
        return [costs for costs, near in zip(other.costs, is_near, strict=True) if not near]

    def essence(point: Point) -> object:
        return point.exact_costs, frozenset(map(tuple, point._rows.tolist())) if has_all_ties else len(
            point._rows
        )

    own = set(map(essence, front))
    return [point.costs for point in other if essence(point) not in own]
