"""Refusing statements that the formulas rule out."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from bnlevee.errors import InputError, Where, listing
from bnlevee.model.resolved.levee import Levee
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.evidence import Statement
from bnlevee.network.trends import never_holds


def refusal(levee: Levee, statement: Statement, how: str, rivals: Iterable[str] = ()) -> InputError:
    observation = levee.model.observations[statement.observation]
    survival = "no section fails" if observation.survived else "a section fails"
    claim = survival if statement.key == "survived" else f"{getattr(observation, statement.key)} holds {statement.key}"
    others = list(dict.fromkeys(rivals))[:5]
    beside = f", together with {listing(others)}" if others else ""
    return levee.origin.error(
        statement.path,
        f"the observation {statement.observation} cannot have happened in this model: {how} in which {claim}{beside}. "
        "Check what was seen, the conditions and the distributions",
    )


def refuse_impossible_statements(segments: Sequence[DiscretisedSegment], *, levee_wide: bool = False) -> None:
    """Statements about the whole levee are judged only if `levee_wide`, for they need all its segments."""
    proofs: dict[Where, list[tuple[Statement, bool]]] = defaultdict(list)
    known: dict[object, bool] = {}
    for segment in segments:
        for statement in (each for each in segment.evidence.statements if levee_wide or not each.levee_wide):
            section = segment.section(statement.event)
            if (key := (section, statement.margin, statement.x.tobytes())) not in known:
                known[key] = never_holds(section, statement.x, statement.margin)
            proofs[statement.path].append((statement, known[key]))
    for found in proofs.values():
        first, verdicts = found[0][0], [proven for _, proven in found]
        is_impossible = all(verdicts) if first.levee_wide else any(verdicts)
        if is_impossible:
            raise refusal(segments[0].levee, first, "the formulas allow no state")
