"""Drawing a network to a file. The Graphviz that ships inside pygraphviz does the layout."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import graphviz

from bnlevee.errors import InputError
from bnlevee.files import PathLike
from bnlevee.model.declared import Model
from bnlevee.network.compiler import Network, as_network, levee_of
from bnlevee.outputs import format_of, replacing
from bnlevee.questions.dsep import Separation
from bnlevee.views.drawing.compact import compact_graph
from bnlevee.views.drawing.expanded import expanded_drawing

_OPTIONS = {
    "svg": {},
    "png": {"dpi": "170", "size": "60,60"},
    "pdf": {"size": "7.7,11.1", "margin": "0.28"},
    "dot": {},
}
"""For each format. A PDF shrinks to fit A4, and a PNG to about 10,000 pixels."""


def render(
    model: Model | Network, path: PathLike, *, sections: int | None = None, highlight: Separation | None = None
) -> Path:
    """Draw the network as .svg, .png, .pdf or .dot, by the ending of `path`.

    By default it shows one cross section. With `sections`, it shows that many in each segment. `highlight` marks
    the open path that `dsep` found.
    """
    form = format_of(path, _OPTIONS)
    network = as_network(model)
    if highlight and sections is not None:
        raise InputError("a path is highlighted in the view of one cross section; leave out `sections`")
    content = laid_out(
        compact_graph(network, highlight) if sections is None else expanded_drawing(network, sections), form
    )
    with replacing(path, levee_of(network).origin.files) as stream:
        stream.write(content)
    return Path(path)


def laid_out(drawing: graphviz.Digraph, form: str) -> bytes:
    drawing.attr(**_OPTIONS[form])
    if form == "dot":
        return str(drawing.source).encode()
    try:
        import pygraphviz
    except ImportError:
        return _by_system_graphviz(drawing, form)
    try:
        with _without_font_chatter():
            return bytes(pygraphviz.AGraph(string=drawing.source).draw(format=form, prog="dot"))
    except OSError as error:
        raise InputError(f"the drawing could not be made: {error}; check that the disk is not full") from error


@contextmanager
def _without_font_chatter() -> Iterator[None]:
    """The bundled Fontconfig complains on standard error about system settings that are newer than it is."""
    with tempfile.TemporaryFile() as caught:
        saved = os.dup(2)
        os.dup2(caught.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(saved, 2)
            os.close(saved)
            caught.seek(0)
            said = caught.read().decode(errors="replace").splitlines(keepends=True)
            sys.stderr.writelines(line for line in said if not line.startswith("Fontconfig warning"))


def _by_system_graphviz(drawing: graphviz.Digraph, form: str) -> bytes:
    """On the few platforms for which pygraphviz has no wheel."""
    try:
        return bytes(drawing.pipe(format=form, quiet=True))
    except (graphviz.ExecutableNotFound, graphviz.CalledProcessError) as error:
        raise InputError(
            "drawing needs pygraphviz, or the program dot of Graphviz on the PATH; install one, or write a .dot file"
        ) from error
