"""The methods of practice, as tables."""

from bnlevee.approximations.bounds import Bounds
from bnlevee.approximations.rivals import LOWER_BOUND, UPPER_BOUND
from bnlevee.questions.compare import ComparedSide, Comparison
from bnlevee.questions.convergence import Convergence
from bnlevee.views.text.cells import TextTable, estimate_cells, pf_and_interval, sides
from bnlevee.views.text.wording import coefficient, probability


def comparison_tables(answer: Comparison) -> list[TextTable]:
    return [_compared(title, side, answer.seconds) for title, side in sides(answer.prior, answer.posterior)]


def bounds_tables(answer: Bounds) -> list[TextTable]:
    found = {"Uni-modal": answer.unimodal, "Bi-modal": answer.bimodal, "Tri-modal": answer.trimodal}
    rows = [(name, *map(probability, ends)) for name, ends in found.items() if ends]
    note = "The joint probabilities are exact."
    if answer.cov is not None:
        note = f"The joint probabilities were sampled, so each bound is uncertain by about {2 * answer.cov:.0%}."
    return [
        TextTable(f"Bounds on the prior failure probability ({answer.system})", ("", "Lower", "Upper"), rows, (note,))
    ]


def convergence_tables(answer: Convergence) -> list[TextTable]:
    rows = [(str(each.sections), *pf_and_interval(each)) for each in answer.ladder]
    if answer.continuous:
        rows.append(("continuous", *pf_and_interval(answer.continuous)))
    notes = (f"The papers' rule stops at {answer.stopped_at} sections.",) if answer.stopped_at else ()
    return [
        TextTable(f"Segment {answer.segment}", ("Sections", "Failure\nprobability", "95% interval"), rows, notes, 0)
    ]


def _compared(title: str, side: ComparedSide, seconds: float) -> TextTable:
    rows = [("Sampled", estimate_cells(side.sampled).pf, "1.00", "", f"{seconds:.2f}", "")]
    rows += [
        (
            row.method,
            probability(row.pf),
            "" if row.ratio is None else f"{row.ratio:.2f}" if 0.1 <= row.ratio < 1000 else f"{row.ratio:.2g}",
            "" if row.beta_difference is None else coefficient(row.beta_difference, is_signed=True),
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
