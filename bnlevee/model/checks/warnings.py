"""What is valid in a model, but probably not what was meant."""

import itertools
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bnlevee.errors import Problem, first_few, listing
from bnlevee.model.checks.investigations import investigation_warnings
from bnlevee.model.checks.measures import measure_warnings
from bnlevee.model.checks.observations import conditions_of
from bnlevee.model.checks.tails import undefined_tails
from bnlevee.model.checks.units import beyond_ranges, unit_clashes
from bnlevee.model.formulas.parser import decimal_comma
from bnlevee.model.origin import Origin, in_order
from bnlevee.model.resolved.cross_section import Derived, Input
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.resolved.prices import price_formulas
from bnlevee.model.resolved.state import NEAR_MIDDLE, State, at_medians
from bnlevee.model.schema.marginals.loads import OF_MAXIMA
from bnlevee.model.schema.segments import is_continuous
from bnlevee.model.sources.includes import LIBRARY
from bnlevee.probability.arrays import floats
from bnlevee.probability.distributions import tail

_FAR_APART = 0.6
"""Sections this many correlation lengths apart miss about a quarter of the failure probability."""
_ODD, _ODD_IF_UNCERTAIN = 1e-4, 1e-9
"""A survived load is odd if one beyond it has less than this probability, with any parents at their medians."""
_OVERLAP_SHARE, _OVERLAP_METRES = 0.01, 1.0
"""Rounded lengths and chainages may overlap by this much together."""


def warnings_about(levee: Levee) -> list[Problem]:
    """Each spot in the model gets one remark at most, however many segments it concerns."""
    with np.errstate(all="ignore"):
        found = [
            *_without_segments(levee),
            *_overlaps(levee),
            *_left_out(levee),
            *_spacing(levee),
            *_infinities(levee),
            *_unused(levee),
            *undefined_tails(levee),
            *_odd_loads(levee),
            *_lasting_loads(levee),
            *_commas(levee),
            *measure_warnings(levee),
            *investigation_warnings(levee),
        ]
    return [*_about_inputs(levee), *in_order({problem.path: problem for problem in reversed(found)}.values())]


def _without_segments(levee: Levee) -> Iterator[Problem]:
    fields = [name for name, node in levee.model.nodes.items() if node.autocorrelation]
    if fields and not levee.model.segments:
        yield levee.origin.problem(
            ("nodes", fields[0], "autocorrelation"),
            "the model has no segments, so it is one cross section, without a length effect; add `segments`",
        )


def _overlaps(levee: Levee) -> Iterator[Problem]:
    for first, second in itertools.pairwise(sorted(levee.segments.values(), key=lambda segment: segment.start)):
        if second.start < first.start + (1 - _OVERLAP_SHARE) * first.length - _OVERLAP_METRES:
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
    for segment in levee.segments.values():
        declared = segment.declared
        if not declared or is_continuous(declared):
            continue
        count = math.ceil(declared.length / declared.spacing) if declared.spacing else int(declared.sections)
        apart = declared.length / count
        inputs = segment.section.inputs(levee.failure_names).items()
        lengths = {n: each.node.autocorrelation.kernel().length for n, each in inputs if each.node.autocorrelation}
        name = min(lengths, key=lengths.__getitem__, default=None)
        if name and apart > _FAR_APART * lengths[name]:
            yield levee.origin.problem(
                ("segments", segment.name, "spacing" if declared.spacing else "sections"),
                f"the sections of segment {segment.name} are {apart:.4g} m apart, and {name} has a correlation "
                f"length of {lengths[name]:.4g} m. Weak spots between them are missed, which is unsafe; use more",
            )
            return


def _infinities(levee: Levee) -> Iterator[Problem]:
    for segment in levee.distinct:
        section = segment.section
        scores = np.random.default_rng(0).normal(size=(len(section.definitions), 1, 4))
        state = State(
            section,
            floats([NEAR_MIDDLE * segment.length]),
            dict(zip(section.definitions, scores, strict=True)).__getitem__,
        )
        for name in section.ancestry(levee.failure_names):
            if name in section.definitions and np.isinf(state.value(name)).all():
                yield levee.origin.problem(
                    section.definitions[name].path,
                    f"{name} is infinite{segment.place()}, as after a division by 0; check that this is meant",
                )
                break


