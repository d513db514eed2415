"""The answer for a seed is the same wherever the batches are computed."""

import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

import bnlevee
from tests.support import agree, parsed, shipped

MODEL = shipped("length_effect")
OPTIONS = {"cov": 0.002, "seed": 3}


@pytest.fixture(scope="module")
def alone():
    return bnlevee.run(MODEL, **OPTIONS).to_dict()


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def test_local_processes(alone):
    assert bnlevee.run(MODEL, workers=2, **OPTIONS).to_dict() == alone


def test_a_long_levee_is_searched_in_stretches_whoever_takes_them():
    segments = {f"s{i}": {"length": 200, "sections": 5, "set": {"R1": {"mu": 0.8 + 0.01 * i}}} for i in range(25)}
    model = MODEL.model_copy(update={"segments": segments})
    with ThreadPoolExecutor(2) as threads:
        assert bnlevee.run(model, cov=0.2, executor=threads) == bnlevee.run(model, cov=0.2)


def test_readings_are_fitted_alike_whoever_takes_their_segments():
    """The pilot runs are shared out, and so is the weight of the readings without the survival."""
    model = parsed(f"""
    nodes:
      h: {{distribution: {{type: gumbel, location: 1, scale: 0.3}}, scope: system, time: varying}}
      m: {{distribution: {{type: lognormal, mean: 1, cv: 0.1}}, scope: system}}
      a: {{distribution: {{type: lognormal, mean: 3, cv: 0.2}}, scope: segment}}
      b: {{distribution: {{type: lognormal, mean: 2, cv: 0.2}}, scope: segment}}
      R: {{formula: m * a + b}}
    failure: R < h
    segments: { {f"s{i}": {"length": 100} for i in range(14)} }
    observations:
      flood: {{values: {{h: 3}}, survived: true}}
    """)
    readings = {
        f"at_{i}": {"where": {"segment": f"s{i}"}, "values": {"R": 4.5}, "error": {"R": 0.3}} for i in range(14)
    }
    model = model.model_copy(update={"observations": {**model.observations, **readings}})
    with ThreadPoolExecutor(2) as threads:
        assert bnlevee.run(model, cov=0.2, executor=threads) == bnlevee.run(model, cov=0.2)


@pytest.mark.parametrize("method", ["auto", "subset", "monte-carlo"])
def test_any_executor(method):
    with ThreadPoolExecutor(3) as threads:
        shared_out = bnlevee.run(MODEL, cov=0.1, method=method, executor=threads)
    assert shared_out == bnlevee.run(MODEL, cov=0.1, method=method)


@pytest.fixture
def cluster(tmp_path):
    """A client, and the processes of its scheduler and two workers."""
    distributed = pytest.importorskip("distributed")
    address, common = free_address(), ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*arguments):
            command, env = (
                [sys.executable, "-m", "dask", *arguments, *common],
                os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, env=env, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", address.rpartition(":")[2])
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        client = stack.enter_context(distributed.Client(address, timeout=60, set_as_default=False))
        client.wait_for_workers(2, timeout=60)
        yield client, scheduler, workers


def killing_when_busy(client, process):
    def progress(_share):
        if process.poll() is None and all(client.processing().values()):
            process.kill()
            process.wait()

    return progress


def test_a_cluster_that_loses_a_worker(alone, cluster):
    """A run may end before both workers are seen busy, so it is repeated until one was lost."""
    client, _, (worker, _) = cluster
    progress = killing_when_busy(client, worker)
    for _ in range(20):
        assert bnlevee.run(MODEL, cluster=client.scheduler.address, progress=progress, **OPTIONS).to_dict() == alone
        if worker.poll() is not None:
            break
    assert worker.poll() == -signal.SIGKILL


def test_the_lifetime_and_the_decisions_on_a_cluster(cluster):
    model = parsed("""
        standard: 1/1000
        years: {from: 2025, to: 2034}
        constants: {berm: 0}
        nodes:
          h: {distribution: {type: gumbel, location: 3 + 0.01 * (year - 2025), scale: 0.3}, time: varying}
          R: {distribution: {type: normal, mean: 5.3, sd: 0.5}}
        failure: h > R + berm
        consequences: {damage: {formula: 1000, combine: max}}
        economics: {damage: damage, discount_rate: 0.03}
        measures: {berm: {set: {berm: 1}, cost: 15}}
        investigations: {borehole: {reads: {R: 0.2}, cost: 1}}""")
    for question in (bnlevee.lifetime, bnlevee.risk, bnlevee.optimise, bnlevee.investigate):
        assert question(model, cov=0.01, cluster=cluster[0].scheduler.address) == question(model, cov=0.01)


def test_a_cluster_that_loses_its_scheduler(cluster):
    client, scheduler, _ = cluster
    progress = killing_when_busy(client, scheduler)
    result = bnlevee.run(MODEL, cluster=client.scheduler.address, progress=progress, cov=1e-4)
    client.close(timeout=1)
    assert not result.converged
    assert "estimates so far" in str(result.warnings)
    assert agree(result.prior.system, bnlevee.run(MODEL, cov=0.02).prior.system)


def test_an_unreachable_scheduler():
    pytest.importorskip("distributed")
    with pytest.raises(bnlevee.InputError, match="no Dask scheduler answers"):
        bnlevee.run(MODEL, cluster=free_address())


@pytest.mark.parametrize("options", [{"workers": 0}, {"workers": 2, "cluster": "tcp://127.0.0.1:1"}, {"executor": 2}])
def test_options_that_make_no_sense(options):
    with pytest.raises(bnlevee.InputError):
        bnlevee.run(MODEL, **options)
