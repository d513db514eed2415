"""The notebooks run in a real kernel, and show their results."""

import sys

import nbformat
import pytest
from jupyter_client import KernelManager
from nbclient import NotebookClient

from tests.support import ROOT


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook(path, tmp_path):
    book, kernel = nbformat.read(path, as_version=4), KernelManager(kernel_name="python3")
    kernel.kernel_spec.argv[0] = sys.executable
    NotebookClient(book, km=kernel, timeout=300).execute(cwd=tmp_path, cleanup_kc=True)
    outputs = [cell.outputs for cell in book.cells if cell.cell_type == "code"]
    assert all(outputs)
    assert not [each for cell in outputs for each in cell if each.get("name") == "stderr"]
    assert any("<table>" in each.get("data", {}).get("text/html", "") for cell in outputs for each in cell)
