"""The tables of results in the review document."""

from collections.abc import Iterator

from bnlevee.estimation.results import Probabilities, Result
from bnlevee.model.declared import Model
from bnlevee.model.schema.nodes import score_name
from bnlevee.views.report import markup
from bnlevee.views.report.figures import shown
from bnlevee.views.text.cells import TextTable, estimate_cells, pf_and_interval
from bnlevee.views.text.results import by_influence
from bnlevee.views.text.wording import rough, with_unit

_MOST_INPUTS = 10
"""In a table of design points, for it to fit on A4."""


def overview(result: Result) -> TextTable:
    rows = []
    for label, _, side in shown(result):
        parts = side.mechanisms if len(side.mechanisms) > 1 else {}
        rows += [(label or "The system", *estimate_cells(side.system))]
        rows += [(f"– by {name}", *estimate_cells(each)) for name, each in parts.items()]
    return TextTable("", ("", "Failure probability", "95% interval", "Reliability index", "Return period"), rows)


def ranking(model: Model, result: Result) -> TextTable:
    side, rows = result.posterior or result.prior, []
    for rank, name in enumerate(_weakest_first(side), 1):
        segment, before = side.segments[name], result.prior.segments[name]
        ways = segment.mechanisms if len(segment.mechanisms) > 1 and segment.pf > 0 else {}
        rows.append(
            (
                str(rank),
                name,
                max(ways, key=lambda each: ways[each].pf, default=""),
                f"{model.segments[name].length:,.0f}",
                *pf_and_interval(segment),
                estimate_cells(segment).beta,
                estimate_cells(before).pf if result.posterior else "",
                estimate_cells(segment.cross_section).pf,
                f"{segment.length_effect:.1f}" if segment.length_effect else "",
            )
        )
    header = ("", "Segment", "Mostly by", "Length, m", "Failure probability", "95% interval", "Reliability index")
    note = "The length effect is the segment's probability over that of the one cross section in its middle."
    return TextTable("", (*header, "Before the observations", "One cross section", "Length effect"), rows, (note,), 3)


def by_mechanism(result: Result) -> TextTable | None:
    """Segment against mechanism, in order along the levee."""
    side = result.posterior or result.prior
    named = list(side.mechanisms) if len(side.mechanisms) > 1 else []
    if not (side.segments and (named or side.category)):
        return None
    rows = [
        (
            name,
            *(markup.rated(estimate_cells(each.mechanisms[m]).pf, each.mechanism_ratings.get(m)) for m in named),
            markup.rated(estimate_cells(each).pf, each.rating),
        )
        for name, each in side.segments.items()
    ]
    notes = ["These are failure probabilities" + (", after the observations." if result.posterior else ".")]
    if side.category:
        notes.append(
            "The classes run from +III, far below the signal value, by 0, just below it, to -III, far above the "
            "standard. Two classes are those at the ends of the 95% interval."
        )
    return TextTable("Each segment and mechanism", ("Segment", *named, "Together"), rows, (" ".join(notes),))


def design_points(model: Model, result: Result) -> Iterator[TextTable]:
    """For each mechanism, with the segment in which it is likeliest first, and the inputs that matter most."""
    latest, rank = result.posterior or result.prior, {name: i for i, name in enumerate(by_influence(result))}
    for mechanism, likeliest in latest.design_points.items():
        names = sorted(
            likeliest.values.keys() - {score_name(mechanism)}, key=lambda name: (rank.get(name, len(rank)), name)
        )
        rows = []
        for segment in _weakest_first(latest, mechanism) or [""]:
            for label, _, side in shown(result):
                if point := (side.segments[segment] if segment else side).design_points.get(mechanism):
                    values = (
                        rough(point.values[name]) if name in point.values else "" for name in names[:_MOST_INPUTS]
                    )
                    rows.append(
                        (segment, label.partition(" ")[0], "" if point.x is None else f"{point.x:.0f}", *values)
                    )
        if names:
            header = [with_unit(name, model.nodes[name].unit) for name in names[:_MOST_INPUTS]]
            notes = (f"Of less influence: {', '.join(names[_MOST_INPUTS:])}.",) if names[_MOST_INPUTS:] else ()
            title = f"By {mechanism}" if len(latest.mechanisms) > 1 else ""
            yield TextTable(title, ("Segment", "", "At, m", *header), rows, notes, 2)


def _weakest_first(side: Probabilities, mechanism: str = "") -> list[str]:
    return sorted(
        side.segments, key=lambda name: -side.segments[name].mechanisms.get(mechanism, side.segments[name]).pf
    )
