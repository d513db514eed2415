"""Samples of nodes in independent groups, and the error of any statistic of them by the jackknife (Quenouille 1956)."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from bnlevee import clock
from bnlevee.estimation.asking import Options, no_samples_yet, sides_of
from bnlevee.estimation.node_samples import NodeSampler, check_count
from bnlevee.estimation.rare_scenarios import Known
from bnlevee.network.columns import Column
from bnlevee.network.compiler import Network, levee_of
from bnlevee.probability.arrays import Array, floats

_GROUPS = 12
"""With this many, Student's factor is within an eighth of the normal one."""
_LATE = "The time limit came before all samples were drawn; allow more with --max-time."
_ROUNDING = 1e-4
"""A spread below this share of the prior's is what rounding leaves of an exact value."""
_SPREAD = float(stdtrit(_GROUPS - 1, 0.975))


@dataclass(frozen=True)
class GroupedSamples:
    groups: list[Array]
    """Independent groups of samples (columns, samples)."""
    scenarios: Mapping[str, Known]
    warnings: tuple[str, ...]
    in_time: bool

    @property
    def rounding(self) -> Array:
        """For each column: a spread below this is what rounding leaves of an exact value."""
        return floats(np.hstack(self.groups).std(axis=1) * _ROUNDING)


def grouped_samples(
    network: Network, columns: list[Column], samples: int, options: Options, *, by_scenario: bool = False
) -> list[GroupedSamples]:
    """The prior and any posterior. The prior may take half of the time."""
    check_count(samples, len(columns))
    wanted, deadline = sides_of(levee_of(network)), time.monotonic() + options.max_time
    sides: list[GroupedSamples] = []
    for posterior in wanted:
        blocks: list[Array] = []
        count, in_time = 0, False
        with suppress(clock.OutOfTimeError), clock.limited((deadline - time.monotonic()) / (len(wanted) - len(sides))):
            stream = NodeSampler(network, columns, posterior=posterior, seed=options.seed, by_scenario=by_scenario)
            scenarios = stream.scenarios(samples) if by_scenario else {}
            for block in stream.blocks(distinct=False):
                blocks.append(block[:, : max(samples // 4, 1)])
                count += blocks[-1].shape[1]
                if in_time := count >= samples and len(blocks) >= _GROUPS:
                    break
                if options.progress and posterior == wanted[-1]:
                    options.progress(min(count / samples, len(blocks) / _GROUPS))
        if len(blocks) < _GROUPS:
            raise no_samples_yet()
        late = () if in_time and all(side.in_time for side in sides) else (_LATE,)
        sides.append(
            GroupedSamples(
                [np.hstack(blocks[i::_GROUPS]) for i in range(_GROUPS)], scenarios, (*late, *stream.warnings), in_time
            )
        )
    return sides


def jackknifed(groups: list[Array], statistic: Callable[[Array], float]) -> tuple[float, tuple[float, float]]:
    """The statistic and its 95% interval. Its variance is n - 1 times that of the n values without one group each."""
    value = statistic(np.hstack(groups))
    without = floats([statistic(np.hstack(groups[:i] + groups[i + 1 :])) for i in range(len(groups))])
    error = _SPREAD * float(np.sqrt((len(groups) - 1) * without.var()))
    return value, (value - error, value + error)
