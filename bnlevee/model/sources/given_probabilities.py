"""A mechanism whose probability was computed elsewhere gets an input of its own, which decides whether it fails."""

from bnlevee.model.schema.nodes import STANDARD_NORMAL, Mechanism, score_name
from bnlevee.model.sources.distribution_files import entries
from bnlevee.model.sources.yaml_document import Document


def given_mechanisms(failure: object) -> list[str]:
    """The names of those with a `probability`."""
    return [
        name
        for name, way in entries(failure).items()
        if (way.probability if isinstance(way, Mechanism) else entries(way).get("probability")) is not None
    ]


def add_scores(document: Document) -> None:
    """A model may declare such an input itself, to say how it varies."""
    data = document.data
    for mechanism in given_mechanisms(data.get("failure")):
        nodes, name = data.get("nodes") or {}, score_name(str(mechanism))
        if isinstance(nodes, dict) and name not in nodes:
            node = {"description": f"Chance in {mechanism}", "scope": "segment", "time": "varying"}
            data["nodes"] = nodes | {name: node | {"distribution": dict(STANDARD_NORMAL)}}
