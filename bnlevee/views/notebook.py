"""How results show themselves in Jupyter."""

from html import escape

from bnlevee.answers import Answer
from bnlevee.estimation.results import Result
from bnlevee.fitting.fit import Fit
from bnlevee.questions.describe import Description
from bnlevee.views.plots.answers import DRAWERS, plotted
from bnlevee.views.plots.charts import data_address
from bnlevee.views.text.answers import answer_tables
from bnlevee.views.text.cells import TextTable
from bnlevee.views.text.results import result_footer


def answer_html(answer: Answer) -> str | None:
    footer = f"<p>{escape(result_footer(answer))}</p>" if isinstance(answer, Result) else ""
    footer += f"<pre>{escape(answer.yaml)}</pre>" if isinstance(answer, Fit) else ""
    warnings = "".join(f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in getattr(answer, "warnings", ()))
    tables = "".join(map(table_html, answer_tables(answer)))
    picture = (
        f'<img src="{data_address(plotted(answer, "svg"))}" alt="Plot">'
        if type(answer) in DRAWERS.keys() - {Description}
        else ""
    )
    return f"{tables}{picture}{footer}{warnings}" if tables else None


def table_html(table: TextTable) -> str:
    def row(cells: tuple[str, ...], tag: str) -> str:
        styles = ["text-align:left;white-space:pre"] * table.text_columns + ["text-align:right"] * len(cells)
        texts = (escape(cell.replace("-\n", "").replace("\n", " ")) for cell in cells)
        return (
            "<tr>"
            + "".join(f'<{tag} style="{s}">{text}</{tag}>' for text, s in zip(texts, styles, strict=False))
            + "</tr>"
        )

    body = row(table.header, "th") + "".join(row(cells, "td") for cells in table.rows)
    notes = "".join(f"<p>{escape(note)}</p>" for note in table.notes)
    return f"<p><b>{escape(table.title)}</b></p><table>{body}</table>{notes}"
