import random
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from matplotlib.text import Text

from qhw.devices.sources.snapshots import current_snapshots, load_snapshot
from qhw.errors import InputError
from qhw.graphs import shapes
from qhw.graphs.cover import find_cover
from qhw.graphs.graph import Graph, index_edges
from qhw.graphs.walk import Cover
from qhw.placement.extraction import extract_cactus
from qhw.planning.placer import describe
from qhw.planning.points import Placement
from qhw.report.figures.chip import plot_chip, plot_cover
from qhw.report.figures.colours import ERROR_COLOURS
from qhw.report.figures.layout import count_crossings, lay_out, locate_qubits, measure_clearance
from qhw.report.figures.style import encode_figure

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning", "ignore::DeprecationWarning")

LUMINANCE = (0.2126, 0.7152, 0.0722)


def drawn(parent, name):
    (artist,) = parent.findobj(lambda artist: artist.get_gid() == name)
    return artist


def texts(parent):
    return [text.get_text() for text in parent.findobj(Text)]


def nearest(places, points):
    return tuple(int(np.linalg.norm(places - point, axis=1).argmin()) for point in points)


def arrows(axes, places):
    walk = drawn(axes, "walk")
    return {nearest(places, [(x, y), (x + u, y + v)]) for x, y, u, v in np.c_[walk.X, walk.Y, walk.U, walk.V]}


def pairs(axes, name, places):
    return {nearest(places, segment) for segment in drawn(axes, name).get_segments()}


def test_every_current_chip_is_a_lattice_with_or_without_its_coordinates():
    for chip in current_snapshots():
        places = locate_qubits(chip)
        steps = [sorted(np.abs(places[c.control] - places[c.target])) for c in chip.couplers]
        assert np.allclose(steps, [0, 1]), chip.name
        assert measure_clearance(places) == pytest.approx(1)
        assert np.allclose(locate_qubits(replace(chip, coordinates=(), couplers=chip.couplers[5:])), places)


@pytest.mark.parametrize("coordinates", [(), ((0.0, 0.0),) * 53])
def test_an_unknown_lattice_is_laid_out_the_same_way_each_time(coordinates):
    chip = replace(load_snapshot("fake_rochester"), coordinates=coordinates)
    places = locate_qubits(chip)
    assert np.array_equal(places, locate_qubits(chip))
    assert measure_clearance(places) > 0.5
    assert count_crossings(places, np.array([coupler.pair for coupler in chip.couplers])) == 0


@pytest.mark.parametrize("name", ["fake_kyiv", "fake_fez", "fake_miami"])
def test_a_small_cactus_gets_a_legible_close_up(name):
    chip = load_snapshot(name)
    cover, places = extract_cactus(chip, qubits=7), locate_qubits(chip)
    whole, close_up, *_ = plot_chip(chip, describe(cover)).axes
    assert nearest(places, drawn(whole, "cactus").get_offsets()) == tuple(cover.vertices)
    assert pairs(whole, "dead couplers", places) == set(chip.dead_pairs())
    assert all(drawn(whole, "frame").get_bbox().contains(*places[q]) for q in cover.vertices)
    assert arrows(close_up, places) == set(pairwise(cover.walk))
    assert pairs(close_up, "sides", places) == set(cover.sides)
    assert nearest(places, drawn(close_up, "start").get_offsets()) == cover.walk[:1]
    sizes = {text.get_text(): text.get_fontsize() for text in close_up.texts}
    assert min(sizes[str(q)] for q in cover.vertices) >= 6


def test_a_spanning_walk_is_drawn_on_the_chip_itself():
    chip = load_snapshot("fake_torino")
    cover = extract_cactus(chip)
    whole, *bars = plot_chip(chip, describe(cover)).axes
    assert len(bars) == 2
    assert arrows(whole, locate_qubits(chip)) == set(pairwise(cover.walk))


def test_worse_is_darker():
    assert (np.diff(ERROR_COLOURS(np.arange(ERROR_COLOURS.N))[:, :3] @ LUMINANCE) < 0).all()
    chip = load_snapshot("fake_manila")
    figure = plot_chip(chip)
    for shades, errors in (
        (drawn(figure, "couplers").get_colors(), [chip.links[pair].error for pair in chip.usable_pairs()]),
        (drawn(figure, "qubits").get_facecolors(), [qubit.readout_error for qubit in chip.qubits]),
    ):
        assert list(np.argsort(-shades[:, :3] @ LUMINANCE)) == list(np.argsort(errors))


