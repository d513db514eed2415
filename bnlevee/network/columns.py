"""The copies of nodes that addresses stand for, each with a place at which its value can be computed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bnlevee.errors import InputError
from bnlevee.model.resolved.levee import Levee
from bnlevee.network.addresses import Address, address_of
from bnlevee.network.graph.copies import Copies, Level
from bnlevee.network.grids import Grid, snapped


@dataclass(frozen=True)
class Column:
    label: str
    name: str
    event: str | None
    segment: str
    x: float


def columns_of(nodes: Sequence[str], levee: Levee, grids: Mapping[str, Grid], *, middles: bool = False) -> list[Column]:
    """No addresses means all nodes. A field without a position has a copy in each section, or with `middles` one
    in the middle of each segment."""
    if isinstance(nodes, str):
        raise InputError(f"nodes is a list; write [{nodes!r}]")
    addresses = [address_of(text, levee, grids, anywhere=True) for text in nodes] or map(Address, levee.model.nodes)
    copies = Copies(levee)
    found: dict[str, Column] = {}
    for address in addresses:
        if address.name not in levee.section.definitions:
            raise InputError(f"{address.name} is not a quantity; `run` gives its probability, or name a node in it")
        if address.event in levee.spans:
            raise InputError(f"{address.event} is a span of years, so {address.name} has no single value in it")
        for segment in levee.segments.values() if address.segment is None else [levee.segments[address.segment]]:
            spread = copies.of_value(segment, address.name, address.event, exact=True)
            along = (
                grids[segment.name].x
                if spread.level == Level.SECTION and not middles
                else snapped([segment.length / 2])
            )
            for x in along.tolist() if address.x is None else [address.x]:
                label = str(spread.copy(address.name, segment, x, address.event))
                found.setdefault(label, Column(label, address.name, address.event, segment.name, x))
    return list(found.values())
