"""The result of a run as tables."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from bnlevee.estimation.results import DesignPoint, Estimate, Gain, Probabilities, Rating, Result, SegmentEstimate
from bnlevee.model.schema.nodes import score_name
from bnlevee.views.text import wording
from bnlevee.views.text.cells import UNMET, TextTable, chance_cells, estimate_cells, sampling_footer, sides
from bnlevee.views.text.wording import coefficient, figure, probabilities, probability

_MOST_INPUTS = 15
_MOST_SCENARIOS = 40
_NOTICEABLE_ERROR = 0.02
_SAME_PART = 0.005
"""An own part that is this near the coefficient would be printed the same."""


def result_tables(result: Result) -> Iterator[TextTable]:
    yield _probabilities(
        "Prior" + (": before the observations" if result.posterior else ""), result.prior, result.standard
    )
    if result.posterior:
        yield _probabilities("Posterior: after the observations", result.posterior, result.standard)
    side, latest = sides(result.prior, result.posterior)[-1]
    yield from _first_scenarios(result)
    if latest.gains:
        yield gains_table(side, latest.gains)
    if table := class_table(side, latest):
        yield table
    yield from design_point_tables(result)
    if lengths := [
        (name, figure(each.characteristic_length))
        for name, each in result.prior.segments.items()
        if each.characteristic_length
    ]:
        yield TextTable("Characteristic lengths", ("Segment", "Length, m"), lengths)
    if table := _influences(result):
        yield table


def _influences(result: Result) -> TextTable | None:
    columns = {}
    for side, each in sides(result.prior, result.posterior):
        columns[side] = each.influence
        if any(abs(own - each.influence.get(name, 0)) > _SAME_PART for name, own in each.own_influence.items()):
            columns[f"{side},\nown part"] = each.own_influence
    if not (columns := {title: each for title, each in columns.items() if each}):
        return None
    names = by_influence(result)
    rows = [(name, *(coefficient(each.get(name, 0)) for each in columns.values())) for name in names[:_MOST_INPUTS]]
    notes = ["Resistances are positive and loads negative. The squares add up to 1."]
    if len(names) > _MOST_INPUTS:
        notes[0] += f" The {len(names) - _MOST_INPUTS} smaller ones are in --json."
    if any("own part" in title for title in columns):
        notes.append("An input's own part leaves out what it has only through its correlation with others.")
    return TextTable("Influence coefficients", ("Input", *columns), rows, tuple(notes))


def design_point_tables(result: Result) -> Iterator[TextTable]:
    """For each mechanism, in the segment where it is likeliest."""
    both = sides(result.prior, result.posterior)
    for mechanism in dict.fromkeys(name for _, each in both for name in each.design_points):
        points = {side: each.design_points[mechanism] for side, each in both if mechanism in each.design_points}
        names = [name for name in next(iter(points.values())).values if name != score_name(mechanism)]
        rows = [
            (name, *(figure(each.values[name]) if name in each.values else "" for each in points.values()))
            for name in names
        ]
        if rows and result.prior.segments:
            rows.insert(0, ("In segment", *map(_place, points.values())))
        if rows:
            title = "Design point" + (f" of {mechanism}" if len(result.prior.mechanisms) > 1 else "")
            notes = (
                ("Those of the other segments are in --json and in .xlsx.",) if len(result.prior.segments) > 1 else ()
            )
            yield TextTable(f"{title}: the likeliest failure", ("Input", *points), rows, notes)


def _place(point: DesignPoint) -> str:
    return f"{point.segment}" if point.x is None else f"{point.segment} at {point.x:.0f} m"


def class_table(side: str, found: Probabilities) -> TextTable | None:
    if not (found.category and found.segments):
        return None
    named = list(found.mechanisms) if len(found.mechanisms) > 1 else []
    rows = [
        (name, *(rating_text(each.mechanism_ratings[m]) for m in named), rating_text(each.rating))
        for name, each in found.segments.items()
        if each.rating
    ]
    note = "Two classes are those at the ends of the 95% interval."
    return TextTable(f"Classes ({side.lower()})", ("Segment", *named, "Together"), rows, (note,))


def rating_text(rating: Rating) -> str:
    return rating.name if rating.best == rating.worst else f"{rating.best} to {rating.worst}"


def scenario_table(result: Result) -> TextTable | None:
    both = sides(result.prior, result.posterior)
    found = [{"": side.scenarios} | {name: each.scenarios for name, each in side.segments.items()} for _, side in both]
    rows = []
    for segment, inputs in found[-1].items():
        for name, values in inputs.items():
            for value in values if len(values) > 1 else ():
                estimates = [each[segment][name][value] for each in found if segment in each]
                cells = [(chance_cells(e.probability, e.probability_ci95)[0], estimate_cells(e).pf) for e in estimates]
                place = f" in {segment}" if segment else ""
                rows.append((f"{name} = {value}{place}", *(cell for pair in cells for cell in pair)))
    if not rows or any(len(row) != 1 + 2 * len(both) for row in rows):
        return None
    header = (title for side, _ in both for title in (f"{side}\nprobability", "Failure\ngiven it"))
    note = f"How likely each is, and the chance of failure if it is the true one. {UNMET} marks a wide interval."
    return TextTable("By scenario", ("", *header), rows, (note,))


def _first_scenarios(result: Result) -> Iterator[TextTable]:
    if table := scenario_table(result):
        notes = [*table.notes, "--cov does not govern these. All intervals are in --json."]
        if len(table.rows) > _MOST_SCENARIOS:
            notes.append(f"The other {len(table.rows) - _MOST_SCENARIOS} rows are there too.")
        yield replace(table, rows=table.rows[:_MOST_SCENARIOS], notes=tuple(notes))


def by_influence(result: Result) -> list[str]:
    """The inputs, from the one with the largest coefficient on either side."""
    found = [each.influence for _, each in sides(result.prior, result.posterior) if each.influence]
    return sorted(found[0] if found else (), key=lambda name: -max(abs(each[name]) for each in found))


def gains_table(side: str, gains: Sequence[Gain]) -> TextTable:
    rows = [
        (
            " in ".join(filter(None, (gain.mechanism, gain.segment and f"segment {gain.segment}"))),
            probability(gain.reduction),
            probabilities(gain.ci95),
            f"{gain.share:.0%}",
        )
        for gain in gains[:_MOST_INPUTS]
    ]
    notes = (f"The {len(gains) - _MOST_INPUTS} smaller gains are in --json.",) if len(gains) > _MOST_INPUTS else ()
    return TextTable(
        f"Where to start ({side.lower()})",
        ("If this were made safe", "The system\nwould gain", "95% interval", "Share"),
        rows,
        notes,
    )


def profile_tables(result: Result) -> Iterator[TextTable]:
    for side, found in sides(result.prior, result.posterior):
        for name, segment in found.segments.items():
            top = max((point.pf for point in segment.profile), default=0)
            rows = [
                (
                    figure(point.x),
                    probability(point.pf),
                    probabilities(point.ci95),
                    ("#" * round(20 * point.pf / top if top > 0 else 0)).ljust(20, "."),
                )
                for point in segment.profile
            ]
            yield TextTable(
                f"{side}: cross sections along segment {name}",
                ("At, m", "Failure\nprobability", "95% interval", ""),
                rows,
                (),
                0,
            )


def result_footer(result: Result) -> str:
    reasons = [side.reason for _, side in sides(result.prior, result.posterior)]
    return sampling_footer(result, "Probabilities are per event, usually a year.", reasons)


def _probabilities(title: str, side: Probabilities, standard: float | None) -> TextTable:
    rows = [_row("System", side.system), *(_row(f"  {name}", each) for name, each in side.mechanisms.items())]
    for name, segment in side.segments.items():
        rows.append(_row(f"Segment {name}", segment))
        if len(side.segments) > 1 and len(segment.mechanisms) > 1:
            rows += [_row(f"  {mechanism}", each) for mechanism, each in segment.mechanisms.items()]
        if segment.sections > 1 or segment.cross_section.pf != segment.pf:
            rows.append(_row("  cross section", segment.cross_section))
    header = ("", "Failure\nprobability", "95% interval", "Beta", "Return\nperiod", "Length\neffect", "Sec-\ntions")
    chance = side.evidence_probability
    notes = []
    if chance and chance < 1:
        is_rough = (side.evidence_cov or 0) > _NOTICEABLE_ERROR
        error = f", give or take {side.evidence_cov:.0%} of that" if is_rough else ""
        notes.append(f"The prior gave what was observed a chance of {probability(chance)}{error}.")
    if standard and side.verdict:
        notes.append(f"The standard of {wording.standard(standard)} is {side.verdict.upper()}.")
    if side.category:
        notes.append(f"The category is {rating_text(side.category)}.")
    width = len(header) if side.segments else header.index("Length\neffect")
    return TextTable(title, header[:width], [row[:width] for row in rows], tuple(notes))


def _row(name: str, estimate: Estimate) -> tuple[str, ...]:
    cells = estimate_cells(estimate)
    if not isinstance(estimate, SegmentEstimate):
        return (name, *cells, "", "")
    effect = estimate.length_effect
    return (name, *cells, f"{effect:.1f}" if effect and math.isfinite(effect) else "", str(estimate.sections))
