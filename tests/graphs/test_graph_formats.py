"""The files that other tools write, each of which spells one known graph."""

import io
import itertools
import json
import random

import numpy as np
import pytest
import rustworkx as rx

from qhw.errors import InputError
from qhw.graphs.files import adjacency, dot, markup

# A triangle with a tail.
EDGES = {(0, 1), (0, 2), (1, 2), (2, 3)}
MATRIX = np.array([[0, 1, 1, 0], [1, 0, 1, 0], [1, 1, 0, 1], [0, 0, 1, 0]])
NEIGHBOURS = {0: [1, 2], 1: [0, 2], 2: [0, 1, 3], 3: [2]}
LIST = "0 1\n0 2\n1 2\n2 3\n"
NODES = "".join(f'<node id="{v}"/>' for v in range(4))
LINKS = "".join(f'<edge source="{a}" target="{b}"/>' for a, b in sorted(EDGES))


def savetxt(matrix, **options):
    text = io.StringIO()
    np.savetxt(text, matrix, **options)
    return text.getvalue()


def table(order, corner=",", zero="0"):
    rows = [f"{a}," + ",".join(str(MATRIX[a, b] or zero) for b in range(4)) for a in order]
    return "\n".join([corner + "0,1,2,3", *rows])


SAME = {
    "graphml": f'\n<?xml version="1.0"?><graphml xmlns="urn:x"><graph>{NODES}{LINKS}</graph></graphml>',
    "graphml with a group": f'<graphml><graph><node id="g"><graph>{NODES}</graph></node>{LINKS}</graph></graphml>',
    "graphml naming a dtd": f'<!DOCTYPE graphml SYSTEM "graphml.dtd"><graphml><graph>{LINKS}</graph></graphml>',
    "gexf": f"<gexf><graph><nodes>{NODES}</nodes><edges>{LINKS}</edges></graph></gexf>",
    "dot": "graph{0--1--2--0 2--3}",
    "dot of groups": 'strict Digraph "a b" { 0 -> {1 2}; subgraph cluster { 1 3 } -> 2 }',
    "dot with everything": (
        '// x -- y\ngraph G {\n# 9\nrankdir=LR; node [shape=box]; /* 7 -- 8 */ 0 [label=<<b>a -- b</b>>, x="]"];\n'
        '"0":p:n -- 1, 2 [color="#fff"][style=bold]\n"" + "1" -- 2 -- 3;\n}\n'
    ),
    "savetxt": savetxt(MATRIX, header="my graph"),
    "matrix with a title": "My graph\n" + savetxt(MATRIX, fmt="%d", delimiter=";"),
    "matrix under its size": "4\n" + savetxt(MATRIX, fmt="%d"),
    "upper triangle": savetxt(np.triu(MATRIX), fmt="%d", delimiter=","),
    "printed array": str(MATRIX.astype(float)),
    "array": repr(MATRIX.astype(np.int8)),
    "array of flags": str(MATRIX.astype(bool)),
    "nested lists": json.dumps(MATRIX.tolist()),
    "matrix in an object": json.dumps({"name": "x", "adjacency_matrix": MATRIX.tolist()}),
    "data frame": table(range(4)),
    "table in another order": table([3, 1, 0, 2], "vertex,", zero=""),
    "header alone": "0,1,2,3\n" + savetxt(MATRIX, fmt="%d", delimiter=","),
    "colons": "0: 1 2\n1:0,2\n2: [0, 1, 3]\n3:\n",
    "colons with a title": "Adjacency list\nNode 0: 1, 2\nNode 1: 2\nNode 2: 3\n",
    "arrows": "0 -> 1, 2\n1 -> 2\n2 -> 3\n3 ->\n",
    "write_adjlist": "#script.py\n# GMT Mon Jan  5 10:00:00 2026\n# \n0 1 2\n1 2\n2 3\n3\n",
    "write_multiline_adjlist": "0 2\n1 {}\n2 {}\n1 1\n2 {}\n2 1\n3 {}\n3 0\n",
    "bare lists": "0 1 2\n1 0 2\n2 0 1 3\n3 2\n",
    "dictionary": str(NEIGHBOURS),
    "dictionary of sets": str({v: set(others) for v, others in NEIGHBOURS.items()}),
    "dictionary of dictionaries": json.dumps({v: {u: {} for u in others} for v, others in NEIGHBOURS.items()}),
    "lists by index": json.dumps(list(NEIGHBOURS.values())),
    "adjacency_data": json.dumps(
        {
            "graph": [["name", "a triangle with a tail"]],
            "nodes": [{"id": v} for v in NEIGHBOURS],
            "adjacency": [[{"id": u} for u in others] for others in NEIGHBOURS.values()],
        }
    ),
    "counts": "4 4\n" + LIST,
    "counts on two lines": "4\n4\n" + LIST,
    "counts as savetxt writes them": savetxt([(4, 4), *EDGES]),
    "one count": "4\n" + LIST,
    "counts above weights": "4 4\n" + LIST.replace("\n", " 1\n"),
    "matrix market": "%%MatrixMarket matrix coordinate pattern symmetric\n4 4 4\n" + LIST,
    "dimacs": "c a comment\np edge 4 4\n" + "".join(f"e {a} {b}\n" for a, b in EDGES),
}


@pytest.mark.parametrize("kind", SAME)
def test_formats_give_the_same_graph(read, kind):
    assert read(SAME[kind]) == dict.fromkeys(EDGES, 1)
    assert (read.vertices, read.notices.texts) == ({0, 1, 2, 3}, [])


