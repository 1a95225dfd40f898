"""What an audit says beside its conclusion: what it has read, and what it assumes."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from harm_pipeline.budgeting import Election
from harm_pipeline.budgeting.limit_notes import limits_in_force
from harm_pipeline.reading.matrix import Matrix
from harm_pipeline.view.decision import BUDGET_ALONE
from harm_pipeline.wording import counted, listed

ONLY_TPMS = "In a conference this large only tpms runs unasked; --rule runs another."
COUNTED_FROM_LEAST = "Each agent's utility counts from her least, so “nothing” means no more than that."


def election_caveats(election: Election) -> Iterator[str]:
    """What is doubtful about an election, and which limits the witnesses obey or ignore."""
    yield from map(str, election.warnings)
    yield from (caveat.message for caveat in election.caveats)
    # The caveat has named the extra winners.
    yield from (limit.message for limit in limits_in_force(election) if limit.kind != "extra_winners")
    rules = election.own_rules
    is_limited = rules and (rules.problem or not election.under_own_rules().only_budget_binds)
    if election.constraints == "budget" and is_limited:
        yield f"{BUDGET_ALONE} --constraints own obeys them."


def limit_lifted(whose: str, breach: str) -> str:
    """For an outcome from outside that breaks a limit."""
    return f"{whose} {breach}. For it, that limit is lifted as far as needed."


def extra_winners_added(projects: Sequence[str]) -> str:
    """For a user's outcome that lacks some."""
    return f"Extra winners were added to your outcome: {listed(projects)}. --constraints budget leaves them out."


def agents_ignored(count: int) -> str:
    """For a table of outcomes."""
    return f"Agents who get nothing from any outcome do not count: {count:,}."


def estate_read(path: Path, matrix: Matrix, allocation: Path | None) -> list[str]:
    """What the files of an estate were taken to hold."""
    agents = f"{counted(len(matrix.rows), 'agent')} ({listed(matrix.rows)})"
    goods = f"{counted(len(matrix.columns), 'good')} ({listed(matrix.columns)})"
    notes = [f"Read {path.name} as {matrix.layout}: {agents} and {goods}."]
    if allocation:
        notes.append(f"Read {allocation.name} for the allocation.")
    return notes
