"""A table with a row per edge, and perhaps another with a row per node."""

import unicodedata
from collections.abc import Hashable
from typing import Any

import networkx as nx

from mowcsp_ortools._errors import brief, unknown, warn
from mowcsp_ortools._formats.attributes import (
    NOT_OBJECTIVES,
    GraphOptions,
    model_from_attributes,
    values_from_text,
    words_of,
)
from mowcsp_ortools._formats.sheets import Numbers, Sheet, folded, looks_numeric
from mowcsp_ortools._model import Model
from mowcsp_ortools._modelling.graphs import PLACE

_ENDS = (("source", "target"), ("from", "to"), ("u", "v"), ("node1", "node2"), ("node_1", "node_2"))


class EdgeListReader:
    def __init__(
        self, edges: Sheet, nodes: Sheet | None, options: GraphOptions, *, directed: bool, decimal: str | None
    ) -> None:
        self._edges, self._nodes, self._options, self._decimal = edges, nodes, options, decimal
        self._graph: nx.MultiGraph[Any] = nx.MultiDiGraph() if directed else nx.MultiGraph()
        self._ends = self._end_columns()
        self._names = {folded(name): name for name in options.objectives or self._found_objectives()}

    def read(self, *, parallel_edges: bool) -> Model:
        if self._nodes:
            self._add_nodes(self._nodes)
        self._add_edges(self._edges, parallel_edges)
        self._warn_of_similar_names()
        return model_from_attributes(
            self._edges.source, self._graph, list(self._names.values()), self._options
        )

    def _warn_of_similar_names(self) -> None:
        spellings: dict[str, Hashable] = {}
        for node in self._graph:
            plain = " ".join(unicodedata.normalize("NFKC", str(node)).casefold().split()).rstrip(".")
            if (first := spellings.setdefault(plain, node)) != node:
                warn(
                    f"{self._edges.source.name}: {brief(first)} and {brief(node)} are read as two nodes. "
                    "If they are one, spell it one way."
                )
                return

    def _end_columns(self) -> tuple[int, int]:
        sheet = self._edges
        if len(sheet.header) < 2 or not sheet.rows:
            raise sheet.source.error(
                sheet.header_line, "An edge list needs two end columns and at least one row."
            )
        for names in _ENDS:
            first, second = (sheet.column(name) for name in names)
            if first is not None and second is not None:
                return first, second
        return 0, 1

    def _found_objectives(self) -> list[str]:
        sheet, found = self._edges, []
        for column, title in enumerate(sheet.header):
            if column in self._ends or folded(title) in NOT_OBJECTIVES or folded(title).endswith("_relation"):
                continue
            cells = [cells[column] for _, cells in sheet.rows if cells[column] is not None]
            if cells and any(looks_numeric(cell) or any(map(str.isdigit, cell[:2])) for cell in cells):
                found.append(title)
            else:
                warn(f"{sheet.source.name}: The column {brief(title)} has no numbers, so it is ignored.")
        for title in self._nodes.header[1:] if self._nodes else ():
            name = title.partition(":")[0].strip()
            if ":" in title and folded(name) not in map(folded, found):
                found.append(name)
        return found

    def _add_edges(self, sheet: Sheet, parallel_edges: bool) -> None:
        weights = {
            k: self._names[folded(title)]
            for k, title in enumerate(sheet.header)
            if folded(title) in self._names and k not in self._ends
        }
        numbers = Numbers(
            sheet, ((line, cells[k]) for line, cells in sheet.rows for k in weights), self._decimal
        )
        relations = self._relation_columns(sheet)
        for line, cells in sheet.rows:
            u, v = (self._name(sheet, line, cells[k]) for k in self._ends)
            if self._graph.has_edge(u, v) and not parallel_edges:
                earlier = self._graph[u][v][0][PLACE][1]  # type: ignore[index]
                raise sheet.source.error(
                    line,
                    f"The edge {brief((u, v))} is listed twice, here and on line {earlier}. Remove one, or "
                    "allow parallel edges if both count, or read the list as directed if the order of the "
                    "ends matters.",
                )
            attributes: dict[Any, Any] = {
                n: numbers.read(cells[k], line, n) for k, n in weights.items() if cells[k] is not None
            }
            attributes |= {key: cells[k] for k, key in relations.items() if cells[k] is not None}
            attributes[PLACE] = sheet.source, line
            self._graph.add_edges_from([(u, v, attributes)])

    def _relation_columns(self, sheet: Sheet) -> dict[int, str]:
        columns = {}
        for column, title in enumerate(map(folded, sheet.header)):
            if title == "hard":
                columns[column] = title
            elif (name := title.removesuffix("_relation")) != title and name in self._names:
                columns[column] = f"{self._names[name]}_relation"
            elif name != title and not self._options.objectives:
                raise sheet.source.error(
                    sheet.header_line, str(unknown("objective of a relation", name, self._names))
                )
        return columns

    def _add_nodes(self, sheet: Sheet) -> None:
        """A cost column is named "objective:value", or after the objective if it lists a cost per value."""
        titles = {k: title.partition(":") for k, title in enumerate(sheet.header) if k}
        costs = {
            k: (self._names[folded(t)], value.strip())
            for k, (t, _, value) in titles.items()
            if folded(t) in self._names
        }

        def parts(cell: Any, value: str) -> list[Any]:
            return words_of(cell, "|;") if isinstance(cell, str) and not value else [cell]

        texts = (
            (line, part)
            for line, cells in sheet.rows
            for k, (_, value) in costs.items()
            for part in parts(cells[k], value)
        )
        numbers, domain_column = Numbers(sheet, texts, self._decimal), sheet.column("domain")
        for line, cells in sheet.rows:
            if (node := self._name(sheet, line, cells[0])) in self._graph:
                raise sheet.source.error(line, f"The node {brief(node)} is listed twice: remove one.")
            domain = cells[domain_column] if domain_column else None
            domain = (
                self._options.domain
                if domain is None
                else values_from_text(str(domain))
                if not isinstance(domain, list | tuple)
                else domain
            )
            attributes: dict[Any, Any] = {"domain": domain, PLACE: (sheet.source, line)}
            for column, (name, value) in costs.items():
                if cells[column] is not None:
                    amounts = [
                        numbers.read(part, line, sheet.header[column]) for part in parts(cells[column], value)
                    ]
                    self._set_costs(attributes, name, value, amounts)
            self._graph.add_nodes_from([(node, attributes)])

    @staticmethod
    def _set_costs(attributes: dict[Any, Any], name: str, value: str, amounts: list[Any]) -> None:
        source, line = attributes[PLACE]
        if name in attributes and not (value and isinstance(attributes[name], dict)):
            raise source.error(
                line, f"The costs of {brief(name)} are given both as a list and by value: keep one."
            )
        if not value:
            attributes[name] = amounts
            return
        candidates = attributes["domain"] or ()
        if isinstance(candidates, range):
            candidates = [
                number
                for number in values_from_text(value)
                if isinstance(number, int) and number in candidates
            ]
        matches = [c for c in candidates if str(c) == value] or [
            c for c in candidates if folded(str(c)) == folded(value)
        ]
        attributes.setdefault(name, {})[(matches[0] if matches else value,)] = amounts[0]

    def _name(self, sheet: Sheet, line: int, cell: Any) -> Hashable:
        if cell is None or not isinstance(cell, Hashable):
            raise sheet.source.error(line, "A node's name is missing: fill it in, or remove the row.")
        return cell
