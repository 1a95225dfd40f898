"""What an audit says beside its conclusion: what it has read, and what it assumes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from harm_pipeline.budgeting import Election
from harm_pipeline.budgeting.limit_notes import limits_in_force
from harm_pipeline.errors import Problem
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.matrix import Matrix
from harm_pipeline.view.decision import BUDGET_ALONE
from harm_pipeline.wording import agreeing, counted, listed

ONLY_TPMS = "In a conference this large only tpms runs unasked; --rule runs another."
COUNTED_FROM_LEAST = "Each agent's utility counts from her least, so “nothing” means no more than that."
SAID_BY_CAVEATS = ("extra_winners", "skipped", "correction")
"""The kinds of limit whose projects a caveat names already."""
_ELECTIONS_NAMED = 3
"""A whole vote can have ninety."""


def election_caveats(election: Election) -> Iterator[str]:
    """What is doubtful about an election, and which limits the witnesses obey or ignore."""
    yield from map(str, election.warnings)
    yield from (caveat.message for caveat in election.caveats)
    yield from (limit.message for limit in limits_in_force(election) if limit.kind not in SAID_BY_CAVEATS)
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


def sisters_beside(whole_vote: str, count: int) -> str:
    """For an election that is judged alone, although it need not be."""
    return (
        f"This judges one ballot of several. {counted(count, 'other election')} of {whole_vote} "
        f"{agreeing(count, 'lies', 'lie')} beside the file, and who gets nothing in this vote may have won there. "
        "Add --with and the folder to count that."
    )


def whole_vote_read(election: Election) -> str:
    """For an election that is judged within its whole vote."""
    assert election.winnings is not None
    names = election.winnings.elections
    return (
        f"A voter's utility also counts what she won in {counted(len(names), 'other election')}: "
        f"{listed(names, _ELECTIONS_NAMED)}. Going by their ids, {election.winnings.voters:,} of the "
        f"{counted(election.voters, 'voter')} took part there. Only this election's outcome is changed."
    )


def not_known_to_belong(problem: Problem) -> str:
    """For a file in the folder of ``--with`` that cannot be read."""
    return f"Not counted, and it may belong to the whole vote: {problem}"


def without_winners(names: Sequence[str]) -> str:
    """For elections of the whole vote that add nothing."""
    return f"Not counted, since no winners are marked: {listed(names, _ELECTIONS_NAMED)}."


def agents_ignored(count: int) -> str:
    """For a table of outcomes."""
    return f"Agents who get nothing from any outcome do not count: {count:,}."


def unscored_as(score: float) -> str:
    """For a conference with ``--unscored``."""
    return f"A pair without a score or a bid counts as {score:g}, as --unscored asks."


def account_of(matrix: Matrix, noun: str) -> Account:
    """What a table of agents was taken to hold. ``noun`` is the word for its columns."""
    return replace(matrix.account, layout=matrix.layout, counts={"agent": len(matrix.rows), noun: len(matrix.columns)})


def estate_read(path: Path, matrix: Matrix, allocation: Path | None) -> list[str]:
    """What the files of an estate were taken to hold."""
    account = account_of(matrix, "good")
    names = f"The agents are {listed(matrix.rows)}, and the goods are {listed(matrix.columns)}."
    notes = [replace(account, file=str(path), remarks=[names, *account.remarks]).in_words()]
    if allocation:
        notes.append(f"Read {allocation.name} for the allocation.")
    return notes
