"""The rules P1 and P2 by which the Dutch assessment adds up sections, as in Deltares' assembly kernel.

Each gives a probability for every mechanism, and the mechanisms are then taken as independent.
"""

from collections.abc import Mapping

from bnlevee.approximations import NotApplicableError
from bnlevee.estimation.asking import Options, ask
from bnlevee.estimation.given_probabilities import independently
from bnlevee.estimation.results import Estimate, Probabilities
from bnlevee.inference.tally import ANY_MECHANISM
from bnlevee.model.resolved.levee import Levee
from bnlevee.network.question import Question

P1, P2 = "Assembly P1: independent sections", "Assembly P2: N times the worst cross section"


def p1(levee: Levee, sampled: Probabilities) -> Estimate:
    _refuse_cut_sets(levee)
    parts = [part for each in sampled.segments.values() for part in each.mechanisms.values() or [each]]
    return _assembled(parts, [part.pf for part in parts])


def p2(
    levee: Levee, sampled: Probabilities, factors: Mapping[str, float], options: Options, *, posterior: bool
) -> Estimate:
    """`factors` has the N of each mechanism."""
    _refuse_cut_sets(levee)
    worst = {name: _worst_cross_section(levee, sampled, name, options, posterior) for name in levee.mechanisms}
    return _assembled(list(worst.values()), [factors[name] * each.pf for name, each in worst.items()])


def _worst_cross_section(
    levee: Levee, sampled: Probabilities, mechanism: str, options: Options, posterior: bool
) -> Estimate:
    """A run has the cross sections only for all mechanisms together."""
    condition, segments = levee.mechanisms[mechanism], sampled.segments.values()
    if len(levee.mechanisms) == 1:
        return max((each.cross_section for each in segments), key=lambda each: each.pf)
    sections = [each.section for each in levee.segments.values()]
    has_field = any(each.node.autocorrelation for s in sections for each in s.inputs(condition.parents).values())
    if not (has_field or any(section.uses_position(condition.parents) for section in sections)):
        return max((each.mechanisms[mechanism] for each in segments), key=lambda each: each.pf)
    middles = {name: each.length / 2 for name, each in levee.segments.items()}
    (side,) = ask(levee, options, Question({mechanism: condition}, places=middles), posterior=posterior).sides
    if not (side.converged and side.progress):
        raise NotApplicableError(f"the cross sections of {mechanism} were not found in time")
    figures = side.progress.segments[:, ANY_MECHANISM]
    return figures[int(figures.pf.argmax())].estimate(True)


def _assembled(parts: list[Estimate], chances: list[float]) -> Estimate:
    largest = parts[chances.index(max(chances))]
    return Estimate(pf=independently(chances), cov=largest.cov, ci95=None, converged=True)


def _refuse_cut_sets(levee: Levee) -> None:
    if levee.cut_sets:
        raise NotApplicableError("it takes the system as a series, and this one has cut_sets")