def test_dead_qubits_are_marked():
    chip = load_snapshot("fake_manila")
    chip = replace(chip, qubits=(replace(chip.qubits[0], operational=False), *chip.qubits[1:]))
    figure = plot_chip(chip)
    assert nearest(locate_qubits(chip), drawn(figure, "dead qubits").get_offsets()) == (0,)
    assert "5 qubits (1 dead) · 4 couplers (1 dead)" in drawn(figure, "subtitle").get_text()


def test_degenerate_devices_are_drawn():
    chip = load_snapshot("fake_manila")
    dead = replace(chip, qubits=tuple(replace(qubit, operational=False) for qubit in chip.qubits))
    perfect = replace(chip, couplers=tuple(replace(coupler, error=0.0) for coupler in chip.couplers))
    apart = replace(chip, qubits=chip.qubits * 2, coordinates=())
    for device in (dead, perfect, apart, chip.restrict([0]), chip.restrict([0, 2, 4])):
        figure = plot_chip(device, Placement((0,), (), ()))
        assert encode_figure(figure, "png", dpi=30).startswith(b"\x89PNG")
        assert sorted(int(text.get_text()) for text in figure.axes[0].texts) == list(range(device.num_qubits))


def test_the_chip_is_marked_and_its_name_stays_text():
    chip = load_snapshot("fake_manila")
    assert drawn(plot_chip(chip), "provenance").get_text() == "SIMULATED"
    figure = plot_chip(chip, simulated=False, name="$\\x$<i>Ж\0" + "W" * 999)
    figure.draw_without_rendering()
    title, mark = drawn(figure, "title"), drawn(figure, "provenance")
    assert mark.get_text() == "HARDWARE"
    assert title.get_text().startswith("$\\x$<i>Ж\\x00W")
    assert title.get_window_extent().x1 < mark.get_window_extent().x0


def test_a_placement_from_another_device_is_refused():
    with pytest.raises(InputError, match="qubit 9"):
        plot_chip(load_snapshot("fake_manila"), Placement((9,), (), (9,)))


def test_a_cover_shows_its_steps_in_order():
    graph = Graph.from_edges(shapes.spider(3, 2))
    cover = Cover((1, 0, 3, 0, 5), ((1, 2), (3, 4), (5, 6)))
    figure, places = plot_cover(graph, cover), lay_out(graph.adjacency)
    assert arrows(figure, places) == {(1, 0), (0, 3), (3, 0), (0, 5)}
    assert pairs(figure, "sides", places) == set(cover.sides)
    for number, edge in enumerate([(1, 2), (1, 0), (0, 3), (3, 4), (3, 0), (0, 5), (5, 6)], start=1):
        label = drawn(figure, f"step {number}")
        assert np.linalg.norm(label.get_position() - places[list(edge)].mean(axis=0)) < 0.25
    assert "18 CNOTs" in drawn(figure, "subtitle").get_text()


def test_crossings_are_counted():
    square = np.array([(0.0, 0.0), (1, 0), (1, 1), (0, 1)])
    assert count_crossings(square, np.array(list(combinations(range(4), 2)))) == 1


@pytest.mark.parametrize("count", [2, 3, 5, 9, 14, 25, 40, 80, 600])
def test_cacti_are_drawn_without_crossings(count):
    for seed in range(4):
        adjacency = Graph.from_edges(shapes.random_cactus(count, random.Random(seed))).adjacency
        places = lay_out(adjacency)
        assert count_crossings(places, np.array(index_edges(adjacency))) == 0
        assert measure_clearance(places) > 0.05


@pytest.mark.parametrize("labels", [["$\\x$"], ["$_$", "<a>"], ["$\\x$", "Москва", "中文", "_" * 999]])
def test_labels_stay_text(labels):
    graph = Graph.from_edges(combinations(labels, 2), vertices=labels)
    figure = plot_cover(graph, find_cover(graph))
    assert encode_figure(figure, "svg").startswith(b"<?xml")
    assert set(labels[:2]) <= set(texts(figure))


def test_a_dense_drawing_says_that_it_has_no_labels():
    graph = Graph.from_edges(shapes.line(2000))
    figure = plot_cover(graph, find_cover(graph))
    assert not figure.axes[0].texts
    assert "too dense for labels" in drawn(figure, "subtitle").get_text()


def test_a_large_graph_or_a_foreign_cover_is_refused():
    with pytest.raises(InputError, match=r"2,001 vertices.*may have 2,000"):
        plot_cover(Graph.from_edges(shapes.line(2001)), Cover((0,), ()))
    with pytest.raises(InputError, match="the graph lacks"):
        plot_cover(Graph.from_edges(shapes.line(2)), Cover((7,), ()))
