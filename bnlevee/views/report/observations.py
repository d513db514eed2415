"""The observations in the review document: how well they were foretold, and what was learnt from them."""

from collections.abc import Iterator

from bnlevee.errors import first_few, listing
from bnlevee.model.declared import Model
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.schema.observations import has_statement
from bnlevee.questions.learnt import Change, Foretold
from bnlevee.questions.report import Review
from bnlevee.views.text import wording
from bnlevee.views.text.cells import TextTable
from bnlevee.views.text.wording import rough

HARD_TO_BELIEVE = 0.01
_MOST_NAMED = 10


def changes(found: list[Change]) -> TextTable:
    rows = [
        (
            each.label,
            *(rough(side.mean) for side in (each.prior, each.posterior)),
            *(
                f"{rough(side.quantiles[0.05])} – {rough(side.quantiles[0.95])}"
                for side in (each.prior, each.posterior)
            ),
        )
        for each in found
    ]
    note = "k@A:350 is the input k in segment A, 350 m from its start."
    return TextTable("", ("Input", "Mean before", "Mean after", "5% to 95% before", "5% to 95% after"), rows, (note,))


def doubts(review: Review) -> str:
    """A sentence that names the observations which the model finds hard to believe. It is empty if there are none."""
    values = [] if isinstance(review.learnt, str) else review.learnt.foretold
    named = [
        f"{each.observation} (its {each.column.name})" if each.observation in review.chances else each.observation
        for each in sorted(values, key=lambda each: each.chance)
        if each.chance < HARD_TO_BELIEVE
    ]
    named += [event for event, chance in review.chances.items() if chance is not None and chance < HARD_TO_BELIEVE]
    if not named:
        return ""
    by_chance = HARD_TO_BELIEVE * len(values)
    among = f" Among {len(values)} measurements, about {by_chance:.0f} would be by chance." if by_chance > 0.5 else ""
    listed = listing(first_few(list(dict.fromkeys(named)), _MOST_NAMED, "more"))
    return f"The model gave a chance below {HARD_TO_BELIEVE:.0%} to what was seen in {listed}.{among}"


def foretold(levee: Levee, review: Review) -> Iterator[TextTable]:
    if not isinstance(review.learnt, str) and (values := review.learnt.foretold):
        inside = sum(1 for each in values if each.expected[0] <= each.value <= each.expected[-1])
        note = (
            f"{inside} of {len(values)} lie in their range, which should hold nine in ten. The ranges are from before "
            "any observation, with the error of the measurement. Neighbours in one field tend to miss together. A test "
            "load is meant to be rare."
        )
        header = ("Observation", "Of", "Where", "Measured", "Expected, 5% to 95%", "Chance of one this far out")
        rows = [_value_row(levee.model, each) for each in sorted(values, key=lambda each: each.chance)]
        yield TextTable("Measurements, from the least expected", header, rows, (note,), 3)
    if review.chances:
        events = [(event, _said_in(levee, event), _chance(chance)) for event, chance in review.chances.items()]
        note = "Each is the chance before the event, given the values that were measured in it."
        yield TextTable("Events", ("Event", "What was seen", "The model gave it"), events, (note,), 2)


def _value_row(model: Model, each: Foretold) -> tuple[str, ...]:
    where = wording.place(model.observations[each.observation].where).removeprefix("segment ")
    chance = f"< {each.least_chance:.1g}" if each.chance < each.least_chance else f"{each.chance:.2g}"
    expected = f"{rough(each.expected[0])} – {rough(each.expected[-1])}"
    return each.observation, each.column.name, where, wording.number(each.value), expected, chance


def _said_in(levee: Levee, event: str) -> str:
    seen = levee.model.observations
    own = [each for name, each in seen.items() if levee.event_of(name) == event and has_statement(each)]
    return "; ".join(first_few([wording.seen(each) for each in own], 3, "and more"))


def _chance(chance: float | None) -> str:
    return "not found in time" if chance is None else f"{chance:.2g}" if chance < 0.99 else "over 0.99"
