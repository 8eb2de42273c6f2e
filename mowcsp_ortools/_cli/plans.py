"""Variables and values as they are typed or saved, matched to a model's."""

import csv
import io
import re
from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

import mowcsp_ortools as mo
from mowcsp_ortools._cli.solutions import Solution, solution_in
from mowcsp_ortools._errors import brief, unknown, warn
from mowcsp_ortools._files.documents import name_from_json, parse_json
from mowcsp_ortools._files.source import Source, plain_name, save_text
from mowcsp_ortools._formats.cells import plain_number
from mowcsp_ortools._formats.sheets import folded, grid_from_text
from mowcsp_ortools._formats.tokens import NUMBER
from mowcsp_ortools._results.spreadsheets import spreadsheet_cell

_INTEGER_TOLERANCE = 1e-5  # the loosest that MIP solvers have by default

options = [
    click.option("--fix", metavar="VARIABLE=VALUE", multiple=True, help="Hold a variable at a value."),
    click.option(
        "--forbid", metavar="VARIABLE=VALUES", multiple=True, help="Withdraw values, such as 'a=1,2'."
    ),
    click.option(
        "--from-plan",
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        help="The plan in use: a table, JSON or a solver's solution. Adds the objective 'changes', which "
        "counts the variables that leave it.",
    ),
]


def restated(model: mo.Model, options: dict[str, Any]) -> dict[str, Any]:
    """Takes these out of `options`, adds the plan to the model, and returns `fixed` and `forbidden`."""
    if path := options.pop("from_plan"):
        _add_changes(model, path)
    variables = _spellings(model.variables)
    fixed: dict[Hashable, Hashable] = {}
    forbidden: dict[Hashable, list[Hashable]] = {}
    for text in options.pop("fix"):
        variable, rest = _variable_in(text, variables, "--fix")
        if fixed.setdefault(variable, value := _value(model, variable, rest)) != value:
            raise click.BadParameter(f"{brief(variable)} is given two values.", param_hint="--fix")
    for text in options.pop("forbid"):
        variable, rest = _variable_in(text, variables, "--forbid")
        parts = [rest] if _matches(rest, _spellings(model.domain(variable))) else rest.split(",")
        forbidden.setdefault(variable, []).extend(_value(model, variable, part) for part in parts)
    return {"fixed": fixed, "forbidden": forbidden}


def _variable_in(text: str, variables: dict[str, list[Hashable]], option: str) -> tuple[Hashable, str]:
    """And what follows its equals sign. A name may hold one too."""
    if not (cuts := [k for k, character in enumerate(text) if character == "="]):
        raise click.BadParameter(f"{text!r} should be VARIABLE=VALUE.", param_hint=option)
    cut = next((k for k in cuts if text[:k].strip() in variables), cuts[0])
    return _meant(text[:cut].strip(), variables, "variable"), text[cut + 1 :].strip()


def _value(model: mo.Model, variable: Hashable, text: str) -> Hashable:
    values = _spellings(model.domain(variable))
    return _meant(_tidied(text.strip(), values), values, f"value of {brief(variable)},")


def _spellings(names: Iterable[Hashable]) -> dict[str, list[Hashable]]:
    """Each as it is printed, and as our CSV files write it."""
    spellings: dict[str, list[Hashable]] = {}
    for name in names:
        for text in {str(name).strip(), spreadsheet_cell(name).strip()}:
            spellings.setdefault(text, []).append(name)
    return spellings


def _meant(text: str, spellings: dict[str, list[Hashable]], kind: str) -> Hashable:
    if not (names := _matches(text, spellings)):
        raise unknown(kind, text, spellings)
    if names[1:]:
        raise mo.ModelError(f"{text!r} could mean any of {brief(names)}: rename one, or use the library.")
    return names[0]


def _matches(text: str, spellings: dict[str, list[Hashable]]) -> list[Hashable]:
    """A spreadsheet may write 3 as 3.0, and the other way round."""
    return spellings.get(text) or spellings.get(text.removesuffix(".0")) or spellings.get(f"{text}.0", [])


