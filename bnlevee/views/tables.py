"""Results and networks as tables of plain text cells, for the terminal and for notebooks."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from bnlevee.errors import listing
from bnlevee.estimation.results import Estimate, Gain, Probabilities, Result, SegmentEstimate
from bnlevee.views import wording
from bnlevee.views.wording import figure, number, probability

_UNMET = "!"
_MOST_INPUTS = 15
_MOST_SCENARIOS = 40
T = TypeVar("T")


@dataclass(frozen=True)
class Table:
    title: str
    header: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]
    notes: tuple[str, ...] = ()
    text_columns: int = 1
    """How many of the first columns are words. The rest are figures."""


def result_tables(result: Result) -> Iterator[Table]:
    yield _probabilities(
        "Prior" + (": before the observations" if result.posterior else ""), result.prior, result.standard
    )
    if result.posterior:
        yield _probabilities("Posterior: after the observations", result.posterior, result.standard)
    side, latest = sides(result.prior, result.posterior)[-1]
    yield from _first_scenarios(result)
    if latest.gains:
        yield gains_table(side, latest.gains)
    if point := result.prior.design_point:
        values = [(name, figure(value)) for name, value in point.items()]
        yield Table(
            "Design point" + " of the weakest cross section" * bool(result.prior.segments), ("Input", "Value"), values
        )
    if lengths := [
        (name, figure(each.characteristic_length))
        for name, each in result.prior.segments.items()
        if each.characteristic_length
    ]:
        yield Table("Characteristic lengths", ("Segment", "Length, m"), lengths)
    influences = [(side, each.influence) for side, each in sides(result.prior, result.posterior) if each.influence]
    if influences:
        names = by_influence(result)
        rows = [(name, *(f"{round(each[name], 2) + 0:.2f}" for _, each in influences)) for name in names[:_MOST_INPUTS]]
        rest = f" The {len(names) - _MOST_INPUTS} smaller ones are in --json." * (len(names) > _MOST_INPUTS)
        note = f"Resistances are positive and loads negative. The squares add up to 1.{rest}"
        yield Table("Influence coefficients", ("Input", *(side for side, _ in influences)), rows, (note,))


def scenario_table(result: Result) -> Table | None:
    both = sides(result.prior, result.posterior)
    found = [{"": side.scenarios} | {name: each.scenarios for name, each in side.segments.items()} for _, side in both]
    rows = []
    for segment, inputs in found[-1].items():
        for name, values in inputs.items():
            for value in values:
                estimates = [each[segment][name][value] for each in found if segment in each]
                cells = [(chance_cells(e.probability, e.probability_ci95)[0], estimate_cells(e)[0]) for e in estimates]
                place = f" in {segment}" if segment else ""
                rows.append((f"{name} = {value}{place}", *(cell for pair in cells for cell in pair)))
    if not rows or any(len(row) != 1 + 2 * len(both) for row in rows):
        return None
    header = (title for side, _ in both for title in (f"{side}\nprobability", "Failure\ngiven it"))
    note = f"How likely each is, and the chance of failure if it is the true one. {_UNMET} marks a wide interval."
    return Table("By scenario", ("", *header), rows, (note,))


def _first_scenarios(result: Result) -> Iterator[Table]:
    if table := scenario_table(result):
        notes = [*table.notes, "--cov does not govern these. All intervals are in --json."]
        if len(table.rows) > _MOST_SCENARIOS:
            notes.append(f"The other {len(table.rows) - _MOST_SCENARIOS} rows are there too.")
        yield replace(table, rows=table.rows[:_MOST_SCENARIOS], notes=tuple(notes))


def chance_cells(chance: float, interval: tuple[float, float]) -> tuple[str, str]:
    """A probability and its interval. One that has no lower bound is shown as its upper bound."""
    low, high = interval
    if low == high:
        return probability(chance), "exact"
    return probability(chance) if low else f"< {probability(high)}", f"{probability(low)} – {probability(high)}"


def by_influence(result: Result) -> list[str]:
    """The inputs, from the one with the largest coefficient on either side."""
    found = [each.influence for _, each in sides(result.prior, result.posterior) if each.influence]
    return sorted(found[0] if found else (), key=lambda name: -max(abs(each[name]) for each in found))


def gains_table(side: str, gains: Sequence[Gain]) -> Table:
    rows = [
        (
            " in ".join(filter(None, (gain.mechanism, gain.segment and f"segment {gain.segment}"))),
            probability(gain.reduction),
            " – ".join(map(probability, gain.ci95)),
            f"{gain.share:.0%}",
        )
        for gain in gains[:_MOST_INPUTS]
    ]
    notes = (f"The {len(gains) - _MOST_INPUTS} smaller gains are in --json.",) * (len(gains) > _MOST_INPUTS)
    return Table(
        f"Where to start ({side.lower()})",
        ("If this were made safe", "The system\nwould gain", "95% interval", "Share"),
        rows,
        notes,
    )


def library_tables(library: Mapping[str, Mapping[str, Any]], *, in_full: bool) -> Iterator[Table]:
    if not in_full:
        rows = [(name, each["description"], ", ".join(each["inputs"])) for name, each in library.items()]
        yield Table("The library", ("Name", "What it is, and its source", "Inputs"), rows, (), 3)
    for name, each in library.items() if in_full else ():
        needs = [(key, need.get("description", ""), need.get("unit", "")) for key, need in each["inputs"].items()]
        yield Table(f"{name}: {each['description']}", ("Input", "What it is", "Unit"), needs, (), 3)
        made = [*each["constants"].items(), *((key, node["formula"]) for key, node in each["nodes"].items())]
        made += [(f"fails by {key}", way["condition"]) for key, way in each["failure"].items()]
        yield Table("What it adds. A constant or node of yours replaces a constant.", ("Name", "Is"), made, (), 2)


def sides(prior: T, posterior: T | None) -> list[tuple[str, T]]:
    return [("Prior", prior), *([("Posterior", posterior)] if posterior else [])]


def profile_tables(result: Result) -> Iterator[Table]:
    for side, probabilities in sides(result.prior, result.posterior):
        for name, segment in probabilities.segments.items():
            top = max((point.pf for point in segment.profile), default=0)
            rows = [
                (
                    figure(point.x),
                    probability(point.pf),
                    " – ".join(map(probability, point.ci95)),
                    ("#" * round(20 * point.pf / top if top > 0 else 0)).ljust(20, "."),
                )
                for point in segment.profile
            ]
            yield Table(
                f"{side}: cross sections along segment {name}",
                ("At, m", "Failure\nprobability", "95% interval", ""),
                rows,
                (),
                0,
            )


def result_footer(result: Result) -> str:
    reasons = dict.fromkeys(side.reason for side in (result.prior, result.posterior) if side)
    how = " After the observations: ".join(reasons)
    effort = f" {result.evaluations:,} samples, seed {result.seed}." * bool(result.evaluations)
    unmet = "" if result.converged else f"NOT CONVERGED: figures marked {_UNMET} miss the accuracy that was asked for. "
    return f"{unmet}Probabilities are per event, usually a year. {how}{effort}"


def _probabilities(title: str, side: Probabilities, standard: float | None) -> Table:
    rows = [_row("System", side.system), *(_row(f"  {name}", each) for name, each in side.mechanisms.items())]
    for name, segment in side.segments.items():
        rows.append(_row(f"Segment {name}", segment))
        if len(side.segments) > 1 and len(segment.mechanisms) > 1:
            rows += [_row(f"  {mechanism}", each) for mechanism, each in segment.mechanisms.items()]
        if segment.sections > 1 or segment.cross_section.pf != segment.pf:
            rows.append(_row("  cross section", segment.cross_section))
    header = ("", "Failure\nprobability", "95% interval", "Beta", "Return\nperiod", "Length\neffect", "Sec-\ntions")
    chance = side.evidence_probability
    error = f", give or take {side.evidence_cov:.0%} of that" if (side.evidence_cov or 0) > 0.02 else ""
    notes = (
        [f"The prior gave what was observed a chance of {probability(chance)}{error}."] if chance and chance < 1 else []
    )
    notes += (
        [f"The standard of {wording.standard(standard)} is {side.verdict.upper()}."]
        if standard and side.verdict
        else []
    )
    width = len(header) if side.segments else -2
    return Table(title, header[:width], [row[:width] for row in rows], tuple(notes))


def estimate_cells(estimate: Estimate) -> list[str]:
    """The probability, its interval, beta and the return period."""
    low, high = estimate.ci95 or (0.0, 1.0)
    mark = "" if estimate.converged else f"{_UNMET} "
    cells = [
        f"{mark}{probability(estimate.pf)}",
        f"{probability(low)} – {probability(high)}" if estimate.ci95 else "",
        "",
        "",
    ]
    if (estimate.cov is None or low == 0 < high) and high < 1:
        cells[0] = f"{mark}< {probability(high)}"
    elif 0 < estimate.pf < 1:
        period = float(f"{estimate.return_period:.3g}")
        cells[2:] = (
            f"{estimate.beta:.2f}",
            f"{period:,.0f}" if 100 <= period < 1e7 else f"{period:.3g}".replace("e+0", "e").replace("e+", "e"),
        )
    return cells


def _row(name: str, estimate: Estimate) -> tuple[str, ...]:
    cells = estimate_cells(estimate)
    if not isinstance(estimate, SegmentEstimate):
        return (name, *cells, "", "")
    effect = estimate.length_effect
    return (name, *cells, f"{effect:.1f}" if effect and math.isfinite(effect) else "", str(estimate.sections))


def network_tables(summary: Mapping[str, Any]) -> Iterator[Table]:
    """From `Network.to_dict`."""
    groups: dict[tuple[str, str], list[str]] = {}
    for level in ("system", "segment", "section"):
        for name, node in summary["nodes"].items():
            if node["level"] == level:
                groups.setdefault(
                    (f"One for {'the' if level == 'system' else 'each'} {level}", node["kind"]), []
                ).append(name)
    total = (
        f"The network has {summary['inputs']:,} uncertain inputs, drawn from {summary['normals']:,} independent normal "
        f"variables. Observations: {listing(summary['observations'] or ['none'])}."
    )
    rows = [
        (level if summary["segments"] else "One", kind, ", ".join(names)) for (level, kind), names in groups.items()
    ]
    yield Table("Nodes", ("Copies", "Kind", "Names"), rows, (total,), text_columns=3)
    if segments := summary["segments"]:
        listed = [
            (
                name,
                number(s["start"]),
                number(s["length"]),
                f"{s['sections']}{' (auto)' * s['auto']}",
                str(s["normals"]),
            )
            for name, s in segments.items()
        ]
        auto = any(segment["auto"] for segment in segments.values())
        notes = ("auto stands for the continuous levee. A run checks this number, and raises it if needed.",) * auto
        yield Table("Segments", ("Name", "Start, m", "Length, m", "Sections", "Own normals"), listed, notes)
