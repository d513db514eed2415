"""Plain sampling, with rejection for evidence (Roscoe et al. 2020, sections 3.2 and 3.3).

This is the reference that every faster method is tested against, so it is kept plain.
"""

import numpy as np

from bnlevee.errors import InputError, Where
from bnlevee.inference.sampler import batch_size
from bnlevee.inference.tally import Ratio, Tally, with_any
from bnlevee.model.expression import Expression
from bnlevee.model.state import State
from bnlevee.model.undefined import explain
from bnlevee.network.reference import Reference
from bnlevee.network.space import Part, Rungs, Space, pooled
from bnlevee.probability.arrays import Mask, floats


class MonteCarlo:
    method = "monte-carlo"
    reason = "Plain sampling, which drops the samples that contradict the observations."
    least = 1000
    blindness = 1.0
    patience = np.inf

    def __init__(self, space: Space, reference: Reference) -> None:
        self._space = space
        self._reference = reference
        self._size = batch_size(space)

    def batch(self, random: np.random.Generator) -> Tally:
        space, n = self._space, self._size
        mechanisms = list(space.levee.mechanisms.values())
        failed = np.zeros((len(space.parts), len(mechanisms), space.rungs, n), dtype=bool)
        middles = np.zeros((len(space.parts), n), dtype=bool)
        held: dict[Where, Mask] = {}
        shared = self._reference.shared(random.standard_normal((space.size, n)))
        for i, part in enumerate(space.parts):
            own = self._reference.own(part.reach.name, random.standard_normal((part.scores.size, n)), shared)
            states = part.drawn(shared, own)
            for m, (mechanism, margin) in enumerate(zip(mechanisms, part.margins, strict=True)):
                failed[i, m] = self._holds(part, states(None), margin, mechanism.path, part.rungs)
                middles[i] |= self._holds(part, states(None), margin, mechanism.path, (part.middle,))[0]
            for said, rungs in part.claims.items():
                holds = self._holds(part, states(said.event), said.margin, said.path, rungs, said.everywhere)
                holds = holds[: space.rungs]
                before = held.get(said.path, holds)
                held[said.path] = before & holds if said.everywhere else before | holds
        kept = np.ones((space.rungs, n))
        for holds in held.values():
            kept = kept * holds
        failed = with_any(failed, np.logical_or, axis=1)
        system = Ratio.of(failed[:, :, 0].any(axis=0) * kept[0], kept[0])
        return Tally(
            evaluations=n,
            system=system,
            unshifted=system,
            reaches=Ratio.of(failed * kept, kept),
            middles=Ratio.of(middles * kept[0], kept[0]),
            evidence=Ratio.of(kept[0], np.ones(n)),
            undefined=Ratio.of(np.zeros(n), kept[0]),
        )

    def _holds(
        self, part: Part, state: State, margin: Expression, path: Where, rungs: Rungs, everywhere: bool = False
    ) -> Mask:
        """(rungs, samples): whether the margin is negative at some point of each grid, or at every point."""
        extreme = pooled(floats(state.evaluate(margin)), rungs, self._size, highest=everywhere)
        if np.isnan(extreme).any():
            raise InputError([explain(state, margin, path, part.reach, sample=int(np.isnan(extreme[0]).argmax()))])
        return extreme < 0
