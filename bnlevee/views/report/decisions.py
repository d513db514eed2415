"""What a model assumes of its consequences, its measures and its investigations, and which plan it has."""

from collections.abc import Iterator

from bnlevee.errors import first_few, listing
from bnlevee.model.declared import Model, has_plan
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.resolved.prices import price_of
from bnlevee.model.schema.decisions import Investigation
from bnlevee.views.report import markup
from bnlevee.views.text import wording
from bnlevee.views.text.cells import TextTable
from bnlevee.views.text.risk import SEVERAL_BREACHES

_MOST_SEGMENTS = 6
"""That are named in one cell."""


def decision_tables(levee: Levee) -> Iterator[TextTable]:
    model = levee.model
    if model.consequences:
        rows = [
            (name, each.description, each.unit, markup.formula(each.formula), SEVERAL_BREACHES[each.combine])
            for name, each in model.consequences.items()
        ]
        header = ("Name", "What it is", "Unit", "For one failed segment", "Several breaches")
        yield TextTable("Consequences", header, rows, tuple(_economics(model)), len(header))
    if has_plan(model):
        yield _plan(levee)
        return
    if model.measures:
        yield _measures(model)
    if model.investigations:
        listed = [
            (name, each.description, _shows(each), _where(each), _price(each.cost))
            for name, each in model.investigations.items()
        ]
        yield TextTable("Investigations", ("Name", "What it is", "What it would show", "Where", "Price"), listed, (), 4)


def _economics(model: Model) -> Iterator[str]:
    if economics := model.economics:
        years = f"from {model.years.from_} to {model.years.to}" if model.years else f"of {economics.horizon} years"
        yield (
            f"Risk is the expected {economics.damage} {years}, discounted at {100 * economics.discount_rate:g}% a "
            "year. A breach is repaired as it was, and measures are paid now."
        )


def _plan(levee: Levee) -> TextTable:
    built = [(each, each.measure, price_of(levee, each)) for each in levee.segments.values() if each.measure]
    rows = [
        (each.label, measure, wording.changes(levee.model.measures[measure].set), wording.figure(price))
        for each, measure, price in built
    ]
    note = (
        f"The plan costs {wording.figure(sum(price for _, _, price in built))}. Its changes come on top of the tables "
        "above. They hold for the future only, and so in none of the observations."
    )
    return TextTable("The plan", ("Segment", "Measure", "What it changes", "Cost"), rows, (note,), 3)


def _measures(model: Model) -> TextTable:
    rows = [
        (
            name,
            each.description,
            wording.changes(each.set),
            "any" if each.segments is None else listing(first_few(each.segments, _MOST_SEGMENTS, "more")),
            _price(each.cost),
            _price(each.cost_per_km),
        )
        for name, each in model.measures.items()
    ]
    header = ("Name", "What it is", "What it changes", "Segments", "Cost", "Per km")
    return TextTable("Measures that could be built", header, rows, (), 4)


def _price(price: float | str | None) -> str:
    return "" if price is None else wording.setting(price)


def _shows(investigation: Investigation) -> str:
    known = wording.changes(investigation.values)
    if investigation.test:
        return (
            f"whether the levee holds at {known}; a failure costs {wording.number(investigation.test.cost_of_failure)}"
        )
    read = listing(f"{name} ± {wording.number(error)}" for name, error in investigation.reads.items())
    return f"{read}, at {known}" if investigation.values else read


def _where(investigation: Investigation) -> str:
    if (where := investigation.where) is None:
        return ""
    parts = [f"segment {where.segment}"] if where.segment else []
    parts += [f"at {wording.number(where.at)} m"] if where.at is not None else []
    parts += [f"every {wording.number(where.every)} m"] if where.every else []
    return " ".join(parts)
