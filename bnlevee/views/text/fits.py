"""Fits as tables."""

from collections.abc import Iterator

from bnlevee.fitting.arcs import ArcsFit
from bnlevee.fitting.extremes import ExtremesFit
from bnlevee.fitting.fit import Fit
from bnlevee.fitting.model_factor import FactorCase, ModelFactorFit
from bnlevee.fitting.soil import SoilFit
from bnlevee.fitting.variogram import VariogramFit
from bnlevee.model.schema.variation import Autocorrelation
from bnlevee.views.text.cells import TextTable
from bnlevee.views.text.wording import figure, kernel, number

_PERIODS = (2, 10, 100, 1000, 10_000)
_MOST_SCORES = 20


def fit_tables(fit: Fit) -> Iterator[TextTable]:
    yield TextTable(f"{fit.rows:,} rows of {fit.file}", (), [], fit.notes)
    if isinstance(fit, ExtremesFit):
        yield from _extremes(fit)
    elif isinstance(fit, VariogramFit):
        yield from _variogram(fit)
    elif isinstance(fit, ArcsFit):
        yield from _arcs(fit)
    elif isinstance(fit, ModelFactorFit):
        yield from _model_factor(fit)
    elif isinstance(fit, SoilFit):
        yield _soil(fit)


def _soil(fit: SoilFit) -> TextTable:
    rows = [
        ("Mean", figure(fit.sample_mean), figure(fit.mean)),
        ("Standard deviation", figure(fit.sample_sd), figure(fit.sd)),
        ("5% value", "", figure(fit.low)),
        ("95% value", "", figure(fit.high)),
    ]
    note = f"With the uncertainty of {fit.rows} tests, and {fit.variance_share:.0%} of their variance not averaged out."
    return TextTable(f"{fit.column}: {fit.distribution['type']}", ("", "The tests", "For the model"), rows, (note,))


def _extremes(fit: ExtremesFit) -> Iterator[TextTable]:
    family = fit.distribution["type"]
    if errors := fit.standard_errors:
        rows = [
            (key.replace("_", " "), figure(value), f"{errors[key]:.2g}" if key in errors else "")
            for key, value in fit.distribution.items()
            if key != "type"
        ]
        source = f"{fit.count:,} peaks in {fit.years:.4g} years" if family == "gpd" else f"{fit.count:,} yearly maxima"
        yield TextTable(f"{fit.column}: {family}, from {source}", ("Parameter", "Value", "Standard error"), rows)
    levels = [
        (f"{each.period:,.0f}", figure(each.level), " – ".join(map(figure, each.ci95 or ())))
        for each in fit.return_levels
        if each.period in _PERIODS
    ]
    held = (
        "carries the uncertainty of the fit" if fit.uncertain else "has the best fit alone; --uncertain adds the rest"
    )
    notes = (f"The intervals are from the profile likelihood. The YAML {held}.",) if errors else ()
    yield TextTable("Return levels", ("Years", "Level", "95% interval" if errors else ""), levels, notes, 0)


def _variogram(fit: VariogramFit) -> Iterator[TextTable]:
    what = f"log({fit.column})" if fit.log else fit.column
    bins = [(figure(lag.distance), f"{lag.pairs:,}", figure(lag.semivariance)) for lag in fit.bins]
    yield TextTable(f"The semivariogram of {what}", ("Distance, m", "Pairs", "Semivariance"), bins, (), 0)
    rows = [("Nugget", fit.nugget), ("Partial sill", fit.partial_sill), ("Range, m", fit.range)]
    notes = (
        f"The correlation is {kernel(Autocorrelation(**fit.autocorrelation))}.",
        "The nugget is taken as real variation."
        if fit.error is None
        else f"The nugget is taken as the error of a measurement of {what}, with an sd of {fit.error:.3g}.",
        f"With the range as the length of a reach, {fit.levee_length:,.0f} m of levee has {fit.components} components.",
    )
    yield TextTable(
        f"The {fit.autocorrelation['type']} kernel", ("", "Value"), [(k, figure(v)) for k, v in rows], notes
    )


def _arcs(fit: ArcsFit) -> Iterator[TextTable]:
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
    yield TextTable("Arcs", ("Arc", "Given", "Rank\ncorrelation", "95% interval", "p"), rows, notes, 2)
    matrix = [(name, *(f"{value:.4f}" for value in row.values())) for name, row in fit.rank_correlations.items()]
    notes = ("An empirical marginal has no tails. Where failure hangs on rare values, put a fitted one in its place.",)
    yield TextTable("The network's rank correlations", ("", *fit.rank_correlations), matrix, notes)


def _model_factor(fit: ModelFactorFit) -> Iterator[TextTable]:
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
    yield TextTable(title, header, [cells(fit.case)], notes, 2)
    scores = [(str(line), f"{score:.3f}") for line, score in sorted(fit.scores.items(), key=lambda item: item[1])]
    notes = ("Each is the probability that the other hindcasts gave to what happened there.",)
    yield TextTable("Leave-one-out scores, from the lowest", ("Line", "Score"), scores[:_MOST_SCORES], notes, 0)
    if fit.cases:
        rows = [(str(i), *cells(case), f"{case.relative_score:.2f}") for i, case in enumerate(fit.cases, 1)]
        lines = ", ".join(map(str, fit.cases[0].readings))
        whose = f" The readings are of lines {lines}." if lines else ""
        notes = (f"The best product of the scores counts as 1.{whose}",)
        yield TextTable("All priors and readings", ("Case", *header, "Score"), rows, notes, 3)
