"""The distributions of yearly maxima and of peaks."""

import math
from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from bnlevee.model.schema.base import Map, Number, Parameter, Text, refuse
from bnlevee.model.schema.marginals.base import MOMENTS, Marginal, Values, WithMoments, sd_of
from bnlevee.model.schema.marginals.frequency_lines import LineColumns, line_of
from bnlevee.model.schema.read_options import CurveFile, Read, filled_from_file, note_reading
from bnlevee.probability import extremes
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.composed import Clipped
from bnlevee.probability.distributions import Distribution


def _on_gumbel_paper(key: str, points: Mapping[float, float]) -> tuple[Array, Array]:
    """Rising levels, and -log(-log F) at each."""
    keys, values = floats(list(points.items())).reshape(-1, 2).T
    with np.errstate(all="ignore"):
        levels, chances = (values, 1 / keys) if key == "return_levels" else (keys, values)
        reduced = -np.log(chances if key == "frequencies" else -np.log1p(-chances))
    order = np.argsort(levels)
    levels, reduced = levels[order], reduced[order]
    if len(levels) < 2 or not np.isfinite(reduced).all() or (np.diff([levels, reduced]) <= 0).any():
        advice = {
            "return_levels": "return periods above 1, with levels that rise: {100: 8.8, 1000: 9.5}",
            "probabilities": "levels, with probabilities between 0 and 1 that fall: {8.8: 0.01, 9.5: 0.001}",
            "frequencies": "levels, with frequencies above 0 that fall: {8.8: 0.01, 9.5: 0.001}",
        }
        refuse(((key,), f"give two or more {advice[key]}"))
    return levels, reduced


OF_MAXIMA = ("gumbel", "gev", "gpd", "exceedance_curve", "by_year")
"""The types of distribution that are meant for a yearly maximum."""


class _Located(Marginal):
    location: Parameter | None = None
    """The level that is exceeded with probability 1 - exp(-1) = 0.63."""
    scale: Parameter | None = None
    """The rise of the level there for each factor e in return period."""


class Gumbel(_Located, WithMoments):
    """For maxima: F(h) = exp(-exp(-(h - location) / scale))."""

    sets = (("location", "scale"), *MOMENTS, ("return_levels",))
    placing = ("mean", "location")
    type: Literal["gumbel"]
    return_levels: Map[Number, Number] | None = None
    """Return period to level. The line through them on Gumbel paper is fitted by least squares."""

    def plain(self, p: Values) -> Distribution:
        if self.return_levels is not None:
            levels, reduced = _on_gumbel_paper("return_levels", self.return_levels)
            scale, location = np.polyfit(reduced, levels, 1)
            return extremes.Gumbel(floats(location), floats(scale))
        if "scale" in p:
            return extremes.Gumbel(p["location"], p["scale"])
        scale = sd_of(p) * math.sqrt(6) / math.pi
        return extremes.Gumbel(p["mean"] - np.euler_gamma * scale, scale)

    @model_validator(mode="after")
    def _levels_rise(self) -> Self:
        if self.return_levels is not None:
            self.plain({})
        return self


class GeneralisedExtreme(_Located):
    """For maxima: F(h) = exp(-(1 + shape (h - location) / scale)^(-1 / shape))."""

    sets = (("location", "scale", "shape"),)
    type: Literal["gev"]
    shape: Parameter | None = None
    """Positive is a heavy tail, negative is an upper bound, and 0 is Gumbel. SciPy's `c` has the other sign."""

    def plain(self, p: Values) -> Distribution:
        return extremes.GeneralisedExtreme(p["location"], p["scale"], p["shape"])


class GeneralisedPareto(Marginal):
    """For peaks over a threshold: G(h) = 1 - (1 + shape (h - threshold) / scale)^(-1 / shape)."""

    sets = (("threshold", "scale", "shape"),)
    positive = (*Marginal.positive, "peaks_per_year")
    type: Literal["gpd"]
    threshold: Parameter | None = None
    """The lowest value."""
    scale: Parameter | None = None
    """The rise of the level just above the threshold for each factor e in return period."""
    shape: Parameter | None = None
    """Positive is a heavy tail, and negative is an upper bound."""
    peaks_per_year: Parameter | None = None
    """Makes it the yearly maximum: F(h) = exp(-peaks_per_year (1 - G(h))), with the rest at the threshold."""

    @property
    def has_atoms(self) -> bool:
        return self.peaks_per_year is not None or super().has_atoms

    def plain(self, p: Values) -> Distribution:
        peak = extremes.GeneralisedPareto(p["threshold"], p["scale"], p["shape"])
        if "peaks_per_year" not in p:
            return peak
        return Clipped(peak.largest_of(p["peaks_per_year"]), p["threshold"], floats(np.inf))


class ExceedanceCurve(Marginal):
    """A yearly maximum from a table. Straight lines on Gumbel paper join its points, and run on at both ends."""

    sets = (("return_levels",), ("probabilities",), ("frequencies",))
    type: Literal["exceedance_curve"]
    return_levels: Map[Number, Number] | None = None
    """Return period to level."""
    probabilities: Map[Number, Number] | None = None
    """Level to the probability that it is exceeded in a year."""
    frequencies: Map[Number, Number] | None = None
    """Level to the mean number of times a year that it is exceeded. The probability is 1 - exp(-frequency)."""
    shift: Parameter | None = None
    """Added to every level, as along a sloping river."""
    file: Text | None = None
    """A table to take the points from, such as a frequency line of Hydra-NL or Hydra-Ring."""
    columns: LineColumns | None = None
    """Which columns of that table to take, where their names do not tell."""
    read: Read | None = None
    """How to read that table."""

    @model_validator(mode="before")
    @classmethod
    def _from_file(cls, data: Any) -> Any:
        def points(file: CurveFile) -> dict[str, Any]:
            columns, table = LineColumns.model_validate(data.get("columns") or {}), Read.of(data).table(file)
            line = line_of(table, columns, file)
            note_reading(line.table)
            return {line.key: line.points}

        return filled_from_file(data, [key for (key,) in cls.sets], points)

    def plain(self, p: Values) -> Distribution:
        key = next(key for (key,) in self.sets if getattr(self, key) is not None)
        return extremes.ExceedanceCurve(*_on_gumbel_paper(key, getattr(self, key)), p.get("shift", floats(0)))

    @model_validator(mode="after")
    def _levels_rise(self) -> Self:
        self.plain({})
        return self
