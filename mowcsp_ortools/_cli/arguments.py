"""The options that several commands share, and their translation to the library's."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from decimal import Decimal, InvalidOperation
from functools import partial
from pathlib import Path
from typing import Any

import click

import mowcsp_ortools as mo
from mowcsp_ortools._files.source import STANDARD_INPUT
from mowcsp_ortools._formats.options import LAYOUTS, ReadOptions, Understanding
from mowcsp_ortools._formats.reading import FORMATS, understood
from mowcsp_ortools._modelling.domains import Domain
from mowcsp_ortools._results.tables import counted, printable
from mowcsp_ortools._solving.options import BACKENDS
from mowcsp_ortools._solving.portfolio import LOG

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
EXISTING = click.Path(exists=True, dir_okay=False, path_type=Path)


class NewFile(click.Path):
    """Checked before a long solve, whose result would otherwise be lost."""

    def __init__(self) -> None:
        super().__init__(dir_okay=False, writable=True, path_type=Path)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not Path(value).parent.is_dir():
            self.fail(f"The folder of {str(value)!r} does not exist.", param, ctx)
        return super().convert(value, param, ctx)


def _number(text: str) -> Decimal:
    try:
        return Decimal(text)
    except InvalidOperation:
        raise click.BadParameter(f"{text!r} is not a number.") from None


def _amount(text: str) -> Decimal | str:
    """The library says where a share or "range" is not allowed."""
    return text.strip() if text.strip().endswith("%") or text.strip() == "range" else _number(text)


def _log_to_stderr(context: click.Context, parameter: click.Parameter, is_wanted: bool) -> None:
    """For as long as the command runs."""
    if is_wanted:
        handler = logging.StreamHandler()
        context.call_on_close(partial(LOG.setLevel, LOG.level))
        context.call_on_close(partial(LOG.removeHandler, handler))
        LOG.addHandler(handler)
        LOG.setLevel(logging.INFO)


def per_objective(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> Any:
    """ "0.6" for all, "0.6,,0.8" in order, or "name=0.6" as often as needed."""
    if any("=" in text for text in given):
        pairs = [
            part.rpartition("=")
            for text in given
            for part in (text.split(",") if text.count("=") > 1 else [text])
        ]
        return {name.strip(): _amount(value) for name, _, value in pairs}
    numbers = [_amount(part) if part.strip() else None for text in given for part in text.split(",")]
    return numbers[0] if len(numbers) == 1 else numbers or None


def _ties(context: click.Context, parameter: click.Parameter, given: str | None) -> bool | int | None:
    if given is None or given == "all":
        return given and True  # type: ignore[return-value, unused-ignore]
    if not re.fullmatch("[0-9]{1,18}", given):
        raise click.BadParameter(f"{given!r} is neither 'all' nor a count.")
    return int(given)


def together(*decorators: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


reading = together(
    click.option("--domain", metavar="VALUES", help="A graph's values: 'red,green,blue' or '1..5'."),
    click.option(
        "--objective",
        "objectives",
        metavar="NAME[:RELATION]",
        multiple=True,
        help="A graph's objective, such as 'agree:=='. Default: each numeric column, with '!='.",
    ),
    click.option(
        "--maximize", metavar="NAME", multiple=True, help="An objective to maximise, whatever the file says."
    ),
    click.option("--default-weight", metavar="NUMBER", type=_number, help="For edges without a weight."),
    click.option("--ignore", metavar="NAME", multiple=True, help="A column or attribute to leave out."),
    click.option("--names", metavar="ATTRIBUTE", help="What names a graph file's nodes, or 'id'."),
    click.option("--layout", type=click.Choice(LAYOUTS), help="What a table is. Default: worked out."),
    click.option("--ends", metavar="COLUMN,COLUMN", help="An edge list's two end columns."),
    click.option("--no-header", is_flag=True, help="An edge list's first row is an edge."),
    click.option("--sheet", help="A workbook's sheet. Default: 'edges', or the first."),
    click.option("--nodes", type=EXISTING, help="An edge list's node table."),
    click.option("--directed", is_flag=True, help="The order of an edge's ends matters."),
    click.option("--parallel-edges", is_flag=True, help="An edge may be listed twice."),
    click.option("--decimal", type=click.Choice([".", ","]), help="An edge list's decimal mark."),
    click.option("--lift-bound", is_flag=True, help="A .wcsp or .cfn bound does not limit its objective."),
    click.option("--input-format", type=click.Choice(FORMATS), help="If a file's name does not tell."),
    click.option("--encoding", help="For a legacy code page, such as cp1250."),
)
bounding = together(
    click.option(
        "-l",
        "--l",
        "l",
        metavar="BOUNDS",
        multiple=True,
        callback=per_objective,
        help="Each objective's worst acceptable value: '0.6', '0.6,,0.8' or 'name=0.6'.",
    ),
    click.option("-s", "--s", "s", metavar="NUMBER", type=_number, help="The largest acceptable sum."),
)
limiting = together(
    click.option("--time-limit", metavar="SECONDS", type=float, help="For each solve."),
    click.option("--workers", type=int, help="Threads. Default: all cores."),
)
searching = together(
    click.option(
        "--ties",
        metavar="all|N",
        is_flag=False,
        flag_value="all",
        callback=_ties,
        help="Assignments per point. Default: 1.",
    ),
    click.option(
        "--tolerance",
        metavar="AMOUNTS",
        multiple=True,
        callback=per_objective,
        help="A small front within this much of the true one; given like -l, or as '5%'.",
    ),
    click.option("--seed", type=int, help="For the heuristics."),
    click.option(
        "--memory-limit",
        metavar="MIB",
        type=int,
        callback=lambda _, __, mib: mib and mib * 2**20,
        help="Default: 1024.",
    ),
    click.option("--progress/--no-progress", default=None, help="A bar on stderr. Default: on a terminal."),
    click.option(
        "-v",
        "--verbose",
        is_flag=True,
        expose_value=False,
        callback=_log_to_stderr,
        help="Say on stderr which methods run, and why.",
    ),
)
backend = click.option("--backend", type=click.Choice(BACKENDS), default="auto", show_default=True)
running = together(
    backend,
    click.option("--warm-start", type=EXISTING, help="A saved front to start from."),
    click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to work on."),
)
files = click.argument(
    "files",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path),
)
verdict = click.option(
    "--format", "style", type=click.Choice(["table", "json"]), default="table", show_default=True
)
printing = click.option(
    "--format", "style", type=click.Choice(["table", "json", "csv"]), default="table", show_default=True
)


def model_reader(options: dict[str, Any]) -> Callable[..., mo.Model]:
    """Takes the reading options out of `options`. The reader says on standard error what it understood."""
    format = options.pop("input_format")
    encoding = options.pop("encoding")
    options["header"] = None
    chosen = {field.name: options.pop(field.name) for field in fields(ReadOptions)}
    chosen = {key: None if value is False or value == () else value for key, value in chosen.items()}
    chosen["header"] = False if options.pop("no_header") else None
    chosen["ends"] = chosen["ends"] and chosen["ends"].split(",")
    if chosen["domain"] is not None:
        from mowcsp_ortools._formats.attributes import values_from_text

        chosen["domain"] = Domain("every variable", values_from_text(chosen["domain"])).values
    pairs = [
        text.rpartition(":")[::2] if ":" in text else (text, "!=") for text in chosen["objectives"] or ()
    ]
    chosen["objectives"] = {name: relation or None for name, relation in pairs} or None

    def read(*paths: Path) -> mo.Model:
        names = [STANDARD_INPUT if str(path) == STANDARD_INPUT else path for path in paths]
        model, understanding = understood(names, format, encoding, ReadOptions(**chosen))
        click.echo(printable(_summary(model, understanding)), err=True)
        return model

    return read


def _summary(model: mo.Model, understanding: Understanding) -> str:
    kind = understanding.kind
    edges = understanding.edges
    relations = understanding.relations
    sizes = [counted(len(model.variables), "variable" if edges is None else "node")]
    sizes += [counted(len(model.constraints), "constraint") if edges is None else counted(edges, "edge")]
    clauses = [f"Read as {kind}: {' and '.join(sizes)}"]
    for verb, is_maximised in (("minimising", False), ("maximising", True)):
        names = [
            h + f" ({relations.get(h)})" * (h in relations)
            for h in model.objectives
            if (h in model.maximize) == is_maximised
        ]
        clauses += [f"{verb} {', '.join(names)}"] * bool(names)
    clauses += [f"left out: {', '.join(understanding.left_out)}"] * bool(understanding.left_out)
    return "; ".join(clauses) + "."


@contextmanager
def solve_options(options: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Loads the warm start, and stays connected to the scheduler."""
    address = options.pop("scheduler")
    start = options.pop("warm_start")
    options["warm_start"] = start and mo.read_front(start)
    if address is None:
        yield options
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError('--scheduler needs Dask: install the "dask" extra.') from None
    with Client(address, timeout=10, set_as_default=False) as client:
        yield {**options, "executor": client}
