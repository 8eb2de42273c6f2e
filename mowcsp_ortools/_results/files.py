"""Fronts as our own JSON, which loads back exactly."""

from dataclasses import asdict, replace
from fractions import Fraction
from operator import getitem
from typing import Any

import numpy as np

from mowcsp_ortools._files.documents import (
    as_text,
    check_version,
    name_from_json,
    name_to_json,
    number_from_json,
    number_to_json,
    reading,
)
from mowcsp_ortools._files.source import Source
from mowcsp_ortools._modelling.domains import Domain
from mowcsp_ortools._modelling.numbers import Exact
from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._results.contents import Contents
from mowcsp_ortools._results.sequence import PointSequence
from mowcsp_ortools._results.status import Stats, Status
from mowcsp_ortools._scaling.legend import Legend
from mowcsp_ortools._scaling.question import Pairs, Tolerance
from mowcsp_ortools._scaling.scale import Scale
from native_bnb.core.problem import Array, starts_of

VERSION = 3


def front_text(front: PointSequence) -> str:
    return as_text(front_to_json(front))


def front_to_json(front: PointSequence) -> dict[str, Any]:
    contents, legend = front._contents, front._contents.legend
    domains = [list(map(name_to_json, domain)) for domain in legend.domains or ()]
    points = [
        {
            "costs": point.costs,
            "exact_costs": list(map(number_to_json, point.exact_costs)),
            "proven": point.proven,
            "assignments": [
                list(legend.assignment(row).values())
                if legend.domains is None
                else list(map(getitem, domains, row))
                for row in point._rows.tolist()
            ],
        }
        for point in front
    ]
    return {
        "format": "mowcsp-front",
        "version": VERSION,
        "status": front.status,
        "stats": asdict(front.stats),
        "objectives": list(
            map(_objective_to_json, front.objectives, legend.scales, legend.ranges.tolist(), contents.l)
        ),
        "s": None if contents.s is None else number_to_json(contents.s),
        "fixed": list(map(name_to_json, contents.fixed)),
        "forbidden": list(map(name_to_json, contents.forbidden)),
        "preferred": contents.is_preferred,
        "tolerance": contents.tolerance and [_tolerance_to_json(own) for own in contents.tolerance],
        "from_cp_model": legend.domains is None,
        "variables": [
            {"name": name_to_json(name), "domain": domains[k] if domains else None}
            | ({"continuous": True} if k in legend.continuous else {})
            for k, name in enumerate(legend.variables)
        ],
        "points": points,
        "bounds": [
            [number_to_json(s.exact(c)) for s, c in zip(legend.scales, row, strict=True)]
            for row in contents.bounds.tolist()
        ],
    }


def _tolerance_to_json(amount: Exact | str) -> Any:
    return amount if isinstance(amount, str) else number_to_json(amount)


def _tolerance(document: dict[str, Any], m: int) -> Tolerance | None:
    """Before version 3 it was not saved."""
    if (given := document.get("tolerance")) is None:
        return None
    if len(given) != m:
        raise ValueError("the tolerance needs one entry for each objective")
    return tuple(
        own if isinstance(own, str) and own.endswith("%") else number_from_json(own) for own in given
    )


def _pairs(given: list[Any]) -> Pairs:
    """Before version 3 they were not saved."""
    return tuple((name_from_json(variable), name_from_json(value)) for variable, value in given)


def _objective_to_json(name: str, scale: Scale, steps: int, l: Any) -> dict[str, Any]:
    """Every cost is `best`, worse by a whole number of `step`s, at most `steps`."""
    numbers = {
        "best": scale.exact(0),
        "step": scale.unit,
        "steps": steps,
        "rounding_error": scale.error,
        "l": l,
    }
    written = {key: None if number is None else number_to_json(number) for key, number in numbers.items()}
    return {"name": name, "maximize": scale.sign < 0, "integral": scale.integral, **written}


