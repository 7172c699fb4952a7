"""Covering walks as terminal text and as JSON."""

from typing import Any

from qhw.display import count_of
from qhw.graphs.graph import Graph
from qhw.graphs.walk import Cover
from qhw.report.text.layout import listed


def cover_document(cover: Cover[Any]) -> dict[str, Any]:
    """The JSON fields of a cover."""
    return {
        "walk": cover.walk,
        "cnots": cover.cnots,
        "length": len(cover.walk),
        "sides": cover.sides,
        "optimal": cover.optimal,
    }


def describe_graph(graph: Graph[Any]) -> str:
    """Count what was read, so that a file that was misread stands out."""
    vertices, edges = len(graph.vertices), sum(map(len, graph.adjacency)) // 2
    return f"Graph: {vertices:,} {'vertex' if vertices == 1 else 'vertices'}, {count_of(edges, 'edge')}"


def format_cover(cover: Cover[Any]) -> list[str]:
    """Describe a cover."""
    return [
        f"Walk: {listed(cover.walk)}",
        f"Sides: {listed([f'{at}-{to}' for at, to in cover.sides]) or 'none'}",
        f"{len(cover.walk):,} on the walk and {len(cover.sides):,} beside it: {cover.cnots:,} CNOTs for one pass.",
    ]
