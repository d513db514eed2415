"""What the investigations are worth, as tables."""

from collections.abc import Iterator, Sequence

from bnlevee.questions.investigate import Investigations, Site, Worth
from bnlevee.views.text.cells import TextTable, interval_cell, sampling_footer
from bnlevee.views.text.wording import number, probability, rough

_MOST_INPUTS = 15
_NOT_CONVERGED = "NOT CONVERGED: the intervals are wider than was asked for. "
_LOWER_BOUND = "≥ marks a lower bound: a better use of the result could be worth more."


def meanings(answer: Investigations) -> str:
    found = []
    if answer.standard:
        found.append("Meets: the chance of a result after which the levee, as it stands, meets the standard.")
    if answer.plan:
        found.append(
            "Value: what is saved on average by choosing the plan after the result, and not before it. "
            f"Net: that, less the price and the expected cost of a failed test. {answer.open_plans}"
        )
    return " ".join(found)


def investigations_footer(answer: Investigations) -> str:
    return sampling_footer(answer, meanings(answer), [answer.reason], unmet=_NOT_CONVERGED)


def investigations_tables(answer: Investigations) -> Iterator[TextTable]:
    unit, found = f", in {answer.unit}" if answer.unit else "", answer.investigations
    singles = [(name, site_in_words(each), each) for name, each in found.items()]
    yield _worths(
        answer, f"Each investigation at its best place{unit}", singles, (*conclusions(answer), *_failed_tests(answer))
    )
    if joint := [
        (name, ",\n".join(map(site_in_words, each.places)), each)
        for name, own in found.items()
        for each in own.together
    ]:
        yield _worths(answer, "The best places together", joint, ("Their values do not add up, since they overlap.",))
    if inputs := list(answer.inputs.items())[:_MOST_INPUTS]:
        rows = [(name, _value(each.value, each.lower_bound), interval_cell(each.value_ci95)) for name, each in inputs]
        notes = [_LOWER_BOUND] if any(each.lower_bound for _, each in inputs) else []
        if len(inputs) < len(answer.inputs):
            notes.append(f"The {len(answer.inputs) - len(inputs)} smaller ones are in --json.")
        yield TextTable("The value of knowing an input exactly", ("Input", "Value", "95% interval"), rows, tuple(notes))


def conclusions(answer: Investigations) -> Iterator[str]:
    if not (answer.plan and answer.converged):
        return
    name, best = max(answer.investigations.items(), key=lambda item: item[1].net or 0)
    if best.net_ci95 and best.net_ci95[0] > 0:
        where = f" in {site_in_words(best)}" if best.segment else ""
        yield f"The highest net value is that of {name}{where}."
    else:
        yield "No investigation is shown to be worth its price."


def _failed_tests(answer: Investigations) -> Iterator[str]:
    for name, each in answer.investigations.items():
        if each.fails is not None:
            yield f"The chance that the levee fails in {name} is {probability(each.fails)}."


def site_in_words(site: Site) -> str:
    if site.segment is None:
        return ""
    return site.segment if site.at is None else f"{site.segment} at {number(round(site.at, 1))} m"


def _worths(
    answer: Investigations, title: str, entries: Sequence[tuple[str, str, Worth]], notes: tuple[str, ...]
) -> TextTable:
    has_places = any(place for _, place, _ in entries)
    header = ["", *(["Place"] if has_places else [])]
    words = len(header)
    header += ["Meets", "95% interval"] if answer.standard else []
    header += ["Value", "95% interval", "Net"] if answer.plan else []
    rows = [(name, *([place] if has_places else []), *_cells(each)) for name, place, each in entries]
    if any(each.lower_bound for _, _, each in entries):
        notes = (*notes, _LOWER_BOUND)
    return TextTable(title, tuple(header), rows, notes, words)


def _cells(worth: Worth) -> Iterator[str]:
    if worth.meets is not None and worth.meets_ci95:
        yield from (f"{worth.meets:.0%}", " – ".join(f"{end:.0%}" for end in worth.meets_ci95))
    if worth.value is not None and worth.value_ci95 and worth.net is not None:
        yield from (_value(worth.value, worth.lower_bound), interval_cell(worth.value_ci95))
        yield _value(worth.net, worth.lower_bound)


def _value(value: float, is_lower_bound: bool) -> str:
    return f"≥ {rough(value)}" if is_lower_bound else rough(value)
