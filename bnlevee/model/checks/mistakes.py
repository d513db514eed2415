"""The rules that tie the parts of a model together. Mistakes are collected, and do not stop the search."""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from weakref import WeakValueDictionary

import numpy as np

from bnlevee.errors import InputError, Problem, Where, suggest
from bnlevee.model.checks.arcs import arc_problems
from bnlevee.model.checks.investigations import investigation_problems
from bnlevee.model.checks.measures import amount_problems, measure_problems
from bnlevee.model.checks.names import unknown_names
from bnlevee.model.checks.observations import conditions_of, observation_problems
from bnlevee.model.checks.years import year_problems
from bnlevee.model.declared import Model
from bnlevee.model.formulas.parser import KEYWORDS, NAME
from bnlevee.model.origin import in_order
from bnlevee.model.resolved.cross_section import POSITION, CrossSection, Derived, Input
from bnlevee.model.resolved.kinds import is_condition
from bnlevee.model.resolved.levee import FAILURE, Levee, ResolvedSegment
from bnlevee.model.resolved.state import NEAR_MIDDLE, State
from bnlevee.model.resolved.undefined import explain, impossible
from bnlevee.model.schema.nodes import STANDARD_NORMAL, score_name
from bnlevee.model.schema.segments import is_continuous
from bnlevee.model.schema.variation import Correlation
from bnlevee.probability.arrays import floats

MAX_BASIS = 40_000_000
MAX_ALL_SECTIONS = 2_000_000
_MOST_MISTAKES = 100
RESERVED = frozenset({*KEYWORDS, "pi", FAILURE, POSITION})
_SECTIONS_PER_LENGTH = 11
"""About how many sections `auto` takes in one correlation length."""
_NEAR_ENDS = (0.0107, 0.9891)
_SOUND: WeakValueDictionary[tuple[int, int | None], Model] = WeakValueDictionary()
"""The models that have passed, in a year. They cannot change, and a long levee takes seconds to check."""


def checked_levee(model: Model, year: int | None = None) -> Levee:
    """An `InputError` lists every mistake."""
    levee = Levee(model, year=year)
    if (id(model), levee.year) not in _SOUND:
        if problems := find_problems(levee):
            raise InputError(problems)
        _SOUND[id(model), levee.year] = model
    return levee


def find_problems(levee: Levee, *, doubted: Collection[str] = ()) -> list[Problem]:
    """All that is wrong with a model. The values of the `doubted` nodes are stand-ins, and prove nothing."""
    uses = list(_uses(levee))
    problems = [
        *levee.problems,
        *_names(levee),
        *_cut_sets(levee),
        *_variation(levee),
        *_scores_of_probabilities(levee),
        *_sizes(levee),
        *_linked_sizes(levee),
        *observation_problems(levee),
        *year_problems(levee),
        *measure_problems(levee),
        *investigation_problems(levee),
    ]
    if not any(arc.from_ in doubted or arc.to in doubted for arc in levee.model.arcs):
        problems += arc_problems(levee)
    asked: dict[CrossSection, tuple[ResolvedSegment, dict[Where, Derived]]] = {}
    for section, segment, used in uses:
        asked.setdefault(section, (segment, {}))[1].update({condition.path: condition for condition in used})
    reported: set[Where] = set()
    for section, (segment, conditions) in asked.items():
        found = list(islice(_cross_section(section, segment, list(conditions.values()), doubted), _MOST_MISTAKES))
        problems += [problem for problem in found if problem.path not in reported]
        reported |= {problem.path for problem in found}
        if len(reported) >= _MOST_MISTAKES:
            problems.append(
                levee.origin.problem((), f"the search stopped at {len(reported)} mistakes; there may be more")
            )
            break
    return in_order(problems if problems or doubted else amount_problems(levee))


def _uses(levee: Levee) -> Iterator[tuple[CrossSection, ResolvedSegment, Iterable[Derived]]]:
    """Each cross section with the conditions that are put to it. Of many years, the first and the last are tried."""
    future = levee.model.years
    for segment in (each for whole in levee.segments.values() for each in levee.options(whole)):
        yield segment.section, segment, levee.mechanisms.values()
        for year in {future.from_, future.to} - {levee.year} if future else ():
            yield segment.section.in_year(year), segment, levee.mechanisms.values()
    for name, observation in levee.model.observations.items():
        span = levee.spans.get(name, ())
        for segment in levee.covered_by(observation):
            section = levee.section_in(levee.event_of(name), segment)
            for each in (section, *map(section.in_year, (*span[:1], *span[-1:]))):
                yield each, segment, conditions_of(levee, name)


