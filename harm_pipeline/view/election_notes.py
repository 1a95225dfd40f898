"""What the audit of an election says beside its conclusion: what it has read, and what it assumes."""

from collections.abc import Iterator, Sequence

from harm_pipeline.budgeting import Election
from harm_pipeline.budgeting.limit_notes import limits_in_force
from harm_pipeline.messages.errors import Problem
from harm_pipeline.messages.wording import agreeing, counted, listed
from harm_pipeline.view.decision import BUDGET_ALONE
from harm_pipeline.view.model import Table
from harm_pipeline.view.reading import HEADING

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


def other_budget(election: Election, stated: Election) -> str:
    """For ``--budget`` with a file that has one."""
    return (
        f"This assumes a budget of {election.money(election.budget_units)}, from --budget, in the place of the file's "
        f"{stated.money(stated.budget_units)}."
    )


def winnings_counted(counted_elections: int, left_out: int) -> str:
    """For an election that is judged within its whole vote, of which ``left_out`` files at hand are not counted."""
    text = f"This counts what they won in {counted(counted_elections, 'other election')}"
    if left_out:
        return f"{text}, and not in {left_out:,} more of the whole vote."
    return f"{text}, and not in any whose file was not given."


def not_known_to_belong(problem: Problem) -> str:
    """For a file in the folder of ``--with`` that cannot be read."""
    return f"Not counted, and it may belong to the whole vote: {problem}"


def without_winners(names: Sequence[str]) -> str:
    """For elections of the whole vote that add nothing."""
    return f"Not counted, since no winners are marked: {listed(names, _ELECTIONS_NAMED)}."


def _votes(election: Election, ballot: int) -> Iterator[str]:
    ballots = election.ballots
    for entry in range(ballots.starts[ballot], ballots.starts[ballot + 1]):
        project = ballots.projects[entry]
        name = election.project_names[project] or election.project_ids[project]
        yield name if ballots.points is None else f"{name} ({ballots.points[entry] / ballots.points_scale:g})"


def first_ballots(election: Election) -> Table:
    """The first voters' projects, with any points."""
    rows = [[str(line), "; ".join(_votes(election, ballot)) or "nothing"] for line, ballot in election.first_ballots]
    return Table(HEADING, ["Line", "Votes for" if election.ballots.points is None else "Votes for (points)"], rows)
