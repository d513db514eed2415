"""Any answer as tables."""

from importlib import import_module

from bnlevee.answers import Answer
from bnlevee.views.text.cells import TextTable

TABLES = {
    "Bounds": ("approximations", "bounds_tables"),
    "Chance": ("nodes", "chance_tables"),
    "Comparison": ("approximations", "comparison_tables"),
    "Convergence": ("approximations", "convergence_tables"),
    "Description": ("nodes", "description_tables"),
    "Fit": ("fits", "fit_tables"),
    "Fragility": ("what_if", "fragility_tables"),
    "Investigations": ("investigations", "investigations_tables"),
    "Joined": ("nodes", "joined_tables"),
    "Lifetime": ("lifetime", "lifetime_tables"),
    "Plans": ("plans", "plans_tables"),
    "RankCorrelation": ("nodes", "correlation_tables"),
    "Result": ("results", "result_tables"),
    "Risk": ("risk", "risk_tables"),
    "Sweep": ("what_if", "sweep_tables"),
}
"""For each kind of answer, a module beside this one and its function. Importing all would slow every command."""


def answer_tables(answer: Answer) -> list[TextTable]:
    """Empty for an answer that is a sentence."""
    for kind in type(answer).__mro__:
        if kind.__name__ in TABLES:
            module, function = TABLES[kind.__name__]
            return list(getattr(import_module(f"bnlevee.views.text.{module}"), function)(answer))
    return []
