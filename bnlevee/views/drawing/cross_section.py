"""The sheets of one cross section: an overview, and for each mechanism all that feeds it."""

import itertools
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import networkx as nx

from bnlevee.errors import InputError, suggest
from bnlevee.model.formulas.expression import names
from bnlevee.model.formulas.parser import parse
from bnlevee.network.compiler import Network, levee_of
from bnlevee.network.graph.cross_section import failure_name, kinds_of
from bnlevee.questions.dsep import Separation
from bnlevee.views.drawing import margins
from bnlevee.views.drawing.cards import FORMULA_WIDTH, INPUT_WIDTH, brief_card, card_of
from bnlevee.views.drawing.columns import Card, Columns, Frame, Link
from bnlevee.views.drawing.pieces import Piece
from bnlevee.views.drawing.sheet import FRAMES, HIGHLIGHT, Sheet

MAX_NODES, MAX_EDGES = 400, 1200
TALLEST = 860.0
"""A taller sheet would shrink too much on A4, so it is split."""
_MOST_PARTS = 12
_TITLES = {
    "system": "Shared by the whole levee",
    "segment": "One for each segment",
    "section": "Varies along the levee",
}


def check_size(nodes: int, arrows: int) -> None:
    if nodes > MAX_NODES or arrows > MAX_EDGES:
        raise InputError(
            f"a drawing holds at most {MAX_NODES} nodes and {MAX_EDGES:,} arrows, and this one has {nodes:,} and "
            f"{arrows:,}; `bnlevee compile` lists its nodes"
        )


def failure_of(network: Network, mechanism: str) -> str:
    """The name of its node."""
    levee = levee_of(network)
    if mechanism not in levee.mechanisms:
        raise InputError(f"there is no mechanism {mechanism}; {suggest(mechanism, levee.mechanisms)}")
    return failure_name(levee, mechanism)


