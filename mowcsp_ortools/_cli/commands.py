"""The commands."""

import csv
import io
import json
import sys
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import click

import mowcsp_ortools as mo
from mowcsp_ortools._cli import arguments, choosing, output, plans, questions
from mowcsp_ortools._cli.arguments import EXISTING, NewFile
from mowcsp_ortools._cli.choosing import Choice
from mowcsp_ortools._cli.output import Exit
from mowcsp_ortools._cli.subjects import subject_reader
from mowcsp_ortools._files.documents import parse_json
from mowcsp_ortools._files.source import Source, plain_name
from mowcsp_ortools._generators import FAMILIES, RELATIONS
from mowcsp_ortools._results.files import front_to_json
from mowcsp_ortools._results.spreadsheets import spreadsheet_cell
from mowcsp_ortools._results.tables import distinct_names, headline, printable
from mowcsp_ortools._solving.interrupts import Interrupts

_SAVING = arguments.together(
    click.option(
        "-o",
        "--output",
        "destinations",
        type=NewFile(),
        multiple=True,
        help="Save the front as .json, .csv, .xlsx or .html.",
    ),
    click.option("--plot", type=NewFile(), help="Save a picture, such as front.png."),
)


class _Commands(click.Group):
    """Turns users' mistakes and warnings into one line each."""

    def invoke(self, ctx: click.Context) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):  # a code page may lack a name's letters
            sys.stdout.reconfigure(errors="backslashreplace")
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: click.echo(
                f"Warning: {printable(str(message))}", err=True
            )
            try:
                code = super().invoke(ctx)
            except BrokenPipeError:
                raise  # click ends quietly
            except TimeoutError as error:
                click.echo(f"Error: {error}", err=True)
                code = Exit.UNFINISHED
            except (ValueError, OSError, ImportError) as error:
                click.echo(f"Error: {printable(str(error))}", err=True)
                code = Exit.BAD_INPUT
            except mo.SolveError as error:
                click.echo(f"Error: {error}", err=True)
                code = Exit.SOLVER_FAILED
            except KeyboardInterrupt:
                code = Exit.INTERRUPTED
        ctx.exit(int(code or Exit.DONE))


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(mo.__version__, prog_name="mowcsp")
def main() -> None:
    """Exact Pareto fronts of multi-objective weighted CSPs.

    \b
    Exit codes:
      0    done
      1    verify or compare found a fault
      2    bad usage or bad input
      3    stopped early, at the time or memory limit
      4    infeasible
      5    a back end failed
      130  interrupted
    """


for question in (questions.what_if, questions.possible_values, questions.alternatives):
    main.add_command(question)


@main.command()
@arguments.files
@arguments.together(
    arguments.bounding, *plans.options, arguments.limiting, arguments.running, arguments.searching
)
@click.option("--checkpoint", type=NewFile(), help="A file to save progress to and resume from.")
@arguments.together(choosing.options, _SAVING, arguments.printing, arguments.reading)
def solve(
    files: tuple[Path, ...], destinations: tuple[Path, ...], plot: Path | None, style: str, **options: Any
) -> Exit:
    """Find the Pareto front of a model, or the conflict that makes it infeasible.

    Several .wcsp, .cfn, .lp or .mps FILES are one objective each, and - is standard input.
    Ctrl-C prints and saves the partial front.
    """
    inputs = [*files, options["nodes"], options["from_plan"]]
    output.check_not_overwriting(inputs, [*destinations, plot, options["checkpoint"]])
    output.check_can_write(destinations, plot)
    subject = subject_reader(options)(*files)
    choice = Choice.taken_from(options, subject.objectives)
    with arguments.solve_options(options) as chosen, Interrupts() as interrupts:
        attempt = partial(subject.solving(mo), prefer=choice.preference, **chosen)
        front, code = output.attempted(attempt, interrupts)
        output.deliver(front := choice.among(front), destinations, style)
    if front.status == "infeasible" and subject.model is not None:
        output.print_conflict(subject.model, options | subject.restrictions, front, style)
    if plot:
        output.save_plot(front.plot(), plot)
    return Exit.INTERRUPTED if interrupts.pressed else code


@main.command()
@click.argument("file", metavar="FRONT", type=EXISTING)
@arguments.together(arguments.bounding, choosing.options, _SAVING, arguments.printing)
def show(file: Path, destinations: tuple[Path, ...], plot: Path | None, style: str, **options: Any) -> Exit:
    """Filter, choose from, print and export a saved FRONT, without solving."""
    output.check_not_overwriting([file], [*destinations, plot])
    output.check_can_write(destinations, plot)
    front = mo.read_front(file).within(options["l"], options["s"])
    front = Choice.taken_from(options, front.objectives).among(front)
    output.deliver(front, destinations, style)
    if plot:
        output.save_plot(front.plot(), plot)
    return Exit.INFEASIBLE if front.status == "infeasible" else Exit.DONE


