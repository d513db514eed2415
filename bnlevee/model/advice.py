"""What is valid in a model, but probably not what was meant."""

import itertools
from collections.abc import Iterator

import numpy as np

from bnlevee.errors import Problem
from bnlevee.model.levee import Levee
from bnlevee.model.origin import in_order
from bnlevee.model.state import State
from bnlevee.model.windows import windows_of
from bnlevee.probability.arrays import floats

_FAR_APART = 0.6
"""Sections this many correlation lengths apart miss about a quarter of the failure probability."""


def doubts_about(levee: Levee) -> list[Problem]:
    """Each spot in the model gets one remark at most, however many segments it concerns."""
    with np.errstate(all="ignore"):
        found = [
            *_without_segments(levee),
            *_overlaps(levee),
            *_left_out(levee),
            *_spacing(levee),
            *_infinities(levee),
            *_windows(levee),
        ]
    return [*levee.origin.notes, *in_order({problem.path: problem for problem in reversed(found)}.values())]


def _without_segments(levee: Levee) -> Iterator[Problem]:
    fields = [name for name, node in levee.model.nodes.items() if node.autocorrelation]
    if fields and not levee.model.segments:
        yield levee.origin.problem(
            ("nodes", fields[0], "autocorrelation"),
            "the model has no segments, so it is one cross section, without a length effect; add `segments`",
        )


def _overlaps(levee: Levee) -> Iterator[Problem]:
    for first, second in itertools.pairwise(sorted(levee.reaches.values(), key=lambda reach: reach.start)):
        if second.start < first.start + 0.99 * first.length - 1:
            yield levee.origin.problem(
                ("segments", second.name, "start"),
                f"segment {second.name} begins inside segment {first.name}, and both count in full; check `start`",
            )


def _left_out(levee: Levee) -> Iterator[Problem]:
    named = {name for members in levee.model.cut_sets for name in members}
    if named and (others := [name for name in levee.model.segments if name not in named]):
        yield levee.origin.problem(
            ("cut_sets",),
            f"segment {others[0]} is in no cut set, so its failure never counts; if it should, add [{others[0]}]",
        )


def _spacing(levee: Levee) -> Iterator[Problem]:
    for reach in levee.reaches.values():
        segment = reach.segment
        if segment and (segment.spacing or segment.sections != "auto"):
            apart = min(segment.spacing or segment.length / int(segment.sections), segment.length)
            inputs = reach.section.inputs(levee.failure_names).items()
            lengths = {n: each.node.autocorrelation.kernel().length for n, each in inputs if each.node.autocorrelation}
            name = min(lengths, key=lengths.__getitem__, default=None)
            if name and apart > _FAR_APART * lengths[name]:
                yield levee.origin.problem(
                    ("segments", reach.name, "spacing" if segment.spacing else "sections"),
                    f"the sections of segment {reach.name} are {apart:.4g} m apart, and {name} has a correlation "
                    f"length of {lengths[name]:.4g} m. Weak spots between them are missed, which is unsafe; use more",
                )
                return


def _windows(levee: Levee) -> Iterator[Problem]:
    for window in windows_of(levee, levee.failure_names):
        yield levee.origin.problem(
            window.path,
            f"the value {window.value:g} of {window.name} is rare and lies between likelier ones, where sampling can "
            "miss it; if failure hangs on it, make it the highest or the lowest value",
        )


def _infinities(levee: Levee) -> Iterator[Problem]:
    for reach in {reach.section: reach for reach in reversed(levee.reaches.values())}.values():
        section = reach.section
        scores = np.random.default_rng(0).normal(size=(len(section.definitions), 1, 4))
        state = State(
            section, floats([0.5013 * reach.length]), dict(zip(section.definitions, scores, strict=True)).__getitem__
        )
        for name in section.ancestry(levee.failure_names):
            if name in section.definitions and np.isinf(state.value(name)).all():
                yield levee.origin.problem(
                    section.definitions[name].path,
                    f"{name} is infinite{reach.place()}, as after a division by 0; check that this is meant",
                )
                break
