"""The first-order reliability method, for the cross section in the middle of a segment.

A condition with `and` and `or` is a series system of parallel ones. The parts of each parallel system are replaced by
their tangent planes at its joint design point. Where it has several design points, each counts.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bnlevee.approximations import NotApplicableError
from bnlevee.approximations.corners import corner_near
from bnlevee.approximations.equivalent_planes import FAR, Plane, beta_of, combined, correlations
from bnlevee.inference.design_points.search import Levels, Search, same_point
from bnlevee.model.formulas.expression import Call, Expression, names
from bnlevee.model.resolved.dependence import Variation, mixing, score_loadings, variations
from bnlevee.model.resolved.kinds import is_discrete
from bnlevee.model.resolved.levee import Levee, ResolvedSegment
from bnlevee.model.resolved.state import State
from bnlevee.network.margins import branches, margin_of
from bnlevee.network.trends import span_of
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.nearest import Margins, nearest_points, tangent_planes
from bnlevee.probability.orthants import all_of

_CONVERGED = 2e-3
"""How far, in scores, a design point may be from the limit state, and from where its tangents put it."""
_NEGLIGIBLE = 14
"""A design point whose beta squared is this much above the least has under a thousandth of its probability."""


class Variables:
    """One cross section as a function of independent standard normals, one for each input of the model.

    That of an input with arcs into it stands for the part of its score that its parents leave unexplained.
    """

    def __init__(self, levee: Levee, segment: ResolvedSegment) -> None:
        self.levee, self.segment = levee, segment
        self.variations: dict[str, Variation] = variations(levee.model, segment.section)
        self.names = list(self.variations)
        self.loadings = score_loadings(self.variations, levee.model.arcs)
        """From the normals to the scores."""
        sources = (source for sums in mixing(self.variations, levee.model.arcs).values() for source, _ in sums)
        self.entangled = {name for source in sources if len(source.members) > 1 for name in source.members}
        """Correlated fields with different kernels, which no normals with one kernel each can stand for."""

    def state(self, normals: Array) -> State:
        """For normals (variables, samples)."""
        scores = self.loadings @ normals
        return State(
            self.segment.section, floats([self.segment.length / 2]), lambda name: scores[None, self.names.index(name)]
        )

    def margins(self, leaves: tuple[Expression, ...], normals: Array) -> Array:
        """(leaves, samples)"""
        state = self.state(normals)
        return np.concatenate([np.broadcast_to(state.evaluate(leaf), (1, normals.shape[1])) for leaf in leaves])


@dataclass(frozen=True)
class Linearised:
    plane: Plane
    point: dict[str, float]
    """The likeliest design point, in the units of the inputs."""
    exact: bool
    """Whether the limit state is that plane."""
    parts: tuple[Plane, ...] = ()
    """The separate ways of failing that were merged into it."""
    discrete: tuple[str, ...] = ()
    """The inputs whose scenarios were merged into it."""


def form(variables: Variables, condition: Expression) -> Linearised:
    """Without discrete inputs. Raises `NotApplicableError` rather than give a point that has not converged."""
    section, size = variables.segment.section, len(variables.names)
    margin = margin_of(section, condition)
    found = [each for branch in branches(margin) for each in _branch(variables, branch)]
    if not found:
        return Linearised(Plane(FAR, np.zeros(size)), {}, True)
    plane = combined([plane for plane, _ in found], [1.0] * size)
    state = variables.state(min(found, key=lambda each: each[0].beta)[1][:, None])
    point = {name: state.value(name).item() for name in section.inputs(names(condition))}
    return Linearised(plane, point, _is_plane(variables, margin, plane), tuple(part for part, _ in found))


def _branch(variables: Variables, leaves: tuple[Expression, ...]) -> Iterator[tuple[Plane, Array]]:
    """A plane and a design point for each separate way in which all these margins are negative."""
    section, size, x = variables.segment.section, len(variables.names), floats([variables.segment.length / 2])
    spans = [span_of(section, x, leaf, score_limit=FAR) for leaf in leaves]
    if any(span.low >= 0 for span in spans):
        return
    leaves = tuple(leaf for leaf, span in zip(leaves, spans, strict=True) if not span.high < 0)
    if any(is_discrete(section, leaf) for leaf in leaves):
        raise NotApplicableError("FORM follows slopes, and this limit state goes in steps")
    origin = np.zeros(size)
    if not leaves:
        yield Plane(-FAR, origin), origin
    elif (variables.margins(leaves, origin[:, None]) < 0).all():
        # The median cross section fails, so each part's design point is its nearest safe point.
        safe = [_design_points(variables, (Call("negate", (leaf,)),), needed=len(leaves) == 1) for leaf in leaves]
        planes = [Plane(-each[0].beta, -each[0].alpha) for found in safe for _, each in found]
        yield (
            _parallel(planes or [Plane(-FAR, origin)]),
            min((p for f in safe for p, _ in f), key=np.linalg.norm, default=origin),
        )
    else:
        yield from ((_parallel(planes), point) for point, planes in _design_points(variables, leaves, needed=True))


def _parallel(planes: list[Plane]) -> Plane:
    ones = [1.0] * len(planes[0].alpha)
    if len(planes) == 1:
        return planes[0]
    chance = all_of(floats([plane.beta for plane in planes]), correlations(planes, ones))
    return Plane(beta_of(chance), combined(planes, ones, parallel=True).alpha)


def _design_points(
    variables: Variables, leaves: tuple[Expression, ...], *, needed: bool
) -> list[tuple[Array, list[Plane]]]:
    """Those that matter, each with the tangent planes there."""

    def margins(_stations: Indices, points: Array, _levels: Levels = 0) -> Array:
        flat = variables.margins(leaves, points.transpose(1, 0, 2).reshape(points.shape[1], -1))
        return flat.reshape(len(leaves), len(points), -1).transpose(1, 0, 2)

    search, where = Search(margins, np.zeros(1, dtype=np.intp), len(variables.names)), variables.segment.place()
    modes = search.checked(search.modes())
    starts, covered = np.concatenate([modes.points, modes.means]), modes.is_covered
    if not len(starts) or not covered:
        if not needed and covered:
            return []
        trouble = "no few planes follow the limit state" if len(starts) else "its search found no design point"
        raise NotApplicableError(f"FORM gives no answer{where}: {trouble}")
    points = nearest_points(margins, starts, tolerance=1e-5, steps=300)[0]
    lengths = np.linalg.norm(points, axis=1)
    found: list[tuple[Array, list[Plane]]] = []
    for i in np.argsort(lengths):
        known = any(same_point(point, points[i]) for point, _ in found)
        if not known and lengths[i] ** 2 < lengths.min() ** 2 + _NEGLIGIBLE:
            settled = _settled(margins, points[i])
            if settled is None:
                raise NotApplicableError(f"FORM did not converge{where}: the limit state has a step or a flat part")
            if not any(same_point(point, settled[0]) for point, _ in found):
                found.append(settled)
    return found


def _settled(margins: Margins, point: Array) -> tuple[Array, list[Plane]] | None:
    """The design point at which a search has stopped, with its planes. It may be a corner."""
    betas, alphas, nearest = (each[0] for each in tangent_planes(margins, point[None]))
    if np.linalg.norm(nearest - point) > _CONVERGED * max(1, float(np.linalg.norm(point))):
        if (corner := corner_near(margins, point)) is None:
            return None
        point, betas, alphas = corner
    planes = [Plane(float(beta), alpha) for beta, alpha in zip(betas, alphas, strict=True) if alpha.any()]
    return (point, planes) if planes else None


def _is_plane(variables: Variables, margin: Expression, plane: Plane) -> bool:
    probes = 2 * np.random.default_rng(0).normal(size=(len(plane.alpha), 600))
    on_it = probes[:, :200] - np.outer(plane.alpha, plane.alpha @ probes[:, :200] + plane.beta)
    points = np.hstack([probes, on_it + 1e-3 * plane.alpha[:, None], on_it - 1e-3 * plane.alpha[:, None]])
    return bool(((variables.margins((margin,), points)[0] < 0) == (plane.beta + plane.alpha @ points < 0)).all())
