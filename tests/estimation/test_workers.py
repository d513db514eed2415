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
from tests.support import shipped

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


@pytest.mark.parametrize("method", ["auto", "subset", "monte-carlo"])
def test_any_executor(method):
    with ThreadPoolExecutor(3) as threads:
        shared_out = bnlevee.run(MODEL, cov=0.1, method=method, executor=threads)
    assert shared_out == bnlevee.run(MODEL, cov=0.1, method=method)


def test_a_cluster_that_loses_a_worker(alone, tmp_path):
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

        start("scheduler", "--port", address.rpartition(":")[2])
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        client = stack.enter_context(distributed.Client(address, timeout=60, set_as_default=False))
        client.wait_for_workers(2, timeout=60)

        def kill_a_busy_one(_share):
            if workers[0].poll() is None and all(client.processing().values()):
                workers[0].kill()
                workers[0].wait()

        result = bnlevee.run(MODEL, cluster=address, progress=kill_a_busy_one, **OPTIONS)
        assert workers[0].poll() == -signal.SIGKILL
    assert result.to_dict() == alone


def test_an_unreachable_scheduler():
    pytest.importorskip("distributed")
    with pytest.raises(bnlevee.InputError, match="no Dask scheduler answers"):
        bnlevee.run(MODEL, cluster=free_address())


@pytest.mark.parametrize("options", [{"workers": 0}, {"workers": 2, "cluster": "tcp://127.0.0.1:1"}, {"executor": 2}])
def test_options_that_make_no_sense(options):
    with pytest.raises(bnlevee.InputError):
        bnlevee.run(MODEL, **options)
