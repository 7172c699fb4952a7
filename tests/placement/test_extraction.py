from dataclasses import astuple, replace
from itertools import pairwise

import pytest
import rustworkx as rx
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import fake_provider

import qhw
from qhw.devices.sources.snapshots import current_snapshots

WITH_ROOM = [c.name for c in current_snapshots() if c.name != "fake_kyoto"]


def assert_usable_cactus(cover, calibration, avoid=()):
    alive = {c.pair for c in calibration.couplers if c.error < 1}
    assert {tuple(sorted(edge)) for edge in cover.edges} <= alive
    assert all(calibration.qubits[q].gate_error < 1 and q not in avoid for q in cover.vertices)
    graph = rx.PyGraph()
    graph.extend_from_edge_list(cover.edges)
    cycle_edges = [frozenset(e) for cycle in rx.cycle_basis(graph) for e in pairwise([*cycle, cycle[0]])]
    assert len(cycle_edges) == len(set(cycle_edges))
    assert set(cover.vertices) == rx.node_connected_component(graph, cover.walk[0])
    assert all(v in cover.walk or set(graph.neighbors(v)) & set(cover.walk) for v in cover.vertices)


def test_every_snapshot_loads():
    loaded = [qhw.load_snapshot(name) for name in qhw.snapshot_names()]
    assert {"Eagle", "Heron", "Nighthawk", "Falcon"} <= {calibration.family for calibration in loaded}
    assert len(qhw.load_snapshot("FakeKyiv").dead_pairs()) == 5
    assert len(qhw.load_snapshot("fake_marrakesh").dead_pairs()) == 13
    assert "No T1 for qubit 146" in qhw.load_snapshot("fake_kingston").assumptions[0]


@pytest.mark.parametrize("backend", [fake_provider.FakeKyiv, fake_provider.FakeKingston])
def test_the_adapter_agrees_with_the_snapshot_and_with_the_target(backend):
    backend = backend()
    adapted, snapshot = qhw.calibration_from_backend(backend), qhw.load_snapshot(backend.name)
    assert (adapted.qubits, adapted.couplers, adapted.date) == (snapshot.qubits, snapshot.couplers, snapshot.date)
    assert (adapted.dt, adapted.rep_delay) == pytest.approx((backend.target.dt, 250e-6), rel=1e-9)
    for link in adapted.links.values():
        properties = backend.target[link.gate][link.control, link.target]
        assert (link.error, link.duration) == pytest.approx((properties.error, properties.duration), rel=1e-9)


def test_a_backend_with_only_a_target():
    backend = GenericBackendV2(5, coupling_map=[[0, 1], [1, 2], [2, 3], [3, 4]], seed=1)
    calibration = qhw.calibration_from_backend(backend)
    assert astuple(calibration.links[2, 1])[:4] == (1, 2, "cx", backend.target["cx"][1, 2].error)
    assert calibration.qubits[3].t1 == backend.target.qubit_properties[3].t1
    with pytest.raises(qhw.InputError, match="no couplers"):
        qhw.calibration_from_backend(AerSimulator())


@pytest.mark.parametrize("name", WITH_ROOM)
def test_every_snapshot_gives_cacti_of_every_size(name):
    calibration = qhw.load_snapshot(name)
    graph = rx.PyGraph()
    graph.extend_from_edge_list(calibration.usable_pairs())
    largest = max(map(len, rx.connected_components(graph)))
    for count in (2, 9, 40, largest - 1):
        cover = qhw.extract_cactus(calibration, qubits=count)
        assert len(set(cover.vertices)) == count
        assert_usable_cactus(cover, calibration)
    with pytest.raises(qhw.NoRoomError, match=f"largest working piece has {largest}"):
        qhw.extract_cactus(calibration, qubits=largest + 1)


@pytest.mark.parametrize(("name", "size"), [("fake_fez", 154), ("fake_miami", 120)])
def test_a_spanning_cactus_keeps_cycles_that_pay(name, size):
    calibration = qhw.load_snapshot(name)
    cover = qhw.extract_cactus(calibration, place_by="gates")
    assert_usable_cactus(cover, calibration)
    assert len(cover.vertices) == size
    graph = rx.PyGraph()
    graph.extend_from_edge_list(calibration.usable_pairs())
    for tree in (rx.dfs_edges(graph, cover.walk[0]), [e[:2] for e in rx.minimum_spanning_edges(graph)]):
        assert cover.cnots < qhw.find_cover(qhw.Graph.from_edges(tree).induced(cover.vertices)).cnots


def test_avoided_and_dead_qubits_are_never_used():
    calibration = qhw.load_snapshot("fake_fez")
    favourite = qhw.extract_cactus(calibration, qubits=6).vertices
    assert_usable_cactus(qhw.extract_cactus(calibration, qubits=6, avoid=favourite), calibration, favourite)
    for change in ({"operational": False}, {"gate_error": 1}, {"prob_meas0_prep1": 1}, {"t2": 1e-6}):
        qubits = tuple(
            replace(qubit, **change) if q in favourite else qubit for q, qubit in enumerate(calibration.qubits)
        )
        assert not set(qhw.extract_cactus(replace(calibration, qubits=qubits), qubits=6).vertices) & set(favourite)
    with pytest.raises(qhw.InputError, match="Cannot avoid qubit 156"):
        qhw.extract_cactus(calibration, avoid=[156])


def test_kyoto_has_no_room():
    with pytest.raises(qhw.NoRoomError, match="all 144 of its couplers are dead"):
        qhw.extract_cactus(qhw.load_snapshot("fake_kyoto"))
