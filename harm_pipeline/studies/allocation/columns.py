"""An individual harm ratio as columns."""

from harm_pipeline.fairness import Ratio
from harm_pipeline.formats import Row


def ratio_columns(ratio: Ratio, outcome_column: str) -> Row:
    """An individual harm ratio under the tables' column names."""
    witness = ratio.witness
    return {
        "ihr": ratio.value,
        "ihr_upper": ratio.upper,
        "exact": ratio.exact,
        "witness_gainer": next(iter(witness.gainers), None),
        "witness_loser": next(iter(witness.losers), None),
        f"witness_{outcome_column}": witness.outcome,
    }