def front_from_json(source: Source, document: dict[str, Any]) -> tuple[Contents, Status, Stats]:
    check_version(source, document, "front", VERSION)
    with reading(source, "the objectives and variables"):
        legend = _legend(document)
        l = tuple(None if o["l"] is None else number_from_json(o["l"]) for o in document["objectives"])
        s = None if document["s"] is None else number_from_json(document["s"])
    with reading(source, "the points"):
        points = document["points"]
        costs, bounds = _steps([p["exact_costs"] for p in points], legend), _steps(document["bounds"], legend)
        counts = [len(point["assignments"]) for point in points]
        if not all(counts):
            raise ValueError("a point has no assignment")
        values = _values([row for point in points for row in point["assignments"]], legend)
        proven = np.array([bool(point["proven"]) for point in points], np.bool_)
        contents = Contents(
            legend,
            costs,
            starts_of(counts),
            values,
            bounds,
            proven,
            l,
            s,
            _is_preferred(document),
            _tolerance(document, len(l)),
            _pairs(document.get("fixed", [])),
            _pairs(document.get("forbidden", [])),
        )
        legend.reported(np.concatenate([costs, bounds]))  # fails if a cost is beyond any float
    with reading(source, "the status and stats"):
        stats = Stats(**document["stats"])
        return contents, Status(document["status"]), replace(stats, seconds=float(stats.seconds))


def _is_preferred(document: dict[str, Any]) -> bool:
    """In version 1, only the strategy's name tells."""
    if document["version"] == 1:
        return "single-objective solves" in document["stats"]["strategy"]
    return bool(document["preferred"])


def _legend(document: dict[str, Any]) -> Legend:
    entries = document["objectives"]
    objectives = Objectives.of([o["name"] for o in entries], [o["name"] for o in entries if o["maximize"]])
    scales = []
    for entry, sign in zip(entries, objectives.signs, strict=True):
        best, step, error = (
            Fraction(number_from_json(entry[key])) for key in ("best", "step", "rounding_error")
        )
        if step <= 0:
            raise ValueError("a step must be positive")
        denominator = best.denominator * step.denominator
        scales.append(
            Scale(
                sign,
                int(sign * best * denominator),
                int(step * denominator),
                denominator,
                bool(entry["integral"]),
                error,
            )
        )
    names = tuple(name_from_json(variable["name"]) for variable in document["variables"])
    if len(set(names)) < len(names):
        raise ValueError("a variable is listed twice")
    domains = None
    if not document["from_cp_model"]:
        domains = tuple(
            Domain(v["name"], [name_from_json(x) for x in v["domain"]]).values for v in document["variables"]
        )
    ranges = np.array([int(entry["steps"]) for entry in entries], np.int64)
    continuous = frozenset(
        k for k, variable in enumerate(document["variables"]) if variable.get("continuous")
    )
    return Legend(objectives, tuple(scales), ranges, names, domains, continuous)


def _steps(rows: list[Any], legend: Legend) -> Array:
    positions = [
        [s.position(number_from_json(c)) for s, c in zip(legend.scales, row, strict=True)] for row in rows
    ]
    if any(position.denominator != 1 for row in positions for position in row):
        raise ValueError("a cost is not a whole number of its objective's steps")
    return np.array([list(map(int, row)) for row in positions], np.int64).reshape(
        len(rows), len(legend.scales)
    )


def _values(rows: list[Any], legend: Legend) -> Array:
    if legend.domains is not None:
        lookups = [{value: position for position, value in enumerate(domain)} for domain in legend.domains]
        rows = [
            [lookup[name_from_json(value)] for lookup, value in zip(lookups, row, strict=True)]
            for row in rows
        ]
    values = np.array(rows, float if legend.continuous else np.int64).reshape(
        len(rows), len(legend.variables)
    )
    if not np.isfinite(values).all():
        raise ValueError("a variable's value is not a finite number")
    return values
