import csv

import networkx as nx
import numpy as np
import pytest

import bnlevee
from tests.support import field, scoped, shipped


def test_the_expanded_graph_is_that_of_the_papers():
    network = bnlevee.compile(shipped("length_effect", ("length: 1000, sections: 41", "length: 600, sections: 3")))
    graph = network.graph
    assert nx.is_directed_acyclic_graph(graph)
    assert network.sections["A"].tolist() == [100, 300, 500]
    assert set(graph.pred["Z@A:300"]) == {"R1@A:300", "R2@A:300", "S"}
    assert set(graph.pred["R1@A:500"]) == {"R1@A:100", "R1@A:300"}
    assert set(graph.pred["Z[flood]@A:300"]) == {"R1@A:300", "R2@A:300", "S[flood]"}
    assert set(graph.pred["failure@A"]) == {"failure@A:100", "failure@A:300", "failure@A:500"}
    assert set(graph.pred["failure"]) == {"failure@A"}


def test_the_cross_section_says_how_far_each_node_reaches():
    levels = dict(bnlevee.compile(shipped("zutphen")).cross_section.nodes(data="level"))
    assert [levels[name] for name in ("g", "h", "m_h", "k", "Z_p")] == ["system"] * 2 + ["segment"] + ["section"] * 2


def test_spacing_is_the_longest_that_a_part_may_be():
    network = bnlevee.compile(shipped("length_effect", ("sections: 41", "spacing: 300")))
    assert network.sections["A"].tolist() == [125, 375, 625, 875]


def test_the_correlation_matrix(tmp_path):
    nodes = {"own": field(100), "wide": field(100, across_segments=True), "m": scoped("segment"), "h": scoped("system")}
    segments = {name: {"length": 100, "sections": 2} for name in "AB"}
    network = bnlevee.compile(bnlevee.Model(nodes=nodes, segments=segments))
    network.write_correlation(tmp_path / "r.csv")
    with (tmp_path / "r.csv").open() as stream:
        table = {row[""]: row for row in csv.DictReader(stream)}
    assert list(table) == network.correlation_matrix()[0]
    assert len(table) == 11
    pairs = [("own@A:25", "own@A:75"), ("own@A:75", "own@B:25"), ("wide@A:25", "wide@B:25"), ("m@A", "m@B"), ("h", "h")]
    np.testing.assert_allclose([float(table[a][b]) for a, b in pairs], [np.exp(-0.25), 0, np.exp(-1), 0, 1], atol=1e-8)


def test_too_large_a_matrix_is_refused():
    with pytest.raises(bnlevee.InputError, match="limit"):
        bnlevee.compile(shipped("length_effect", ("sections: 41", "sections: 3000"))).correlation_matrix()
