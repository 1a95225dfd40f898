"""A city's elections together: who got something anywhere, and each standing alone and within the whole vote."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from harm_pipeline.budgeting.whole_vote import Agreement
from harm_pipeline.fairness.standing import StandingName
from harm_pipeline.messages.wording import agreeing, counted, percentage
from harm_pipeline.view.model import Table
from harm_pipeline.view.standing import STANDING_TITLES

_MISSING = "–"
_COLUMNS = (
    "Election",
    "Voters",
    "Nothing in this vote",
    "Nothing in any",
    "Alone",
    "In the whole vote",
)
_NOTE = (
    "The standings of official outcomes. Shares are of each election's voters. In the whole vote, a voter's sum "
    "also counts the winners on her other ballots, and only one election's outcome is changed at a time."
)


@dataclass(frozen=True)
class WholeVoteFacts:
    """A row of ``pb_whole_votes``."""

    whole_vote: str
    elections: int
    with_winners: int
    compared_ids: int
    agreeing_ids: int
    confirmed: bool
    voters: int | None
    voters_served: int | None


@dataclass(frozen=True)
class Member:
    """One election of a whole vote. What it lacks, for want of winners or of confirmed ids, is ``None``."""

    instance: str
    voters: int
    nothing_here: int | None
    nothing_anywhere: int | None
    alone: StandingName | None
    within: StandingName | None


@dataclass(frozen=True)
class BothStandings:
    """The official outcomes that are judged both alone and within their whole vote."""

    elections: int
    firm_alone: int
    firm_within: int


@dataclass(frozen=True)
class BothGrades:
    """A row of ``pb_whole_vote_summary``."""

    elections: int
    clear_alone: int
    clear_within: int
    unsettled_within: int
    nothing_here: int
    nothing_anywhere: int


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


def both_standings(counts: BothStandings) -> str:
    """The summary's sentence on all whole votes."""
    return (
        f"For {counts.elections:,} we can count what voters won on their city's other ballots. Of those, "
        f"{counts.firm_alone or 'none'} have harm however counted when judged alone, "
        f"and {counts.firm_within or 'none'} with those ballots."
    )


def served_elsewhere(counts: BothGrades) -> str:
    """How often getting nothing in one election is made up for in another."""
    if not counts.nothing_here:
        return ""
    share = percentage(1 - counts.nothing_anywhere / counts.nothing_here)
    return f"Of the ballots in them that won nothing, {share} were cast by someone who won in another election."


def _share(count: int | None, member: Member) -> str:
    return _MISSING if count is None else percentage(count / member.voters)


def _cells(member: Member) -> list[str]:
    return [
        member.instance,
        f"{member.voters:,}",
        _share(member.nothing_here, member),
        _share(member.nothing_anywhere, member),
        *(STANDING_TITLES[name] if name else _MISSING for name in (member.alone, member.within)),
    ]


def _headline(facts: WholeVoteFacts, members: Sequence[Member]) -> str:
    elections = counted(facts.elections, "election")
    if not any(member.alone for member in members):
        return f"{elections}, none with a judged official outcome."
    alone = f"{STANDING_TITLES['firm']}, in {sum(member.alone == 'firm' for member in members) or 'none'}"
    if not any(member.within for member in members):
        return f"{elections}, judged only alone. {alone}."
    within = sum(member.within == "firm" for member in members)
    return f"{elections}. {alone} alone, and in {within or 'none'} within the whole vote."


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
    return WholeVoteView(facts.whole_vote, _headline(facts, members), " ".join(_sentences(facts)), table)
