"""The published values. `slack` covers their rounding, their own sampling error, and inputs that were misprinted."""

import numpy as np
import pytest

import bnlevee
from tests.support import agrees, shipped

# Length: the paper's number of sections (table 4), and its outcrossing prior, which figure 13 shows the network to
# agree with. The outcrossing values are recomputed from the paper's appendix A.
LENGTHS = {500: (43, 0.00565), 1000: (41, 0.00973), 2000: (79, 0.01718), 4000: (81, 0.03003), 6000: (111, 0.04096)}


def example(length, sections):
    return shipped("length_effect", ("length: 1000, sections: 41", f"length: {length}, sections: {sections}"))


def by_hand(length, sections, samples=100_000):
    """The posterior and its cov, without bnlevee: dense fields, and the Gumbel tail above the weakest section."""
    random, x = np.random.default_rng(7), (np.arange(sections) + 0.5) * length / sections
    variances, axes = np.linalg.eigh(np.exp(-(((x[:, None] - x) / 200) ** 2)))
    u1, u2 = (random.normal(size=(samples, sections)) @ (axes * np.sqrt(variances.clip(0))).T for _ in range(2))
    weakest = (np.exp(0.842 + 0.385 * u1) + np.exp(1.42 + 0.232 * u2)).min(axis=1)
    chances = -np.expm1(-np.exp((3 - weakest[weakest > 4.38]) / 0.3))
    return chances.mean(), chances.std() / chances.mean() / np.sqrt(len(chances))


@pytest.mark.parametrize("length", LENGTHS)
def test_the_five_lengths(length):
    sections, prior = LENGTHS[length]
    result = bnlevee.run(example(length, sections), cov=0.01)
    posterior, cov = by_hand(length, sections)
    assert agrees(result.prior.system, prior, slack=0.02)
    assert agrees(result.posterior.system, posterior, truth_cov=cov)
    assert agrees(result.prior.segments["A"].cross_section, 0.0012863)


@pytest.mark.parametrize(("length", "prior", "posterior"), [(1000, 0.0097, 1.59e-3), (6000, None, 4.6e-3)])
def test_the_printed_network_values(length, prior, posterior):
    result = bnlevee.run(example(length, LENGTHS[length][0]), cov=0.01)
    assert agrees(result.posterior.system, posterior, slack=0.015)
    assert prior is None or agrees(result.prior.system, prior, slack=0.005)


def test_the_papers_sections_fall_short_of_the_continuous_levee():
    result = bnlevee.run(example(6000, "auto"), cov=0.01)
    assert agrees(result.prior.system, 0.0426, slack=0.005)
    assert not agrees(result.prior.system, 0.0403)


@pytest.mark.parametrize(
    ("level", "posteriors"), [(9.2, (4.4e-5, 1.2e-4, 1.5e-4, 2.8e-4)), (8.5, (6.6e-5, 5.2e-4, 4.6e-4, 9.7e-4))]
)
def test_zutphen(level, posteriors):
    """Tables 5.7 to 5.9 of the dissertation, with its numbers of sections. They reproduce to about 10%."""
    sections = [
        (f"length: {length}\n", f"length: {length}\n    sections: {n}\n")
        for length, n in ((875, 19), (763, 43), (770, 35))
    ]
    result = bnlevee.run(shipped("zutphen", ("h: 9.2", f"h: {level}"), *sections), cov=0.01)
    for side, printed in ((result.prior, (6.8e-5, 1.4e-3, 5.7e-4, 1.9e-3)), (result.posterior, posteriors)):
        for estimate, value in zip([*side.segments.values(), side.system], printed, strict=True):
            assert agrees(estimate, value, slack=0.1)
    for segment, value in zip(result.prior.segments.values(), (1.9e-5, 3.9e-4, 1.7e-4), strict=True):
        assert agrees(segment.cross_section, value, slack=0.1)


@pytest.mark.parametrize(("level", "ratios"), [(8.5, (1.0, 2.7, 1.2)), (9.2, (1.6, 11.8, 3.7))])
def test_what_the_flood_is_worth_at_zutphen(level, ratios):
    """Table 5.12 of the dissertation."""
    result = bnlevee.run(shipped("zutphen", ("h: 9.2", f"h: {level}")))
    segments = zip(result.prior.segments.values(), result.posterior.segments.values(), strict=True)
    for (prior, posterior), beta, share, ratio in zip(segments, (3.8, 3.0, 3.3), (0.4, 0.6, 0.4), ratios, strict=True):
        assert prior.beta == pytest.approx(beta, abs=0.1)
        assert 1 - prior.influence["h"] ** 2 == pytest.approx(share, abs=0.12)
        assert prior.pf / posterior.pf == pytest.approx(ratio, rel=0.12 + 4 * np.hypot(prior.cov, posterior.cov))


def test_the_default_needs_fifty_times_fewer_samples_than_plain_sampling():
    fast, plain = (bnlevee.run(example(1000, 41), cov=0.04, method=method) for method in ("auto", "monte-carlo"))
    assert 50 * fast.evaluations <= plain.evaluations
