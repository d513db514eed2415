"""Ctrl-C, and mishaps that have nothing to do with the model."""

import json
import os
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from bnlevee.cli import app
from bnlevee.estimation.batches import Job
from tests.support import ROOT

MODEL = str(ROOT / "models" / "length_effect.yaml")


@pytest.mark.parametrize("command", ["run", "compare", "convergence", "report -o r.html"])
def test_nothing_is_sampled_after_ctrl_c(command, monkeypatch, tmp_path):
    batches, batch = [], Job.batch

    def interrupted_at_the_fourth(job, number):
        batches.append(number)
        if len(batches) == 4:
            raise KeyboardInterrupt
        return batch(job, number)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Job, "batch", interrupted_at_the_fourth)
    result = CliRunner().invoke(app, [*command.split(), MODEL, "--cov", "0.001", "--json"], catch_exceptions=False)
    assert len(batches) == 4
    assert result.exit_code == 3
    assert "interrupted" in str(json.loads(result.stdout)["warnings"])


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no device that is always full")
def test_standard_output_on_a_full_disk():
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "bnlevee", "compile", MODEL, "--json"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert "No space left" in done.stderr
    assert "Traceback" not in done.stderr
