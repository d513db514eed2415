"""The plans of `optimise` as tables."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from bnlevee.model.schema.decisions import CROSS_SECTION
from bnlevee.questions.optimise import Plan, Plans
from bnlevee.views.text.cells import TextTable, amount_cells, evenly, interval_cell, pf_and_interval, sampling_footer
from bnlevee.views.text.results import gains_table
from bnlevee.views.text.wording import figure, rough, standard, with_unit

_MOST_PLANS, _MOST_LISTED = 12, 3
_PROOF = "Proven: no other plan is better on the search's own samples. Best found: some could not be ruled out."


def meanings(answer: Plans) -> str:
    found = ["A plan gives each segment one measure or none."]
    if answer.economic:
        found.append("Risk is the present value of the expected damage, and the total is cost plus risk.")
    if answer.front[0].year is not None:
        found.append("A plan's failure probability is that of its worst year.")
    if answer.uses_observations:
        found.append("The observations count, and were made on the levee without any measure.")
    return " ".join(found)


def plans_footer(answer: Plans) -> str:
    return sampling_footer(answer, meanings(answer), [answer.reason])


def chosen_plans(answer: Plans) -> dict[str, Plan]:
    found = {
        "Cheapest that meets the standard": answer.standard,
        "Nearest to the standard": answer.nearest,
        "Least total": answer.economic,
    }
    return {title: plan for title, plan in found.items() if plan}


def plans_tables(answer: Plans) -> Iterator[TextTable]:
    yield _chosen(answer)
    if answer.held_back_by:
        yield replace(gains_table("", answer.held_back_by), title="What holds the nearest plan back")
    yield _front(answer)


def conclusions(answer: Plans) -> Iterator[str]:
    unit = f" {answer.unit}".rstrip()
    if answer.limit:
        limit = f"the standard of {standard(answer.limit)}"
        if not answer.standard:
            yield f"No plan is shown to meet {limit}."
        elif not answer.converged:
            yield f"So far, a plan that costs {figure(answer.standard.cost)}{unit} seems to meet {limit}."
        elif any(answer.standard.measures.values()):
            yield f"The cheapest plan that meets {limit} costs {figure(answer.standard.cost)}{unit}."
        else:
            yield f"The levee meets {limit} without any measure."
    if answer.economic and answer.economic.total is not None:
        cost, total = figure(answer.economic.cost), rough(answer.economic.total)
        yield f"The least total of cost and risk is {total}{unit}, of which {cost} is the cost."


def _chosen(answer: Plans) -> TextTable:
    plans = chosen_plans(answer)
    rows = [
        ("Measure" if segment == CROSS_SECTION else f"Segment {segment}", *(each or "none" for each in measures))
        for segment in answer.front[0].measures
        if any(measures := [plan.measures[segment] for plan in plans.values()])
    ]
    for row in zip(*(_figures(answer, plan) for plan in plans.values()), strict=True):
        labels, cells = zip(*row, strict=True)
        rows.append((labels[0], *cells))
    titles = (title.replace(" the standard", "\nthe standard") for title in plans)
    return TextTable("The best plans", ("", *titles), rows, (*conclusions(answer), _PROOF))


def _figures(answer: Plans, plan: Plan) -> list[tuple[str, str]]:
    """Each with its label."""
    pf, interval = pf_and_interval(plan.system)
    found = [
        (with_unit("Cost", answer.unit), figure(plan.cost)),
        ("Failure probability", pf),
        ("  95% interval", interval),
    ]
    if plan.year is not None:
        found.append(("  in the year", str(plan.year)))
    if answer.limit:
        found.append(("Standard", plan.verdict or "no verdict"))
    if plan.risk and plan.total is not None and plan.total_ci95:
        found += [("Risk", amount_cells(plan.risk)[0]), ("Total", rough(plan.total))]
        found.append(("  95% interval", interval_cell(plan.total_ci95)))
    found.append(("Optimum", "" if plan is answer.nearest else "proven" if plan.proven else "best found"))
    return found


def _front(answer: Plans) -> TextTable:
    chosen = [each.measures for each in chosen_plans(answer).values()]
    some = evenly(answer.front, _MOST_PLANS)
    shown = [plan for plan in answer.front if plan in some or plan.measures in chosen]
    rows = []
    for plan in shown:
        money = (amount_cells(plan.risk)[0], rough(plan.total)) if plan.risk and plan.total is not None else ()
        rows.append((in_words(plan), figure(plan.cost), *pf_and_interval(plan.system), *money))
    header = (
        "Measures",
        "Cost",
        "Failure\nprobability",
        "95% interval",
        *(("Risk", "Total") if answer.economic else ()),
    )
    notes = (f"These are {len(shown)} of the {len(answer.front)} in --json.",) if len(shown) < len(answer.front) else ()
    return TextTable("The front: plans that no cheaper one beats", header, rows, notes)


def in_words(plan: Plan) -> str:
    """With many measures, it only counts them."""
    built = {segment: measure.removesuffix(f"@{segment}") for segment, measure in plan.measures.items() if measure}
    if len(built) <= _MOST_LISTED:
        each = (
            measure if segment == CROSS_SECTION else f"{measure} in {segment}" for segment, measure in built.items()
        )
        return ", ".join(each) or "none"
    counts = Counter(built.values())
    if len(counts) > _MOST_LISTED:
        return f"in {len(built)} segments"
    return ", ".join(f"{count} × {measure}" for measure, count in counts.most_common())
