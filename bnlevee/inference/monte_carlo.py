"""Plain sampling, with rejection for evidence (Roscoe et al. 2020, sections 3.2 and 3.3).

This is the reference that every faster method is tested against, so it is kept plain. Values that have a density
weight the samples.
"""

import numpy as np

from bnlevee.errors import InputError, Where
from bnlevee.inference.cells import Cells
from bnlevee.inference.conditioning.conditioned import conditioned_plainly
from bnlevee.inference.gains import gains_of_levees
from bnlevee.inference.sampler import BlindSpot, FirstOrder, batch_size
from bnlevee.inference.stations import Stations
from bnlevee.inference.tally import Detail, Ratio, Tally, with_any
from bnlevee.model.expression import Expression
from bnlevee.model.state import State
from bnlevee.model.undefined import explain
from bnlevee.network.space import Part, Rungs, Space, pooled
from bnlevee.probability.arrays import Array, Mask, floats


class MonteCarlo:
    method = "monte-carlo"
    reason = "Plain sampling, which drops the samples that contradict the observations."
    least = 1000
    blindness = 1.0
    patience = np.inf
    values_cov = 0.0
    points = 1
    """States that together make one independent sample."""

    def __init__(self, space: Space, warnings: tuple[str, ...]) -> None:
        self.space, self.warnings, self._conditioned = space, warnings, conditioned_plainly(space)
        self.stations, self.cells = Stations.of(space), Cells.of(space)
        self.first_order: FirstOrder | None = None
        self.blind_spots: list[BlindSpot] = []
        self._ends = np.cumsum([space.size, *(part.scores.size for part in space.parts)])
        self._size = self.points * max(4, batch_size(space, kept=self.stations.size + self._ends[-1]) // self.points)

    def _normals(self, random: np.random.Generator) -> tuple[Array, Array]:
        """All the normals of the levee, and the logarithms of their weights."""
        return random.standard_normal((self._ends[-1], self._size)), np.zeros(self._size)

    def batch(self, random: np.random.Generator, *, detailed: bool) -> Tally:
        space, n = self.space, self._size
        mechanisms = list(space.ways.values())
        failed = np.zeros((len(space.parts), len(mechanisms), space.rungs, n), dtype=bool)
        middles = np.zeros((len(space.parts), n), dtype=bool)
        held: dict[Where, Mask] = {}
        normals, log_weight = self._normals(random)
        free, *own = np.split(normals, self._ends[:-1])
        shared = self._conditioned.shared(free)
        log_weight, moments, inside = log_weight + shared.log_likelihood, [], []
        for i, part in enumerate(space.parts):
            drawn = self._conditioned.cases[i][0].draw(own[i], shared.normals)
            if problem := shared.problem or drawn.own.problem:
                raise InputError([problem])
            states, log_weight = drawn.states, log_weight + drawn.own.log_likelihood
            inside.append(self.cells.inside(i, states(None), n))
            if detailed:
                values = self.stations.values(i, part, states(None), None, n)
                moments.append(self.stations.moments(values, None, np.ones((1, n))))
            for m, (mechanism, margin) in enumerate(zip(mechanisms, part.margins, strict=True)):
                failed[i, m] = self._holds(part, states(None), margin, mechanism.path, part.rungs)
                middles[i] |= self._holds(part, states(None), margin, mechanism.path, (part.middle,))[0]
            for said, rungs in part.claims.items():
                holds = self._holds(part, states(said.event), said.margin, said.path, rungs, said.everywhere)[0]
                before = held.get(said.path, holds)
                held[said.path] = before & holds if said.everywhere else before | holds
        log_scale = float(max(log_weight.max(), -1e300))
        weight = np.exp(log_weight - log_scale)
        kept = weight
        for holds in held.values():
            kept = kept * holds
        failed = with_any(failed, np.logical_or, axis=1)

        def summed(values: Array) -> Array:
            return floats(values.reshape(*values.shape[:-1], self.points, n // self.points).sum(axis=-2))

        def share(holds: Mask | Array) -> Ratio:
            return Ratio.of(summed(floats(holds) * kept), summed(kept), log_scale)

        critical = np.where(failed[:, :, 0], -np.inf, np.inf)
        system, in_cell = share(space.system(critical) < 0), np.concatenate(inside)
        failed_in_cell = in_cell & (self.cells.of_each(critical[:, 0], space.system(critical[:, 0])) < 0)
        return Tally(
            evaluations=n,
            system=system,
            unaimed=system,
            reaches=share(failed),
            middles=share(middles),
            evidence=Ratio.of(summed(kept), summed(weight), log_scale),
            undefined=share(np.zeros(n, dtype=bool)),
            scenarios=share(in_cell),
            given_scenario=Ratio.of(summed(floats(failed_in_cell) * kept), summed(floats(in_cell) * kept), log_scale),
            gains=share(gains_of_levees(critical, space.cut_sets)) if space.ranked else None,
            detail=Detail.of(summed(np.concatenate(moments) * kept), summed(kept), log_scale) if detailed else None,
        )

    def _holds(
        self, part: Part, state: State, margin: Expression, path: Where, rungs: Rungs, everywhere: bool = False
    ) -> Mask:
        """(rungs, samples): whether the margin is negative at some point of each grid, or at every point."""
        extreme = pooled(floats(state.evaluate(margin)), rungs, self._size, highest=everywhere)
        if np.isnan(extreme).any():
            raise InputError([explain(state, margin, path, part.reach, sample=int(np.isnan(extreme[0]).argmax()))])
        return extreme < 0
