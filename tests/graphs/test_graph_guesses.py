"""Files that can be read in two ways: each gives the graph that was meant, a notice or a refusal."""

import json
import random

import pytest

import qhw
from tests.commands import cli

PAIRS = [[0, 1], [1, 2], [2, 3]]
PATH = {(0, 1): 1, (1, 2): 1, (2, 3): 1}
COLUMNS = {"source": [0, 1, 2], "target": [1, 2, 3]}
RECORDS = [{"source": a, "target": b} for a, b in PAIRS]


@pytest.mark.parametrize("document", [{"couplings": PAIRS}, {"edge_list": PAIRS}, COLUMNS])
def test_a_path_costs_seven_cnots(tmp_path, document):
    (tmp_path / "graph.json").write_text(json.dumps(document))
    assert cli("cover --json", tmp_path / "graph.json").json["cnots"] == 7
    assert "4 vertices, 3 edges" in cli("cover", tmp_path / "graph.json").text


@pytest.mark.parametrize(
    "document",
    [
        *({key: PAIRS} for key in ("edgeList", "Connections", "qubit_pairs", "connectivity", "bonds", "graph")),
        {"name": "line", "qubits": [0, 1, 2, 3], "couplings": PAIRS},
        {"graph": {"nodes": [0, 1, 2, 3], "edges": PAIRS}},
        {"device": {"coupling_map": PAIRS}, "notes": {"by": "me"}},
        {"edges": COLUMNS},
        {"edge_index": list(COLUMNS.values())},
        {"from": [0, 1, 2], "to": [1, 2, 3], "colour": ["r", "g", "b"], "name": "line"},
        {"sources": [0, 1, 2], "targets": [1, 2, 3]},
        {"row": [0, 1, 2], "col": [1, 2, 3]},
        {key: dict(enumerate(column)) for key, column in COLUMNS.items()},
        dict(enumerate(RECORDS)),
        {"columns": ["id", "source", "target"], "index": [0, 1, 2], "data": [[9, *pair] for pair in PAIRS]},
        {"nodes": [{"name": name} for name in "abcd"], "links": RECORDS},
        {"connectivityGraph": {"0": ["1"], "1": ["2"], "2": ["3"]}},
        {"couplings": [[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 0]]},
        {"adjacency": [[1], [2], [3], []]},
        "edge,q1,q2\n1,0,1\n2,1,2\n3,2,3\n",
        "q2,id,q1,state\n1,1,0,ok\n2,2,1,ok\n3,3,2,ok\n",
        "Nr,von,nach\n1,0,1\n2,1,2\n3,2,3\n",
        "edges:\n  - [0, 1]\n  - [1, 2]\n  - [2, 3]\n",
        "* 0 1\n* 1 2\n* 2 3\n",
        "weight,a,b\n1,0,1\n1,1,2\n1,2,3\n",
        "0 -> 1\n1 -> 0 -> 2\n2 -> 1 -> 3\n3 -> 2\n",
    ],
    ids=lambda value: str(value)[:40],
)
def test_ordinary_forms_of_a_path(read, document):
    assert read(document if isinstance(document, str) else json.dumps(document)) == PATH
    assert (read.vertices, read.notices.texts) == ({0, 1, 2, 3}, [])


