"""The parts of a model, and probabilities, in words and figures."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from bnlevee.errors import listing
from bnlevee.model.declared import Model
from bnlevee.model.schema.changes import Change
from bnlevee.model.schema.marginals import Marginal
from bnlevee.model.schema.marginals.base import CURVE_KEYS, displaced
from bnlevee.model.schema.marginals.families import ByYear
from bnlevee.model.schema.nodes import Arc, Node
from bnlevee.model.schema.observations import Observation, Place
from bnlevee.model.schema.variation import Correlation

BY_SEGMENT = "by segment"
_MOST_POINTS = 6


def printable(text: str) -> str:
    """Users' text on one line, without characters that would steer a terminal or break XML."""
    return harmless(" ".join(text.split()))


def harmless(text: str) -> str:
    """The same, with its spaces kept."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "\N{REPLACEMENT CHARACTER}" for c in text)


def number(value: float) -> str:
    """An input as it would be typed."""
    if value and abs(value) < 1e-3:
        mantissa, exponent = f"{value:.5e}".split("e")
        return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    return f"{value:.7g}"


def standard(value: float) -> str:
    return f"1/{1 / value:.0f}" if abs(1 / value - round(1 / value)) < 1e-6 and value > 1e-8 else number(value)


def figure(value: float) -> str:
    """An estimate, to four digits."""
    return number(float(f"{value:.4g}"))


def probabilities(interval: tuple[float, float]) -> str:
    return " – ".join(map(probability, interval))


def coefficient(value: float, *, is_signed: bool = False) -> str:
    """With two decimals, and never as minus zero."""
    return f"{round(value, 2) + 0:{'+' if is_signed else ''}.2f}"


def short_exponent(text: str) -> str:
    """1e7 for 1e+07."""
    return text.replace("e+0", "e").replace("e+", "e")


def rough(value: float) -> str:
    """To three digits."""
    return number(float(f"{value:.3g}"))


def probability(value: float) -> str:
    if math.isnan(value):
        return "unknown"
    if value in (0, 1):
        return f"{value:g}"
    if value >= 0.1:
        return f"{value:.{3 if value < 0.99 else 5}f}"
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def setting(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (
            f"{setting(key)}{':' if isinstance(key, float) else ''} {setting(part)}" for key, part in value.items()
        )
        return f"({', '.join(pairs)})"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(setting, value)) + "]"
    return number(value) if isinstance(value, float) else str(value)


def declared(model: Model, name: str) -> str:
    """A constant's value or an input's distribution, without what every segment replaces and so counts nowhere."""
    changes = [segment.set.get(name) for segment in model.segments.values()] or [None]
    partial = [
        each
        for each in changes
        if each is None or (isinstance(each, Change) and not (each.formula or each.distribution))
    ]
    if not partial:
        return BY_SEGMENT
    if name in model.constants:
        return number(model.constants[name])
    marginal = model.nodes[name].distribution
    assert marginal
    return distribution(marginal, set.intersection(*(set(each.model_extra or () if each else ()) for each in partial)))


def distribution(marginal: Marginal, by_segment: Collection[str] = ()) -> str:
    if marginal.type in ("exceedance_curve", "fragility") and not set(CURVE_KEYS).isdisjoint(by_segment):
        return f"{marginal.type.replace('_', ' ')}: {BY_SEGMENT}"
    if isinstance(marginal, ByYear):
        return _by_year(marginal, by_segment)
    given: dict[str, Any] = marginal.given() | dict.fromkeys(sorted(by_segment), BY_SEGMENT)
    parameters = {
        key.replace("_", " "): value for key, value in given.items() if key not in ("type", *displaced(by_segment))
    }
    parameters |= {key: parameters.pop(key) for key in ("truncate", "clip") if key in parameters}
    kind = (
        "" if {"components", "rows", "values", "points", "betas", "probabilities"} & set(by_segment) else marginal.type
    )
    if kind == "mixture":
        parameters.pop("components")
        parts = getattr(marginal, "components", ())
        each = "; ".join(
            f"{setting(part.weight)} × {distribution(part.distribution).replace(':', '', 1)}" for part in parts
        )
        parameters = {"of": each} | parameters
    if kind == "table":
        rows = parameters.pop("rows")
        parameters |= {f"if {row['when']}:" if "when" in row else "else:": row["probabilities"] for row in rows}
    if kind == "fragility":
        points = next(parameters.pop(key) for key in ("points", "betas", "probabilities") if key in parameters)
        levels = [point[0] if isinstance(point, tuple) else point for point in points]
        parameters = {f"{len(levels)} points": f"from {number(min(levels))} to {number(max(levels))}"} | parameters
        parameters.pop("holds", None)
    if marginal.type == "exceedance_curve":
        parameters = {key: _few(value) for key, value in parameters.items()}
    if kind == "empirical":
        values = parameters["values"]
        parameters["values"] = f"{number(min(values))} to {number(max(values))} ({len(values)})"
    return f"{marginal.type.replace('_', ' ')}: {setting(parameters)[1:-1]}"


def _by_year(marginal: ByYear, by_segment: Collection[str]) -> str:
    years = marginal.years or {}
    if "years" in by_segment:
        return f"straight in the year through {listing(map(str, years))}: {BY_SEGMENT}"
    parts = [f"in {year} {distribution(each)}" for year, each in years.items()]
    parts += [f"{key} {setting(value)}" for key, value in marginal.given().items() if key in ("truncate", "clip")]
    return f"straight in the year; {'; '.join(parts)}"


def _few(points: Any) -> Any:
    """Of a long line, only its ends."""
    if not isinstance(points, Mapping) or len(points) <= _MOST_POINTS:
        return points
    return f"at {len(points)} points from {number(min(points))} to {number(max(points))}"


def kernel(correlation: Correlation) -> str:
    return correlation.kernel().formula() + ", d in m"


def in_space(node: Node) -> str:
    """What the box around a node does not say already."""
    if field := node.autocorrelation:
        across = ", across segments" if field.across_segments else ""
        return f"correlation length {field.kernel().length:.4g} m{across}"
    between = node.between_segments
    if between is None:
        return ""
    return f"correlation between segments {number(between) if isinstance(between, float) else kernel(between)}"


def in_time(node: Node) -> str:
    if node.persistence == 1:
        return ""
    return f"correlation between events {number(node.persistence)}" if node.persistence else "new in every event"


def changes(changed: Mapping[str, float | Change]) -> str:
    return "; ".join(_change(name, change) for name, change in changed.items())


def _change(name: str, change: float | Change) -> str:
    if not isinstance(change, Change):
        return f"{name} = {number(change)}"
    if change.formula:
        return f"{name} = {change.formula}"
    parts = [distribution(change.distribution) if change.distribution else setting(change.model_extra)[1:-1]]
    parts += [f"correlation {kernel(change.autocorrelation)}"] if change.autocorrelation else []
    return f"{name}: {', '.join(filter(None, parts))}"


def place(where: Place | None) -> str:
    if where is None:
        return ""
    if where.at is not None:
        return f"segment {where.segment} at {number(where.at)} m"
    start = f" from {number(where.from_)} m" if where.from_ is not None else ""
    return f"segment {where.segment}{start}{f' to {number(where.to)} m' if where.to is not None else ''}"


def seen(observation: Observation) -> str:
    facts = [
        f"{name} = {number(value)}" + (f" ± {number(observation.error[name])}" if name in observation.error else "")
        for name, value in observation.values.items()
    ]
    if observation.survived is not None:
        facts.append("no section failed" if observation.survived else "a section failed")
    facts += [f"{observation.everywhere} everywhere"] if observation.everywhere else []
    facts += [f"{observation.somewhere} somewhere"] if observation.somewhere else []
    where = f" in {place(observation.where)}" if observation.where else ""
    event = f", during {observation.event}" if observation.event else ""
    if observation.years:
        event = f", in each year from {observation.years.from_} to {observation.years.to}"
    elif observation.year is not None:
        event += f", in {observation.year}"
    then = f". At that time: {changes(observation.set)}" if observation.set else ""
    return f"{listing(facts)}{where}{event}{then}"


def strength(arc: Arc, arcs: Sequence[Arc], *, most: int) -> str:
    """It names the parents that the arc is conditional on, if they are no more than `most`."""
    earlier = [other.from_ for other in arcs[: arcs.index(arc)] if other.to == arc.to]
    text = (
        f"correlation {arc.correlation:g}"
        if arc.rank_correlation is None
        else f"rank correlation {arc.rank_correlation:g}"
    )
    return f"{text} given {listing(earlier) if len(earlier) <= most else f'{len(earlier)} others'}" if earlier else text


def system_rule(model: Model) -> tuple[str, ...]:
    """A sentence, if the model has a system."""
    if not (model.segments and model.failure):
        return ()
    ways = ", or if ".join(
        f"{listing(each)} {'fails' if len(each) == 1 else 'fail together'}" for each in model.cut_sets
    )
    return (f"A segment fails if any of its cross sections does, and the system if {ways or 'any segment does'}.",)


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} [{unit}]" if unit else name
