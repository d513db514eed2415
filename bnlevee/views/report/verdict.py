"""The result in plain words."""

import math

from bnlevee.errors import listing
from bnlevee.estimation.results import Estimate, Result, SegmentEstimate
from bnlevee.model.declared import Model, has_plan
from bnlevee.model.schema.nodes import score_name
from bnlevee.views.text import wording
from bnlevee.views.text.results import rating_text
from bnlevee.views.text.wording import probability

_MOST_DRIVERS = 4
_FAR = 100
"""A larger ratio is only called far, since the smaller probability is then seldom known well."""
_HARDLY = 0.1
"""In the logarithm of the ratio."""


def odds(pf: float) -> str:
    if pf >= 0.1:
        return "over 99%" if 0.995 <= pf < 1 else f"{pf:.0%}"
    return f"1 in {float(f'{1 / pf:.{3 if pf > 1e-7 else 2}g}'):,.0f}" if pf > 1e-12 else probability(pf)


def chance(estimate: Estimate) -> str:
    if math.isnan(estimate.pf):
        return "unknown"
    if estimate.pf == 0 and estimate.ci95 and estimate.ci95[1] > 0:
        return f"below {odds(estimate.ci95[1])}"
    return odds(estimate.pf)


def verdict(result: Result) -> tuple[str, str]:
    """A class for its colour, and the sentence."""
    side = result.posterior or result.prior
    if not result.converged and side.verdict in (None, "too close to call"):
        return "close", "No verdict: the calculation did not reach the accuracy that was asked for. See the warnings."
    if result.standard is None:
        return "none", "The model states no safety standard, so there is no verdict."
    if side.verdict is None:
        return "close", "No verdict: the unit of an input is not the one that its formulas need. See the warnings."
    standard = f"the safety standard of {wording.standard(result.standard)}"
    if side.verdict == "too close to call":
        return "close", f"Too close to call: {standard} lies within the margin of the calculation."
    leaning = result.posterior and side.verdict == "met" and result.prior.verdict != "met"
    rests = " This rests on the observations: without them it would not be shown to." if leaning else ""
    if side.verdict == "met" and not side.segments:
        return "none", f"This one cross section meets {standard}.{rests} A stretch of levee is likelier to fail."
    if side.verdict == "met":
        return "met", f"The levee meets {standard}.{rests}"
    return "unmet", f"{'The levee' if side.segments else 'This cross section'} does not meet {standard}."


def sentences(model: Model, result: Result) -> list[str]:
    side, found = result.posterior or result.prior, []
    if has_plan(model):
        found.append("This is the levee as it would be after the plan, which is listed with the assumptions.")
    if result.posterior and min(result.prior.system.pf, side.system.pf) > 0:
        ratio, count = result.prior.system.pf / side.system.pf, len(model.observations)
        effect = (
            f"{max(ratio, 1 / ratio):.2g} times {'lower' if ratio > 1 else 'higher'}"
            if max(ratio, 1 / ratio) < _FAR
            else f"far {'lower' if ratio > 1 else 'higher'}"
        )
        noise = 2 * math.hypot(result.prior.system.cov or 0, side.system.cov or 0)
        effect = "hardly changes it" if abs(math.log(ratio)) < max(_HARDLY, noise) else f"makes it {effect}"
        seen = f"{count} observations" if count > 1 else "observation"
        found.append(f"Without the {seen} it would be {chance(result.prior.system)}. What was seen {effect}.")
    if side.system.ci95 and side.system.pf > 0:
        low, high = side.system.ci95
        found.append(
            f"The calculation draws random cases, so it has a margin: 95% sure between {odds(low)} and {odds(high)}. "
            "That margin does not cover a wrong assumption or a missing mechanism, which are for you to judge."
        )
    if len(side.segments) > 1 and side.system.pf > 0:
        name = max(side.segments, key=lambda each: side.segments[each].pf)
        found.append(
            f"The weakest of the {len(side.segments)} segments is segment {name}, at {chance(side.segments[name])}."
        )
        found += _why_weak(model, side.segments[name])
    if side.category and result.signal:
        found.append(
            f"With the signal value of {wording.standard(result.signal)}, its category is {rating_text(side.category)}."
        )
    if model.cut_sets:
        found.append(f"{' '.join(wording.system_rule(model))} So it can be safer than its weakest segment.")
    if len(side.mechanisms) > 1 and side.system.pf > 0:
        name = max(side.mechanisms, key=lambda each: side.mechanisms[each].pf)
        found.append(
            f"For the levee as a whole, the likeliest way to fail is {name}, at {chance(side.mechanisms[name])}."
        )
    return found


def _why_weak(model: Model, segment: SegmentEstimate) -> list[str]:
    """From the design point of its likeliest mechanism, and the inputs that drive it most."""
    ways = segment.mechanisms
    mechanism = max(ways, key=lambda name: ways[name].pf, default="")
    by = f"mostly by {mechanism}, " if len(ways) > 1 else ""
    values = {name: value for name, value in segment.design_point.items() if name != score_name(mechanism)}
    drivers = sorted(values, key=lambda name: -abs(segment.own_influence.get(name, 0)))[:_MOST_DRIVERS]
    states = []
    for name in drivers:
        node = model.nodes[name]
        what = f" ({node.description[0].lower()}{node.description[1:]})" if node.description else ""
        states.append(f"{name} = {wording.rough(values[name])} {node.unit}".rstrip() + what)
    if not states:
        return [f"It fails mostly by {mechanism}, whose probability is given."] if by else []
    return [f"It fails {by}most likely at {listing(states)}."]
