"""Naming the observation that a population cannot be brought to."""

import numpy as np

from bnlevee.errors import InputError
from bnlevee.inference.conditioning.impossible import refusal
from bnlevee.inference.outcomes import agreement_of
from bnlevee.inference.subset.population import Population
from bnlevee.network.evidence import Statement

_HOW = "a search found no state"


def impossible_evidence(population: Population) -> InputError:
    """About the reading, or else the statement, that it misses most often."""
    target = population.target
    missed = list(target.conditioned.block.missed(population.free, population.free[:0]))
    for scenario, own in zip(target.scenarios, population.own, strict=True):
        missed += scenario.block.missed(own, population.shared.normals)
    group, row, share = max(reversed(missed), key=lambda each: each[2], default=(None, 0, 0.0))
    if group and share > 0:
        return group.refusal(row, f": {_HOW} that gives this value; check it, and the other observations")
    shares = _missed_statements(population)
    if not shares:
        first, _, _ = missed[0]
        return first.refusal(0, ": the values are too precise to be met together; give larger errors")
    worst = max(reversed(shares), key=shares.__getitem__)
    others = [each for each in shares if each.observation != worst.observation]
    rivals = [each for each in others if shares[each] > 0] or others
    return refusal(target.space.levee, worst, _HOW, [each.observation for each in rivals])


def _missed_statements(population: Population) -> dict[Statement, float]:
    """The share of the samples in which each does not hold."""
    segments = [(segment, population.drawn(i)) for i, segment in enumerate(population.target.space.segments)]
    found = [agreement_of(segment, drawn).found for segment, drawn in segments]
    shares = {}
    for segment, drawn in segments:
        for statement in segment.statement_points:
            if statement.levee_wide:
                shares[statement] = (
                    1 - np.any([each[statement.path] for each in found if statement.path in each], axis=0).mean()
                )
            else:
                shares[statement] = (drawn.margins_of(segment, statement).values >= 0).mean()
    return shares
