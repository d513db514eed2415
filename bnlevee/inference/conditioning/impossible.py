"""Refusing statements that the formulas rule out."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from bnlevee.errors import InputError, Where, listing
from bnlevee.model.levee import Levee
from bnlevee.network.evidence import Statement
from bnlevee.network.space import Part
from bnlevee.network.trends import span_of


def refusal(levee: Levee, said: Statement, how: str, rivals: Iterable[str] = ()) -> InputError:
    observation = levee.model.observations[said.observation]
    survival = "no section fails" if observation.survived else "a section fails"
    claim = survival if said.key == "survived" else f"{getattr(observation, said.key)} holds {said.key}"
    others = list(dict.fromkeys(rivals))[:5]
    beside = f", together with {listing(others)}" if others else ""
    return levee.origin.error(
        said.path,
        f"the observation {said.observation} cannot have happened in this model: {how} in which {claim}{beside}. "
        "Check what was seen, the conditions and the distributions",
    )


def refuse_impossible_statements(parts: Sequence[Part], *, levee_wide: bool = False) -> None:
    """Statements about the whole levee are judged only if `levee_wide`, for they need all its segments."""
    proofs: dict[Where, list[tuple[Statement, bool]]] = defaultdict(list)
    known: dict[object, bool] = {}
    for part in parts:
        for said in (each for each in part.evidence.statements if levee_wide or not each.levee_wide):
            section = part.section(said.event)
            if (key := (section, said.margin, said.x.tobytes())) not in known:
                known[key] = span_of(section, said.x, said.margin, reach=37).low >= 0
            proofs[said.path].append((said, known[key]))
    for found in proofs.values():
        if (all if found[0][0].levee_wide else any)(proven for _, proven in found):
            raise refusal(parts[0].levee, found[0][0], "the formulas allow no state")
