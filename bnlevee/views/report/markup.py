"""The few cells of the report that are more than text. They are escaped here, and not by the template."""

from markupsafe import Markup

from bnlevee.estimation.results import Rating
from bnlevee.views.formulas.mathml import mathml
from bnlevee.views.formulas.notation import notation_of
from bnlevee.views.text.results import rating_text
from bnlevee.views.text.wording import harmless

_LONGEST_FORMULA = 2000
_CLASSES = ("+III", "+II", "+I", "0", "-I", "-II", "-III")


def formula(typed: str) -> Markup:
    """Typeset, with the text as it was typed below it."""
    if not typed:
        return Markup()
    typeset = Markup(mathml(notation_of(typed))) if len(typed) <= _LONGEST_FORMULA else ""
    return Markup('<span class="formula">{}</span><code class="typed">{}</code>').format(typeset, harmless(typed))


def rated(chance: str, rating: Rating | None) -> str:
    """A class has the colour of the worst that it may be."""
    if rating is None:
        return chance
    return Markup('{} <span class="class rank{}">{}</span>').format(
        chance, _CLASSES.index(rating.worst), rating_text(rating)
    )
