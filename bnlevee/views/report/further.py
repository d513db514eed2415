"""The sections that a model gets for its years and its decisions. Each shows the answer of a command of its own."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bnlevee.questions.investigate import Investigations
from bnlevee.questions.lifetime import Lifetime
from bnlevee.questions.optimise import Plans
from bnlevee.questions.report import Review
from bnlevee.questions.risk import Risk
from bnlevee.views.plots.answers import plotted
from bnlevee.views.plots.charts import data_address
from bnlevee.views.text import investigations, lifetime, plans, risk
from bnlevee.views.text.answers import answer_tables
from bnlevee.views.text.cells import TextTable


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
        yield _section(Section("lifetime", "Over its lifetime", lifetime.MEANINGS, caption=caption), review.lifetime)
    if review.risk:
        caption = "The FN curves, with their 95% intervals. Segments that fail in the same floods raise the right end."
        yield _section(Section("risk", "What is at risk", risk.MEANINGS, caption=caption), review.risk)
    if review.plans:
        opening = plans.meanings(review.plans) if isinstance(review.plans, Plans) else ""
        caption = "Each point is a plan that no cheaper one beats."
        yield _section(Section("plans", "What to build", opening, caption=caption), review.plans)
    if found := review.investigations:
        opening = investigations.meanings(found) if isinstance(found, Investigations) else ""
        caption = "An investigation is worth something only if its result could change what is decided."
        yield _section(Section("investigations", "What to investigate", opening, caption=caption), found)


def further_sentences(review: Review) -> Iterator[str]:
    """For the top of the page."""
    life = review.lifetime
    if isinstance(life, Lifetime) and life.standard and life.converged:
        yield from list(lifetime.when_missed(life.posterior or life.prior, life.standard))[:1]
    if isinstance(review.plans, Plans) and review.plans.converged:
        yield from plans.conclusions(review.plans)


def _section(empty: Section, answer: Lifetime | Risk | Plans | Investigations | str) -> Section:
    if isinstance(answer, str):
        return empty._replace(opening=answer)
    picture = data_address(plotted(answer, "svg"))
    return empty._replace(
        picture=picture, tables=answer_tables(answer), warnings=answer.warnings, converged=answer.converged
    )
