"""Widely spread states of one cross section. They show what its margins respond to, before anything is searched."""

import numpy as np

from bnlevee.model.resolved.cross_section import CrossSection
from bnlevee.model.resolved.dependence import score_loadings, variations
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.resolved.state import State
from bnlevee.probability.arrays import Array

PROBES = 96
PROBE_SPREAD = 2.0
"""Of their scores. It brings some probes as far out as a design point."""
_MOST_PLACES = 24


def probed(levee: Levee, section: CrossSection, x: Array) -> State:
    """At some of the positions `x`, if the formulas depend on those. The scores are correlated as the arcs say."""
    inputs = variations(levee.model, section)
    normals = PROBE_SPREAD * np.random.default_rng(0).standard_normal((len(inputs), PROBES))
    scores = dict(zip(inputs, (score_loadings(inputs, levee.model.arcs) @ normals)[:, None], strict=True))
    return State(section, x[np.unique(np.linspace(0, len(x) - 1, _MOST_PLACES).astype(np.intp))], scores.__getitem__)


def probed_in_years(levee: Levee, section: CrossSection, x: Array, years: Array | None) -> State:
    """The same probes in each of these years, one year after another."""
    state = probed(levee, section, x)
    if years is None:
        return state
    return state.taken(np.tile(np.arange(PROBES), len(years))).in_year(np.repeat(years, PROBES)[None])
