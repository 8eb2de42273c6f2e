"""`read`, `write` and `read_front`: choosing a reader by a file's name."""

import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from mowcsp_ortools._errors import FormatError, brief, warn
from mowcsp_ortools._files.atomic import StrPath
from mowcsp_ortools._files.documents import parse_json
from mowcsp_ortools._files.source import STANDARD_INPUT, Source, content_of, plain_name, save_text
from mowcsp_ortools._foreign.linear_programs import LinearProgram
from mowcsp_ortools._formats import (
    cfn,
    dimacs,
    integer_programs,
    lp,
    maxsat,
    models,
    mps,
    networks,
    opb,
    sheets,
    wcsp,
    workbooks,
)
from mowcsp_ortools._formats.joining import joined
from mowcsp_ortools._formats.objectives import overrule_senses
from mowcsp_ortools._formats.options import ReadOptions, Understanding
from mowcsp_ortools._model import Model, check_model
from mowcsp_ortools._modelling.domains import Domain
from mowcsp_ortools._modelling.labels import is_frame, listed
from mowcsp_ortools._modelling.numbers import Number
from mowcsp_ortools._modelling.relations import RelationLike
from mowcsp_ortools._results.exports import EXPORTS
from mowcsp_ortools._results.files import front_from_json
from mowcsp_ortools._results.front import Front

if TYPE_CHECKING:
    import pandas as pd

_NETWORKS = {"wcsp": wcsp.parse_wcsp, "cfn": cfn.parse_cfn}
_PROGRAMS = {"mop": mps.parse_mps, "lp": lp.parse_lp}
_WITHOUT_OPTIONS: dict[str, Callable[[Source], Model]] = {
    "mcnf": maxsat.read_mcnf,
    "wcnf": maxsat.read_wcnf,
    "opb": opb.read_opb,
}
_GRAPHS = ("graphml", "gexf", "gml", "json")
FORMATS = ("csv", "tsv", "xlsx", *_GRAPHS, "col", *_NETWORKS, *_WITHOUT_OPTIONS, *_PROGRAMS, "mps")
_ALIASES = {
    **dict.fromkeys(["txt", "tab", "tsv", "xlsx", "xlsm"], "csv"),
    "xml": "graphml",
    "dimacs": "col",
    "mps": "mop",
    **dict.fromkeys(["pbo", "mopb", "pbmo"], "opb"),
}
_GRAPH_OPTIONS = {"domain", "objectives", "default_weight", "ignore"}
_TABLE_OPTIONS = {"nodes", "layout", "ends", "header", "sheet", "directed", "parallel_edges", "decimal"}
_OPTIONS = {
    "csv": _GRAPH_OPTIONS | _TABLE_OPTIONS,
    **dict.fromkeys(_GRAPHS, _GRAPH_OPTIONS | {"names"}),
    **dict.fromkeys(_NETWORKS, frozenset(["lift_bound"])),
    "col": {"domain"},
}


