import io
import json

import networkx as nx
import pandas as pd
import pytest

import mowcsp_ortools as mo
from tests.formats.samples import EDGES

FRONT = [(0.1, 0.4), (1, 0)]
SEMICOLONS = EDGES.replace(",", ";")
VARIANTS = {
    "tabs": EDGES.replace(",", "\t"),
    "semicolons": SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": EDGES.replace("0.1", '"0,1"').replace("0.3", '"0,3"').replace("0.6", '"0,6"'),
    "excel's hint": "sep=;\n" + SEMICOLONS,
    "header case and spaces": EDGES.replace(
        "source,target,differ,agree,agree_relation", " Source , TARGET,Differ, Agree ,AGREE Relation"
    ),
    "a title": "Links, north region\n\n" + EDGES,
    "a padded title": "Links;;;;\n;;;;\n" + SEMICOLONS + ";;;;\n",
    "empty columns": EDGES.replace("\n", ",,\n"),
    "row numbers": "".join(f"{k - 1 if k else ''},{line}\n" for k, line in enumerate(EDGES.splitlines())),
    "spaces and quotes": EDGES.replace(",", ", ").replace("x1", '"x1"').replace("==", "'=="),
    "ends last": "".join(
        ",".join([*line.split(",")[2:], *line.split(",")[:2]]) + "\n" for line in EDGES.splitlines()
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_spreadsheets_as_people_save_them(save, variant):
    model = mo.read(save("edges.csv", VARIANTS[variant]), domain="bw")
    assert (mo.solve(model).costs, model.variables) == (FRONT, ("x1", "x2", "x3", "café"))


def test_a_code_page_is_announced_or_given(save):
    path = save("edges.csv", EDGES.encode("cp1252"))
    with pytest.warns(UserWarning, match="line 4.*Windows-1252"):
        assert "café" in mo.read(path, domain="bw").variables
    assert "cafй" in mo.read(path, domain="bw", encoding="cp1251").variables


@pytest.mark.parametrize(
    ("text", "options", "total"),
    [
        ("a,b,w\nx,y,1.234", {}, 1.234),
        ("a;b;w\nx;y;1.234\ny;z;0,5", {}, 1234.5),
        ('a,b,w\nx,y,"1,234"\ny,z,0.5', {}, 1234.5),
        ("a;b;w\nx;y;1,234", {"decimal": ","}, 1.234),
        ("a;b;w\nx;y;1 234,5\ny;z;2E+1", {}, 1254.5),
        ("a,b,w\nx,y,1\ny,x,2", {"parallel_edges": True}, 3),
        ("a,b,w\nx,y,1\ny,x,2", {"directed": True}, 3),
        ("a,b,w\nx,y,\ny,z,2", {"default_weight": 5}, 7),
    ],
)
def test_numbers_and_options(save, text, options, total):
    assert mo.solve(mo.read(save("e.csv", text), domain=[0], **options)).costs == [(total,)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,w\nx,y,1\n\ny,x,2", r"line 4: The edge \('y', 'x'\) is listed twice, here and on line 2"),
        ("a;b;w\nx;y;1,234", "line 2: '1,234' could be 1234 or 1.234"),
        ("a;b;w\nx;y;0,5\ny;z;0.5", "line 2: '0,5'.*decimal mark"),
        ("a,b,w\nx,y,1\ny,z,0,5\nz,x,1", "line 3: The row has 4 cells.*decimal commas"),
        ("a,b,w\nx,y,1\ny,z,n/a", "line 3: 'n/a' in the column 'w' is not a number"),
        ("a,b,w\nx,y,1\ny,z,-1", "line 3: .*negative"),
        ("a,b,w\nx,,1", "line 2: A node's name is missing"),
        ("a,b,w,W\nx,y,1,2", "Two columns are named 'w'"),
        ("x,y,1\ny,z,2", "line 1: .*add a header"),
        ("a,b,w,w_relation\nx,y,1,<", "line 2: .*directed"),
        ('a,b,w\nx,y,1\n"y,z,2\nz,x,3', "line 3: .*quote"),
        ("", "no header"),
    ],
)
def test_what_is_ambiguous_or_wrong_names_its_cause(save, text, message):
    with pytest.raises(mo.FormatError, match=message):
        mo.read(save("e.csv", text), domain=[0, 1])


def test_a_node_table(save):
    edges = save("e.csv", "from,to,clash,clash_relation,note\n007,b,4,distance >= 2,near\n")
    nodes = save("n.csv", "name;Domain;fee:1;fee:3;clash\n007;1..3;0,5;2;\nb;1|2;;;1|0\nalone;x y;;;\n")
    model = mo.read(edges, nodes)
    assert (model.objectives, model.variables) == (("clash", "fee"), ("007", "b", "alone"))
    assert mo.solve(model).costs == [(1, 2), (4, 0)]
    with pytest.raises(mo.FormatError, match=r"n\.csv, line 2: .*shape"):
        mo.read(edges, nodes=save("n.csv", "name,domain,clash\nb,1..3,1 2"), domain=[1])


def test_a_data_frame():
    frame = pd.read_csv(io.StringIO(EDGES)).drop(columns="agree_relation")
    frame.loc[2, "differ"] = None
    assert mo.solve(mo.read(frame, domain="bw", objectives={"differ": "!=", "agree": "=="})).costs == FRONT
    with pytest.raises(mo.FormatError, match=r"The DataFrame, line 3.*listed twice"):
        mo.read(frame.iloc[[0, 0]], domain="bw")


@pytest.fixture
def graph():
    graph = nx.from_pandas_edgelist(pd.read_csv(io.StringIO(EDGES)), edge_attr=True)
    graph.graph["domain"] = "b w"
    return graph


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1"])
def test_graphml(tmp_path, graph, encoding):
    graph.nodes["café"]["differ"] = "[2, 3]"
    nx.write_graphml_xml(graph, tmp_path / "g.graphml", encoding=encoding)
    model = mo.read(tmp_path / "g.graphml")
    assert (mo.solve(model).costs, model.variables[-1]) == ([(2.1, 0.4), (3, 0)], "café")


@pytest.mark.parametrize("key", ["links", "edges"])
def test_node_link_json(save, graph, key):
    document = nx.node_link_data(nx.relabel_nodes(graph, {"x1": ("x", 1)}), edges=key)
    model = mo.read(save("g.json", json.dumps(document)))
    assert (mo.solve(model).costs, model.variables[0]) == (FRONT, ("x", 1))
    document[key] += document[key][:1]
    with pytest.raises(mo.FormatError, match="listed twice"):
        mo.read(save("g.json", json.dumps(document)))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.graphml", '<!DOCTYPE g [\n<!ENTITY a "aaaa">]><graphml/>', "line 2: XML entities are refused"),
        ("g.graphml", "<graphml>\n<graph>", "line 2: It is not valid XML"),
        ("g.graphml", "<html/>", "not valid GraphML"),
        ("g.json", '{"nodes": [{"id": 1}], "edges": [{"source": 1}]}', "not a valid node-link graph"),
    ],
)
def test_broken_graph_files(save, name, text, message):
    with pytest.raises(mo.FormatError, match=message):
        mo.read(save(name, text), domain=[0])


def test_names_that_differ_only_in_spelling_get_a_warning(save):
    with pytest.warns(UserWarning, match="'Bern' and 'bern.' are read as two nodes"):
        assert len(mo.read(save("e.csv", "a,b,w\nBern,x,1\nx,bern.,2"), domain=[0]).variables) == 3
