"""The answers to questions about nodes, as tables."""

import math
from collections import defaultdict
from collections.abc import Iterator

from bnlevee.analysis.chances import Chance
from bnlevee.analysis.comparison import ComparedSide, Comparison
from bnlevee.analysis.connections import Joined
from bnlevee.analysis.convergence import Convergence
from bnlevee.analysis.fits.common import Fit
from bnlevee.analysis.fragility import Curve, Fragility
from bnlevee.analysis.summaries import Description, RankCorrelation
from bnlevee.analysis.sweeps import Sweep
from bnlevee.analysis.systems import Bounds
from bnlevee.estimation.results import Answer, Result
from bnlevee.views.tables import Table, chance_cells, estimate_cells, result_tables, sides
from bnlevee.views.wording import figure, printable, probability, standard


def answer_tables(answer: Answer) -> list[Table]:
    """None for an answer that is a sentence."""
    rows: list[tuple[str, ...]]
    if isinstance(answer, Result):
        return list(result_tables(answer))
    if isinstance(answer, Fit):
        from bnlevee.views.fits import fit_tables

        return list(fit_tables(answer))
    if isinstance(answer, Chance):
        where = (
            "anywhere" if answer.at is None else f"in {answer.at}" if ":" in answer.at else f"anywhere in {answer.at}"
        )
        rows = [(side, *estimate_cells(estimate)[:2]) for side, estimate in sides(answer.prior, answer.posterior)]
        return [Table(f"The probability that {answer.condition}, {where}", ("", "Probability", "95% interval"), rows)]
    if isinstance(answer, RankCorrelation):
        rows = [
            (side, "none: one did not vary", "")
            if math.isnan(c.value)
            else (side, f"{c.value:.3f}", "{:.3f} to {:.3f}".format(*c.ci95))
            for side, c in sides(answer.prior, answer.posterior)
        ]
        return [Table(f"The rank correlation of {answer.a} and {answer.b}", ("", "Correlation", "95% interval"), rows)]
    if isinstance(answer, Description):
        return [_description(answer), *_values(answer)]
    if isinstance(answer, Comparison):
        return [_compared(title, side, answer.seconds) for title, side in sides(answer.prior, answer.posterior)]
    if isinstance(answer, Fragility):
        return [_fragility(answer, side) for side in answer.curves]
    if isinstance(answer, Sweep):
        return [_sweep(answer)]
    if isinstance(answer, Bounds):
        found = {"Uni-modal": answer.unimodal, "Bi-modal": answer.bimodal, "Tri-modal": answer.trimodal}
        rows = [(name, *map(probability, ends)) for name, ends in found.items() if ends]
        how = (
            "are exact"
            if answer.cov is None
            else f"were sampled, so each bound is uncertain by about {2 * answer.cov:.0%}"
        )
        return [
            Table(
                f"Bounds on the prior failure probability ({answer.system})",
                ("", "Lower", "Upper"),
                rows,
                (f"The joint probabilities {how}.",),
            )
        ]
    if isinstance(answer, Convergence):
        rows = [(str(rung.sections), *estimate_cells(rung)[:2]) for rung in answer.ladder]
        rows += [("continuous", *estimate_cells(answer.continuous)[:2])] if answer.continuous else []
        notes = (f"The papers' rule stops at {answer.stopped_at} sections.",) * bool(answer.stopped_at)
        return [
            Table(f"Segment {answer.segment}", ("Sections", "Failure\nprobability", "95% interval"), rows, notes, 0)
        ]
    return list(_joined(answer)) if isinstance(answer, Joined) else []


def _fragility(answer: Fragility, side: str) -> Table:
    curves = answer.curves[side]
    parts = {**curves.mechanisms, **(curves.segments if len(curves.segments) > 1 else {})}
    shown = sorted(parts, key=lambda name: -sum(parts[name].pf))[:5]

    def cell(curve: Curve, i: int) -> str:
        return (
            probability(curve.pf[i])
            if curve.ci95[i][0] or not curve.ci95[i][1]
            else f"< {probability(curve.ci95[i][1])}"
        )

    rows = [
        (
            figure(level),
            cell(curves.system, i),
            " – ".join(map(probability, curves.system.ci95[i])),
            *(cell(parts[n], i) for n in shown),
        )
        for i, level in enumerate(answer.levels)
    ]
    notes = (f"The {len(parts) - len(shown)} other parts, and all intervals, are in --json.",) * (
        len(parts) > len(shown)
    )
    header = (answer.load, "System", "95% interval", *(printable(name) for name in shown))
    return Table(f"{side.capitalize()}: the failure probability given {answer.load}", header, rows, notes, 0)