def read(
    path: "StrPath | pd.DataFrame",
    *more_paths: "StrPath | pd.DataFrame",
    format: str | None = None,
    encoding: str | None = None,
    domain: Iterable[Hashable] | None = None,
    objectives: Mapping[str, RelationLike | None] | Sequence[str] | None = None,
    maximize: Iterable[str] = (),
    default_weight: Number | None = None,
    ignore: Iterable[str] = (),
    names: str | None = None,
    nodes: "StrPath | pd.DataFrame | None" = None,
    layout: str | None = None,
    ends: Sequence[str] | None = None,
    header: bool = True,
    sheet: str | None = None,
    directed: bool = False,
    parallel_edges: bool = False,
    decimal: str | None = None,
    lift_bound: bool = False,
) -> Model:
    """Reads a model from a file, which may be compressed with gzip, xz or bzip2, or from a DataFrame.

    Parameters
    ----------
    path
        A table (.csv, .tsv, .xlsx or a DataFrame), a graph (.graphml, .gexf, .gml, node-link .json, .col), a
        saved model, .wcsp, .cfn, .mop, .mps, .lp, .mcnf, .wcnf or .opb. "-" is standard input.
    more_paths
        More .wcsp or .cfn files, more LP or MPS files with the same rows, or more matrices, one objective
        each; or a node table.
    format, encoding
        For a file whose name does not tell its format, or whose text is in a legacy code page.
    domain, objectives, default_weight
        For tables and graphs, as in `Model.from_graph`. By default each numeric column or edge attribute is
        an objective, with the relation "!=", unless it looks like an id or a date.
    maximize
        The objectives to maximise, whatever the file says; the others keep their senses. A mapping from names
        to True or False can also minimise one. An objective whose sense changes loses its limit.
    ignore
        Columns or attributes to leave out.
    names
        The attribute that names a graph file's nodes, or "id".
    nodes
        A node table.
    layout
        What a table is, if that should not be worked out: "edges", "nodes", "matrix" (nodes along both
        sides) or "costs" (a row per variable and a column per value).
    ends, header, sheet
        An edge list's two end columns, False if its first row is an edge, and a workbook's sheet.
    directed, parallel_edges
        Whether the order of an edge's ends matters, and whether an edge may be listed twice.
    decimal
        "." or ",", for a table whose numbers do not show their decimal mark.
    lift_bound
        Keeps a .wcsp or .cfn file's bound from limiting its objective. It still forbids tuples.

    Returns
    -------
    Model
        What the file states.

    Raises
    ------
    FormatError
        With the file, the line and the remedy.

    Examples
    --------
    >>> import pandas as pd
    >>> import mowcsp_ortools as mo
    >>> links = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "clash": [4, 1]})
    >>> mo.read(links, domain=[1, 2]).variables
    ('a', 'b', 'c')
    """
    if objectives is not None and not isinstance(objectives, Mapping):
        objectives = dict.fromkeys(_several(objectives), "!=")
    options = ReadOptions(
        domain=None if domain is None else Domain("every variable", listed(domain, "The domain")).values,
        objectives=objectives,
        maximize=None if isinstance(maximize, tuple) and not maximize else maximize,
        default_weight=default_weight,
        ignore=_several(ignore) or None,
        names=names,
        nodes=nodes,
        layout=layout,
        ends=ends,
        header=None if header else False,
        sheet=sheet,
        directed=directed or None,
        parallel_edges=parallel_edges or None,
        decimal=decimal,
        lift_bound=lift_bound or None,
    )
    return understood([path, *more_paths], format, encoding, options)[0]


