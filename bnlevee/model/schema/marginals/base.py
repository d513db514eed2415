"""What all written distributions have in common: parameter sets, rules, truncation and clipping."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import ClassVar, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from bnlevee.errors import listing
from bnlevee.model.schema.base import Frozen, Parameter, refuse
from bnlevee.probability.arrays import Array, Mask, floats
from bnlevee.probability.composed import Clipped, Truncated
from bnlevee.probability.distributions import Distribution

Values = Mapping[str, Array]
"""Parameters by their keys. One that lies deeper has its keys joined by dots, as in `clip.upper`."""

ROUNDING = 2e-3
"""Probabilities may miss a sum of 1 by this much, as thirds written with three digits do. They are scaled to it."""
_LEAST_MASS = 1e-30
"""Bounds with less probability between them are taken for a slip."""


class Rule(NamedTuple):
    key: str
    holds: Mask
    wanted: str
    """What it must be."""
    found: Array | None = None
    """What it is, if that is not the value of one parameter."""


class Bounds(Frozen):
    """A lower bound, an upper bound, or both."""

    lower: Parameter | None = None
    """The lowest value."""
    upper: Parameter | None = None
    """The highest value."""

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.given():
            raise ValueError("give lower, upper or both")
        return self


class Marginal(Frozen):
    sets: ClassVar[tuple[tuple[str, ...], ...]]
    """The ways of writing it: exactly one must be given."""
    positive: ClassVar[tuple[str, ...]] = ("sd", "cv", "sigma", "scale", "rate")
    placing: ClassVar[tuple[str, ...]] = ()
    """The parameters that only shift it or only scale it."""

    type: str
    truncate: Bounds | None = None
    """Cuts off what lies beyond the bounds, and scales up the rest."""
    clip: Bounds | None = None
    """Piles what lies beyond a bound on it. It applies after `truncate`."""

    @abstractmethod
    def plain(self, p: Values) -> Distribution:
        """The distribution before `truncate` and `clip`."""

    def build(self, p: Values) -> Distribution:
        """The distribution, for these values of the `parameters`."""
        distribution = Truncated(self.plain(p), *_bounds(p, "truncate")) if self.truncate else self.plain(p)
        return Clipped(distribution, *_bounds(p, "clip")) if self.clip else distribution

    @property
    def has_atoms(self) -> bool:
        """Whether some value may have a probability of its own."""
        return self.clip is not None or self.states is not None

    @property
    def states(self) -> tuple[float, ...] | None:
        """The values of a discrete distribution, before `truncate` and `clip`."""
        return None

    def is_monotone_in(self, key: str) -> bool:
        """Whether it is known that, at any one score, its value only rises or only falls with this parameter. With a
        `cv`, that holds while the parameter is positive."""
        return key in self.placing and not self.truncate

    def parameters(self) -> dict[str, float | str]:
        """Everything in it that is a number or a formula."""
        written = {key: getattr(self, key) for key in type(self).model_fields if key != "type"}
        for key in ("truncate", "clip"):
            written |= within(key, written[key].given() if written[key] else {})
        return {key: value for key, value in written.items() if isinstance(value, float | str)}

    def rules(self, p: Values) -> Iterator[Rule]:
        for key, value in p.items():
            yield Rule(key, np.isfinite(value), "a finite number")
            if key in self.positive:
                yield Rule(key, value > 0, "greater than 0")
        if "cv" in p and "mean" in p:
            yield Rule("mean", p["mean"] != 0, "other than 0 to go with cv, or else write sd")
        yield from self.own_rules(p)
        for key in ("truncate", "clip"):
            if f"{key}.lower" in p and f"{key}.upper" in p:
                yield Rule(f"{key}.upper", p[f"{key}.upper"] > p[f"{key}.lower"], "greater than lower")
        if self.truncate:
            mass = Truncated(self.plain(p), *_bounds(p, "truncate")).mass
            yield Rule("truncate", ~(mass < _LEAST_MASS), "bounds with some probability between them", mass)

    def own_rules(self, p: Values) -> Iterator[Rule]:
        """The rules that hold for this type alone."""
        yield from ()

    @model_validator(mode="after")
    def _one_parameter_set(self) -> Self:
        written = [key for key in self.given() if any(key in keys for keys in self.sets)]
        nearest = max(self.sets, key=lambda keys: (len(set(keys) & set(written)), set(keys) == set(written)))
        surplus = [key for key in written if key not in nearest]
        lacking = [key for key in nearest if key not in written]
        if advice := [f"{verb} {listing(keys)}" for verb, keys in (("remove", surplus), ("add", lacking)) if keys]:
            ways = "; or ".join(listing(keys) for keys in self.sets)
            refuse((tuple(surplus[:1]), f"a {self.type} distribution takes {ways}: {' and '.join(advice)}"))
        return self


class WithMoments(Marginal):
    mean: Parameter | None = None
    """The mean of the variable itself."""
    sd: Parameter | None = None
    """Its standard deviation."""
    cv: Parameter | None = None
    """Its coefficient of variation: sd / |mean|."""


MOMENTS = (("mean", "sd"), ("mean", "cv"))
CURVE_KEYS = ("return_levels", "probabilities", "frequencies", "betas", "points", "holds")
"""Those that hold the points of a frequency line or a fragility curve."""


def displaced(keys: Iterable[object]) -> set[str]:
    """The parameters that these stand in place of: an sd replaces a cv and the reverse, and a curve any other."""
    given = list(keys)
    found = {"cv" if key == "sd" else "sd" for key in given if key in ("sd", "cv")}
    return found if set(CURVE_KEYS).isdisjoint(given) else found | set(CURVE_KEYS)


def sd_of(p: Values) -> Array:
    return p["sd"] if "sd" in p else p["cv"] * np.abs(p["mean"])


def within(key: str, parameters: Mapping[str, float | str] | Mapping[int, float | str]) -> dict[str, float | str]:
    return {f"{key}.{inner}": value for inner, value in parameters.items()}


def below(key: str, p: Values) -> dict[str, Array]:
    """The parameters that were put `within` this key."""
    return {inner.removeprefix(f"{key}."): value for inner, value in p.items() if inner.startswith(f"{key}.")}


def probability_rules(key: str, shares: Values) -> Iterator[Rule]:
    """For parameters that share out a probability of 1. `key` is where they are written together."""
    yield from (Rule(inner, (share >= 0) & (share <= 1), "from 0 to 1") for inner, share in shares.items())
    total = floats(sum(shares.values()))
    yield Rule(key, np.abs(total - 1) <= ROUNDING, "1 in sum", total)


def _bounds(p: Values, key: str) -> tuple[Array, Array]:
    return p.get(f"{key}.lower", floats(-np.inf)), p.get(f"{key}.upper", floats(np.inf))
