"""The sentences of an election's audit."""

from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from harm_pipeline import budgeting
from harm_pipeline.audit.answer import number, stated
from harm_pipeline.budgeting import Election
from harm_pipeline.budgeting.limit_notes import limits_in_force
from harm_pipeline.budgeting.profile import DEFAULT_EPSILON
from harm_pipeline.budgeting.proof import counted_voters, value_sums
from harm_pipeline.fairness import Ratio, Witness
from harm_pipeline.wording import counted, listed

MOST_PROJECTS_NAMED = 250
_NAME_LENGTH = 50


def opening_notes(election: Election) -> Iterator[str]:
    """What was read, what is doubtful about it, and which limits the witnesses obey or ignore."""
    yield from (f"Read {sentence}" for sentence in election.layout)
    yield from map(str, election.warnings)
    yield from (caveat.message for caveat in election.caveats)
    # The caveat has named the extra winners.
    yield from (limit.message for limit in limits_in_force(election) if limit.kind != "extra_winners")
    rules = election.own_rules
    if (
        election.constraints == "budget"
        and rules
        and (rules.problem or not election.under_own_rules().only_budget_binds)
    ):
        yield (
            "This is the paper's model, in which only the budget binds. The election has limits of its own that a "
            "witness here may break; --constraints own obeys them."
        )


def _named(election: Election, ids: Iterable[str]) -> str:
    wanted = set(ids)
    pairs = zip(election.project_ids, election.project_names, strict=True)
    names = (
        f"{id_} ({name[:_NAME_LENGTH]}{'…' * (len(name) > _NAME_LENGTH)})" if name and name != id_ else id_
        for id_, name in pairs
        if id_ in wanted
    )
    return listed(names, MOST_PROJECTS_NAMED)


def _from_nothing(election: Election, projects: tuple[str, ...], witness: Witness, utility: str) -> str:
    """What those who get nothing would get, at the least."""
    group = np.array(witness.gainers)
    group = group[value_sums(election, projects, utility)[group] == 0]
    least = int(value_sums(election, witness.outcome, utility)[group].min())
    amounts = {
        "approval": f"at least {counted(least, 'project')}",
        "cost": f"projects worth at least {election.money(least)}",
        "points": f"projects to which their points add up to at least {number(least / election.ballots.points_scale)}",
    }
    return f"get nothing that they voted for, and would get {amounts[utility]}"


def _harmed(
    election: Election, projects: tuple[str, ...], witness: Witness, utility: str, epsilon: float | None
) -> Iterator[str]:
    voters, others = counted_voters(election, utility), witness.group_size - witness.from_nothing
    yield f"The harmed are {witness.group_size:,} of the {voters:,} voters who count."
    if witness.from_nothing:
        who = f"{witness.from_nothing:,} of them" if others else "They"
        yield f"{who} {_from_nothing(election, projects, witness, utility)}."
    if others:
        who = f"The other {others:,}" if witness.from_nothing else "They"
        yield f"{who} would do at least {number(witness.gain)} times as well."
    losers = counted(int(witness.loser_count), "voter") if witness.loser_count else "nobody"
    yield f"In that alternative, {losers} would do worse."
    if witness.from_nothing:
        least = f"{DEFAULT_EPSILON[utility] if epsilon is None else epsilon:g}{' of the budget' * (utility == 'cost')}"
        yield f"The ratio counts getting nothing as a utility of ε = {least}, by convention; --epsilon changes that."


def _make_up(election: Election, witness: Witness) -> Iterator[str]:
    shares = [share for share in budgeting.harmed_make_up(election, witness) if share.harmed and share.electorate]
    for trait, cells in groupby(shares, lambda share: share.trait):
        parts = (
            f"{c.label} {(c.harmed or 0) / witness.group_size:.0%} ({(c.electorate or 0) / election.voters:.0%})"
            for c in cells
        )
        yield f"The harmed by {trait}, with all voters in brackets: {listed(parts)}."
    if shares:
        yield "That describes one witness among possibly many, and leaves out cells that could reveal under 10 voters."


def explained(
    election: Election, projects: tuple[str, ...], ratio: Ratio, percent: int, utility: str, epsilon: float | None
) -> list[str]:
    """A group harm ratio, who is harmed, and the alternative that proves it."""
    groups = f"groups of at least {percent}% of the voters" if percent else "groups of any size"
    opening, witness = f"For {groups}, the group harm ratio is {stated(ratio)}.", ratio.witness
    if ratio.value == 1:
        return [f"{opening} {'No such group is harmed.' if ratio.exact else 'No harm to such a group was found.'}"]
    return [
        opening,
        *_harmed(election, projects, witness, utility, epsilon),
        f"The alternative funds: {_named(election, set(witness.outcome) - set(projects))}.",
        f"It drops: {_named(election, set(projects) - set(witness.outcome))}.",
        *_make_up(election, witness),
    ]