def _sweep(answer: Sweep) -> Table:
    rows = []
    for row in answer.rows:
        ratio = f"{row.prior.pf / row.posterior.pf:.3g}" if row.posterior and row.posterior.pf > 0 else ""
        after = (*estimate_cells(row.posterior)[:2], ratio) if row.posterior else ()
        rows.append(
            (
                figure(row.value),
                *estimate_cells(row.prior)[: 1 if row.posterior else 2],
                *after,
                *filter(None, [row.verdict]),
            )
        )
    header = (
        printable(answer.parameter),
        "Prior",
        *(("Posterior", "95% interval", "Prior over\nposterior") if answer.rows[0].posterior else ("95% interval",)),
    )
    title = "The system's failure probability" + ", with only the future levee changed" * answer.future_only
    return Table(
        title, (*header, *([f"Standard\n{standard(answer.standard)}"] if answer.standard else [])), rows, (), 0
    )


def _compared(title: str, side: ComparedSide, seconds: float) -> Table:
    rows = [("Sampled", estimate_cells(side.sampled)[0], "1.00", "", f"{seconds:.2f}", "")]
    rows += [
        (
            row.method,
            probability(row.pf),
            "" if row.ratio is None else f"{row.ratio:.2f}" if 0.1 <= row.ratio < 1000 else f"{row.ratio:.2g}",
            "" if row.beta_difference is None else f"{round(row.beta_difference, 2) + 0:+.2f}",
            "" if row.seconds is None else f"{row.seconds:.2f}",
            "UNSAFE" * row.unsafe,
        )
        for row in side.methods
        if row.pf is not None
    ]
    notes = [f"The sampled answer lies in {estimate_cells(side.sampled)[1]}. UNSAFE marks what is clearly lower."]
    if any("Narrowest" in row.method and row.pf is not None for row in side.methods):
        notes.append("The bounds can have a sampling error of their own, as large as that of the sampled answer.")
    notes += [f"{row.method} does not apply: {row.why_not}." for row in side.methods if row.why_not]
    return Table(title, ("Method", "Failure\nprobability", "Ratio", "Beta\ndiff.", "Time,\ns", ""), rows, tuple(notes))


def _description(answer: Description) -> Table:
    rows = []
    for label in answer.prior:
        for side, summaries in sides(answer.prior, answer.posterior):
            each = summaries[label]
            figures = [figure(value) for value in (each.mean, each.sd, *each.quantiles.values())]
            error = f"{each.mean_ci95[1] - each.mean:.1g}" if math.isfinite(each.mean_ci95[1]) else "?"
            rows.append((label if side == "Prior" else "", side.lower(), figures[0], error, *figures[1:]))
    shares = next(iter(answer.prior.values())).quantiles
    header = ("Node", "", "Mean", "±", "SD", *(f"{100 * share:g}%" for share in shares))
    return Table("In the future event", header, rows, ("± is the 95% sampling error of the mean.",), text_columns=2)


def _values(answer: Description) -> Iterator[Table]:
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
        yield Table("The probability of each value", ("Node", "Value", *header), rows)


def _joined(answer: Joined) -> Iterator[Table]:
    if not answer.pairs:
        yield Table("The observations join no inputs that were independent.", (), [])
    for apart, title in ((False, "Joined by the observations"), (True, "Joined between different segments")):
        partners = defaultdict(list)
        for pair in answer.pairs:
            if pair.between_segments == apart:
                partners[pair.a].append(pair.b)
        if partners:
            rows = [(name, ", ".join(others)) for name, others in partners.items()]
            yield Table(title, ("Input", "Can now depend on"), rows, text_columns=2)
