"""Heavy libraries stay out of a plain run."""

import subprocess
import sys

from tests.support import path_of

HEAVY = {"jinja2", "matplotlib", "pandas", "pyproj", "scipy.ndimage", "scipy.optimize", "scipy.stats", "xlsxwriter"}


def test_a_run_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "bnlevee", "run", str(path_of("length_effect"))]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    loaded = {line.rpartition("|")[2].strip() for line in lines}
    assert "numpy" in loaded
    assert not HEAVY & loaded