def _several(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def understood(
    paths: Sequence[Any], format: str | None, encoding: str | None, options: ReadOptions
) -> tuple[Model, Understanding]:
    kinds = [_kind(path, format) for path in paths]
    if kinds[1:] and not any(set(kinds) <= set(family) for family in (_NETWORKS, _PROGRAMS, ["csv"])):
        raise FormatError(
            "Only .wcsp and .cfn files, LP and MPS files, matrices, or a table and its node table can be "
            "read together."
        )
    kind = kinds[0]
    understanding = Understanding(kinds[0])
    _warn_of_needless(kind, options)
    if kind == "csv":
        return _from_tables(paths, encoding, options, understanding), understanding
    sources = [Source.load(path, encoding) for path in paths]
    model = _from_sources(kinds, sources, replace(options, maximize=None), understanding)
    if options.maximize is not None:
        overrule_senses(model, options.maximize, sources[0])
    return model, understanding


def _from_sources(
    kinds: list[str], sources: list[Source], options: ReadOptions, understanding: Understanding
) -> Model:
    kind = kinds[0]
    files = list(zip(kinds, sources, strict=True))
    if kind in _NETWORKS:
        parsed = [_NETWORKS[own](source) for own, source in files]
        return networks.model_of(parsed, lift_bound=bool(options.lift_bound))
    if kind in _PROGRAMS:
        return integer_programs.model_of(joined([_PROGRAMS[own](source) for own, source in files]))
    if kind in _WITHOUT_OPTIONS:
        return _WITHOUT_OPTIONS[kind](sources[0])
    if kind == "col":
        return dimacs.read_col(sources[0], options.domain)
    return _from_document(kind, sources[0], options, understanding)


def read_program(paths: Sequence[Any]) -> LinearProgram:
    kinds = [_kind(path, None) for path in paths]
    for path in (path for path, kind in zip(paths, kinds, strict=True) if kind not in _PROGRAMS):
        raise FormatError(f"{os.fspath(path)}: It is no LP or MPS file: load it with read, and call solve.")
    return joined([_PROGRAMS[kind](Source.load(path)) for kind, path in zip(kinds, paths, strict=True)])


def _from_tables(
    paths: Sequence[Any], encoding: str | None, options: ReadOptions, understanding: Understanding
) -> Model:
    from mowcsp_ortools._formats.tables import model_from_sheets  # networkx is slow to import

    def grids(path: Any, *, is_node_table: bool) -> list[sheets.CellGrid]:
        if is_frame(path):
            return [sheets.grid_from_frame(path)]
        _kind(path, "csv")
        name, content = content_of(path)
        if not workbooks.is_workbook(content):
            return [sheets.grid_from_text(Source.of(name, content, encoding))]
        sheet = None if is_node_table else options.sheet
        return workbooks.workbook_grids(
            name, content, sheet, understanding.left_out, is_node_table=is_node_table
        )

    first, *own_nodes = grids(paths[0], is_node_table=False)
    others = [grids(path, is_node_table=True)[0] for path in paths[1:]]
    nodes = None if options.nodes is None else sheets.sheet_of(grids(options.nodes, is_node_table=True)[0])
    rest = map(sheets.sheet_of, others or ([] if nodes else own_nodes))
    return model_from_sheets(
        [sheets.sheet_of(first, has_header=options.header is None), *rest], nodes, options, understanding
    )


def _from_document(kind: str, source: Source, options: ReadOptions, understanding: Understanding) -> Model:
    document = parse_json(source) if kind == "json" else {"nodes": None}
    if "problem" in document:
        return networks.model_of([cfn.parse_cfn(source)], lift_bound=bool(options.lift_bound))
    if "nodes" not in document:
        understanding.kind = "a saved model"
        _warn_of_needless(
            understanding.kind, replace(ReadOptions(), **{k: getattr(options, k) for k in _OPTIONS["json"]})
        )
        return models.model_from_json(source, document)

    from mowcsp_ortools._formats import graph_attributes, graph_files  # networkx is slow to import

    parsers = {
        "graphml": graph_files.parse_graphml,
        "gexf": graph_files.parse_gexf,
        "gml": graph_files.parse_gml,
    }
    file = parsers[kind](source) if kind in parsers else graph_files.parse_node_link(source, document)
    return graph_attributes.model_from_graph_file(file, options, understanding)


def write(model: Model, path: StrPath) -> None:
    """Saves a model as JSON that `read` loads exactly.

    Parameters
    ----------
    model
        The model, which is not changed.
    path
        The file, which is replaced only once it is whole. A name that ends in .gz, .xz or .bz2 compresses it.
    """
    check_model(model)
    if (suffix := plain_name(path).suffix.lower()[1:]) != "json" and suffix in (*FORMATS, *_ALIASES):
        raise FormatError(
            f"{os.fspath(path)}: Models are saved as JSON, not as .{suffix}: end the name in .json."
        )
    save_text(path, models.model_text(model))


def read_front(path: StrPath) -> Front:
    """Loads a front that `Front.save` wrote as JSON, in this release or an earlier one.

    Parameters
    ----------
    path
        The file, which may be compressed.

    Returns
    -------
    Front
        The same points, plans and status as were saved.

    Raises
    ------
    FormatError
        If the file is not a saved front.
    """
    if plain_name(path).suffix.lower() in EXPORTS:
        raise FormatError(
            f"{os.fspath(path)}: A table or page is only an export: save the front as .json to load it again."
        )
    source = Source.load(path)
    return Front(*front_from_json(source, parse_json(source)))


def _kind(path: Any, format: str | None) -> str:
    if is_frame(path):
        return "csv"
    if not isinstance(path, str | os.PathLike):
        raise FormatError(f"{brief(path)} cannot be read: give the path of a file, or a DataFrame.")
    if path == STANDARD_INPUT and not format:
        raise FormatError(f"Standard input has no name to tell its format: give one of {', '.join(FORMATS)}.")
    kind = (format or plain_name(path).suffix).lower().lstrip(".")
    if kind not in (*FORMATS, *_ALIASES):
        if not format and _is_saved_model(path):
            return "json"
        raise FormatError(
            f"{os.fspath(path)}: The format {kind!r} is unknown: give one of {', '.join(FORMATS)}."
        )
    return _ALIASES.get(kind, kind)


def _is_saved_model(path: StrPath) -> bool:
    """`write` takes any name that is not another format's."""
    return '"mowcsp-model"' in Source.load(path, None).text[:100]


def _warn_of_needless(kind: str, options: ReadOptions) -> None:
    for option in (field.name for field in fields(options)):
        if getattr(options, option) is not None and option not in ("maximize", *_OPTIONS.get(kind, ())):
            warn(f"The option {option} does not apply to {kind}, and is ignored.")
