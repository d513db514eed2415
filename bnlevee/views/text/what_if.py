"""Fragility curves and sweeps, as tables."""

from bnlevee.questions.fragility import Curve, Fragility
from bnlevee.questions.sweep import Sweep
from bnlevee.views.text.cells import TextTable, chance_cells, estimate_cells, pf_and_interval
from bnlevee.views.text.wording import figure, printable, probabilities, standard

_MOST_CURVES = 5


def fragility_tables(answer: Fragility) -> list[TextTable]:
    return [_fragility(answer, side) for side in answer.curves]


def sweep_tables(answer: Sweep) -> list[TextTable]:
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
            probabilities(curves.system.ci95[i]),
            *(cell(parts[n], i) for n in shown),
        )
        for i, level in enumerate(answer.levels)
    ]
    others = len(parts) - len(shown)
    notes = (f"The {others} other parts, and all intervals, are in --json.",) if others else ()
    header = (answer.load, "System", "95% interval", *(printable(name) for name in shown))
    return TextTable(f"{side.capitalize()}: the failure probability given {answer.load}", header, rows, notes, 0)