def _tidied(text: str, values: dict[str, list[Hashable]]) -> str:
    """A value as the model spells it. A MIP solver may write 0 as -0.0, and 1 as 9.999999997e-01."""
    if _matches(text, values):
        return text
    plain = text if re.fullmatch(f"[+-]?{NUMBER}", text) else plain_number(text)
    if plain is None:
        return text
    number = Fraction(plain)
    whole = round(number)
    spellings = [str(number), str(float(plain))]
    if abs(number - whole) <= _INTEGER_TOLERANCE:
        spellings.append(str(whole))
    return next((own for own in spellings if _matches(own, values)), text)


def _plan_in(model: mo.Model, path: Path) -> tuple[dict[Hashable, Hashable], list[Hashable]]:
    """And the variables whose values there have left their domains."""
    source = Source.load(path)
    variables = _spellings(model.variables)
    solution = solution_in(source) or Solution(_pairs(path, source, variables))
    pairs = [(name, value) for name, value in solution.pairs if value]
    if strangers := [name for name, _ in pairs if not _matches(name, variables)]:
        warn(f"{path}: The model has none of {brief(strangers)}, which are left out of the plan.")
    plan, lost = dict[Hashable, Hashable](), list[Hashable]()
    with source.blaming(None):
        for name, text in (pair for pair in pairs if _matches(pair[0], variables)):
            if (variable := _meant(name, variables, "variable")) in plan or variable in lost:
                raise source.error(None, f"It lists {brief(variable)} twice: keep one.")
            values = _spellings(model.domain(variable))
            if _matches(text := _tidied(text, values), values):
                plan[variable] = _meant(text, values, "value")
            else:
                lost.append(variable)
        if solution.omits_zeros and (plan or not pairs):
            listed = {*plan, *lost}
            plan |= {name: 0 for name in model.variables if name not in listed and 0 in model.domain(name)}
        if not plan:
            raise source.error(None, "It gives none of the model's variables one of its values.")
    return plan, lost


def whole_plan(model: mo.Model, path: Path) -> dict[Hashable, Hashable]:
    plan, lost = _plan_in(model, path)
    if lost:
        raise mo.FormatError(f"{path}: {brief(lost)} can no longer take their values: give them others.")
    return plan


def save_plan(plan: Mapping[Any, Any], path: Path) -> None:
    text = io.StringIO()
    csv.writer(text).writerows(
        [("variable", "value"), *(map(spreadsheet_cell, pair) for pair in plan.items())]
    )
    save_text(path, text.getvalue())


def _add_changes(model: mo.Model, path: Path) -> None:
    plan, lost = _plan_in(model, path)
    if "changes" in model.objectives:
        raise mo.FormatError(f"{path}: The model already has an objective 'changes': rename that one.")
    model.add_objective("changes")
    model.add_deviation("changes", plan, name=path.name)
    if lost:
        warn(f"{path}: {brief(lost)} can no longer take their values, and each counts as a change.")
        model.add_costs([], {"changes": len(lost)})


def _pairs(path: Path, source: Source, variables: dict[str, list[Hashable]]) -> list[tuple[str, str]]:
    """From rows of a variable and its value, one row under the variables' names, or the same in JSON."""
    if plain_name(path).suffix.lower() == ".json":
        if (document := parse_json(source)).get("format") != "mowcsp-front":
            return [(name, str(name_from_json(value))) for name, value in document.items()]
        if len(front := mo.read_front(path)) != 1:
            raise source.error(
                None, f"It has {len(front)} points: save one, with mowcsp show --knee or --prefer."
            )
        return [(str(name), str(value)) for name, value in front[0].assignment.items()]
    first, *rest = [[cell or "" for cell in cells] for _, cells in grid_from_text(source).lines] or [[""]]
    titles = list(map(folded, first))
    if {"variable", "value"} <= set(titles) and not _matches("value", variables):
        records = (dict(zip(titles, row, strict=False)) for row in rest)
        return [(record.get("variable", ""), record.get("value", "")) for record in records]
    if (
        len(rest) == 1
        and (len(first) > 2 or all(_matches(name, variables) for name in first))
        and not _matches(rest[0][0], variables)
    ):
        names = [name.removesuffix(" (variable)") for name in first]
        return [pair for pair in zip(names, rest[0], strict=False) if _matches(pair[0], variables)]
    if any(len(row) > 2 for row in (first, *rest)):
        raise source.error(
            None, "A plan has two columns, variable and value, or one row under the variables' names."
        )
    return [
        (row[0], row[-1] * (len(row) > 1)) for row in [first] * bool(_matches(first[0], variables)) + rest
    ]
