"""The risk as tables."""

from collections.abc import Iterator

from bnlevee.questions.risk import ConsequenceRisk, Risk
from bnlevee.views.text.cells import TextTable, amount_cells, evenly, pf_and_interval, sampling_footer, sides
from bnlevee.views.text.wording import figure, with_unit

_MOST_SEGMENTS, _MOST_LEVELS = 15, 12
SEVERAL_BREACHES = {"sum": "add up", "max": "the worst counts", "first": "the first counts"}
MEANINGS = "An expected value is the mean loss per year: each possible loss times its chance."


def risk_tables(answer: Risk) -> Iterator[TextTable]:
    both = sides(answer.prior, answer.posterior)
    rows = [
        (
            with_unit(name, each.unit),
            SEVERAL_BREACHES[each.combine],
            *(cell for _, side in both for cell in amount_cells(side.consequences[name].expected)),
        )
        for name, each in answer.prior.consequences.items()
    ]
    header = [cell for title, _ in both for cell in (title if answer.posterior else "Expected", "95% interval")]
    yield TextTable("Expected in one year", ("", "Several\nbreaches", *header), rows, (), 2)
    title, latest = both[-1]
    for name, each in latest.consequences.items():
        if len(each.segments) > 1:
            yield _shares(f"{name}: the share of each segment{f' ({title.lower()})' if answer.posterior else ''}", each)
        if each.exceedance:
            yield _exceedance(answer, name)


def risk_footer(answer: Risk) -> str:
    return sampling_footer(answer, MEANINGS, [side.reason for _, side in sides(answer.prior, answer.posterior)])


def _shares(title: str, found: ConsequenceRisk) -> TextTable:
    ranked = sorted(found.segments.items(), key=lambda item: -item[1].value)
    rows = [(name, *amount_cells(each), f"{each.share:.0%}") for name, each in ranked[:_MOST_SEGMENTS]]
    notes = (f"The {len(ranked) - len(rows)} smaller shares are in --json.",) if len(ranked) > len(rows) else ()
    return TextTable(title, ("Segment", "Expected", "95% interval", "Share"), rows, notes)


def _exceedance(answer: Risk, name: str) -> TextTable:
    both = sides(answer.prior, answer.posterior)
    curves = [{each.level: each for each in side.consequences[name].exceedance} for _, side in both]
    levels = evenly(list(curves[-1]), _MOST_LEVELS)
    rows = [
        (
            figure(level),
            *(cell for curve in curves for cell in (pf_and_interval(curve[level]) if level in curve else ("", ""))),
        )
        for level in levels
    ]
    header = [cell for title, _ in both for cell in (title if answer.posterior else "Chance", "95% interval")]
    notes = ("All levels are in --json.",) if len(levels) < len(curves[-1]) else ()
    return TextTable(f"{name}: the chance of at least this much (FN curve)", ("Level", *header), rows, notes, 0)
