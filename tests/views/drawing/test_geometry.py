"""Every arrow can be followed by eye, and every page can be read on A4."""

import itertools

import numpy as np
import pytest

import bnlevee
from bnlevee.network.compiler import levee_of
from bnlevee.views.drawing.cross_section import CrossSectionDrawing
from bnlevee.views.drawing.expanded import ExpandedDrawing
from bnlevee.views.drawing.pages import on_a4
from bnlevee.views.drawing.sheet import Arrow, Box, Line, Text
from tests.random_models import random_model
from tests.support import shipped

NEAR, STRETCH = 2.5, 8
"""An arrow runs along another if it stays this near for this many points."""
LEGIBLE = 6.0


def traced(arrow):
    """Points along it, one point apart, and its direction at each."""
    corners = np.array(arrow.line.points)
    places, directions = [], []
    for start, end in itertools.pairwise(corners):
        length = np.linalg.norm(end - start)
        steps = np.arange(0, length, 1.0)
        places += [start + (end - start) * step / length for step in steps]
        directions += [(end - start) / length for _ in steps]
    return np.array(places), np.array(directions)


def running_along(arrows):
    paths, found = [traced(each) for each in arrows], set()
    for (i, (a, along_a)), (j, (b, along_b)) in itertools.combinations(enumerate(paths), 2):
        if (a.min(0) < b.max(0) + NEAR).all() and (b.min(0) < a.max(0) + NEAR).all():
            near = (np.linalg.norm(a[:, None] - b, axis=2) < NEAR) & (np.abs(along_a @ along_b.T) > 0.95)
            if near.any(axis=1).sum() > STRETCH:
                found |= {i, j}
    return found


def box_of(text):
    return Box(text.x, text.y - 0.7 * text.size, text.width, 0.8 * text.size)


def inside(points, box, room=0.0):
    return ((points > (box.left - room, box.top - room)) & (points < (box.right + room, box.bottom + room))).all(axis=1)


def check(sheet):
    boxes = {node.name: node.shape.box for node in sheet.nodes}
    labels = [box_of(each) for each in sheet.marks if isinstance(each, Text)]
    for arrow in sheet.arrows:
        points = traced(arrow)[0]
        assert not any(inside(points, box, -0.6).any() for box in [*boxes.values(), *labels]), arrow
        ends = np.array(arrow.line.points)[[0, -1]]
        assert inside(ends, boxes[arrow.source], 0.1)[0], arrow
        assert inside(ends, boxes[arrow.target], 0.1)[1], arrow
    assert len(running_along(sheet.arrows)) <= len(sheet.arrows) / 10
    for a, b in itertools.combinations(boxes.values(), 2):
        assert a.right <= b.left or b.right <= a.left or a.bottom <= b.top or b.bottom <= a.top
    for node in sheet.nodes:
        for text in (box_of(each) for each in node.marks if isinstance(each, Text)):
            assert inside(np.array([text[:2], (text.right, text.bottom)]), node.shape.box).all(), node.name


def smallest_type(sheet):
    marks = [*sheet.marks, *(mark for node in sheet.nodes for mark in node.marks)]
    return on_a4(sheet)[1] * min(each.size for each in marks if isinstance(each, Text))


@pytest.mark.parametrize("name", bnlevee.examples())
def test_the_sheets_of_a_shipped_model(name):
    network = bnlevee.compile(shipped(name))
    sheets = CrossSectionDrawing(network).sheets()
    expanded = ExpandedDrawing(network, 3).sheets(list(levee_of(network).segments.values()), 880)
    for sheet in [*sheets, *expanded]:
        check(sheet)
        assert smallest_type(sheet) >= LEGIBLE
    drawn = {(each.source, each.target) for sheet in sheets for each in sheet.arrows}
    constants = {
        name
        for name in (*network.model.constants, "year")
        if name in network.cross_section and not network.cross_section.pred[name]
    }
    assert {edge for edge in network.cross_section.edges if edge[0] not in constants} <= drawn
    assert not constants & {source for source, _ in drawn}


@pytest.mark.parametrize("seed", range(12))
def test_the_sheets_of_a_random_model(seed):
    network = bnlevee.compile(random_model(seed))
    segments = list(levee_of(network).segments.values())
    for sheet in [*CrossSectionDrawing(network).sheets(), *ExpandedDrawing(network, 2).sheets(segments, 2000)]:
        check(sheet)


def test_arrows_that_merge_would_be_noticed():
    lines = [Line(((0, 0), (50, 0))), Line(((20, 30), (20, 1), (50, 1))), Line(((10, -20), (10, 20)))]
    assert running_along([Arrow("a", "b", each) for each in lines]) == {0, 1}