def _unused(levee: Levee) -> Iterator[Problem]:
    """An included file may offer more than a model takes. An input that an arc joins to a used one is used."""
    model = levee.model
    wanted = {*levee.failure_names, *(node for each in model.observations.values() for node in each.values)}
    wanted.update(
        name for each in model.observations for condition in conditions_of(levee, each) for name in condition.parents
    )
    prices = (each for measure in model.measures for each in price_formulas(model, measure).values())
    wanted.update(name for each in (*levee.consequences.values(), *prices) for name in each.parents)
    wanted.update(name for each in model.investigations.values() for name in each.reads)
    used = {name for section in levee.sections for name in section.ancestry(sorted(wanted))}
    while more := {arc.from_ for arc in model.arcs if arc.to in used} - used:
        used |= more
    unused = set(levee.section.definitions) - used if levee.mechanisms else set()
    parents = {parent for section in levee.sections for name in unused for parent in section.parents(name)}
    for name in sorted(unused & {*model.constants, *model.nodes}):
        path = ("constants" if name in model.constants else "nodes", name)
        included = (spot := levee.origin.spots.get(path)) and spot.file
        # Of a chain of unused nodes, the two ends are enough.
        if not included and (name not in parents or not levee.section.parents(name)):
            message = f"neither failure nor an observation depends on {name}, so it changes nothing; use or remove it"
            yield levee.origin.problem(path, message, on_key=True)


def _odd_loads(levee: Levee) -> Iterator[Problem]:
    model = levee.model
    events = {levee.event_of(name) for name, each in model.observations.items() if each.survived is not None}
    for name, observation in model.observations.items():
        if levee.event_of(name) not in events:
            continue
        for node, value in observation.values.items():
            segment = levee.covered_by(observation)[0]
            section = levee.section_in(levee.event_of(name), segment)
            definition = section.definitions[node]
            if not isinstance(definition, Input) or definition.node.persistence == 1 or definition.marginal.states:
                continue
            x = observation.where.at if observation.where and observation.where.at is not None else segment.length / 2
            load = at_medians(section, x).distribution(definition)
            above, below = tail(load.score_below(floats(value))).item(), tail(-load.score(floats(value))).item()
            if (chance := min(above, below)) < (_ODD if len(section.inputs((node,))) == 1 else _ODD_IF_UNCERTAIN):
                often = f"once in {1 / chance:,.0f} events" if chance > _ODD_IF_UNCERTAIN else "all but never"
                yield levee.origin.problem(
                    ("observations", name, "values", node),
                    f"{value:g} is far outside the distribution of {node}, which is this "
                    f"{'high' if above < below else 'low'} {often}; unless it was a test load, check its unit and "
                    "datum, and the distribution",
                )


def _lasting_loads(levee: Levee) -> Iterator[Problem]:
    if not (levee.model.observations or levee.model.years):
        return
    effect = "next year repeats what was observed" if levee.model.observations else "all years repeat the first"
    for name, node in levee.model.nodes.items():
        if node.distribution and node.distribution.type in OF_MAXIMA and "time" not in node.model_fields_set:
            yield levee.origin.problem(
                ("nodes", name),
                f"{name} looks like a yearly maximum, yet it is the same in every event, so {effect}; "
                "write `time: varying`, or `time: fixed` if that is meant",
            )


def _commas(levee: Levee) -> Iterator[Problem]:
    """A function with a fixed number of arguments refuses such a slip itself."""
    formulas = {
        each for section in levee.sections for each in section.definitions.values() if isinstance(each, Derived)
    }
    for each in (*formulas, *levee.mechanisms.values()):
        if re.search(r"(?i)\b(min|max|choose)\s*\(", text := str(each.source)) and (slip := decimal_comma(text)):
            yield levee.origin.problem(each.path, slip[1], offset=slip[0])


def input_warnings(levee: Levee) -> list[str]:
    """Those that every answer repeats: they are about the numbers that went in."""
    return [str(problem) for problem in _about_inputs(levee)]


def _about_inputs(levee: Levee) -> list[Problem]:
    with np.errstate(all="ignore"):
        found = [*unit_clashes(levee), *beyond_ranges(levee), *levee.origin.notes, *_from_elsewhere(levee.origin)]
    return list(dict.fromkeys(found))


def _from_elsewhere(origin: Origin) -> Iterator[Problem]:
    """A model from someone else could quote any table on this machine in a report that is then sent back."""
    if origin.file is None:
        return
    own = (os.path.realpath(origin.folder), os.path.realpath(LIBRARY))
    others = [file for file in origin.files if file != origin.file]
    if outside := [file for file in others if not any(map(Path(os.path.realpath(file)).is_relative_to, own))]:
        named = listing(first_few(outside, 3, f"{len(outside) - 3} more"))
        message = (
            f"this model reads {named} from outside its own folder. What they hold can end up in its results and its "
            "report, so check that before you send those on"
        )
        yield Problem(file=origin.file, message=message)
