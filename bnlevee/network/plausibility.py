"""Refusing evidence that the model rules out, and warning of values that it finds hard to believe."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
from scipy.special import chdtrc

from bnlevee.errors import InputError, Where, listing
from bnlevee.model.levee import Levee
from bnlevee.network.evidence import Statement
from bnlevee.network.linearised import Tangent
from bnlevee.network.readings import Kind
from bnlevee.network.reference import Reference
from bnlevee.network.space import Space
from bnlevee.network.trends import span_of

_AGREEMENT = 0.02
"""How far, in scores, exact values may be from the nearest state that the model allows."""
_OVERSHOOT = 3.0
"""How far, in scores, a field through exact values may swing beyond the largest of them."""
_SUSPECT = 1e-5
_ABSURD = 20.0
"""The size of a noisy value's miss, in standard deviations, at which it is taken for a slip."""


def refusal(levee: Levee, said: Statement, how: str, rivals: Iterable[str] = ()) -> InputError:
    observation = levee.model.observations[said.observation]
    survival = "no section fails" if observation.survived else "a section fails"
    claim = survival if said.key == "survived" else f"{getattr(observation, said.key)} holds {said.key}"
    others = list(dict.fromkeys(rivals))[:5]
    beside = f", together with {listing(others)}" if others else ""
    return levee.origin.error(
        said.path,
        f"the observation {said.observation} cannot have happened in this model: {how} in which {claim}{beside}. "
        "Check what was seen, the conditions and the distributions",
    )


def refuse_impossible_statements(space: Space) -> None:
    proofs: dict[Where, list[tuple[Statement, bool]]] = defaultdict(list)
    known: dict[object, bool] = {}
    for part in space.parts:
        for said in part.claims:
            section = space.levee.section_in(said.event, part.reach)
            if (key := (section, said.margin, said.x.tobytes())) not in known:
                known[key] = span_of(section, said.x, said.margin, reach=37).low >= 0
            proofs[said.path].append((said, known[key]))
    for found in proofs.values():
        if (all if found[0][0].levee_wide else any)(proven for _, proven in found):
            raise refusal(space.levee, found[0][0], "the formulas allow no state")


def judged(space: Space, tangents: Mapping[str, list[Tangent]], reference: Reference) -> tuple[str, ...]:
    """Refuse values that contradict each other. Give a warning if together they are very unlikely."""
    everything = [tangent for found in tangents.values() for tangent in found]
    for tangent in reversed(everything):
        if tangent.group.kind == Kind.SCORE:
            _refuse_contradictions(space, tangent, reference)
        elif tangent.group.kind == Kind.NOISY:
            _refuse_slips(tangent)
    count = len(reference.surprise)
    if not count or chdtrc(count, reference.surprise @ reference.surprise) > _SUSPECT:
        return ()
    observations = list(dict.fromkeys(r.observation for tangent in everything for r in tangent.group.readings))
    named = listing(observations) if len(observations) < 6 else "the observations"
    return (
        f"The model finds the values of {named} very unlikely (a chance below {_SUSPECT:g}), so the posterior is "
        "suspect. Check the values, their units and errors, the distributions and the correlation lengths.",
    )


def _refuse_contradictions(space: Space, tangent: Tangent, reference: Reference) -> None:
    group, part = tangent.group, tangent.group.part
    misses = np.abs(reference.linear(part.reach.name, tangent.rows[:, -1])[0] - tangent.values)
    if misses.max() > _AGREEMENT:
        varies = space.levee.model.nodes[group.node].persistence < 1
        remedy = "give the observations different events" if varies else "write `time: varying` on it"
        raise group.refusal(
            len(misses) - 1 - int(misses.round(6)[::-1].argmax()),
            f", given the other values. If it changed in between, {remedy}; if it was measured, give the `error`",
        )
    if len(misses) > 1:
        field = np.abs(reference.linear(part.reach.name, part.scores.rows(group.keys[-1], slice(None), space.size))[0])
        if field.max() > np.abs(tangent.values).max() + _OVERSHOOT:
            where = part.x[field.argmax()]
            raise group.refusal(
                int(np.abs(part.x[group.points] - where).argmin()),
                f", given the values nearby: a field this smooth that passes through them all swings out to "
                f"{field.max():.3g} standard deviations at {where:.4g} m. Give the `error` of the measurements, "
                "or the field a `nugget` or a shorter length",
            )


def _refuse_slips(tangent: Tangent) -> None:
    """Only where the node is an input, for then the search for the likeliest state cannot have gone astray."""
    group = tangent.group
    if len(group.keys) == 1 and group.keys[0][0] == group.node:
        line = np.linspace(-_ABSURD, _ABSURD, 81)
        state = group.state(line[None, None])
        values = np.broadcast_to(state.value(group.node), (len(group.values), len(line)))
        beyond = np.maximum(values[:, :1] - group.values, group.values - values[:, -1:]) / group.errors
        if beyond.max() > _ABSURD:
            row = int(beyond.argmax())
            span = f"{values[row, 30]:.4g} and {values[row, 50]:.4g}"
            raise group.refusal(row, f": its distribution lies all but wholly between {span}; check the value's unit")
