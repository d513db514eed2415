"""What a run gives. `Result.to_dict` is the JSON document of `bnlevee run --json`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from scipy.special import ndtri

from bnlevee.answers import AnswerForYear


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A failure probability for one future event, usually one year."""

    pf: float
    cov: float | None
    """Its standard error over its value. None for an approximation, and where no failure was met."""
    ci95: tuple[float, float] | None
    """The 95% interval of the sampling error, which leaves out errors in the model. None for an approximation."""
    converged: bool
    """Whether it has the accuracy that was asked of it."""

    @property
    def beta(self) -> float:
        """The reliability index."""
        return float(-ndtri(self.pf))

    @property
    def return_period(self) -> float:
        """One over `pf`, in events."""
        return 1 / self.pf if self.pf else math.inf


UNKNOWN = Estimate(pf=math.nan, cov=None, ci95=(0.0, 1.0), converged=False)


@dataclass(frozen=True, kw_only=True)
class ProfilePoint:
    """The failure probability of the cross section `x` metres from the start of its segment."""

    x: float
    pf: float
    ci95: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Gain:
    """What the system would gain if a segment, a mechanism, or a mechanism in one segment could no longer fail."""

    segment: str | None
    mechanism: str | None
    reduction: float
    """Of the system's failure probability."""
    ci95: tuple[float, float]
    share: float
    """The reduction over that probability. Parts that fail together have shares that add up to less than 1."""


_UNCOUNTED = 1.01
"""`sections: auto` may leave a probability this much too low, which its interval does not show."""


def verdict_on(estimate: Estimate, standard: float | None, *, converged: bool) -> str | None:
    """None without a standard, and for an approximation. `converged` is said of the whole run: a part that is not
    accurate may hide failures of the system, but cannot take any away."""
    if standard is None or estimate.ci95 is None:
        return None
    low, high = estimate.ci95
    if converged and high * _UNCOUNTED <= standard:
        return "met"
    if estimate.converged and low > standard:
        return "not met"
    return "too close to call"


@dataclass(frozen=True, kw_only=True)
class ScenarioEstimate(Estimate):
    """Its `pf` is the failure probability given one value of a discrete input."""

    probability: float
    """Of that value."""
    probability_ci95: tuple[float, float]


Scenarios = Mapping[str, Mapping[str, ScenarioEstimate]]
"""By the name of the input, and by its value as text, such as `2` or `0.5`."""


@dataclass(frozen=True, kw_only=True)
class DesignPoint:
    """The likeliest state in which a cross section fails by one mechanism."""

    segment: str | None
    x: float | None
    """Metres from the start of the segment. None where all its cross sections are alike."""
    values: Mapping[str, float]
    """Of the inputs that the mechanism depends on, in their own units."""


@dataclass(frozen=True, kw_only=True)
class Rating:
    """The class of a section, or the category of a trajectory."""

    name: str
    best: str
    worst: str
    """Those at the two ends of the 95% interval. For a figure that has not converged it is the worst of all."""


@dataclass(frozen=True, kw_only=True)
class SegmentEstimate(Estimate):
    sections: int
    """The number of cross sections that stood for the segment."""
    cross_section: Estimate
    """The one in the middle of the segment."""
    mechanisms: Mapping[str, Estimate]
    influence: Mapping[str, float] = field(default_factory=dict)
    """Of each input on the failure of a cross section. Resistances are positive, and the squares add up to 1."""
    profile: tuple[ProfilePoint, ...] = ()
    scenarios: Scenarios = field(default_factory=dict)
    """For the discrete inputs that this segment has once."""
    design_point: Mapping[str, float] = field(default_factory=dict)
    """The `values` of the design point of its likeliest mechanism."""
    characteristic_length: float | None = None
    """From level crossing: the length, in metres, of the independent parts that the segment behaves like."""
    design_points: Mapping[str, DesignPoint] = field(default_factory=dict)
    """By mechanism. An unnamed condition is called `failure`."""
    own_influence: Mapping[str, float] = field(default_factory=dict)
    """As `influence`, without what an input has only through its correlation with others."""
    rating: Rating | None = None
    """Its class, in a model with a `signal`."""
    mechanism_ratings: Mapping[str, Rating] = field(default_factory=dict)

    @property
    def length_effect(self) -> float | None:
        """The segment's failure probability over that of its middle cross section."""
        return self.pf / self.cross_section.pf if self.cross_section.pf else None


@dataclass(frozen=True, kw_only=True)
class Probabilities:
    """The failure probabilities before the observations, or after them."""

    system: Estimate
    segments: Mapping[str, SegmentEstimate]
    mechanisms: Mapping[str, Estimate]
    """For the whole system. Empty where the model has one unnamed condition."""
    method: str
    reason: str
    """What the method did with this model, and why it was chosen."""
    evidence_probability: float | None = None
    """After the observations: the prior chance of what was seen to hold, given all the `values`."""
    evidence_cov: float | None = None
    """The standard error of that over its value."""
    influence: Mapping[str, float] = field(default_factory=dict)
    """That of the segments, weighted by their failure probabilities. Empty where too few failures were met."""
    design_point: Mapping[str, float] = field(default_factory=dict)
    """That of the likeliest mechanism, in the segment where it is likeliest."""
    scenarios: Scenarios = field(default_factory=dict)
    """For the discrete inputs that the whole system shares."""
    gains: tuple[Gain, ...] = ()
    """The largest first."""
    verdict: str | None = None
    """Against the model's standard: `met`, `not met`, or `too close to call` while the interval holds the standard or
    the run has not converged."""
    design_points: Mapping[str, DesignPoint] = field(default_factory=dict)
    """For each mechanism, that of the segment in which it is likeliest."""
    own_influence: Mapping[str, float] = field(default_factory=dict)
    category: Rating | None = None
    """Of the trajectory, in a model with a `signal`."""


@dataclass(frozen=True, kw_only=True)
class Result(AnswerForYear):
    prior: Probabilities
    posterior: Probabilities | None
    """None for a model without observations."""
    method: str
    seed: int
    evaluations: int
    """The number of sampled states of the levee, before and after the observations together."""
    converged: bool
    warnings: tuple[str, ...]
    model: Mapping[str, Any]
    """Its `name`, its `file`, and a `hash` of its content."""
    standard: float | None = None
    signal: float | None = None
    options: Mapping[str, Any]
    versions: Mapping[str, str]
