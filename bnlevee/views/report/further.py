"""The sections that a model gets for its years and its decisions. Each shows the answer of a command of its own."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bnlevee.questions.lifetime import Lifetime
from bnlevee.questions.report import Review
from bnlevee.views.plots.answers import plotted
from bnlevee.views.plots.charts import data_address
from bnlevee.views.text.answers import answer_tables
from bnlevee.views.text.cells import TextTable
from bnlevee.views.text.lifetime import MEANINGS, when_missed


class Section(NamedTuple):
    anchor: str
    title: str
    opening: str
    picture: str | None = None
    caption: str = ""
    tables: Sequence[TextTable] = ()
    warnings: Sequence[str] = ()
    converged: bool = True


def further_sections(review: Review) -> Iterator[Section]:
    if review.lifetime:
        caption = (
            "What lasts, such as the soil, is the same in every year. So a levee that has stood is likelier to stand "
            "again, and the hazard lies below the yearly probability."
        )
        yield _section(Section("lifetime", "Over its lifetime", MEANINGS, caption=caption), review.lifetime)


def further_sentences(review: Review) -> Iterator[str]:
    """For the top of the page."""
    answer = review.lifetime
    if isinstance(answer, Lifetime) and answer.standard and answer.converged:
        yield from list(when_missed(answer.posterior or answer.prior, answer.standard))[:1]


def _section(empty: Section, answer: Lifetime | str) -> Section:
    if isinstance(answer, str):
        return empty._replace(opening=answer)
    picture = data_address(plotted(answer, "svg"))
    return empty._replace(
        picture=picture, tables=answer_tables(answer), warnings=answer.warnings, converged=answer.converged
    )
