"""Everything that a model assumes, in words and tables."""

from collections.abc import Iterator
from pathlib import Path

import networkx as nx
import numpy as np

from bnlevee.errors import first_few, listing
from bnlevee.estimation.results import Result
from bnlevee.model.declared import Model
from bnlevee.model.schema.marginals import Marginal
from bnlevee.model.schema.nodes import ConstantNote, Mechanism, condition_of
from bnlevee.network.compiler import Network, levee_of
from bnlevee.units import NO_UNIT
from bnlevee.views.report import markup
from bnlevee.views.report.decisions import decision_tables
from bnlevee.views.report.segments import segment_tables
from bnlevee.views.text import wording
from bnlevee.views.text.cells import TextTable

_MOST_POINTS, _LONGEST_CHANGE = 250, 80
_MOST_SEGMENTS, _MOST_PARENTS = 4, 5
"""That are named in one cell."""


def along(network: Network, name: str) -> str:
    model, node = network.model, network.model.nodes[name]
    if not model.segments:
        return ""
    if field := node.autocorrelation:
        ends, formula = "across segments" if field.across_segments else "within each segment", field.kernel().formula()
        own = f"varies {ends}, with the correlation {formula.replace('d/', 'Δx/')} at Δx metres apart"
    elif node.scope == "system":
        own = "one value for the whole levee"
    else:
        own = f"one value for each segment, {wording.in_space(node) or 'independent of the others'}"
    return _apart_from(_drivers(network, name), own)


def over_time(network: Network, name: str) -> str:
    nodes = network.model.nodes
    lasting = nodes[name].persistence
    others = [each for each in _drivers(network, name) if nodes[each].persistence != lasting]
    return _apart_from(others, wording.in_time(nodes[name]) or "stays the same")


def _drivers(network: Network, name: str) -> list[str]:
    """The inputs that reach it by its parameters or by arcs. How it is said to vary is what those leave."""
    graph = network.cross_section
    above = nx.ancestors(graph, name)
    return [each for each in graph if each in above and graph.nodes[each]["kind"] == "input"]


def _apart_from(drivers: list[str], own: str) -> str:
    if not drivers:
        return own[0].upper() + own[1:]
    return f"Moves with {listing(first_few(drivers, _MOST_PARENTS, 'others'))}. Apart from that: {own}"