def test_small_matrices_and_edge_lists_are_never_taken_for_each_other(read):
    pairs = list(itertools.permutations(range(3), 2))
    for edges in itertools.combinations(pairs[::-1], 3):
        expected = {tuple(sorted(edge)): 1 for edge in edges}
        matrix = [[int((a, b) in edges) for b in range(3)] for a in range(3)]
        assert read(savetxt(edges, fmt="%d")) == read(savetxt(matrix, fmt="%d")) == read(str(matrix)) == expected


def test_what_rustworkx_writes(read):
    graph = rx.generators.heavy_hex_graph(3)
    expected = {tuple(sorted(edge)): 1 for edge in graph.edge_list()}
    assert read(graph.to_dot()) == read(savetxt(rx.adjacency_matrix(graph))) == expected
    assert read(rx.node_link_json(graph)) == expected


@pytest.mark.parametrize(
    "text",
    [
        '<graphml><key id="d1" for="edge" attr.name="weight"><default>3</default></key><key id="d0" for="node"/>'
        '<graph><edge source="a" target="b"><data key="d0">9</data><data key="d1"> 0.5 </data></edge>'
        '<edge source="b" target="c"/></graph></graphml>',
        'graph { edge [weight=3]; a -- b [label="weight", weight="0.5"]; { edge [weight=9] } b -- c }',
        ",a,b,c\na,0,0.5,0\nb,0.5,0,3\nc,0,3,0\n",
        "a;b;c\n0;0,5;0\n0,5;0;3\n0;3;0\n",
        "{'a': {'b': {'weight': 0.5}}, 'b': [('c', 3)]}",
    ],
)
def test_weights_and_names(read, text):
    assert read(text) == {("a", "b"): 0.5, ("b", "c"): 3}


@pytest.mark.parametrize(
    ("text", "edges", "notice"),
    [
        ("4 3\n0 1\n1 2\n2 3\n", 3, "for the numbers of vertices and edges"),
        ("My graph\n4 3\n1 2\n2 3\n3 4\n", 3, "for the numbers of vertices and edges"),
        ("4 3\n3 2\n2 1\n1 0\n", 4, "for an edge"),
        ("9 3\n0 1\n1 2\n2 3\n", 4, "for an edge"),
    ],
)
def test_a_first_line_that_could_be_either_is_reported(read, text, edges, notice):
    assert len(read(text)) == edges
    assert [notice in text for text in read.notices.texts] == [True]


def test_counted_vertices_without_edges_are_kept(read):
    read("4\n2\n1 2\n2 3\n")
    assert read.vertices == {1, 2, 3, 4}


def test_a_guessed_encoding_is_reported_and_a_declared_one_is_used(read):
    read("# 测试\na b\n", "gbk")
    text = '<?xml version="1.0" encoding="GBK"?><graphml><graph><edge source="a" target="北京"/></graph></graphml>'
    assert read(text, "gbk") == {("a", "北京"): 1}
    assert read.notices.texts == []
    read("a b\nb 北京\n", "gbk")
    assert "line 2" in read.notices.texts[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "DOCTYPE"),
        ("<graphml><graph>\n<node/></graph></graphml>", "line 2: the node has no id"),
        (SAME["graphml"][:-12], "cut short"),
        ("<graphml><graph/><graph/></graphml>", "second graph"),
        ("<graphml><graph><hyperedge/></graph></graphml>", "hyperedge"),
        ("<graphml>" + "<a>" * 200, "nested 100 deep"),
        ("<!DOCTYPE html><html></html>", "not GraphML"),
        ("graph {\n0 -- 1", "line 2.*cut short"),
        ("graph {\n0 -- ; }", "line 2.*';' is out of place"),
        ("graph {" + "{" * 200, "nested at most 100"),
        ("graph {0--1} graph {}", "second graph"),
        ("graph {\n0 -- 0}", "line 2.*itself"),
        ("0 1 0\n1 1 1\n0 1 0\n", "line 2.*itself"),
        ("0 2 0\n3 0 1\n0 1 0\n", "line 2.*another weight"),
        ("0 -1 0\n-1 0 1\n0 1 0\n", "positive"),
        (str(np.zeros((40, 40))), "numpy left entries out"),
        ("4\n5\n" + LIST, "promise 4 vertices and 5 edges"),
        ("999999999\n1\n0 1\n", "at most 1,000,000 vertices"),
        ("1 2\n0: 1\n", "line 2: '0:' is not one vertex"),
        ("graph [\n node [ id 0 ]\n]\n", "GML"),
        ("Qubit,T1 (us),CZ error\n0,1,1:0.1\n", "is a calibration.*devices cactus"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("module", "kind"), [(dot, "dot of groups"), (markup, "graphml"), (adjacency, "savetxt"), (adjacency, "colons")]
)
def test_the_limit_on_edges(read, monkeypatch, module, kind):
    monkeypatch.setattr(module, "MAX_EDGES", 2)
    with pytest.raises(InputError, match="at most 2 edges"):
        read(SAME[kind])


def test_damage_gives_a_graph_or_a_refusal(read):
    generator = random.Random(1)
    for text in list(SAME.values()) * 15:
        start = generator.randrange(len(text))
        noise = "".join(generator.choices('01a ,:"[]{}<>\n-', k=generator.randrange(3)))
        try:
            assert all(
                weight > 0 for weight in read(text[:start] + noise + text[start + generator.randrange(9) :]).values()
            )
        except InputError as error:
            assert "graph" in str(error)
