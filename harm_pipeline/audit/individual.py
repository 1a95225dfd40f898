"""What the audits of estates and conferences share."""

from collections.abc import Sequence

from harm_pipeline.fairness import Witness


def witness_ids(witness: Witness, ids: Sequence[str]) -> dict[str, str | None]:
    """The fields that name the witness's gainer and loser by the user's own ids."""
    return {
        "witness_gainer_id": next((ids[at] for at in witness.gainers), None),
        "witness_loser_id": next((ids[at] for at in witness.losers), None),
    }