def _names(levee: Levee) -> Iterator[Problem]:
    model = levee.model
    reserved = RESERVED if model.segments else RESERVED - {POSITION}
    if not model.nodes:
        yield levee.origin.problem(("nodes",), "a model needs at least one node; add one with a distribution")
    for part, names in (("constants", model.constants), ("nodes", model.nodes)):
        for name in names:
            if not re.fullmatch(NAME, name):
                message = f"a formula could not refer to {name!r}; use letters, digits and _, and no digit first"
            elif name in reserved or name.lower() in KEYWORDS:
                message = f"the name {name} has a meaning of its own in a model; choose another"
            elif part == "nodes" and name in model.constants:
                message = f"{name} is both a constant and a node; rename or remove one"
            else:
                continue
            yield levee.origin.problem((part, name), message, on_key=True)


def _cut_sets(levee: Levee) -> Iterator[Problem]:
    for i, members in enumerate(levee.model.cut_sets):
        for j, name in enumerate(members):
            if name not in levee.model.segments:
                message = f"there is no segment {name}; {suggest(name, levee.model.segments)}"
                yield levee.origin.problem(("cut_sets", i, j), message)


def _variation(levee: Levee) -> Iterator[Problem]:
    for name, node in levee.model.nodes.items():
        if levee.model.segments and node.distribution and not (node.scope or node.autocorrelation):
            yield levee.origin.problem(
                ("nodes", name),
                f"{name} does not say how it varies along the levee; add `scope: system`, `scope: segment` "
                "or `autocorrelation: {type: gaussian, length: ...}`",
            )
    for section in (segment.section for segment in levee.distinct):
        for name, definition in section.inputs(section.definitions).items():
            if definition.marginal.type == "fragility" and "time" not in definition.node.model_fields_set:
                yield levee.origin.problem(
                    ("nodes", name),
                    f"{name} is a fragility curve, so say how much of its scatter persists: `time: fixed`, `varying` "
                    "or `{correlation: r}`. Survival teaches nothing of what varies, which is the safe side",
                )
    for segment in levee.segments.values():
        if segment.declared and is_continuous(segment.declared):
            for name, definition in segment.section.inputs(segment.section.definitions).items():
                field = definition.node.autocorrelation
                if field and not field.kernel().smooth:
                    yield levee.origin.problem(
                        ("segments", segment.name),
                        f"{name} is a rough field, in which more sections keep finding weaker spots; give segment "
                        f"{segment.name} `sections` or `spacing`, about the width of a failure",
                    )
                    break


def _sizes(levee: Levee) -> Iterator[Problem]:
    """A field's basis has a row for each section, and about 3 columns for each correlation length if it is smooth."""
    segments = [segment for segment in levee.segments.values() if segment.declared]
    total = 0.0
    for segment in segments:
        inputs = segment.section.inputs(segment.section.definitions)
        fields = (each.node.autocorrelation for each in inputs.values())
        total += _sections(segment, min((field.kernel().length for field in fields if field), default=np.inf))
        for name, definition in inputs.items():
            field = definition.node.autocorrelation
            if field and (segment is segments[0] or not field.across_segments):
                kernel, covered = field.kernel(), segments if field.across_segments else [segment]
                lengths = sum(each.length for each in covered) / kernel.length
                rows = sum(_sections(each, kernel.length) for each in covered)
                if rows * (min(rows, 3 * lengths) if kernel.smooth else rows) > MAX_BASIS:
                    yield levee.origin.problem(
                        ("segments", segment.name),
                        f"{name} would need {rows:,.0f} sections over {lengths:,.0f} correlation lengths of "
                        f"{kernel.length:.4g} m, which passes the limit of {MAX_BASIS:,} numbers for one field. Check "
                        "that the lengths are in metres, use fewer sections, or cut the field into shorter segments",
                    )
                    return
    if total > MAX_ALL_SECTIONS:
        message = f"{total:,.0f} sections in all pass the limit of {MAX_ALL_SECTIONS:,}; use fewer, or split the model"
        yield levee.origin.problem(("segments",), message)


def _sections(segment: ResolvedSegment, correlation_length: float) -> float:
    assert segment.declared
    if segment.declared.spacing:
        return segment.length / segment.declared.spacing
    if segment.declared.sections == "auto":
        return _SECTIONS_PER_LENGTH * segment.length / correlation_length
    return segment.declared.sections


def _cross_section(
    section: CrossSection, segment: ResolvedSegment, conditions: list[Derived], doubted: Collection[str]
) -> Iterator[Problem]:
    """Each step adds the names that it finds wrong to `unsound`, so that the next does not report them again."""
    unsound = set(doubted)
    yield from _definitions(section, unsound)
    sound = []
    for condition in conditions:
        if unknown := list(unknown_names(section, condition.expression, condition.path)):
            yield from unknown
            continue
        if unsound.isdisjoint(section.ancestry(condition.parents)):
            sound.append(condition)
        if not is_condition(section, condition.expression, unsound):
            message = f"{condition.source} is a number, not a condition; compare it, as in `Z < 0`"
            yield section.origin.problem(condition.path, message)
    with np.errstate(all="ignore"):
        yield from list(_typical_values(section, segment, sound, unsound))


