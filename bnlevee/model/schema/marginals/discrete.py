"""Distributions that are lists of values."""

from collections.abc import Iterator
from functools import reduce
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from bnlevee.model.schema.base import Formula, Frozen, Map, Number, Parameter, refuse
from bnlevee.model.schema.marginals.base import Marginal, Rule, Values, below, probability_rules, within
from bnlevee.probability import composed
from bnlevee.probability.arrays import floats
from bnlevee.probability.distributions import Distribution

MAX_STATES = 1000


class Bernoulli(Marginal):
    """1 with probability `p`, and else 0. It can stand as a condition."""

    sets = (("p",),)
    type: Literal["bernoulli"]
    p: Parameter | None = None
    """The probability of 1."""

    @property
    def states(self) -> tuple[float, ...]:
        return (0.0, 1.0)

    def plain(self, p: Values) -> Distribution:
        return composed.Discrete(self.states, (1 - p["p"], p["p"]))

    def own_rules(self, p: Values) -> Iterator[Rule]:
        yield Rule("p", (p["p"] >= 0) & (p["p"] <= 1), "from 0 to 1")


class Categorical(Marginal):
    """One of several values, such as the numbers of subsoil scenarios."""

    sets = (("probabilities",),)
    type: Literal["categorical"]
    probabilities: Map[Number, Parameter] | None = None
    """Value to probability: {1: 0.7, 2: 0.3}."""

    @property
    def states(self) -> tuple[float, ...]:
        return tuple(sorted(self.probabilities or ()))

    def parameters(self) -> dict[str, float | str]:
        shares = {repr(value).removesuffix(".0"): share for value, share in sorted((self.probabilities or {}).items())}
        return super().parameters() | within("probabilities", shares)

    def plain(self, p: Values) -> Distribution:
        return composed.Discrete(self.states, tuple(below("probabilities", p).values()))

    def own_rules(self, p: Values) -> Iterator[Rule]:
        return probability_rules("probabilities", {key: p[key] for key in p if key.startswith("probabilities.")})

    @model_validator(mode="after")
    def _some_states(self) -> Self:
        if not 0 < len(self.states) <= MAX_STATES:
            refuse((("probabilities",), f"give 1 to {MAX_STATES:,} values with a probability each: {{1: 0.7, 2: 0.3}}"))
        return self


class Row(Frozen):
    """One row of a probability table."""

    when: Formula | None = None
    """The condition on other nodes under which it applies. The last row may have none, and then takes the rest."""
    probabilities: tuple[Parameter, ...]
    """One for each of the `values`."""


class Table(Marginal):
    """One of several values, with probabilities that depend on other nodes. The first row that applies counts."""

    sets = (("values", "rows"),)
    type: Literal["table"]
    values: tuple[Number, ...] | None = None
    """The values that it can take."""
    rows: tuple[Row, ...] | None = None
    """A condition and probabilities for each case."""

    @property
    def states(self) -> tuple[float, ...]:
        return tuple(sorted(self.values or ()))

    def parameters(self) -> dict[str, float | str]:
        found = super().parameters()
        for i, row in enumerate(self.rows or ()):
            found[f"rows.{i}.when"] = row.when or 1.0
            found |= within(f"rows.{i}.probabilities", dict(enumerate(row.probabilities)))
        return found

    def plain(self, p: Values) -> Distribution:
        shares = []
        for column in np.argsort(self.values or ()):
            share = floats(np.nan)
            for i in reversed(range(len(self.rows or ()))):
                share = np.where(p[f"rows.{i}.when"] != 0, p[f"rows.{i}.probabilities.{column}"], share)
            shares.append(share)
        return composed.Discrete(self.states, tuple(shares))

    def own_rules(self, p: Values) -> Iterator[Rule]:
        rows = range(len(self.rows or ()))
        for key in (f"rows.{i}.probabilities" for i in rows):
            yield from probability_rules(key, {f"{key}.{j}": p[f"{key}.{j}"] for j in range(len(self.states))})
        applying = reduce(np.add, (floats(p[f"rows.{i}.when"] != 0) for i in rows))
        yield Rule("rows", applying > 0, "such that 1 or more apply", applying)

    @model_validator(mode="after")
    def _rows_fit(self) -> Self:
        values, rows = self.values or (), self.rows or ()
        if not 0 < len(set(values)) == len(values) <= MAX_STATES:
            refuse((("values",), f"give 1 to {MAX_STATES:,} different values, such as [0, 1, 2]"))
        if not rows:
            refuse((("rows",), "give a row for each case: - {when: rain == 1, probabilities: [0.2, 0.8]}"))
        for i, row in enumerate(rows):
            if len(row.probabilities) != len(values):
                refuse((("rows", i, "probabilities"), f"give {len(values)} probabilities, one for each of the values"))
            if row.when is None and i < len(rows) - 1:
                refuse((("rows", i), "only the last row can go without `when`; add it"))
        return self


class Empirical(Marginal):
    """Straight lines through the sorted observations. It has no tails: nothing lies beyond the lowest and highest."""

    sets = (("values",),)
    type: Literal["empirical"]
    values: tuple[Number, ...] | None = None
    """The observations, in any order."""

    @property
    def has_atoms(self) -> bool:
        return len(set(self.values or ())) < len(self.values or ()) or super().has_atoms

    def plain(self, p: Values) -> Distribution:
        return composed.Empirical(np.sort(floats(self.values)))

    @model_validator(mode="after")
    def _some_spread(self) -> Self:
        if len(set(self.values or ())) < 2:
            refuse((("values",), "give two or more different values, such as [2.1, 3.4, 2.8]"))
        return self