@main.command()
@arguments.files
@arguments.together(
    arguments.bounding, *plans.options, arguments.limiting, arguments.running, arguments.searching
)
@click.option(
    "-o",
    "--output",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    help="A folder for the fronts.",
)
@click.option("--plot", type=NewFile(), help="Save a picture of all the fronts.")
@arguments.together(arguments.printing, arguments.reading)
def sequence(
    files: tuple[Path, ...], folder: Path | None, plot: Path | None, style: str, **options: Any
) -> Exit:
    """Solve FILES in turn, each reusing the one before.

    JSON output is a line per file, and CSV a row per file and point.
    """
    output.check_can_write((), plot)
    read = subject_reader(options)
    fronts: list[mo.Front] = []
    codes = []
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    with arguments.solve_options(options) as chosen:
        start = chosen.pop("warm_start")
        session = mo.Session(**chosen)
        for number, path in enumerate(files, 1):
            solve_next = partial(read(path).solving(session), warm_start=None if fronts else start)
            with Interrupts() as interrupts:
                front, code = output.attempted(solve_next, interrupts)
                if folder:
                    front.save(folder / f"{number:03}-{plain_name(path).stem}.front.json")
                _print_step(path, front, fronts[-1] if fronts else None, style)
            code = Exit.INTERRUPTED if interrupts.pressed else code
            fronts.append(front)
            codes.append(code)
            if code >= Exit.SOLVER_FAILED:
                break
    if plot:
        output.save_plot(mo.plot_fronts(fronts, labels=[path.name for path in files[: len(fronts)]]), plot)
    return max(codes)


def _print_step(path: Path, front: mo.Front, earlier: mo.Front | None, style: str) -> None:
    if style == "json":
        click.echo(json.dumps({"file": str(path), **front_to_json(front)}))
    elif style == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        if earlier is None or earlier.objectives != front.objectives:
            objectives = list(map(spreadsheet_cell, front.objectives))
            writer.writerow(distinct_names(("", ["file", "status"]), ("objective", objectives)))
        writer.writerows([spreadsheet_cell(path), front.status, *costs] for costs in front.costs)
    else:
        click.echo(f"{printable(str(path))}: {headline(front)}")
        if earlier is not None:
            click.echo(f"  {front.stats.reused} reused. {front.changes_since(earlier)}")


@main.command()
@arguments.files
@click.option(
    "--backend",
    "backends",
    type=click.Choice(arguments.BACKENDS),
    multiple=True,
    default=["native", "cpsat"],
    show_default=True,
)
@arguments.together(
    arguments.bounding,
    *plans.options,
    arguments.limiting,
    arguments.searching,
    arguments.verdict,
    arguments.reading,
)
def compare(files: tuple[Path, ...], backends: tuple[str, ...], style: str, **options: Any) -> Exit:
    """Solve a model with several back ends, and compare their fronts."""
    restrictions = plans.restated(model := arguments.model_reader(options)(*files), options)
    result = mo.compare(model, backends, **restrictions, **options)
    output.print_comparison(result, style)
    if any(front.status == "partial" for front in result.fronts.values()):
        return Exit.UNFINISHED
    return Exit.DONE if result.agree else Exit.CHECK_FAILED


@main.command()
@arguments.files
@click.argument("front", type=EXISTING)
@arguments.together(
    arguments.bounding, *plans.options, arguments.limiting, arguments.verdict, arguments.reading
)
def verify(files: tuple[Path, ...], front: Path, style: str, **options: Any) -> Exit:
    """Check a saved FRONT against the model in FILES.

    Give the -l, -s, --fix, --forbid and --from-plan that it was solved with.
    """
    restrictions = plans.restated(model := arguments.model_reader(options)(*files), options)
    result = mo.verify(model, mo.read_front(front), **restrictions, **options)
    output.print_verification(result, style)
    return {"ok": Exit.DONE, "faulty": Exit.CHECK_FAILED, "unknown": Exit.UNFINISHED}[result.status]


@main.command()
@click.argument("family", type=click.Choice(FAMILIES))
@click.argument("nodes", type=click.IntRange(1))
@click.argument("destination", metavar="OUTPUT", type=NewFile())
@click.option("--values", type=int, default=2, show_default=True, help="Per variable.")
@click.option("--objectives", type=int, default=3, show_default=True)
@click.option("--relations", type=click.Choice(RELATIONS), default="alternating", show_default=True)
@click.option("--steps", type=int, default=1, show_default=True, help="More than 1 writes numbered files.")
@click.option(
    "--changed", type=float, default=1.0, show_default=True, help="The share of weights redrawn per step."
)
@click.option("--seed", type=int, default=0, show_default=True)
def generate(family: str, nodes: int, destination: Path, steps: int, **options: Any) -> None:
    """Write a random model, or a sequence of them, as JSON."""
    graph, stem = mo.random_graph(family, nodes, seed=options["seed"]), plain_name(destination).stem
    for number, model in enumerate(mo.random_sequence(graph, steps, **options), 1):
        numbered = f"{stem}-{number:0{len(str(steps))}}{destination.name[len(stem) :]}"
        mo.write(model, path := destination.with_name(numbered) if steps > 1 else destination)
        click.echo(path)


@main.command()
@arguments.files
@click.argument("destination", metavar="OUTPUT", type=NewFile())
@arguments.reading
def convert(files: tuple[Path, ...], destination: Path, **options: Any) -> None:
    """Save a model as JSON, or export a saved front."""
    output.check_not_overwriting([*files, options["nodes"]], [destination])
    is_json = len(files) == 1 and plain_name(files[0]).suffix.lower() == ".json"
    if is_json and parse_json(Source.load(files[0], options["encoding"])).get("format") == "mowcsp-front":
        mo.read_front(files[0]).save(destination)
    else:
        mo.write(arguments.model_reader(options)(*files), destination)