def _definitions(section: CrossSection, unsound: set[str]) -> Iterator[Problem]:
    for name, definition in section.definitions.items():
        if isinstance(definition, Derived):
            formulas = {definition.path: definition.expression}
        else:
            formulas = {definition.path_of(key): formula for key, formula in definition.parameters.items()}
        for path, formula in formulas.items():
            for problem in unknown_names(section, formula, path):
                unsound.add(name)
                yield problem
    for cycle in _cycles(section):
        unsound.update(cycle)
        chain = " needs ".join([*cycle, cycle[0]])
        message = f"{cycle[0]} is computed from itself ({chain}); break this cycle"
        yield section.origin.problem(section.definitions[cycle[0]].path, message)
    for definition in section.inputs(section.definitions).values():
        for key, formula in definition.parameters.items():
            if key.endswith(".when") and not is_condition(section, formula, unsound):
                message = "when needs a condition, not a number; compare it, as in `scenario == 2`"
                yield section.origin.problem(definition.path_of(key), message)


def _cycles(section: CrossSection) -> Iterator[list[str]]:
    order = {name: i for i, name in enumerate(section.ancestry(section.definitions))}
    needs = [(name, parent) for name in section.definitions for parent in section.parents(name)]
    if all(order[parent] < order[name] for name, parent in needs):
        return
    import networkx as nx

    graph = nx.DiGraph(needs)
    for knot in nx.strongly_connected_components(graph):
        first = next((name for name in section.definitions if name in knot), None)
        if first and (len(knot) > 1 or graph.has_edge(first, first)):
            yield [name for name, *_ in nx.find_cycle(graph.subgraph(knot), first)]


def _typical_values(
    section: CrossSection, segment: ResolvedSegment, conditions: list[Derived], unsound: set[str]
) -> Iterator[Problem]:
    """Impossible parameters and formulas that yield no number, with every input near its median.

    Scores and positions are a little off round numbers, so that a 0 / 0 of no probability is not hit.
    """
    near_median = {name: floats(0.01 * np.sin(1 + i)) for i, name in enumerate(section.definitions)}
    shares = (NEAR_MIDDLE, *_NEAR_ENDS) if section.uses_position(section.definitions) else (NEAR_MIDDLE,)
    for share in shares:
        state = State(section, floats([share * segment.length]), near_median.__getitem__)
        place = segment.place(share * segment.length if len(shares) > 1 else None)
        for name in section.ancestry(section.definitions):
            definition = section.definitions.get(name)
            if not unsound.isdisjoint(section.parents(name)):
                unsound.add(name)
            if isinstance(definition, Input) and name not in unsound:
                for problem in impossible(state, name, definition, place):
                    unsound.add(name)
                    yield problem
        for condition in conditions:
            if unsound.isdisjoint(condition.parents) and np.isnan(state.evaluate(condition.expression)).any():
                unsound.update(condition.parents)
                yield explain(state, condition.expression, condition.path, segment)


def _scores_of_probabilities(levee: Levee) -> Iterator[Problem]:
    """A mechanism has the `probability` that it is given only if its score is standard normal, and no field."""
    for mechanism in levee.given_probabilities:
        name = score_name(mechanism)
        for definition in dict.fromkeys(section.definitions.get(name) for section in levee.sections):
            is_standard = isinstance(definition, Input) and definition.marginal.given() == STANDARD_NORMAL
            if not is_standard or (isinstance(definition, Input) and definition.node.autocorrelation):
                message = f"{name} belongs to the mechanism {mechanism}; leave it out, or make it a standard normal"
                yield levee.origin.problem(("nodes", name), f"{message} without `autocorrelation`")


def _linked_sizes(levee: Levee) -> Iterator[Problem]:
    """The basis of a kernel between segments has a row for each segment."""
    count, length = len(levee.segments), sum(each.length for each in levee.segments.values())
    for name, node in levee.model.nodes.items():
        if isinstance(node.between_segments, Correlation):
            kernel = node.between_segments.kernel()
            if count * (min(count, 3 * length / kernel.length) if kernel.smooth else count) > MAX_BASIS:
                yield levee.origin.problem(
                    ("nodes", name, "between_segments"),
                    f"this kernel between {count:,} segments passes the limit of {MAX_BASIS:,} numbers for one input; "
                    "use fewer segments, one correlation for all pairs, or split the model",
                )
    for i, arc in enumerate(levee.model.arcs if count**2 > MAX_BASIS else ()):
        ends = [levee.model.nodes[name].between_segments for name in (arc.from_, arc.to) if name in levee.model.nodes]
        if all(ends) and len(set(ends)) > 1:
            yield levee.origin.problem(
                ("arcs", i),
                f"on {count:,} segments, an arc between inputs that differ in `between_segments` passes the limit of "
                f"{MAX_BASIS:,} numbers; give both the same, or use fewer segments",
            )
