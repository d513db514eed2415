"""The figures of the shortlisted plans, the choice among them, and whether those are accurate enough."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.decisions.amounts import sufficiency
from bnlevee.decisions.collecting import Collection, by_plan, worst_years
from bnlevee.decisions.criteria import Plan, risk_criterion
from bnlevee.decisions.shortlist import Shortlist
from bnlevee.estimation.accuracy import NEGLIGIBLE, PART_FACTOR, Figures
from bnlevee.estimation.results import verdict_on
from bnlevee.inference.tally import Ratio
from bnlevee.inference.whole_levees.assembly import Levees
from bnlevee.network.trends import never_holds
from bnlevee.probability.arrays import Array, Indices, floats

_WORTH_RESOLVING = 0.02
"""A plan that is too close to call gets more samples if it would save this share of the cost."""
_FINEST_IF_CHEAP, _FINEST, _CHEAP = 0.25, 0.6, 20_000_000
"""It gets them down to these shares of `cov`: the first while fewer cross sections than the last were drawn."""


@dataclass(frozen=True)
class Confirmed:
    """The figures of the shortlist."""

    collection: Collection
    shortlist: Shortlist
    failing: Ratio
    """(judged years, plans), laid flat."""
    risks: Ratio | None
    cov: float
    is_fresh: bool = True
    """Whether the levees are others than those on which the plans were searched."""

    @classmethod
    def on(cls, levees: Levees, collection: Collection, shortlist: Shortlist, cov: float) -> "Confirmed":
        risk = risk_criterion(collection.stakes, levees)
        risks = levees.ratio(by_plan(risk, shortlist.plans)) if risk else None
        return cls(collection, shortlist, collection.failure_ratio(levees, shortlist.plans), risks, cov)

    def __add__(self, other: "Confirmed") -> "Confirmed":
        risks = self.risks + other.risks if self.risks and other.risks else None
        return Confirmed(self.collection, self.shortlist, self.failing + other.failing, risks, self.cov)

    @cached_property
    def worst_years(self) -> Indices:
        return worst_years(self.failing, len(self.shortlist.plans))

    @cached_property
    def pfs(self) -> Figures:
        """In each plan's worst year. One that hardly failed is bounded by what the plain draws show."""
        found = self.collection.in_worst_years(self.failing, len(self.shortlist.plans))
        found = found.bounded(self.collection.stream.plain_bound)
        return found.impossible(
            np.array(
                [not pf and self._cannot_fail(plan) for pf, plan in zip(found.pf, self.shortlist.plans, strict=True)]
            )
        )

    def _cannot_fail(self, plan: Plan) -> bool:
        space = self.collection.stream.space
        options = [segment.options[option] for segment, option in zip(space.segments, plan, strict=True)]
        return all(
            never_holds(each.resolved.section, each.x, margin, space.years)
            for each in options
            for margin in each.margins
        )

    @cached_property
    def verdicts(self) -> list[str | None]:
        standard = self.collection.stream.space.levee.model.standard
        estimates = (self.pfs[i].estimate(converged=True) for i in range(len(self.shortlist.plans)))
        return [verdict_on(each, standard, converged=True) for each in estimates]

    @property
    def standard(self) -> int | None:
        """The cheapest plan that is shown to meet it."""
        return self.verdicts.index("met") if "met" in self.verdicts else None

    @property
    def doubtful(self) -> int | None:
        """A plan that is too close to call, and would be clearly cheaper."""
        costs = self.shortlist.costs
        most = np.inf if self.standard is None else (1 - _WORTH_RESOLVING) * costs[self.standard]
        return next(
            (i for i, each in enumerate(self.verdicts) if each == "too close to call" and costs[i] < most), None
        )

    @property
    def economic(self) -> int | None:
        return None if self.risks is None else int(np.argmin(self.shortlist.costs + self.risks.value))

    @property
    def nearest(self) -> int:
        """The cheapest plan that is about as safe as the safest."""
        return int(np.argmax(self.pfs.pf <= (1 + self.cov) * self.pfs.pf.min()))

    @cached_property
    def pf_shares(self) -> Array:
        """Of the samples that each needs, the share that it has. The chosen plans need the most."""
        allowed = np.full(len(self.shortlist.plans), PART_FACTOR * self.cov)
        allowed[self._chosen] = self.cov
        return self.pfs.progress(allowed)

    @cached_property
    def risk_shares(self) -> Array:
        """A risk needs that accuracy only as far as it shows in the total."""
        if self.risks is None:
            return np.ones(len(self.shortlist.plans))
        with np.errstate(all="ignore"):
            allowed = self.cov * np.sqrt(np.nan_to_num(1 + self.shortlist.costs / self.risks.value, nan=1))
        allowed[np.setdiff1d(np.arange(len(allowed)), self._chosen)] *= PART_FACTOR
        is_free = (self.pfs.high == 0) | ((self.risks.hits == 0) & (self.pfs.trust >= 1))
        return floats(np.where(is_free, 1, sufficiency(self.risks, allowed, self.collection.stream.sampler.least)))

    @property
    def share(self) -> float:
        """Of the front, sampling waits for the plans that are not far safer than any that was chosen."""
        awaited = self.pfs.high >= NEGLIGIBLE * self.pfs.pf[self._chosen].min()
        return float(np.minimum(self.pf_shares, self.risk_shares)[awaited].min(initial=1))

    @property
    def share_to_resolve(self) -> float:
        """Sampling goes on only while the doubtful plan could yet be shown to meet the standard."""
        if self.doubtful is None:
            return 1.0
        stream, figures = self.collection.stream, self.pfs[self.doubtful]
        sections = sum(len(each.x) * len(each.options) for each in stream.space.segments)
        finest = self.cov * (_FINEST_IF_CHEAP if stream.tally.evaluations * sections < _CHEAP else _FINEST)
        hopeful = float(figures.pf + figures.low) / 2
        if hopeful * (1 + 2 * finest) > (stream.space.levee.model.standard or 0):
            return 1.0
        return float(figures.progress(finest))

    @property
    def _chosen(self) -> list[int]:
        has_standard = self.collection.stream.space.levee.model.standard is not None
        of_standard = self.standard if self.standard is not None else self.nearest if has_standard else None
        return [each for each in (of_standard, self.economic) if each is not None]
