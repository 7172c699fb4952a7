import pytest

from qhw.errors import InputError
from qhw.graphs.files import lines
from qhw.graphs.files.reader import read_graph


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "graph").write_text(text, encoding="utf-8")
        return read_graph(tmp_path / "graph")

    return read


def weights(graph):
    return {
        (graph.vertices[a], graph.vertices[b]): weight
        for a, neighbours in enumerate(graph.adjacency)
        for b, weight in neighbours.items()
        if graph.vertices[a] < graph.vertices[b]
    }


@pytest.mark.parametrize(
    "text",
    [
        "0 1\n1 2",
        "  0   1 \n\n1\t2\n",
        "0,1\n1, 2,\n,,\n",
        "0;1\n1 ; 2;\n",
        "0-1\n1 - 2\n",
        "0 -- 1;\n1->2\n",
        "(0, 1)\n(1, 2)\n",
        "[0, 1],\n[1, 2],\n",
        "(0, 1), (1, 2)",
        '"0","1"\n"1" "2"\n',
        '"0,1"\n"1,2"\n',
        "# it's a path\n0 1 # first\n1,2#second\n",
        "0 1 {}\n1 2 {}\n",
        "0.0,1.0\n1.000e+00,2.000e+00\n",
        "0\xa01\n\uff11\uff0c\uff12\n",
        "sep=;\n0;1\n1;2\n",
        ",0,1\n,1,2\n",
        "source,target\n0,1\nsource,target\n1,2\n",
        "von nach\n0 1\n1 2\n",
        "My small cactus\n\n0 1\n1 2\n",
        "Graph 1\nExported,2026\n\nNode A,Node B\n0,1\n1,2\n",
        ",source,target\n0,0,1\n1,1,2\n",
        "from,to,remark\n0,1,good\n1,2,\n",
        "[[0, 1], [1, 0], [1, 2], [2, 1]]",
        "[\n [0, 1], # first\n [1, 2],\n]",
        '[["source", "target"], ["0", "1"], ["1", "2"]]',
        '{"n_qubits": 3, "coupling_map": [[0, 1], [1, 2]]}',
        '{"couplers": [[0, 1], [1, 2]]}',
        '{"nodes": [{"id": 0}], "links": [{"source": 0, "target": 1}, {"source": 1, "target": 2}]}',
        "[(0, 1), (1, 2)]",
        "{(0, 1), (1, 2)}",
        "# a path\nedges = [(0, 1, {}), (np.int64(1), 2, {})]",
        "EdgeList[(0, 1), (1, 2)]",
        "CouplingMap([[0, 1], [1, 2]])",
        "{'edges': [(0, 1), (1, 2)], 'directed': False}",
    ],
)
def test_spellings_of_a_path(read, text):
    graph = read(text)
    assert weights(graph) == {(0, 1): 1, (1, 2): 1}
    assert [type(vertex) for vertex in graph.vertices] == [int] * 3