@dataclass
class CrossSectionDrawing:
    network: Network
    is_bare: bool = False
    """For a page that has the title and the tables itself."""

    def __post_init__(self) -> None:
        whole, self._model = self.network.cross_section, self.network.model
        check_size(len(whole), whole.number_of_edges())
        # A constant that scenarios set is computed like any other node.
        kept = [name for name in whole if not levee_of(self.network).is_constant(name) or whole.pred[name]]
        self._graph: nx.DiGraph[str] = whole.subgraph(kept).copy()
        self._failures = [name for name, kind in kinds_of(self._graph).items() if kind == "failure"]

    def sheets(self, mechanism: str | None = None) -> list[Sheet]:
        if mechanism is not None:
            return self._with_tables(self._parts(self._feeding([failure_of(self.network, mechanism)]), mechanism))
        if len(self._failures) <= 1:
            return self._with_tables(self._parts(list(self._graph), ""))
        found = self._with_tables([self._overview()])
        for failure in self._failures:
            found += self._parts(self._feeding([failure]), failure.partition(".")[2])
        drawn = set(self._feeding(self._failures))
        if others := [name for name in self._observed() if name in self._graph and name not in drawn]:
            found += self._parts(self._feeding(others), "what else was observed")
        return found

    def highlighted(self, separation: Separation) -> Sheet:
        """The whole cross section on one sheet, since a path may run through several mechanisms."""
        reasons = [*separation.reasons, *([] if separation.separated else ["The thick orange line is that path."])]
        above = [
            margins.title_of(self._model, separation.verdict),
            *(margins.note(each, HIGHLIGHT) for each in reasons),
        ]
        members = list(self._graph)
        drawing = self._laid_out(self._in_order(members), members, _lit(self._graph, separation))
        return margins.framed(separation.verdict, above, drawing, self._below(members))

    def _observed(self) -> Iterator[str]:
        for each in self._model.observations.values():
            yield from each.values
            yield from names(*(parse(text) for text in (each.everywhere, each.somewhere) if text))

    def _feeding(self, ends: Sequence[str]) -> list[str]:
        wanted = {*ends, *(name for end in ends for name in nx.ancestors(self._graph, end))}
        return [name for name in self._graph if name in wanted]

    def _in_order(self, members: Collection[str]) -> list[str]:
        """Those that are computed, or depend on something that is. Each follows right after what feeds it."""
        graph = self._graph.subgraph(members)
        computed = {name for name, kind in kinds_of(graph).items() if kind != "input"}
        computed |= {name for each in computed for name in nx.descendants(graph, each)}
        ends = sorted((name for name in members if not graph.succ[name]), key=lambda name: name in self._failures)
        order = (name for end in ends for name in nx.dfs_postorder_nodes(self._graph.reverse(copy=False), end))
        return [name for name in dict.fromkeys(order) if name in computed]

    def _parts(self, members: list[str], subject: str) -> list[Sheet]:
        """As few sheets as fit on A4. A node that an earlier one computes comes back on the left."""
        computed = self._in_order(members)
        inputs = [name for name in members if name not in computed]
        loose = [name for name in inputs if not set(computed) & nx.descendants(self._graph, name)]
        for count in range(1, max(min(_MOST_PARTS, len(computed)), 1) + 1):
            cuts = [round(i * len(computed) / count) for i in range(count + 1)]
            sheets = []
            for i, (start, end) in enumerate(itertools.pairwise(cuts), 1):
                part = computed[start:end]
                parents = {parent for name in part for parent in self._graph.pred[name]} - set(part)
                parents |= set(
                    self._feeding([name for name in (*parents, *(loose if i == 1 else ())) if name in inputs])
                )
                shown = [name for name in members if name in parents or name in part]
                title = ", ".join(filter(None, (subject, f"sheet {i} of {count}" if count > 1 else "")))
                drawing = self._laid_out(part, shown, nx.DiGraph(), carried=set(computed) - set(part))
                sheets.append(
                    margins.framed(
                        title,
                        self._above(title, is_first=i == 1 and not subject),
                        drawing,
                        self._below(shown, is_brief=len(self._failures) > 1),
                    )
                )
            if max(each.height for each in sheets) <= TALLEST:
                break
        return sheets

    def _laid_out(
        self, right: list[str], members: list[str], lit: "nx.DiGraph[str]", carried: Collection[str] = ()
    ) -> Sheet:
        cards = {}
        for name in members:
            if name in carried:
                cards[name] = brief_card(self.network, name, INPUT_WIDTH, "carried")
            else:
                width = FORMULA_WIDTH if name in right else INPUT_WIDTH
                cards[name] = card_of(self.network, name, width, is_framed=name not in right)
            if name in lit:
                cards[name] = cards[name]._replace(look=cards[name].look._replace(edge=HIGHLIGHT, thickness=2.2))
        links = [
            Link(parent, name, "arc" in self._graph.edges[parent, name], lit.has_edge(parent, name))
            for name in members
            for parent in self._graph.pred[name]
            if parent in cards and name not in carried
        ]
        return self._columns(cards, right, links, carried)

    def _columns(self, cards: dict[str, Card], right: list[str], links: list[Link], carried: Collection[str]) -> Sheet:
        """Within its frame, each input lies as near as it can to what it feeds."""

        def height(name: str) -> float:
            places = [right.index(each.target) for each in links if each.source == name and each.target in right]
            return sum(places) / len(places) if places else -1

        left = sorted((name for name in cards if name not in right), key=height)
        frames = [Frame("From an earlier sheet", FRAMES["system"], [name for name in left if name in carried])]
        inputs = [name for name in left if name not in carried]
        if self._model.segments:
            for level, title in _TITLES.items():
                frames.append(
                    Frame(title, FRAMES[level], [n for n in inputs if self._graph.nodes[n]["level"] == level])
                )
        else:
            frames.append(Frame("", None, inputs))
        return Columns(cards, frames, right, links).sheet()

    def _overview(self) -> Sheet:
        kinds = kinds_of(self._graph)
        inputs = [name for name in self._feeding(self._failures) if kinds[name] == "input"]
        cards = {name: brief_card(self.network, name, FORMULA_WIDTH - 20) for name in inputs}
        cards |= {name: card_of(self.network, name, INPUT_WIDTH, is_framed=False) for name in self._failures}
        formulas = nx.DiGraph([(a, b) for a, b, data in self._graph.edges(data=True) if "arc" not in data])
        links = [Link(a, b) for b in self._failures if b in formulas for a in inputs if a in nx.ancestors(formulas, b)]
        links += [
            Link(arc.from_, arc.to, is_correlation=True)
            for arc in self._model.arcs
            if {arc.from_, arc.to} <= set(inputs)
        ]
        below = [
            margins.note("An arrow says that an input feeds a mechanism. Each mechanism has a sheet that shows how.")
        ]
        drawing = self._columns(cards, self._failures, links, ())
        return margins.framed("overview", self._above("overview", is_first=True), drawing, [*below, *self._below(())])

    def _above(self, subject: str, *, is_first: bool = False) -> list[Piece]:
        if self.is_bare:
            return []
        return [margins.title_of(self._model, subject), margins.note(self._model.description if is_first else "")]

    def _below(self, members: Collection[str], *, is_brief: bool = False) -> list[Piece]:
        whole = self.network.cross_section
        used = {parent for name in members for parent in whole.pred[name] if parent not in self._graph}
        return [
            margins.constants(self._model, used),
            margins.legend(),
            *([] if is_brief else margins.notes(self._model)),
        ]

    def _with_tables(self, sheets: list[Sheet]) -> list[Sheet]:
        """Under the last of these if there is room, and else on a sheet of their own."""
        listed = [each for each in margins.tables(self.network) if each.height]
        if self.is_bare or not listed:
            return sheets
        tables = margins.framed("segments and observations", [], Sheet("", 0, 0), listed)
        if sheets[-1].height + tables.height <= TALLEST:
            sheets[-1].add(tables, 0, sheets[-1].height - 6)
            return sheets
        return [
            *sheets,
            margins.framed(tables.title, self._above(tables.title), Sheet("", 0, 0), listed),
        ]


def _lit(graph: "nx.DiGraph[str]", separation: Separation) -> "nx.DiGraph[str]":
    lit: nx.DiGraph[str] = nx.DiGraph()
    stops = [[n for n in graph if name in (n, n.partition(".")[0])] for name in separation.nodes]
    lit.add_nodes_from(each[0] for each in stops if len(each) == 1)
    for one, other in itertools.pairwise(stops):
        ends = [pair for a in one for b in other for pair in ((a, b), (b, a)) if nx.has_path(graph, *pair)]
        if ends:
            nx.add_path(
                lit, nx.shortest_path(graph, *min(ends, key=lambda pair: nx.shortest_path_length(graph, *pair)))
            )
    return lit
