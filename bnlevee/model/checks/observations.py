"""The rules on observations: that they are at a real place, and say something definite about it."""

from collections.abc import Iterator

from bnlevee.errors import Problem, Where, suggest
from bnlevee.model.formulas.expression import Name
from bnlevee.model.resolved.cross_section import POSITION, CrossSection, Derived, Input, meaning
from bnlevee.model.resolved.kinds import is_discrete
from bnlevee.model.resolved.levee import Levee


def conditions_of(levee: Levee, name: str) -> list[Derived]:
    """The conditions that an observation says something about."""
    observation = levee.model.observations[name]
    written = {"everywhere": observation.everywhere, "somewhere": observation.somewhere}
    conditions = [Derived(text, ("observations", name, key)) for key, text in written.items() if text is not None]
    return conditions if observation.survived is None else [*conditions, *levee.mechanisms.values()]


def observation_problems(levee: Levee) -> Iterator[Problem]:
    for name, observation in levee.model.observations.items():
        path = ("observations", name)
        misplaced = list(_place(levee, name, (*path, "where")))
        yield from misplaced
        if observation.survived is not None:
            yield from _survival(levee, name, (*path, "survived"))
        if misplaced:
            continue
        for node in observation.values:
            if message := _value_mistake(levee, name, node):
                yield levee.origin.problem((*path, "values", node), message, on_key=True)


def _place(levee: Levee, name: str, path: Where) -> Iterator[Problem]:
    where, segments = levee.model.observations[name].where, levee.model.segments
    if where is None:
        return
    if where.segment not in segments:
        advice = suggest(where.segment, segments) if segments else "the model has none, so remove `where`"
        yield levee.origin.problem((*path, "segment"), f"there is no segment {where.segment}; {advice}")
        return
    length = segments[where.segment].length
    for key, distance in (("at", where.at), ("from", where.from_), ("to", where.to)):
        if distance is not None and (distance > length or (key == "from" and distance == length)):
            yield levee.origin.problem(
                (*path, key),
                f"{distance:g} m is not inside segment {where.segment}, which is {length:g} m long; "
                "measure from the start of the segment",
            )


def _survival(levee: Levee, name: str, path: Where) -> Iterator[Problem]:
    observation = levee.model.observations[name]
    if not levee.mechanisms:
        yield levee.origin.problem(path, "survived needs to know what failure is; add `failure: ...` to the model")
        return
    segments = levee.covered_by(observation)
    inputs = (node for segment in segments for node in segment.section.inputs(levee.failure_names).values())
    known = all(name in levee.section.definitions or name == POSITION for name in levee.failure_names)
    load_is_set = observation.set and not observation.values
    ages = any(segment.section.uses_year(levee.failure_names) for segment in segments)
    if known and not (load_is_set or ages) and all(definition.node.persistence == 1 for definition in inputs):
        verdict = "safe" if observation.survived else "failed"
        yield levee.origin.problem(
            path,
            f"nothing that failure depends on varies in time, so {name} would prove the levee {verdict} for ever; "
            "write `time: varying` on the load",
        )


def _value_mistake(levee: Levee, name: str, node: str) -> str | None:
    observation = levee.model.observations[name]
    if node not in levee.section.definitions:
        return f"there is no node {node}; {suggest(node, levee.model.nodes)}"
    sections = [levee.section_in(levee.event_of(name), segment) for segment in levee.covered_by(observation)]
    for section in dict.fromkeys(sections):
        inputs = section.inputs((node,))
        if not inputs:
            return f"{node} is a fixed number there, so nothing can be learnt of it; to change it, use `set`"
        exact = node not in observation.error
        if exact and not isinstance(section.definitions[node], Input) and not is_discrete(section, Name(node)):
            return (
                f"{node} is computed from other nodes, so no state gives exactly this value; "
                f"add the error of the measurement: `error: {{{node}: ...}}`"
            )
        along = section.uses_position((node,)) or any(each.node.autocorrelation for each in inputs.values())
        if along and levee.model.segments and not (observation.where and observation.where.at is not None):
            return f"{node} varies along the levee; say where it had this value: `where: {{segment: ..., at: ...}}`"
        by_segment = any(each.node.scope == "segment" for each in inputs.values())
        if len(sections) > 1 and (by_segment or _meaning(section, node) != _meaning(sections[0], node)):
            return (
                f"{node} differs from segment to segment; say where it had this value: `where: {{segment: ...}}`. "
                "What else was seen can go in a second observation with the same `event`"
            )
    return None


def _meaning(section: CrossSection, node: str) -> list[object]:
    definitions = (section.definitions.get(name) for name in section.ancestry((node,)))
    return [each and meaning(each) for each in definitions]
