"""Everything that a model assumes, in words and tables."""

from collections.abc import Iterator

from bnlevee.analysis.results import Result
from bnlevee.model.parts import Mechanism, Node
from bnlevee.model.schema import Model
from bnlevee.network.compiler import Network
from bnlevee.views import wording
from bnlevee.views.report.segments import segment_tables
from bnlevee.views.tables import Table


def along(model: Model, node: Node) -> str:
    if field := node.autocorrelation:
        ends = "across segments" if field.across_segments else "within each segment"
        return f"Varies {ends}, with the correlation {field.kernel().formula()} at d m apart"
    if not model.segments:
        return "One cross section"
    if node.scope == "system":
        return "One value for the whole levee"
    return f"One value for each segment, {wording.in_space(node) or 'independent of the others'}"


def over_time(node: Node) -> str:
    return wording.in_time(node).capitalize() or "Stays the same"


def mechanisms(model: Model) -> dict[str, Mechanism]:
    named = {"": model.failure} if isinstance(model.failure, str) else model.failure or {}
    return {name: way if isinstance(way, Mechanism) else Mechanism(condition=way) for name, way in named.items()}


def definition(network: Network, name: str) -> list[tuple[str, str]]:
    """Of one node of the drawing."""
    model = network.model
    if name in model.constants:
        facts = {"Constant": wording.declared(model, name)}
    elif name not in model.nodes:
        way = mechanisms(model)[name.partition(".")[2]]
        facts = {"What it is": way.description, "A cross section fails if": way.condition}
    else:
        node = model.nodes[name]
        facts = {"What it is": node.description, "Unit": node.unit, "Computed as": node.formula or ""}
        if node.distribution:
            facts |= {"Distribution": wording.declared(model, name)}
            facts |= {"Along the levee": along(model, node), "In time": over_time(node)}
    own = [(n, wording.changes({name: each.set[name]})) for n, each in model.segments.items() if name in each.set]
    facts |= {f"In segment {segment}": text for segment, text in own if len(own) <= 4}
    facts |= {"By segment": f"It differs in {len(own)} segments: see the table of segments." * (len(own) > 4)}
    return [(key, text) for key, text in facts.items() if text]


def assumption_tables(network: Network, result: Result) -> Iterator[Table]:
    model = network.model
    differing = {name for segment in model.segments.values() for name in segment.set}
    marks = {name: name + " †" * (name in differing) for name in (*model.nodes, *model.constants)}
    dagger = ("† Some or all segments replace this: see the table of segments.",) * bool(differing)
    ways = [(name, way.description, way.condition) for name, way in mechanisms(model).items()]
    yield Table(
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
            along(model, node),
            over_time(node),
        )
        for name, node in model.nodes.items()
        if node.distribution
    ]
    terms = "sd is the standard deviation, and cv is sd over the mean. An event is usually a year."
    alike = " Two points with a correlation near 1 have much the same value; near 0, they are unrelated."
    notes = (terms + alike * any(node.autocorrelation for node in model.nodes.values()), *dagger)
    yield Table(
        "Uncertain inputs",
        ("Name", "What it is", "Unit", "Distribution", "Along the levee", "In time"),
        inputs,
        notes,
        6,
    )
    arcs = [(arc.from_, arc.to, wording.strength(arc, model.arcs, most=50)) for arc in model.arcs]
    linked = (
        "A correlation of 1 means that the two are always high together, and 0 that the one says nothing of the other. "
        "It is taken to be no stronger among extreme values than among usual ones. All other inputs"
        if arcs
        else "None. The inputs"
    )
    notes = (f"{linked} are independent, unless the distribution of one names another.",)
    yield Table("Correlations between inputs", ("From", "To", "Strength"), arcs, notes, 3)
    formulas = [
        (marks[n], node.description, node.unit, node.formula) for n, node in model.nodes.items() if node.formula
    ]
    if formulas:
        yield Table("Formulas", ("Name", "What it is", "Unit", "Computed as"), formulas, (), 4)
    if model.constants:
        yield Table(
            "Constants", ("Name", "Value"), [(marks[n], wording.declared(model, n)) for n in model.constants], (), 2
        )
    if model.segments:
        yield from segment_tables(network._levee, result)
    if seen := [(name, each.description, wording.seen(each)) for name, each in model.observations.items()]:
        likely = result.posterior.evidence_probability if result.posterior else None
        notes = (f"Beforehand, the model gave this outcome a chance of {wording.probability(likely or 0)}.",) * bool(
            likely and likely < 1
        )
        yield Table("Observations", ("Name", "What it is", "What was seen"), seen, notes, 3)
