"""Laying a block's tangents at the likeliest state, and centring and stretching its free normals."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from bnlevee.inference.conditioning.block import Block, Terms
from bnlevee.inference.conditioning.outskirts import with_outskirts
from bnlevee.inference.conditioning.readings import ReadingGroup, ReadingKind
from bnlevee.inference.conditioning.shapes import Shape, orthonormal, shape_of
from bnlevee.inference.conditioning.tangents import Constraints, Tangent, monotone_inputs, tangent_at
from bnlevee.probability.arrays import Array, Mask, floats

PROBES = 24
_MOST_PASSES = 6
_NEAR = 0.7
"""Tangents that put the likeliest state this near to their own mean, in standard deviations, are good enough."""
_SETTLED = 0.2
"""So are those that were laid this near to it, in every normal."""


@dataclass(frozen=True)
class SegmentEvidence:
    """What the segments' values add to the shared block."""

    hints: list[Constraints]
    rows: Array
    """All the combinations of the shared normals that they depend on."""
    log_likelihood: Callable[[Array], Array]
    other_hints: list[list[Constraints]]
    """The hints of other scenarios, which may explain the values as well, with other shared normals."""
    is_weighted: bool
    """False if the hints are all that the values say."""


def wide_probes(size: int) -> Array:
    """(size, PROBES): the origin, and normals with a spread that grows to well beyond the prior's."""
    return np.random.default_rng(0).normal(size=(size, PROBES)) * np.sqrt(np.linspace(0, 6, PROBES))


def plain_block(terms: Terms, hints: list[Constraints] | None = None) -> Block:
    """It meets the exact values, and leaves all else to the weights."""
    exact = [group for group in terms.groups if group.kind in (ReadingKind.SCORE, ReadingKind.TIED)]
    origin = np.zeros(terms.above + terms.size)
    tangents = [tangent_at(group, origin, monotone_inputs(group, origin), follow_parents=False) for group in exact]
    return Block(terms, tangents, hints or [])


class BlockFit:
    def __init__(self, terms: Terms, probes_above: Array, *, follows_above: bool = True) -> None:
        """In the outskirts of the normals above, tangents that follow them would mislead the draws of the errors."""
        self._terms, self._probes_above, self._follows_above = terms, probes_above, follows_above
        self._touch = np.zeros(terms.size)

    @cached_property
    def looks_at(self) -> Mask:
        """The normals above that the fit depends on."""
        return np.asarray(Block(self._terms, []).rows[:, : self._terms.above].any(axis=0))

    def rough(self, above: Array, hints: list[Constraints] | None = None) -> Block:
        """With the tangents where they lie now."""
        return Block(self._terms, self._tangents(np.concatenate([above, self._touch])), hints or [])

    def fitted(self, above: Array, below: SegmentEvidence | None = None) -> tuple[Block, Shape]:
        """For one state (size,) of the normals above. The shape is in the free normals of the block that it gives."""
        curved = any(group.kind != ReadingKind.SCORE for group in self._monotone)
        for _ in range(_MOST_PASSES):
            block = self.rough(above, below.hints if below else None)
            if not (block.weighted or below):
                return block, Shape.flat(self._terms.size)
            shape = _shape_of(block, above, below)
            before, self._touch = self._touch, block.draw(shape.peaks[:1].T, above[:, None]).normals[:, 0]
            near = np.linalg.norm(shape.peaks[0]) < _NEAR and not len(shape.factors)
            if near or not curved or np.abs(self._touch - before).max(initial=0) < _SETTLED:
                break
        return block.stretched(shape.stretch), shape.after_stretch()

    def _tangents(self, normals: Array) -> list[Tangent]:
        tangents = [tangent_at(group, normals, monotone) for group, monotone in self._monotone.items()]
        if self._follows_above:
            return tangents
        is_own = (np.asarray(each.group.rows[:, :, self._terms.above :].any(axis=2)) for each in tangents)
        return [each.keeping(kept, normals) for each, kept in zip(tangents, is_own, strict=True)]

    @cached_property
    def _monotone(self) -> dict[ReadingGroup, Mask]:
        """For the groups that get a tangent. The probes have the exact values, such as the load of that day."""
        terms = self._terms
        exact = replace(terms, groups=[group for group in terms.groups if group.kind == ReadingKind.SCORE], chances=[])
        own = wide_probes(terms.above + terms.size)[terms.above :]
        if any(group.kind == ReadingKind.NOISY for group in terms.groups):
            own = plain_block(exact).draw(own, self._probes_above).normals
        probes = np.concatenate([self._probes_above, own])
        solvable = (
            group for group in terms.groups if group.kind in (ReadingKind.SCORE, ReadingKind.TIED, ReadingKind.NOISY)
        )
        found = {group: monotone_inputs(group, probes) for group in solvable if group.inputs}
        return {group: monotone for group, monotone in found.items() if monotone.any()}


def split(block: Block, shape: Shape, above: Array, below: SegmentEvidence | None) -> list[tuple[Block, Shape]]:
    """A fitted block, and one for what its tangents hide if there is any."""
    if not (block.weighted or (below and below.is_weighted)):
        return [(block, shape)]
    return with_outskirts(block, shape, above, partial(_log_weight, above, below))


def _log_weight(above: Array, below: SegmentEvidence | None, block: Block, free: Array) -> Array:
    draws = block.draw(free, np.repeat(above[:, None], free.shape[1], axis=1))
    return draws.steering + below.log_likelihood(draws.normals) if below else draws.steering


def _shape_of(block: Block, above: Array, below: SegmentEvidence | None) -> Shape:
    log_weight = partial(_log_weight, above, below, block)
    if not below:
        return shape_of(log_weight, block.basis)
    basis = orthonormal(block.linear(np.concatenate([block.rows, below.rows]))[1])
    means = [Block(block.terms, block.tangents, hints).mean(above) - block.mean(above) for hints in below.other_hints]
    moves = basis.T @ floats(means).reshape(len(means), len(basis)).T
    starts = np.linalg.lstsq(block.linear(basis.T)[1] @ basis, moves, rcond=1e-4)[0].T @ basis.T
    return shape_of(log_weight, basis, starts)
