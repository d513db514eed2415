"""Heavy libraries stay out of a plain run."""

import subprocess
import sys

from tests.support import path_of

HEAVY = {"jinja2", "matplotlib", "networkx", "pandas", "pyproj", "xlsxwriter"}
HEAVY |= {"scipy.ndimage", "scipy.optimize", "scipy.spatial", "scipy.stats"}
LIST_MODULES_AT_EXIT = """
import atexit, runpy, sys
atexit.register(lambda: print(*sys.modules, sep="\\n", file=sys.stderr))
runpy.run_module("bnlevee", run_name="__main__")
"""


def test_a_run_loads_no_heavy_library():
    command = [sys.executable, "-c", LIST_MODULES_AT_EXIT, "run", str(path_of("length_effect"))]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines())
    assert "numpy" in loaded
    assert not HEAVY & loaded