@pytest.mark.parametrize(
    "text",
    [
        "0 1 0.5\n1 2 1200.5\n1 0 0.5\n",
        "0;1;0,5\n1;2;1.200,5\n",
        "0 1 0,5\n1 2 1200,5\n",
        "0-1 5e-1\n1-2 1200.5\n",
        "weight,target,source\n0.5,1,0\n1200.5,2,1\n",
        "from,to,length\n-,-,(km)\n0,1,0.5\n1,2,1200.5\n",
        "a,b,w\n0,1,0.5\n1,2,1200.5\n",
        "Source,Target,Type,Id,Weight\n0,1,Undirected,7,0.5\n1,2,Undirected,8,1200.5\n",
        "0 1 {'weight': 0.5}\n1 2 {'colour': 'red', 'weight': 1200.5}\n",
        '[[0, 1, 0.5], [1, 2, {"weight": 1200.5}]]',
    ],
)
def test_weights(read, text):
    assert weights(read(text)) == {(0, 1): 0.5, (1, 2): 1200.5}


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("a b\nb c\n", [("a", "b"), ("b", "c")]),
        ("a-b\nb-c\n", [("a", "b"), ("b", "c")]),
        ("[('a', 'b'), ('b', 'c')]", [("a", "b"), ("b", "c")]),
        ("My graph\na,b\nb,c\n", [("a", "b"), ("b", "c")]),
        ("0 1\n1 hub\n", [("0", "1"), ("1", "hub")]),
        ("from,to\nhub,0\n0,1\n", [("0", "1"), ("0", "hub")]),
        ("node0 node1\nnode1 node2\n", [("node0", "node1"), ("node1", "node2")]),
        ("from,to\nsource,target\n", [("source", "target")]),
        ('New York,"Rome, GA"\n', [("New York", "Rome, GA")]),
        ("O'Hare,O'Neil\n", [("O'Hare", "O'Neil")]),
        ("C# F#\n", [("C#", "F#")]),
        ("caf\xe9 a\ncafe\u0301 b\n", [("a", "caf\xe9"), ("b", "caf\xe9")]),
        ('[["a", "b"], [0, 1]]', [("0", "1"), ("a", "b")]),
        ("-1 2\n2 -3\n", [(-3, 2), (-1, 2)]),
        ("4 3\n3 2\n2 1\n1 0\n", [(0, 1), (1, 2), (2, 3), (3, 4)]),
    ],
)
def test_labels(read, text, edges):
    assert sorted(weights(read(text))) == edges


def test_a_listed_vertex_without_edges_is_kept(read):
    assert read('{"nodes": [0, 1, 2], "edges": [[0, 1]]}').pieces() == [[0, 1], [2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing\n", "no edges"),
        ("source,target\n", "no edges"),
        ("[]", "no edges"),
        ("0 1\n2\n", "line 2: '2' is not a pair"),
        ("0 1\n1 2 3 4\n", "line 2: .* not a pair"),
        ("0 1, 1 2\n", "line 1: '0 1' is not one vertex"),
        ("0 1\n1 1\n", "line 2: .* itself"),
        ("0,1\n,2\n", "line 2: .* lacks a vertex"),
        ("#N/A,1\n1,2\n", "line 1: .* lacks a vertex"),
        ("0,1\n1,NaN\n", "line 2: .* lacks a vertex"),
        ("0 1 0\n", "line 1: .* positive number"),
        ("0 1 2\n1 2\n", "line 2: .* no weight"),
        ("0 1 2\n1 0 3\n", "line 2: .* another weight"),
        ("0;1;1,200\n", "decimals or thousands"),
        ("Graph 1\n0 1\n1 2\n", "line 1: .* may be a header"),
        ("von nach\na b\nb c\n", "line 1: .* may be a header"),
        ("source target\nsource a\n", "line 1: .* header or an edge"),
        ("node1 node2\nnode3 node4\n", "line 1: .* header or an edge"),
        ("0 1\nsource target\n1 2\n", "line 2: .* header"),
        ('0,1\n1,"2\n', "line 2: cannot split"),
        ("[[0, 1],\n[1, 2]", "line 2.*cut short"),
        ("[[0, 1], [2]]", "item 2 is not a pair"),
        ("[[0, true]]", "item 1 holds true"),
        ('{"name": "x"}', "needs one list of pairs"),
        ('{"format": "qhw-calibration", "couplers": []}', "is a calibration"),
    ],
)
def test_refusals_name_the_place_and_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_too_many_lines(read, monkeypatch):
    monkeypatch.setattr(lines, "MAX_GRAPH_LINES", 2)
    with pytest.raises(InputError, match="at most 2 lines"):
        read("0 1\n1 2\n2 3\n")


def test_a_large_file(read):
    graph = read("".join(f"{v} {v + 1}\n" for v in range(100_000)))
    assert graph.vertices == tuple(range(100_001))
