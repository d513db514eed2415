"""Fits as tables."""

from collections.abc import Iterator

from bnlevee.analysis.fits.arcs import ArcsFit
from bnlevee.analysis.fits.common import Fit
from bnlevee.analysis.fits.extremes import ExtremesFit
from bnlevee.analysis.fits.model_factors import FactorCase, ModelFactorFit
from bnlevee.analysis.fits.variograms import VariogramFit
from bnlevee.model.variation import Autocorrelation
from bnlevee.views.tables import Table
from bnlevee.views.wording import figure, kernel, number

_PERIODS = (2, 10, 100, 1000, 10_000)
_MOST_SCORES = 20


def fit_tables(fit: Fit) -> Iterator[Table]:
    yield Table(f"{fit.rows:,} rows of {fit.file}", (), [], fit.notes)
    if isinstance(fit, ExtremesFit):
        yield from _extremes(fit)
    elif isinstance(fit, VariogramFit):
        yield from _variogram(fit)
    elif isinstance(fit, ArcsFit):
        yield from _arcs(fit)
    elif isinstance(fit, ModelFactorFit):
        yield from _model_factor(fit)


def _extremes(fit: ExtremesFit) -> Iterator[Table]:
    family = fit.distribution["type"]
    if errors := fit.standard_errors:
        rows = [
            (key.replace("_", " "), figure(value), f"{errors[key]:.2g}" if key in errors else "")
            for key, value in fit.distribution.items()
            if key != "type"
        ]
        source = f"{fit.count:,} peaks in {fit.years:.4g} years" if family == "gpd" else f"{fit.count:,} yearly maxima"
        yield Table(f"{fit.column}: {family}, from {source}", ("Parameter", "Value", "Standard error"), rows)
    levels = [
        (f"{each.period:,.0f}", figure(each.level), " – ".join(map(figure, each.ci95 or ())))
        for each in fit.return_levels
        if each.period in _PERIODS
    ]
    notes = ("The intervals are from the profile likelihood. The YAML has the best fit alone.",) * bool(errors)
    yield Table("Return levels", ("Years", "Level", "95% interval" * bool(errors)), levels, notes, 0)


def _variogram(fit: VariogramFit) -> Iterator[Table]:
    what = f"log({fit.column})" if fit.log else fit.column
    bins = [(figure(lag.distance), f"{lag.pairs:,}", figure(lag.semivariance)) for lag in fit.bins]
    yield Table(f"The semivariogram of {what}", ("Distance, m", "Pairs", "Semivariance"), bins, (), 0)
    rows = [("Nugget", fit.nugget), ("Partial sill", fit.partial_sill), ("Range, m", fit.range)]
    notes = (
        f"The correlation is {kernel(Autocorrelation(**fit.autocorrelation))}.",
        "The nugget is taken as real variation."
        if fit.error is None
        else f"The nugget is taken as the error of a measurement of {what}, with an sd of {fit.error:.3g}.",
        f"With the range as the length of a reach, {fit.levee_length:,.0f} m of levee has {fit.components} components.",
    )
    yield Table(f"The {fit.autocorrelation['type']} kernel", ("", "Value"), [(k, figure(v)) for k, v in rows], notes)


def _arcs(fit: ArcsFit) -> Iterator[Table]:
    rows = [
        (
            f"{arc.parent} -> {arc.child}",
            ", ".join(arc.given),
            f"{arc.rank_correlation:.3f}",
            "{:.2f} to {:.2f}".format(*arc.ci95),
            f"{arc.p_value:.2g}",
        )
        for arc in fit.arcs
    ]
    verdict = "fits these arcs" if fit.gaussian_copula_fits else "DOES NOT FIT all these arcs"
    notes = (f"A small p speaks against a Gaussian copula for that pair. It {verdict}.",)
    yield Table("Arcs", ("Arc", "Given", "Rank\ncorrelation", "95% interval", "p"), rows, notes, 2)
    matrix = [(name, *(f"{value:.4f}" for value in row.values())) for name, row in fit.rank_correlations.items()]
    notes = ("An empirical marginal has no tails. Where failure hangs on rare values, put a fitted one in its place.",)
    yield Table("The network's rank correlations", ("", *fit.rank_correlations), matrix, notes)


def _model_factor(fit: ModelFactorFit) -> Iterator[Table]:
    def cells(case: FactorCase) -> tuple[str, ...]:
        limits = f", {number(case.limits[0])} to {number(case.limits[1])}" if case.limits else ""
        readings = list(case.readings.values())
        shown = readings if len(readings) <= 3 else dict.fromkeys(readings)
        return (case.prior + limits, ", ".join(shown), *(f"{value:.2f}" for value in case.quantiles.values()))

    header = ("Prior", "Readings", *(f"{100 * share:g}%" for share in fit.case.quantiles))
    notes = (
        "Its logarithm has mu {mean:.3f} ± {sd:.3f}".format(**fit.mu)
        + " and sigma {mean:.3f} ± {sd:.3f}.".format(**fit.sigma),
    )
    title = f"The model factor, from {fit.failures} failures and {fit.rows - fit.failures} survivals"
    yield Table(title, header, [cells(fit.case)], notes, 2)
    scores = [(str(line), f"{score:.3f}") for line, score in sorted(fit.scores.items(), key=lambda item: item[1])]
    notes = ("Each is the probability that the other hindcasts gave to what happened there.",)
    yield Table("Leave-one-out scores, from the lowest", ("Line", "Score"), scores[:_MOST_SCORES], notes, 0)
    if fit.cases:
        rows = [(str(i), *cells(case), f"{case.relative_score:.2f}") for i, case in enumerate(fit.cases, 1)]
        lines = ", ".join(map(str, fit.cases[0].readings))
        notes = ("The best product of the scores counts as 1." + f" The readings are of lines {lines}." * bool(lines),)
        yield Table("All priors and readings", ("Case", *header, "Score"), rows, notes, 3)