def _listed_values(name: str, marginal: Marginal) -> Iterator[TextTable]:
    """What is too long for a cell."""
    given = marginal.given()
    if marginal.type == "empirical":
        shares = np.linspace(0, 1, 11)
        values = np.quantile(given["values"], shares).tolist()
        rows = [tuple(wording.figure(value) for value in values)]
        yield TextTable(f"The observed values of {name}", tuple(f"{share:.0%}" for share in shares), rows, (), 0)
    elif marginal.type == "fragility":
        points = given.get("points") or list((given.get("betas") or given["probabilities"]).items())
        holds = "Reliability index" if "betas" in given or given.get("holds") == "beta" else "Failure probability"
        kept = sorted(points)[:: 1 + len(points) // _MOST_POINTS]
        notes = (f"These are {len(kept)} of its {len(points):,} points.",) if len(kept) < len(points) else ()
        header = ("Load", *map(str, given.get("loads", ())), holds)
        yield TextTable(
            f"The fragility curve of {name}", header, [tuple(map(wording.figure, row)) for row in kept], notes, 0
        )


def mechanisms(model: Model) -> dict[str, Mechanism]:
    named = {"": model.failure} if isinstance(model.failure, str) else model.failure or {}
    return {
        name: Mechanism(condition=condition_of(name, each), description=getattr(each, "description", ""))
        for name, each in named.items()
    }


def definition(network: Network, name: str) -> list[tuple[str, str]]:
    """Of one node of the drawing."""
    model = network.model
    if name in model.constants:
        facts = {"Constant": wording.declared(model, name)}
    elif name not in model.nodes:
        mechanism = mechanisms(model)[name.partition(".")[2]]
        facts = {
            "What it is": mechanism.description,
            "A cross section fails if": markup.formula(mechanism.condition or ""),
        }
    else:
        node = model.nodes[name]
        facts = {"What it is": node.description, "Unit": node.unit, "Computed as": markup.formula(node.formula or "")}
        if node.distribution:
            facts |= {"Distribution": wording.declared(model, name)}
            facts |= {"Along the levee": along(network, name), "In time": over_time(network, name)}
    own = [(n, wording.changes({name: each.set[name]})) for n, each in model.segments.items() if name in each.set]
    if len(own) <= _MOST_SEGMENTS and all(len(text) <= _LONGEST_CHANGE for _, text in own):
        facts |= {f"In segment {segment}": text for segment, text in own}
    else:
        facts["By segment"] = f"It differs in {len(own)} segments: see the table of segments."
    return [(key, text) for key, text in facts.items() if text]


def _constant(network: Network, name: str, label: str) -> tuple[str, ...]:
    """One that the library brings has its unit and its source from there."""
    note, origin = network.model.constant_notes.get(name, ConstantNote()), levee_of(network).origin
    unit = note.unit or next((need.unit for need in origin.needs if need.name == name and need.unit != NO_UNIT), "")
    spot = origin.spots.get(("constants", name))
    source = note.source or (f"Included from {Path(spot.file).stem}" if spot and spot.file else "")
    return label, wording.declared(network.model, name), unit, note.description, source


def assumption_tables(network: Network, result: Result) -> Iterator[TextTable]:
    model = network.model
    differing = {name for segment in model.segments.values() for name in segment.set}
    marks = {name: f"{name} †" if name in differing else name for name in (*model.nodes, *model.constants)}
    dagger = ("† Some or all segments replace this: see the table of segments.",) if differing else ()
    ways = [
        (name, mechanism.description, markup.formula(mechanism.condition or ""))
        for name, mechanism in mechanisms(model).items()
    ]
    yield TextTable(
        "What counts as failure",
        ("Mechanism", "What it is", "A cross section fails if"),
        ways,
        wording.system_rule(model),
        3,
    )
    inputs = [
        (
            marks[name],
            node.description,
            node.unit,
            wording.declared(model, name),
            along(network, name),
            over_time(network, name),
        )
        for name, node in model.nodes.items()
        if node.distribution
    ]
    terms = "sd is the standard deviation, and cv is sd over the mean. An event is usually a year."
    if any(node.autocorrelation for node in model.nodes.values()):
        terms += " Two points with a correlation near 1 have much the same value; near 0, they are unrelated."
    notes = (terms, *dagger)
    yield TextTable(
        "Uncertain inputs",
        ("Name", "What it is", "Unit", "Distribution", "Along the levee", "In time"),
        inputs,
        notes,
        6,
    )
    for name, node in model.nodes.items():
        if node.distribution and not wording.declared(model, name).endswith(wording.BY_SEGMENT):
            yield from _listed_values(name, node.distribution)
    arcs = [(arc.from_, arc.to, wording.strength(arc, model.arcs, most=50)) for arc in model.arcs]
    linked = (
        "A correlation of 1 means that the two are always high together, and 0 that the one says nothing of the other. "
        "It is taken to be no stronger among extreme values than among usual ones. All other inputs"
        if arcs
        else "None. The inputs"
    )
    notes = (f"{linked} are independent, unless the distribution of one names another.",)
    yield TextTable("Correlations between inputs", ("From", "To", "Strength"), arcs, notes, 3)
    formulas = [
        (marks[n], node.description, node.unit, markup.formula(node.formula))
        for n, node in model.nodes.items()
        if node.formula
    ]
    if formulas:
        yield TextTable("Formulas", ("Name", "What it is", "Unit", "Computed as"), formulas, (), 4)
    if model.constants:
        rows = [_constant(network, name, marks[name]) for name in model.constants]
        yield TextTable("Constants", ("Name", "Value", "Unit", "What it is", "Source"), rows, (), 5)
    if model.segments:
        yield from segment_tables(levee_of(network), result)
    yield from _observations(model, result)
    yield from decision_tables(levee_of(network))


def _observations(model: Model, result: Result) -> Iterator[TextTable]:
    if seen := [(name, each.description, wording.seen(each)) for name, each in model.observations.items()]:
        likely = result.posterior.evidence_probability if result.posterior else None
        outcome = "Taking the values above as given, the model gave the rest of what was seen a chance of"
        notes: tuple[str, ...] = (f"{outcome} {wording.probability(likely)}.",) if likely and likely < 1 else ()
        if any(each.error for each in model.observations.values()):
            notes += ("± is the standard deviation of the error of a measurement.",)
        yield TextTable("Observations", ("Name", "What it is", "What was seen"), seen, notes, 3)
