"""Drawing a network to a file."""

from pathlib import Path

import networkx as nx

from bnlevee.errors import InputError
from bnlevee.files import PathLike
from bnlevee.model.declared import Model
from bnlevee.network.compiler import Network, as_network, levee_of
from bnlevee.outputs import format_of, replacing
from bnlevee.questions.dsep import Separation
from bnlevee.views.drawing.cross_section import CrossSectionDrawing, check_size, failure_of
from bnlevee.views.drawing.dot import cross_section_dot, expanded_dot
from bnlevee.views.drawing.expanded import ExpandedDrawing, check_sections
from bnlevee.views.drawing.pages import pdf_of, png_of
from bnlevee.views.drawing.sheet import Sheet, one_below_another
from bnlevee.views.drawing.svg import svg_of

_WIDEST = {"svg": 2000.0, "png": 2000.0, "pdf": 880.0}
"""Of segments that lie side by side. On A4 a wider sheet would shrink too much."""
_BETWEEN_SHEETS = 30.0


def render(
    model: Model | Network,
    path: PathLike,
    *,
    sections: int | None = None,
    highlight: Separation | None = None,
    mechanism: str | None = None,
    segment: str | None = None,
) -> Path:
    """Draw the network as .svg, .png, .pdf or .dot, by the ending of `path`.

    By default it shows one cross section, with a sheet for each mechanism or for this `mechanism` alone. A PDF has a
    page for each sheet. With `sections`, it shows that many along each segment, or along this `segment`. `highlight`
    marks the open path that `dsep` found.
    """
    form, network = format_of(path, (*_WIDEST, "dot")), as_network(model)
    if highlight and (sections, mechanism) != (None, None):
        raise InputError(
            "a path is highlighted in the whole of one cross section; leave out `sections` and `mechanism`"
        )
    if segment is not None and sections is None:
        raise InputError("one segment is drawn with its sections; add, say, --sections 3")
    if form == "dot":
        content = _dot(network, sections, highlight, mechanism, segment).encode()
    else:
        if sections is not None:
            segments = check_sections(network, sections, segment)
            sheets = ExpandedDrawing(network, sections, mechanism).sheets(segments, _WIDEST[form])
        else:
            drawing = CrossSectionDrawing(network)
            sheets = [drawing.highlighted(highlight)] if highlight else drawing.sheets(mechanism)
        content = _written(sheets, form)
    with replacing(path, levee_of(network).origin.files) as stream:
        stream.write(content)
    return Path(path)


def network_svg(network: Network) -> str:
    return svg_of(one_below_another(CrossSectionDrawing(network).sheets(), _BETWEEN_SHEETS))


def _written(sheets: list[Sheet], form: str) -> bytes:
    if form == "pdf":
        return pdf_of(sheets)
    whole = one_below_another(sheets, _BETWEEN_SHEETS)
    return png_of(whole) if form == "png" else f'<?xml version="1.0" encoding="UTF-8"?>\n{svg_of(whole)}\n'.encode()


def _dot(
    network: Network, sections: int | None, highlight: Separation | None, mechanism: str | None, segment: str | None
) -> str:
    graph = network.cross_section
    if sections is not None:
        if mechanism is not None:
            raise InputError("a .dot file with sections has all mechanisms; leave out `mechanism`")
        return expanded_dot(network, sections, check_sections(network, sections, segment))
    check_size(len(graph), graph.number_of_edges())
    failure = None if mechanism is None else failure_of(network, mechanism)
    members = {failure, *nx.ancestors(graph, failure)} if failure else set(graph)
    return cross_section_dot(network, members, highlight.nodes if highlight else ())
