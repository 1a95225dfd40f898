"""A city's elections together: who got something anywhere, and each conclusion alone and within the whole vote."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from harm_pipeline.budgeting.model.whole_vote import Agreement
from harm_pipeline.fairness.conclusion import ConclusionName
from harm_pipeline.messages.wording import agreeing, counted, percentage
from harm_pipeline.view.model import CONCLUSION_TITLES, Table

_MISSING = "–"
_COLUMNS = (
    "Election",
    "Voters",
    "Nothing in this vote",
    "Nothing in any",
    "Found on another ballot",
    "Conclusion",
    "On this ballot alone",
)
_NOTE = (
    "The conclusions of official outcomes. Shares are of each election's voters. A conclusion also counts "
    "the winners on the other ballots on which a voter was found, and only one election's outcome is changed at a time."
)


@dataclass(frozen=True)
class WholeVoteFacts:
    """What the page shows of a row of ``pb_whole_votes``."""

    whole_vote: str
    elections: int
    with_winners: int
    compared_ids: int
    agreeing_ids: int
    voters: int | None
    voters_served: int | None


@dataclass(frozen=True)
class Member:
    """One election of a whole vote. What it lacks, for want of winners or of confirmed ids, is ``None``."""

    instance: str
    voters: int
    nothing_here: int | None
    nothing_anywhere: int | None
    on_other_ballots: float | None
    conclusion: ConclusionName | None
    conclusion_alone: ConclusionName | None
    is_checked: bool | None
    """Whether at least half of the voters were found on another ballot."""
    is_provisional: bool | None


@dataclass(frozen=True)
class WholeVoteView:
    """One city and year on the page."""

    name: str
    headline: str
    text: str
    table: Table


def _why_not_joined(agreement: Agreement) -> str:
    if agreement.is_contradicted:
        return "The same voter ids have different ages or sexes in these files, so they are not joined."
    return "The files do not show that their voter ids stand for the same people, so they are not joined."


def other_votes_caveat(name: str, others: int, agreement: Agreement) -> str:
    """For an election of a whole vote that the pipeline judges only alone."""
    text = (
        f"This judges one ballot of several. {name} has {counted(others, 'other election')} with winners, "
        "and who gets nothing in this vote may have won there."
    )
    if agreement.is_confirmed:
        return text
    hint = (
        "" if agreement.is_contradicted else " If you can vouch for the ids, harm audit --with counts those winnings."
    )
    return f"{text} {_why_not_joined(agreement)}{hint}"


def checked_in_words(members: Sequence[Member]) -> str:
    """For how many official outcomes the whole vote was really checked, and what that changed."""
    if not (checked := [member for member in members if member.is_checked]):
        return "The whole vote is not checked: no official outcome has half of its voters on another ballot in this report."
    alone = sum(member.conclusion_alone == "harm" for member in checked)
    within = sum(member.conclusion == "harm" for member in checked)
    return (
        f"In {counted(len(checked), 'election')}, at least half of the voters were found on other ballots. Harm is clear in "
        f"{alone or 'none'} of those alone, and in {within or 'none'} with those ballots."
    )


def served_elsewhere(members: Sequence[Member]) -> str:
    """How often getting nothing in one election is made up for in another, where the whole vote was checked."""
    checked = [member for member in members if member.is_checked]
    if not (nothing_here := sum(member.nothing_here or 0 for member in checked)):
        return ""
    share = percentage(1 - sum(member.nothing_anywhere or 0 for member in checked) / nothing_here)
    return f"Of the ballots in them that won nothing, {share} were cast by someone who won in another election."


def _share(count: int | None, member: Member) -> str:
    return _MISSING if count is None else percentage(count / member.voters)


def _cells(member: Member) -> list[str]:
    suffix = ", on this ballot alone" if member.is_provisional else ""
    return [
        member.instance,
        f"{member.voters:,}",
        _share(member.nothing_here, member),
        _share(member.nothing_anywhere, member),
        _MISSING if member.on_other_ballots is None else percentage(member.on_other_ballots),
        CONCLUSION_TITLES[member.conclusion] + suffix if member.conclusion else _MISSING,
        CONCLUSION_TITLES[member.conclusion_alone] if member.conclusion_alone else _MISSING,
    ]


def _sentences(facts: WholeVoteFacts) -> Iterator[str]:
    agreement = Agreement(facts.compared_ids, facts.agreeing_ids)
    if not facts.voters or facts.voters_served is None:
        yield _why_not_joined(agreement)
        return
    if facts.with_winners:
        share = percentage(facts.voters_served / facts.voters)
        yield f"Of {counted(facts.voters, 'voter')}, {facts.voters_served:,} ({share}) got something in at least one election."
        yield "That covers the files in this home, and the city may have held further elections."
    if without := facts.elections - facts.with_winners:
        yield f"{counted(without, 'file')} {agreeing(without, 'marks', 'mark')} no winners, so voters may have won more."
    yield f"Ages and sexes agree for {agreement.agreeing:,} of the {agreement.compared:,} ids that stand in several files."


def whole_vote_view(facts: WholeVoteFacts, members: Sequence[Member]) -> WholeVoteView:
    """A whole vote's section."""
    table = Table("", _COLUMNS, [*map(_cells, members)], _NOTE)
    headline = f"{counted(facts.elections, 'election')}. {checked_in_words(members)}"
    return WholeVoteView(facts.whole_vote, headline, " ".join(_sentences(facts)), table)
