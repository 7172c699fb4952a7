import pytest

from qhw.graphs.files.reader import read_graph
from tests.notices import Notices


@pytest.fixture
def read(tmp_path):
    """Read a text as a graph file, and return the weight of each edge."""

    def read(text, encoding="utf-8"):
        (tmp_path / "graph").write_bytes(text.encode(encoding))
        graph = read_graph(tmp_path / "graph", progress=read.notices)
        read.vertices = set(graph.vertices)
        return {
            (graph.vertices[a], graph.vertices[b]): weight
            for a, others in enumerate(graph.adjacency)
            for b, weight in others.items()
            if graph.vertices[a] < graph.vertices[b]
        }

    read.notices = Notices()
    return read
