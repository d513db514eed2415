"""Refusing values that the model rules out, and warning of those that it finds hard to believe."""

from collections.abc import Iterable

import numpy as np
from scipy.special import chdtrc

from bnlevee.errors import listing
from bnlevee.inference.conditioning.block import Block
from bnlevee.inference.conditioning.conditioned import Conditioned
from bnlevee.inference.conditioning.readings import ReadingGroup, ReadingKind
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array

_AGREEMENT = 0.02
"""How far, in scores, exact values may be from the nearest state that the model allows."""
_OVERSHOOT = 3.0
"""How far, in scores, a field through exact values may swing beyond the largest of them."""
_SUSPECT = 1e-5
"""The chance of the chi-square statistic below which values are warned of. It is small, as tangents are rough."""
_ABSURD = 20.0
"""The size of a noisy value's miss, in standard deviations, at which it is taken for a slip."""
_MOST_NAMED = 5


def check_readings(conditioned: Conditioned) -> tuple[str, ...]:
    """Refuse values that contradict each other, and give a warning if together they are very unlikely. Each segment
    is taken in its likeliest scenario, in which values that come from the model itself look as they should."""
    shared = conditioned.likeliest
    blocks = {conditioned.block: shared}
    for scenario in map(conditioned.likeliest_scenario, range(len(conditioned.scenarios))):
        own = scenario.block.draw(np.zeros((scenario.block.terms.size, 1)), shared).normals
        blocks[scenario.block] = np.concatenate([shared, own])
    for block, normals in blocks.items():
        for group in reversed(block.terms.groups):
            if group.kind == ReadingKind.SCORE:
                _refuse_contradictions(conditioned.space, group, normals)
            elif group.kind == ReadingKind.NOISY:
                _refuse_slips(group)
    groups = [tangent.group for block in blocks for tangent in block.tangents]
    # The tangent to a reading knows nothing of the other states of a discrete input that is sampled.
    if not groups or any(each.marginal.states for g in groups for each in g.section.inputs((g.node,)).values()):
        return ()
    if chdtrc(sum(len(group.readings) for group in groups), _surprise(conditioned.block, blocks)) > _SUSPECT:
        return ()
    observations = list(dict.fromkeys(reading.observation for group in groups for reading in group.readings))
    named = listing(observations) if len(observations) <= _MOST_NAMED else "the observations"
    return (
        f"The model finds the values of {named} very unlikely (a chance below {_SUSPECT:g}), so the posterior is "
        "suspect. Check the values, their units and errors, the distributions and the correlation lengths.",
    )


def _surprise(shared: Block, blocks: Iterable[Block]) -> float:
    """The chi-square statistic of all values."""
    return Block(shared.terms, shared.tangents, [each.message() for each in blocks if each is not shared]).surprise


def _refuse_contradictions(space: StandardNormalSpace, group: ReadingGroup, normals: Array) -> None:
    """For the `normals` (size, 1) that come nearest to all values."""
    segment, scores = group.segment, group.scores(normals)
    misses = np.abs(group.residuals(scores))[:, 0]
    if misses.max() > _AGREEMENT:
        varies = space.levee.model.nodes[group.node].persistence < 1
        remedy = "give the observations different events" if varies else "write `time: varying` on it"
        raise group.refusal(
            len(misses) - 1 - int(misses.round(6)[::-1].argmax()),
            f", given the other values. If it changed in between, {remedy}; if it was measured, give the `error`",
        )
    for key in dict.fromkeys(segment.key(group.node, reading.event) for reading in group.readings):
        if len(misses) > 1 and any(len(term.basis) > 1 for term in segment.scores.terms[key]):
            field = np.abs(segment.scores.rows(key, slice(None), space.size)[:, : len(normals)] @ normals[:, 0])
            if field.max() > np.abs(scores).max() + _OVERSHOOT:
                where = segment.x[field.argmax()]
                raise group.refusal(
                    int(np.abs(group.x - where).argmin()),
                    f", given the values nearby: a field this smooth that passes through them all swings out to "
                    f"{field.max():.3g} standard deviations at {where:.4g} m. Give the `error` of the measurements, "
                    "or the field a `nugget` or a shorter length",
                )


def _refuse_slips(group: ReadingGroup) -> None:
    """Only where the node is an input, for then the search for the likeliest state cannot have gone astray."""
    if group.inputs == [group.node]:
        line = np.linspace(-_ABSURD, _ABSURD, 81)
        state = group.state(line[None, None])
        values = np.broadcast_to(state.value(group.node), (len(group.values), len(line)))
        beyond = np.maximum(values[:, :1] - group.values, group.values - values[:, -1:]) / group.errors
        if beyond.max() > _ABSURD:
            row = int(beyond.argmax())
            low, high = values[row, np.searchsorted(line, [-5, 5])]
            span = f"{low:.4g} and {high:.4g}"
            raise group.refusal(row, f": its distribution lies all but wholly between {span}; check the value's unit")
