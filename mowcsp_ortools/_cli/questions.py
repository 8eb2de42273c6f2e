"""The commands that ask about a plan."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

import mowcsp_ortools as mo
from mowcsp_ortools._cli import arguments, output, plans
from mowcsp_ortools._cli.arguments import EXISTING, NewFile
from mowcsp_ortools._cli.output import Exit
from mowcsp_ortools._files.documents import name_to_json

_SHARED = arguments.together(
    arguments.files,
    arguments.bounding,
    *plans.options,
    arguments.limiting,
    arguments.backend,
    arguments.verdict,
    arguments.reading,
)


def _model(files: tuple[Path, ...], options: dict[str, Any]) -> mo.Model:
    """Leaves the library's options in `options`."""
    model = arguments.model_reader(options)(*files)
    options |= plans.restated(model, options)
    return model


def _pairs(assignment: Mapping[Any, Any]) -> list[list[Any]]:
    return [list(map(name_to_json, pair)) for pair in assignment.items()]


def _delivered(
    answer: object, document: dict[str, Any], style: str, *, exists: bool, is_proven: bool
) -> Exit:
    click.echo(json.dumps(document) if style == "json" else answer)
    return Exit.INFEASIBLE if not exists else Exit.DONE if is_proven else Exit.UNFINISHED


@click.command("what-if")
@click.option("--plan", type=EXISTING, required=True, help="The plan: a table, JSON or a solver's solution.")
@click.option(
    "--scale",
    metavar="AMOUNTS",
    multiple=True,
    callback=arguments.per_objective,
    help="What each objective's loss is divided by; given like -l.",
)
@click.option("-o", "--output", "destination", type=NewFile(), help="Save the new plan as CSV.")
@_SHARED
def what_if(
    files: tuple[Path, ...], plan: Path, destination: Path | None, style: str, **options: Any
) -> Exit:
    """Say what --fix or --forbid would cost a plan, and what would have to change."""
    output.check_not_overwriting([*files, options["nodes"], options["from_plan"], plan], [destination])
    model = _model(files, options)
    if (answer := mo.what_if(model, plans.whole_plan(model, plan), **options)) is None:
        return _delivered(
            "No plan meets the restrictions.", {"assignment": None}, style, exists=False, is_proven=True
        )
    if destination:
        plans.save_plan(answer.assignment, destination)
    document = {"costs": answer.costs, "losses": answer.losses, "proven": answer.proven}
    document |= {"changed": _pairs(answer.changed), "assignment": _pairs(answer.assignment)}
    return _delivered(answer, document, style, exists=True, is_proven=answer.proven)


@click.command("possible-values")
@click.option("--plan", type=EXISTING, help="A plan to begin the search from.")
@_SHARED
def possible_values(files: tuple[Path, ...], plan: Path | None, style: str, **options: Any) -> Exit:
    """List the values that each variable takes in some plan within the bounds."""
    model = _model(files, options)
    answer = mo.possible_values(model, start=plans.whole_plan(model, plan) if plan else None, **options)
    document = {
        "values": [[name_to_json(name), list(map(name_to_json, values))] for name, values in answer.items()],
        "undecided": [list(map(name_to_json, pair)) for pair in answer.undecided],
    }
    return _delivered(answer, document, style, exists=all(answer.values()), is_proven=not answer.undecided)


@click.command()
@click.option("-k", "--count", type=int, default=5, show_default=True, help="The most plans wanted.")
@click.option("--plan", type=EXISTING, help="The first plan: a table, JSON or a solver's solution.")
@_SHARED
def alternatives(files: tuple[Path, ...], count: int, plan: Path | None, style: str, **options: Any) -> Exit:
    """Find plans within the bounds that differ from each other as much as they can."""
    model = _model(files, options)
    answer = mo.alternatives(model, count, start=plans.whole_plan(model, plan) if plan else None, **options)
    document = {"costs": answer.costs, "distances": answer.distances, "proven": answer.proven}
    document |= {"assignments": list(map(_pairs, answer))}
    return _delivered(answer, document, style, exists=bool(answer), is_proven=answer.proven)
