"""A levee as a function of independent standard normals: what every sampler evaluates."""

from collections.abc import Mapping

import numpy as np

from bnlevee.model.formulas.expression import names
from bnlevee.model.resolved.cross_section import Input
from bnlevee.model.resolved.dependence import Variation
from bnlevee.model.resolved.levee import Levee, ResolvedSegment
from bnlevee.network.blocks import NormalBlocks
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.evidence import Evidence, Reading, evidence_of
from bnlevee.network.grids import Grid, snapped
from bnlevee.network.normals import Key
from bnlevee.network.question import NEVER, Question
from bnlevee.network.spans import PastYears
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.basis import FINE_TOLERANCE, TOLERANCE


class StandardNormalSpace:
    """The parts of a levee and their normals. With `posterior` it holds the evidence too."""

    def __init__(self, levee: Levee, grids: Mapping[str, Grid], question: Question, *, posterior: bool) -> None:
        self.levee = levee
        self.question = question
        self.levels = question.levels
        self.years = floats(question.years) if question.years else None
        self.cut_sets = levee.cut_sets if question.cut_sets else None
        self.conditions = levee.mechanisms if question.conditions is None else question.conditions
        evidence = evidence_of(levee, grids) if posterior else {name: Evidence() for name in grids}
        self.past = PastYears.of(levee, evidence)
        self.segments, blocks = self._discretised(grids, evidence)
        self._by_segment = {segment.name: segment for segment in self.segments}
        self.seen: set[Key] = set()
        """The scores that the evidence is computed from."""
        for segment in self.segments:
            seen = [key for event, wanted in segment.evidence.needs() for key in segment.keys(event, wanted)]
            failure = (
                key for each in segment.options for key in each.keys(None, names(*each.margins, *question.losses))
            )
            blocks.add(segment.resolved, [*failure, *seen, *self._also_asked(segment)])
            self.seen.update(seen)
            blocks.add_years(segment.resolved, self._followed_through_years(segment))
        if self.past:
            blocks.add_past_years(len(self.past.years))
        self.size = blocks.size
        """The number of shared normals."""
        self.rows_of_level = len(self.conditions) + 1 if len(self.conditions) > 1 else len(self.conditions)
        self.rows = self.rows_of_level * (len(next(iter(self.levels.values.values()))) if self.levels else 1)
        """The figures for each segment: any mechanism, and each one if there are several."""
        self.ranked = not (self.levels or question.places) and len(self.segments) * self.rows > 1
        """Whether the gains from making segments and mechanisms safe are wanted."""
        self.grid_levels = max(len(segment.grid_levels) for segment in self.segments)
        self.wide = list(
            dict.fromkeys(
                statement.path
                for segment in self.segments
                for statement in segment.statement_points
                if statement.levee_wide
            )
        )
        """The statements that tie segments together."""

    def _discretised(
        self, grids: Mapping[str, Grid], evidence: Mapping[str, Evidence]
    ) -> tuple[list[DiscretisedSegment], NormalBlocks]:
        """Each segment with its sections, its middle, and the places that are asked for or observed."""
        levee, question = self.levee, self.question
        places = dict.fromkeys(grids) if question.places is None else question.places
        failure_positions, points = {}, {}
        for name, grid in grids.items():
            middle, x = snapped([grid.length / 2]), places.get(name, grid.length / 2)
            failure_positions[name] = grid.x if x is None else snapped([x])
            asked = (question.points or {}).get(name, middle)
            points[name] = np.unique(np.concatenate([failure_positions[name], middle, asked, *evidence[name].points()]))
        blocks = _normal_blocks(levee, points, evidence)
        never = dict.fromkeys(self.conditions, NEVER)
        segments: list[DiscretisedSegment] = []
        for name, grid in grids.items():
            conditions = self.conditions if name in places else never
            segments.append(
                DiscretisedSegment(
                    levee,
                    levee.segments[name],
                    grid,
                    blocks.scores[name],
                    evidence[name],
                    failure_positions[name],
                    conditions,
                    self.past,
                    tuple(levee.options(levee.segments[name])[1:]) if question.measures else (),
                )
            )
        return segments, blocks

    def _also_asked(self, segment: DiscretisedSegment) -> list[Key]:
        """The scores that the question needs besides those of failure."""
        keys = [key for name, event in self.question.nodes for key in segment.keys(event, (name,))]
        if self.question.by_scenario:
            inputs = segment.resolved.section.inputs(segment.resolved.section.definitions)
            keys += segment.keys(None, tuple(name for name, each in inputs.items() if each.marginal.states))
        return keys

    def _followed_through_years(self, segment: DiscretisedSegment) -> list[str]:
        """The inputs of its spans of years, and of its failure if that is asked for many years."""
        needs: list[tuple[str | None, tuple[str, ...]]] = [
            each for each in segment.evidence.needs() if each[0] in self.levee.spans
        ]
        if self.years is not None and self.question.stakes is None:
            needs.append((None, names(*segment.margins)))
        return list(dict.fromkeys(name for event, wanted in needs for name, _ in segment.keys(event, wanted)))

    def segment_of(self, segment: ResolvedSegment) -> DiscretisedSegment:
        return self._by_segment[segment.name]

    def system(self, margins: Array) -> Array:
        """From margins or critical scores of the segments, along the first axis, to those of the system."""
        return system_margin(margins, self.cut_sets)


def system_margin(margins: Array, cut_sets: list[list[int]] | None) -> Array:
    """The system fails when all segments of any cut set do. Without cut sets, any one segment is enough."""
    if cut_sets is None:
        return floats(margins.min(axis=0))
    return floats(np.min([margins[members].max(axis=0) for members in cut_sets], axis=0))


def _promoted(levee: Levee, read: list[tuple[Reading, dict[str, Input]]]) -> set[str]:
    """Meeting a value of a shared input moves the shared normals by an amount that depends on its parents.
    So those must be shared too, as must all that is correlated with them."""
    model = levee.model
    found: set[str] = set()
    for reading, inputs in read:
        own = inputs.get(reading.node)
        if own and len(inputs) > 1 and Variation.of(own.node, model).extent.shared:
            found.update(inputs)
    joined = {end for arc in model.arcs for end in (arc.from_, arc.to)}
    return found | joined if found & joined else found


def _normal_blocks(levee: Levee, points: Mapping[str, Array], evidence: Mapping[str, Evidence]) -> NormalBlocks:
    read = [
        (reading, levee.section_in(reading.event, levee.segments[name]).inputs((reading.node,)))
        for name, each in evidence.items()
        for reading in each.readings
    ]
    field_was_read = any(each.node.autocorrelation for _, inputs in read for each in inputs.values())
    tolerance = FINE_TOLERANCE if field_was_read else TOLERANCE
    return NormalBlocks(levee, points, tolerance=tolerance, promoted=_promoted(levee, read), share_least=True)
