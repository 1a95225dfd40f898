"""A city's elections together: who got something anywhere, and each grade alone and within the whole vote."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from harm_pipeline.budgeting.whole_vote import Agreement
from harm_pipeline.fairness.grade import GradeName
from harm_pipeline.view.grades import TITLES, at_least
from harm_pipeline.view.model import Table
from harm_pipeline.wording import agreeing, counted, percentage

_MISSING = "–"
_COLUMNS = (
    "Election",
    "Voters",
    "Nothing in this vote",
    "Nothing in any",
    "Grade alone",
    "Grade in the whole vote",
    "Clearly harmed there",
    "Would lose",
)
_NOTE = (
    "Official outcomes under approval utilities. Shares are of each election's voters. In the whole vote, a voter's sum "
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
    alone: GradeName | None
    within: GradeName | None
    clear_group: int | None
    clear_losers: int | None
    clear_exact: bool | None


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


def both_grades(counts: BothGrades) -> str:
    """The summary's sentences on all whole votes."""
    unsettled = f", and {counts.unsettled_within:,} are unsettled there" if counts.unsettled_within else ""
    text = (
        f"Voter ids link {counted(counts.elections, 'outcome')} to their city's other ballots: {counts.clear_alone:,} "
        f"{agreeing(counts.clear_alone, 'has', 'have')} clear harm alone, {counts.clear_within:,} within the whole vote"
    )
    return f"{text}{unsettled}."


def served_elsewhere(counts: BothGrades) -> str:
    """How often getting nothing in one election is made up for in another."""
    if not counts.nothing_here:
        return ""
    share = percentage(1 - counts.nothing_anywhere / counts.nothing_here)
    return f"Of the ballots in them that won nothing, {share} were cast by someone who won in another election."


def _share(count: int | None, member: Member) -> str:
    return _MISSING if count is None else percentage(count / member.voters)


def _cells(member: Member) -> list[str]:
    sides = [_MISSING, _MISSING]
    if member.clear_group:
        gainers = at_least(_share(member.clear_group, member), bool(member.clear_exact))
        sides = [gainers, _share(member.clear_losers, member)]
    return [
        member.instance,
        f"{member.voters:,}",
        _share(member.nothing_here, member),
        _share(member.nothing_anywhere, member),
        *(TITLES[grade] if grade else _MISSING for grade in (member.alone, member.within)),
        *sides,
    ]


def _headline(facts: WholeVoteFacts, members: Sequence[Member]) -> str:
    elections = counted(facts.elections, "election")
    if not any(member.alone for member in members):
        return f"{elections}, none with a graded official outcome."
    alone = sum(member.alone == "clear" for member in members)
    if not any(member.within for member in members):
        return f"{elections}, judged only alone. Clear harm in {alone or 'none'}."
    within = sum(member.within == "clear" for member in members)
    unsettled = sum(member.within == "unsettled" for member in members)
    rest = f", where {unsettled} {agreeing(unsettled, 'is', 'are')} unsettled" if unsettled else ""
    return f"{elections}. Clear harm in {alone or 'none'} alone, and in {within or 'none'} within the whole vote{rest}."


def _sentences(facts: WholeVoteFacts) -> Iterator[str]:
    agreement = Agreement(facts.compared_ids, facts.agreeing_ids)
    if not facts.voters or facts.voters_served is None:
        yield _why_not_joined(agreement)
        return
    if facts.with_winners:
        share = percentage(facts.voters_served / facts.voters)
        yield f"Of {counted(facts.voters, 'voter')}, {facts.voters_served:,} ({share}) got something in at least one election."
    if without := facts.elections - facts.with_winners:
        yield f"{counted(without, 'file')} {agreeing(without, 'marks', 'mark')} no winners, so voters may have won more."
    yield f"Ages and sexes agree for {agreement.agreeing:,} of the {agreement.compared:,} ids that stand in several files."


def whole_vote_view(facts: WholeVoteFacts, members: Sequence[Member]) -> WholeVoteView:
    """A whole vote's section."""
    table = Table("", _COLUMNS, [*map(_cells, members)], _NOTE)
    return WholeVoteView(facts.whole_vote, _headline(facts, members), " ".join(_sentences(facts)), table)
