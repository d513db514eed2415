"""The answers to questions about nodes, as tables."""

import math
from collections import defaultdict
from collections.abc import Iterator

from bnlevee.questions.chance import Chance
from bnlevee.questions.correlation import RankCorrelation
from bnlevee.questions.describe import Description
from bnlevee.questions.joined import Joined
from bnlevee.views.text.cells import TextTable, chance_cells, pf_and_interval, sides
from bnlevee.views.text.wording import figure


def chance_tables(answer: Chance) -> list[TextTable]:
    where = "anywhere"
    if answer.at is not None:
        where = f"in {answer.at}" if ":" in answer.at else f"anywhere in {answer.at}"
    rows = [(side, *pf_and_interval(estimate)) for side, estimate in sides(answer.prior, answer.posterior)]
    return [TextTable(f"The probability that {answer.condition}, {where}", ("", "Probability", "95% interval"), rows)]


def correlation_tables(answer: RankCorrelation) -> list[TextTable]:
    rows = []
    for side, each in sides(answer.prior, answer.posterior):
        if math.isnan(each.value):
            rows.append((side, "none: one did not vary", ""))
        else:
            rows.append((side, f"{each.value:.3f}", "{:.3f} to {:.3f}".format(*each.ci95)))
    return [TextTable(f"The rank correlation of {answer.a} and {answer.b}", ("", "Correlation", "95% interval"), rows)]


def description_tables(answer: Description) -> list[TextTable]:
    return [_description(answer), *_values(answer)]


def joined_tables(answer: Joined) -> list[TextTable]:
    if not answer.pairs:
        return [TextTable("The observations join no inputs that were independent.", (), [])]
    tables = []
    for apart, title in ((False, "Joined by the observations"), (True, "Joined between different segments")):
        partners = defaultdict(list)
        for pair in answer.pairs:
            if pair.between_segments == apart:
                partners[pair.a].append(pair.b)
        if partners:
            rows = [(name, ", ".join(others)) for name, others in partners.items()]
            tables.append(TextTable(title, ("Input", "Can now depend on"), rows, text_columns=2))
    return tables


def _description(answer: Description) -> TextTable:
    rows = []
    for label in answer.prior:
        for side, summaries in sides(answer.prior, answer.posterior):
            each = summaries[label]
            figures = [figure(value) for value in (each.mean, each.sd, *each.quantiles.values())]
            error = f"{each.mean_ci95[1] - each.mean:.1g}" if math.isfinite(each.mean_ci95[1]) else "?"
            rows.append((label if side == "Prior" else "", side.lower(), figures[0], error, *figures[1:]))
    shares = next(iter(answer.prior.values())).quantiles
    header = ("Node", "", "Mean", "±", "SD", *(f"{100 * share:g}%" for share in shares))
    return TextTable("In the future event", header, rows, ("± is the 95% sampling error of the mean.",), text_columns=2)


def _values(answer: Description) -> Iterator[TextTable]:
    """Of the discrete nodes."""
    both, rows = sides(answer.prior, answer.posterior), []
    for label in answer.prior:
        found = [summaries[label] for _, summaries in both]
        for i, value in enumerate(sorted({value for each in found for value in each.probabilities}, key=float)):
            cells = [
                chance_cells(each.probabilities[value], each.probabilities_ci95[value])
                if value in each.probabilities
                else ("not met", "")
                for each in found
            ]
            rows.append((label if i == 0 else "", value, *(cell for pair in cells for cell in pair)))
    if rows:
        header = (title for side, _ in both for title in (side, "95% interval"))
        yield TextTable("The probability of each value", ("Node", "Value", *header), rows)
