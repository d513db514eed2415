"""How users name nodes: `k`, `k@13a`, `k@13a:350`, and `h[flood]` for a copy in a past event."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bnlevee.errors import InputError, suggest
from bnlevee.model.resolved.levee import FAILURE, Levee
from bnlevee.model.schema.base import is_number
from bnlevee.network.graph.cross_section import failure_name
from bnlevee.network.grids import Grid, snapped


@dataclass(frozen=True)
class Address:
    name: str
    segment: str | None = None
    x: float | None = None
    event: str | None = None


def address_of(text: str, levee: Levee, grids: Mapping[str, Grid], *, anywhere: bool = False) -> Address:
    """A position becomes that of the nearest section or observed point. A continuous levee has one anywhere, and
    with `anywhere` so has any other."""
    head, has_place, place = str(text).strip().partition("@")
    match = re.fullmatch(r"(.*?)\[(.*)\]", head)
    name, event = match.groups() if match else (head, None)
    failures = (
        dict.fromkeys([FAILURE, *(failure_name(levee, mechanism) for mechanism in levee.mechanisms)])
        if levee.mechanisms
        else {}
    )
    known = [*levee.section.definitions, *failures]
    if name not in known:
        raise InputError(f"there is no node {name or repr(text)}; {suggest(name, known)}")
    events = dict.fromkeys(map(levee.event_of, levee.model.observations))
    if event is not None and event not in events:
        raise InputError(f"there is no event {event}; {suggest(event, events)}")
    if event is not None and name in failures:
        raise InputError(
            f"{text}: failure is that of the future event; for a past one, name the nodes in its condition"
        )
    segment, x = place_of(place, levee, grids, anywhere=anywhere) if has_place else (None, None)
    return Address(name, segment, x, event)


def place_of(text: str, levee: Levee, grids: Mapping[str, Grid], *, anywhere: bool = False) -> tuple[str, float | None]:
    """The segment and the position in `13a` or `13a:350`."""
    segments = levee.model.segments
    segment, distance = (text, None) if text in segments or ":" not in text else text.rsplit(":", 1)
    if segment not in segments:
        raise InputError(f"there is no segment {segment}; {suggest(segment, segments)}")
    if distance is None:
        return segment, None
    grid = grids[segment]
    if not (is_number(distance) and 0 <= float(distance) <= grid.length):
        raise InputError(f"a position in segment {segment} is a number from 0 to {grid.length:g} m, not {distance!r}")
    places = (observation.where for observation in levee.model.observations.values())
    observed = [where.at for where in places if where and where.segment == segment and where.at is not None]
    choices = snapped([float(distance)] if grid.nested or anywhere else [*observed, *grid.x])
    return segment, float(choices[np.abs(choices - float(distance)).argmin()])
