"""The answers to questions about nodes, as tables."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import singledispatch

from bnlevee.answers import Answer
from bnlevee.approximations.bounds import Bounds
from bnlevee.approximations.rivals import LOWER_BOUND, UPPER_BOUND
from bnlevee.estimation.results import Result
from bnlevee.fitting.fit import Fit
from bnlevee.questions.chance import Chance
from bnlevee.questions.compare import ComparedSide, Comparison
from bnlevee.questions.convergence import Convergence
from bnlevee.questions.correlation import RankCorrelation
from bnlevee.questions.describe import Description
from bnlevee.questions.fragility import Curve, Fragility
from bnlevee.questions.investigate import Investigations
from bnlevee.questions.joined import Joined
from bnlevee.questions.lifetime import Lifetime
from bnlevee.questions.optimise import Plans
from bnlevee.questions.risk import Risk
from bnlevee.questions.sweep import Sweep
from bnlevee.views.text.cells import TextTable, chance_cells, estimate_cells, pf_and_interval, sides
from bnlevee.views.text.investigations import investigations_tables
from bnlevee.views.text.lifetime import lifetime_tables
from bnlevee.views.text.plans import plans_tables
from bnlevee.views.text.results import result_tables
from bnlevee.views.text.risk import risk_tables
from bnlevee.views.text.wording import figure, printable, probability, standard

_MOST_CURVES = 5


def _fragility(answer: Fragility, side: str) -> TextTable:
    curves = answer.curves[side]
    parts = {**curves.mechanisms, **(curves.segments if len(curves.segments) > 1 else {})}
    shown = sorted(parts, key=lambda name: -sum(parts[name].pf))[:_MOST_CURVES]

    def cell(curve: Curve, i: int) -> str:
        return chance_cells(curve.pf[i], curve.ci95[i])[0]

    rows = [
        (
            figure(level),
            cell(curves.system, i),
            " – ".join(map(probability, curves.system.ci95[i])),
            *(cell(parts[n], i) for n in shown),
        )
        for i, level in enumerate(answer.levels)
    ]
    others = len(parts) - len(shown)
    notes = (f"The {others} other parts, and all intervals, are in --json.",) if others else ()
    header = (answer.load, "System", "95% interval", *(printable(name) for name in shown))
    return TextTable(f"{side.capitalize()}: the failure probability given {answer.load}", header, rows, notes, 0)


@singledispatch
def answer_tables(answer: Answer) -> list[TextTable]:
    """Empty for an answer that is a sentence."""
    return []


@answer_tables.register
def _result(answer: Result) -> list[TextTable]:
    return list(result_tables(answer))


@answer_tables.register
def _lifetime(answer: Lifetime) -> list[TextTable]:
    return list(lifetime_tables(answer))


@answer_tables.register
def _risk(answer: Risk) -> list[TextTable]:
    return list(risk_tables(answer))


@answer_tables.register
def _plans(answer: Plans) -> list[TextTable]:
    return list(plans_tables(answer))


@answer_tables.register
def _investigations(answer: Investigations) -> list[TextTable]:
    return list(investigations_tables(answer))


@answer_tables.register
def _fit(answer: Fit) -> list[TextTable]:
    from bnlevee.views.text.fits import fit_tables

    return list(fit_tables(answer))


@answer_tables.register
def _chance(answer: Chance) -> list[TextTable]:
    where = "anywhere"
    if answer.at is not None:
        where = f"in {answer.at}" if ":" in answer.at else f"anywhere in {answer.at}"
    rows = [(side, *pf_and_interval(estimate)) for side, estimate in sides(answer.prior, answer.posterior)]
    return [TextTable(f"The probability that {answer.condition}, {where}", ("", "Probability", "95% interval"), rows)]


@answer_tables.register
def _correlation(answer: RankCorrelation) -> list[TextTable]:
    rows = []
    for side, each in sides(answer.prior, answer.posterior):
        if math.isnan(each.value):
            rows.append((side, "none: one did not vary", ""))
        else:
            rows.append((side, f"{each.value:.3f}", "{:.3f} to {:.3f}".format(*each.ci95)))
    return [TextTable(f"The rank correlation of {answer.a} and {answer.b}", ("", "Correlation", "95% interval"), rows)]


@answer_tables.register
def _described(answer: Description) -> list[TextTable]:
    return [_description(answer), *_values(answer)]


@answer_tables.register
def _comparison(answer: Comparison) -> list[TextTable]:
    return [_compared(title, side, answer.seconds) for title, side in sides(answer.prior, answer.posterior)]


@answer_tables.register
def _curves(answer: Fragility) -> list[TextTable]:
    return [_fragility(answer, side) for side in answer.curves]


@answer_tables.register
def _bounds(answer: Bounds) -> list[TextTable]:
    found = {"Uni-modal": answer.unimodal, "Bi-modal": answer.bimodal, "Tri-modal": answer.trimodal}
    rows = [(name, *map(probability, ends)) for name, ends in found.items() if ends]
    note = "The joint probabilities are exact."
    if answer.cov is not None:
        note = f"The joint probabilities were sampled, so each bound is uncertain by about {2 * answer.cov:.0%}."
    return [
        TextTable(f"Bounds on the prior failure probability ({answer.system})", ("", "Lower", "Upper"), rows, (note,))
    ]


@answer_tables.register
def _convergence(answer: Convergence) -> list[TextTable]:
    rows = [(str(each.sections), *pf_and_interval(each)) for each in answer.ladder]
    if answer.continuous:
        rows.append(("continuous", *pf_and_interval(answer.continuous)))
    notes = (f"The papers' rule stops at {answer.stopped_at} sections.",) if answer.stopped_at else ()
    return [
        TextTable(f"Segment {answer.segment}", ("Sections", "Failure\nprobability", "95% interval"), rows, notes, 0)
    ]


@answer_tables.register
def _sweep(answer: Sweep) -> list[TextTable]:
    rows = []
    for row in answer.rows:
        cells = [*pf_and_interval(row.prior)]
        if row.posterior:
            ratio = f"{row.prior.pf / row.posterior.pf:.3g}" if row.posterior.pf > 0 else ""
            cells = [estimate_cells(row.prior).pf, *pf_and_interval(row.posterior), ratio]
        if answer.standard:
            cells.append(row.verdict or "no verdict")
        rows.append((figure(row.value), *cells))
    header = [printable(answer.parameter), "Prior"]
    header += ["Posterior", "95% interval", "Prior over\nposterior"] if answer.rows[0].posterior else ["95% interval"]
    if answer.standard:
        header.append(f"Standard\n{standard(answer.standard)}")
    title = "The system's failure probability"
    if answer.future_only:
        title += ", with only the future levee changed"
    return [TextTable(title, tuple(header), rows, (), 0)]


def _compared(title: str, side: ComparedSide, seconds: float) -> TextTable:
    rows = [("Sampled", estimate_cells(side.sampled).pf, "1.00", "", f"{seconds:.2f}", "")]
    rows += [
        (
            row.method,
            probability(row.pf),
            "" if row.ratio is None else f"{row.ratio:.2f}" if 0.1 <= row.ratio < 1000 else f"{row.ratio:.2g}",
            "" if row.beta_difference is None else f"{round(row.beta_difference, 2) + 0:+.2f}",
            "" if row.seconds is None else f"{row.seconds:.2f}",
            "UNSAFE" if row.unsafe else "",
        )
        for row in side.methods
        if row.pf is not None
    ]
    notes = [f"The sampled answer lies in {estimate_cells(side.sampled).interval}. UNSAFE marks what is clearly lower."]
    if any(row.method in (LOWER_BOUND, UPPER_BOUND) and row.pf is not None for row in side.methods):
        notes.append("The bounds can have a sampling error of their own, as large as that of the sampled answer.")
    notes += [f"{row.method} does not apply: {row.why_not}." for row in side.methods if row.why_not]
    return TextTable(
        title, ("Method", "Failure\nprobability", "Ratio", "Beta\ndiff.", "Time,\ns", ""), rows, tuple(notes)
    )


def _description(answer: Description) -> TextTable:
    rows = []
    for label in answer.prior:
        for side, summaries in sides(answer.prior, answer.posterior):
            each = summaries[label]
            figures = [figure(value) for value in (each.mean, each.sd, *each.quantiles.values())]
            error = f"{each.mean_ci95[1] - each.mean:.1g}" if math.isfinite(each.mean_ci95[1]) else "?"
            rows.append((label if side == "Prior" else "", side.lower(), figures[0], error, *figures[1:]))
    shares = next(iter(answer.prior.values())).quantiles
    header = ("Node", "", "Mean", "±", "SD", *(f"{100 * share:g}%" for share in shares))
    return TextTable("In the future event", header, rows, ("± is the 95% sampling error of the mean.",), text_columns=2)


def _values(answer: Description) -> Iterator[TextTable]:
    """Of the discrete nodes."""
    both, rows = sides(answer.prior, answer.posterior), []
    for label in answer.prior:
        found = [summaries[label] for _, summaries in both]
        for i, value in enumerate(sorted({value for each in found for value in each.probabilities}, key=float)):
            cells = [
                chance_cells(each.probabilities[value], each.probabilities_ci95[value])
                if value in each.probabilities
                else ("not met", "")
                for each in found
            ]
            rows.append((label if i == 0 else "", value, *(cell for pair in cells for cell in pair)))
    if rows:
        header = (title for side, _ in both for title in (side, "95% interval"))
        yield TextTable("The probability of each value", ("Node", "Value", *header), rows)


@answer_tables.register
def _joined(answer: Joined) -> list[TextTable]:
    if not answer.pairs:
        return [TextTable("The observations join no inputs that were independent.", (), [])]
    tables = []
    for apart, title in ((False, "Joined by the observations"), (True, "Joined between different segments")):
        partners = defaultdict(list)
        for pair in answer.pairs:
            if pair.between_segments == apart:
                partners[pair.a].append(pair.b)
        if partners:
            rows = [(name, ", ".join(others)) for name, others in partners.items()]
            tables.append(TextTable(title, ("Input", "Can now depend on"), rows, text_columns=2))
    return tables
