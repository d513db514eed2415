"""What is valid in a model, but probably not what was meant."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bnlevee.errors import Problem
from bnlevee.model.cross_section import Input
from bnlevee.model.levee import Levee
from bnlevee.model.observation_checks import conditions_of
from bnlevee.model.origin import in_order
from bnlevee.model.state import State, at_medians
from bnlevee.model.undefined import explain
from bnlevee.model.windows import windows_of
from bnlevee.probability.arrays import floats
from bnlevee.probability.distributions import tail

_FAR_APART = 0.6
"""Sections this many correlation lengths apart miss about a quarter of the failure probability."""
_PROBES = floats([-2, 2, -3, 3, -4, 4, -5, 5, -6, 6])
_MOST_PROBED = 300
_HIGH, _LOW = 1e-4, 1e-3
"""A survived load is odd if a higher one has less than the first probability, or a lower one less than the second."""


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
            *_unused(levee),
            *_undefined_tails(levee),
            *_odd_loads(levee),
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
    for reach in levee.distinct:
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


def _unused(levee: Levee) -> Iterator[Problem]:
    """An included file may offer more than a model takes. An input that an arc joins to a used one is used."""
    model = levee.model
    wanted = {*levee.failure_names, *(node for each in model.observations.values() for node in each.values)}
    wanted.update(name for each in model.observations for said in conditions_of(levee, each) for name in said.parents)
    used = {name for section in levee.sections for name in section.ancestry(sorted(wanted))}
    used |= {arc.from_ for arc in model.arcs if arc.to in used}
    unused = set(levee.section.definitions) - used if levee.mechanisms else set()
    parents = {parent for section in levee.sections for name in unused for parent in section.parents(name)}
    for name in sorted(unused):
        path = ("constants" if name in model.constants else "nodes", name)
        included = (spot := levee.origin.spots.get(path)) and spot.file
        # A formula that nothing needs may be there to be looked at, but then what only it needs is worth a word.
        if not included and (name not in parents or not levee.section.parents(name)):
            message = f"neither failure nor an observation depends on {name}, so it changes nothing; use or remove it"
            yield levee.origin.problem(path, message, on_key=True)


def _undefined_tails(levee: Levee) -> Iterator[Problem]:
    """Each input in turn goes out into its tails. Users' own functions are not called for this."""
    for reach in levee.distinct:
        section = reach.section
        inputs = list(section.inputs(levee.failure_names))
        if section.functions or not 0 < len(inputs) <= _MOST_PROBED:
            continue
        scores = np.kron(_PROBES, np.eye(len(inputs)))[:, None] + 0.0123
        state = State(section, floats([0.5013 * reach.length]), dict(zip(inputs, scores, strict=True)).__getitem__)
        for way in levee.mechanisms.values():
            if (undefined := np.isnan(state.evaluate(way.expression)).ravel()).any():
                probe, which = divmod(int(undefined.argmax()), len(inputs))
                found = explain(state, way.expression, way.path, reach, sample=int(undefined.argmax()))
                how = f"{inputs[which]} is that {'low' if _PROBES[probe] < 0 else 'high'}"
                chance = f"{float(tail(np.abs(_PROBES[probe]))):.1g}".replace("e-0", "e-")
                yield replace(
                    found,
                    message=f"{found.message}, such as a lognormal. "
                    f"With a probability of {chance}, {how}; a run stops if that matters",
                )


def _odd_loads(levee: Levee) -> Iterator[Problem]:
    model = levee.model
    events = {levee.event_of(name) for name, each in model.observations.items() if each.survived is not None}
    for name, observation in model.observations.items():
        for node, value in observation.values.items() if levee.event_of(name) in events else ():
            section = levee.section_in(levee.event_of(name), reach := levee.covered_by(observation)[0])
            definition = section.definitions[node]
            if (
                not (isinstance(definition, Input) and definition.node.persistence < 1)
                or len(section.inputs((node,))) > 1
            ):
                continue
            x = observation.where.at if observation.where and observation.where.at is not None else reach.length / 2
            load = at_medians(section, x).distribution(definition)
            above, below = tail(load.score_below(floats(value))).item(), tail(-load.score(floats(value))).item()
            if (above < _HIGH or below < _LOW) and not definition.marginal.states:
                chance, side = (above, "high") if above < _HIGH else (below, "low")
                often = f"once in {1 / chance:,.0f} events" if chance > 1e-9 else "all but never"
                yield levee.origin.problem(
                    ("observations", name, "values", node),
                    f"{value:g} is far outside the distribution of {node}, which is this {side} {often}; unless it was "
                    "a test load, check its unit and datum, and the distribution",
                )
