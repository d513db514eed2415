"""Small levees with closed forms, for the tests of several questions."""

import numpy as np
from scipy.special import ndtr

import bnlevee
from tests.support import field, scoped

BORED = bnlevee.Model(
    nodes={"R": field(200), "S": scoped("system", time="varying")},
    failure="R + 3 < S",
    segments={"A": {"length": 1000, "sections": 21}},
    observations={"hole": {"where": {"segment": "A", "at": 310}, "values": {"R": -1}}},
)


def kriged(x):
    rho = np.exp(-(((x - 310) / 200) ** 2))
    return -rho, np.sqrt(1 - rho**2)


NODES = {"a": scoped("segment"), "b": scoped("system"), "h": scoped("system", time="varying")}
LEVEE = bnlevee.Model(
    constants={"berm": 0},
    nodes=NODES,
    failure={"piping": "3 + berm + a < h", "overflow": "4 + 0.5 * b < h"},
    segments={"A": {"length": 100}, "B": {"length": 100, "set": {"berm": 1}}},
    observations={"flood": {"values": {"h": 2}, "survived": True}},
)


def safe(h, survived=-np.inf):
    """Of piping in A and in B, and of overflow, at this level."""
    now, then = (ndtr(np.array([3 - at, 4 - at, 8 - 2 * at])) for at in (np.maximum(h, survived), survived + 0 * h))
    return now / then
