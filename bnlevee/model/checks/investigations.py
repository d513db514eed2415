"""The rules on investigations: that they are at a real place, and can teach something."""

from collections.abc import Iterator

from bnlevee.errors import Problem, suggest
from bnlevee.model.resolved.cross_section import CrossSection, Input
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.resolved.sites import MAX_PLACES, count_of, segments_of


def investigation_problems(levee: Levee) -> Iterator[Problem]:
    places = 0
    for name, investigation in levee.model.investigations.items():
        path = ("investigations", name)
        if message := _site_mistake(levee, name):
            yield levee.origin.problem((*path, "where"), message)
            continue
        places += count_of(levee, investigation)
        if places > MAX_PLACES:
            message = f"with these, {places:,} places pass the limit of {MAX_PLACES:,}; take them further apart"
            yield levee.origin.problem((*path, "where"), message)
            return
        for key, mistake in (("reads", _reading_mistake), ("values", _value_mistake)):
            for node in getattr(investigation, key):
                if node not in levee.model.nodes and node not in levee.model.constants:
                    message = f"there is no node {node}; {suggest(node, levee.model.nodes)}"
                elif not (message := mistake(levee, name, node)):
                    continue
                yield levee.origin.problem((*path, key, node), message, on_key=True)


def _site_mistake(levee: Levee, name: str) -> str | None:
    where, segments = levee.model.investigations[name].where, levee.model.segments
    if where is None:
        return None
    if not segments:
        return "the model has no segments, so remove `where`"
    if where.segment is not None and where.segment not in segments:
        return f"there is no segment {where.segment}; {suggest(where.segment, segments)}"
    if where.segment is not None and (where.at or 0) > (length := segments[where.segment].length):
        return f"{where.at:g} m is not inside segment {where.segment}, which is {length:g} m long"
    return None


def _sections(levee: Levee, name: str) -> list[CrossSection]:
    return list(dict.fromkeys(each.before for each in segments_of(levee, levee.model.investigations[name])))


def _reading_mistake(levee: Levee, name: str, node: str) -> str | None:
    investigation, sections = levee.model.investigations[name], _sections(levee, name)
    if node in investigation.values:
        return f"{node} is known in that event, so nothing can be learnt from reading it; remove one of the two"
    if not any(_lasting_behind(levee, section, (node,)) for section in sections):
        is_fixed = not any(section.inputs((node,)) for section in sections)
        why = "a fixed number there" if is_fixed else "drawn afresh in every event"
        return f"{node} is {why}, so nothing can be learnt from it; read something that lasts"
    where = investigation.where
    if levee.model.segments and any(section.varies_along((node,)) for section in sections):
        if not (where and (where.at is not None or where.every)):
            return f"{node} varies along the levee; add `where: {{segment: ..., at: ...}}`, or `where: {{every: ...}}`"
    elif len(levee.segments) > 1 and not where:
        by_segment = any(
            each.node.scope == "segment" for section in sections for each in section.inputs((node,)).values()
        )
        changed = {key for each in levee.model.segments.values() for key in each.set}
        if by_segment or not changed.isdisjoint(sections[0].ancestry((node,))):
            return f"{node} differs from segment to segment; say where it would be read: `where: {{segment: ...}}`"
    return None


def _value_mistake(levee: Levee, name: str, node: str) -> str | None:
    for section in _sections(levee, name):
        definition = section.definitions[node]
        if isinstance(definition, Input) and definition.node.persistence > 0:
            return (
                f"{node} lasts, at least in part, so its value cannot be set beforehand. To measure it, put it under "
                "`reads`. For a test load, add a constant to it in the formulas, or give it `time: varying`"
            )
        if not isinstance(definition, Input) and section.inputs((node,)):
            return f"{node} is computed from other nodes; give the value of the load itself"
    return None


def _lasting_behind(levee: Levee, section: CrossSection, wanted: tuple[str, ...]) -> set[str]:
    """The inputs that last at least in part, and that reach these names by formulas or by arcs."""
    import networkx as nx

    arcs, inputs = nx.DiGraph([(arc.from_, arc.to) for arc in levee.model.arcs]), set(section.inputs(wanted))
    if nx.is_directed_acyclic_graph(arcs):
        inputs.update(*[nx.ancestors(arcs, name) for name in inputs if name in arcs])
    return {name for name in inputs if name in levee.model.nodes and levee.model.nodes[name].persistence > 0}


def investigation_warnings(levee: Levee) -> Iterator[Problem]:
    for name, investigation in levee.model.investigations.items():
        sections = {each.section for segment in levee.segments.values() for each in levee.options(segment)}
        matter = set().union(*(_lasting_behind(levee, section, levee.names_at_stake) for section in sections))
        shown = tuple(investigation.reads) or levee.failure_names
        if all(matter.isdisjoint(_lasting_behind(levee, section, shown)) for section in _sections(levee, name)):
            message = f"{name} shows nothing that lasts and that failure depends on, so it can hardly be worth anything"
            yield levee.origin.problem(("investigations", name), message, on_key=True)