def test_columns_keep_their_weights_and_vertices_may_have_any_name(read):
    assert read(json.dumps(COLUMNS | {"weight": [2, 3, 0.5]})) == {(0, 1): 2, (1, 2): 3, (2, 3): 0.5}
    assert read('{"start": ["end"], "end": ["start"]}') == {("end", "start"): 1}
    assert read('{"link": ["a", "b"], "a": ["link"]}') == {("a", "link"): 1, ("b", "link"): 1}
    assert read('{"0": [1, 2, 3]}') == {(0, 1): 1, (0, 2): 1, (0, 3): 1}
    assert read('"0,0";"0,1"\n"0,1";"1,1"\n') == {("0,0", "0,1"): 1, ("0,1", "1,1"): 1}
    assert read.notices.texts == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"positions": [[0, 1], [1, 2], [2, 3]]}', "'positions' is unlike"),
        ('{"couplings": []}', "no edges"),
        ('{"path": [0, 1, 2, 3]}', "'path' is unlike"),
        ('{"e1": [0, 1], "e2": [1, 2]}', "'e1' is unlike"),
        ('{"0": [1], "1": [2], "qubits": [0, 1, 2]}', "'qubits' is unlike"),
        ('{"0": {"t1": 50, "t2": 70}, "1": {"t1": 60, "t2": 80}}', "'0' is unlike"),
        ('{"0-1": {"fidelity": 0.9}, "1-2": {"fidelity": 0.8}}', "may be a column or an edge"),
        ('{"x": ["a", "b", "c"], "y": ["b", "c", "d"]}', "may be a column or an edge"),
        ('{"source": [0, 1, 2], "target": [1, 2]}', "do not have the same rows"),
        ('{"couplings": [[0, 1]], "pairs": [[1, 2]]}', "'couplings' and 'pairs' differ"),
        ('{"adjacency_list": [[1, 2], [2, 3], [3, 4]]}', 'call it "edges"'),
        ('{"matrix": [[2, 1, 1], [2, 2, 0], [1, 0, 1]]}', "neither a square matrix"),
        ("[[1, 4], [0, 2], [1, 3], [2, 4], [3, 0]]", "may be edges, or the neighbours"),
        ('{"graph":' * 600 + "[]" + "}" * 600, "nested too deeply"),
        ("edges: [[0, 1], [1, 2], [2, 3]]\n", "line 1.*more than a vertex and its neighbours"),
        ("source: [0, 1, 2]\ntarget: [1, 2, 3]\n", "'source' is unlike"),
        ("0: (1, 5) (2, 7)\n1: (2, 5)\n", "line 1.*more than a vertex"),
        ("a: {b: 2, c: 3}\nb: {c: 2}\n", "line 1.*more than a vertex"),
        ("0: 1 2.5\n1: 2 0.5\n", "'0.5'.*may be a weight"),
        ("0 -> 1 -> 2 -> 3\n", "may be a path"),
        ("0 1 2\n1 0 2\n2 0 1\n", "line 1.*or a vertex with two neighbours"),
        ('0,1\n1,"0,2"\n2,1\n', "line 2: '0,2' is not one vertex"),
        ("id,from,to\n1,0,1\n2,1,2\nTotal,1,3\n", "line 4.*is a total"),
        ("edges:\n- - a\n  - b\n- - a\n  - c\n", "line"),
        ("a-b, b-c\n", "one edge or two"),
        ("1 Paris\n2 Rome\n#\n1 2\n", "TGF"),
    ],
    ids=lambda value: value[:30],
)
def test_doubtful_forms_are_refused(read, text, message):
    with pytest.raises(qhw.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ('{"hub": ["a", "b", "c"]}', 3),
        ('{"0": [1, 2], "1": [2, 3]}', 4),
        ("[[0,1,2],[1,2,3]]", 2),
        ("0,1,2\n1,2,3\n", 2),
        ("0.0e+00 1.0e+00 2.0e+00\n1.0e+00 2.0e+00 3.0e+00\n", 2),
        ("0,1,2\n0,2,0.5\n2,1,0.25\n1,3,1.5\n", 4),
    ],
)
def test_a_likely_reading_is_said(read, text, edges):
    assert len(read(text)) == edges
    assert ["Took " in notice for notice in read.notices.texts] == [True]


def test_the_header_and_index_of_unnamed_columns_are_no_edges(read):
    assert read(",0,1\n0,0,2\n1,2,1\n2,1,3\n") == {(0, 2): 1, (1, 2): 1, (1, 3): 1}
    assert read(",0,1,2\n0,0,2,0.5\n1,2,1,3\n") == {(0, 2): 0.5, (1, 2): 3}
    assert read("from,to,weight\n0,1,2\n1,2,3\n") == {(0, 1): 2, (1, 2): 3}
    assert read.notices.texts == []


def test_no_name_of_a_member_becomes_a_vertex_of_a_numbered_graph(read):
    generator, accepted = random.Random(1), 0
    names = ["couplings", "data", "columns", "graph", "source", "target", "adj", "x", "edge_index", "weight", "nodes"]
    for _ in range(400):
        pairs = [[generator.randrange(v), v] for v in range(1, generator.randint(2, 5))]
        shapes = [pairs, [a for a, _ in pairs], [b for _, b in pairs], {generator.choice(names): pairs}, 3, [], {}]
        try:
            read(
                json.dumps(
                    {name: generator.choice(shapes) for name in generator.sample(names, generator.randint(1, 3))}
                )
            )
        except qhw.InputError:
            continue
        accepted += 1
        assert read.vertices.isdisjoint(names)
    assert accepted > 20


def test_the_vertices_of_a_python_graph_are_not_taken_for_its_edges():
    networkx = pytest.importorskip("networkx")
    assert qhw.find_cover(networkx.grid_2d_graph(1, 4)).cnots == 7
    with pytest.raises(qhw.InputError, match="not a dictionary"):
        qhw.find_cover({"q0": ["q1"], "q1": ["q2"], "q2": []})
