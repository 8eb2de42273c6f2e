"""GraphML and node-link JSON, which networkx parses."""

import json
import re
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx

from mowcsp_ortools._errors import brief
from mowcsp_ortools._files.source import Source
from mowcsp_ortools._formats.attributes import (
    NOT_OBJECTIVES,
    GraphOptions,
    model_from_attributes,
    values_from_text,
)
from mowcsp_ortools._model import Model
from mowcsp_ortools._modelling.numbers import is_number

# networkx reports a malformed graph with whatever exception it runs into.
_MALFORMED = (nx.NetworkXException, AttributeError, LookupError, RecursionError, TypeError, ValueError)


def read_graphml(source: Source, options: GraphOptions) -> Model:
    if entity := re.search("<!ENTITY", source.text):
        raise source.error(
            source.line_at(entity.start()), "XML entities are refused, since they can expand without bound."
        )
    try:
        # The text is already decoded, so the declaration would only mislead.
        graph = nx.parse_graphml(re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", source.text))
    except ParseError as error:
        raise source.error(error.position[0], f"It is not valid XML: {error}.") from None
    except _MALFORMED as error:
        raise source.error(None, f"It is not valid GraphML: {error!r}.") from None
    for kind, items in (("node_default", graph.nodes(data=True)), ("edge_default", graph.edges(data=True))):
        for *_, attributes in items:
            attributes.update(
                {key: _parsed(value) for key, value in (graph.graph.get(kind, {}) | attributes).items()}
            )
    return _model(source, graph, options)


def _parsed(value: Any) -> Any:
    """GraphML has no lists, so a table or a domain is written as JSON text."""
    if isinstance(value, str) and value.lstrip().startswith("["):
        with suppress(ValueError, RecursionError):
            return json.loads(value)
    return value


def read_node_link(source: Source, document: dict[str, Any], options: GraphOptions) -> Model:
    edges = "links" if "links" in document else "edges"
    try:
        # As a multigraph, so that an edge listed twice is seen instead of overwritten.
        graph = nx.node_link_graph({**document, "multigraph": True}, edges=edges)
        if graph.number_of_edges() < len(document[edges]):
            raise ValueError("two edges have the same ends and key")
    except _MALFORMED as error:
        raise source.error(None, f"It is not a valid node-link graph: {error!r}.") from None
    for u, v in graph.edges() if not document.get("multigraph", False) else ():
        if graph.number_of_edges(u, v) > 1:
            raise source.error(
                None,
                f'The edge {brief((u, v))} is listed twice. Remove one, or set "multigraph" if both count.',
            )
    return _model(source, graph, options)


def _model(source: Source, graph: "nx.Graph[Any]", options: GraphOptions) -> Model:
    shared = _parsed(graph.graph.get("domain")) if isinstance(graph.graph, dict) else None
    if options.domain is None and isinstance(shared, str | list):
        options = options._replace(domain=values_from_text(shared) if isinstance(shared, str) else shared)
    found = {
        key: None
        for *_, attributes in graph.edges(data=True)
        for key, value in attributes.items()
        if (is_number(value) or isinstance(value, list)) and not isinstance(value, bool)
        if isinstance(key, str) and key not in NOT_OBJECTIVES and not key.endswith("_relation")
    }
    return model_from_attributes(source, graph, list(found), options)
