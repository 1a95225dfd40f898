"""Tables of whole votes: the elections that one city's voters take part in together."""

import polars as pl

from data_contracts.base import Contract, column, list_column
from data_contracts.budgeting import ElectionRow
from data_contracts.budgeting_grades import GradeRow

_WHOLE_VOTE = "The whole vote: the city, the edition and the country that its files share."


class WholeVotes(Contract):
    """One row for each city and edition with several elections. Voter ids are only compared, and never stored."""

    whole_vote: str = column(_WHOLE_VOTE)
    elections: int = column("The number of its elections.", ge=2)
    with_winners: int = column("How many of them mark an official outcome. Only those add to anybody's winnings.", ge=0)
    compared_ids: int = column("The voter ids that stand in several files with an age or a sex.", ge=0)
    agreeing_ids: int = column("Those whose ages and sexes agree.", ge=0)
    confirmed: bool = column("Whether at least 100 ids were compared, 98% of them agree, and the currency is the same.")
    voters: int = column("The distinct voter ids; null unless they are confirmed.", ge=0, nullable=True)
    voters_served: int = column("Those with an official winner on any of their ballots.", ge=0, nullable=True)

    class Config:
        name = "pb_whole_votes"
        metadata = {"since": 3}
        unique = ("whole_vote",)


class WholeVoteElections(ElectionRow):
    """The elections of each whole vote, and whom their official outcomes leave out."""

    whole_vote: str = column(_WHOLE_VOTE)
    nothing_here: int = column(
        "Its voters with no official winner on their ballot; null without confirmed ids or winners.",
        ge=0,
        nullable=True,
    )
    nothing_anywhere: int = column("Those of them with none on any other ballot either.", ge=0, nullable=True)

    class Config:
        name = "pb_whole_vote_elections"
        metadata = {"since": 3}
        unique = ("instance",)


class WholeVoteGrades(GradeRow):
    """The grade of each official outcome where a voter's sum also counts what she won in the other elections of the
    whole vote. It covers whole votes with confirmed ids, under approval and cost."""

    whole_vote: str = column(_WHOLE_VOTE)
    ghr: float = column("The group harm ratio that witness_projects proves, for groups of at least 20%.", ge=1)
    ghr_upper: float = column("A proved upper bound on it.", ge=1)
    exact: bool = column("Whether the two meet.")
    witness_projects: pl.List = list_column("The alternative; the outcome itself if nobody is harmed.", pl.String)
    witness_gain: float = column("The least ratio of new to present utility among the harmed.", ge=1)
    witness_group: int = column("The number of harmed voters.", ge=0)
    witness_losers: int = column("The number of voters who lose by the alternative.", ge=0)

    class Config:
        name = "pb_whole_vote_grades"
        metadata = {"since": 3}
        unique = ("instance", "utility", "rule")


class WholeVoteSummary(Contract):
    """Official outcomes judged alone and within their whole vote, on the same elections. What the headline leaves out
    is left out here too."""

    utility: str = column("The voters' utility: approval or cost.")
    elections: int = column("The official outcomes that have both grades.", ge=1)
    clear_alone: int = column("Those with clear harm when judged alone.", ge=0)
    clear_within: int = column("Those with clear harm within their whole vote.", ge=0)
    unsettled_alone: int = column("Those whose grade alone is unsettled.", ge=0)
    unsettled_within: int = column("Those whose grade within their whole vote is.", ge=0)
    harmed_alone: int = column("Those with a proved ratio above 1 for groups of at least 20%, alone.", ge=0)
    harmed_within: int = column("The same within their whole vote.", ge=0)
    nothing_here: int = column("Their ballots with no official winner.", ge=0)
    nothing_anywhere: int = column("Those whose voters have none on any other ballot either.", ge=0)

    class Config:
        name = "pb_whole_vote_summary"
        metadata = {"since": 3}
        unique = ("utility",)


CONTRACTS = (WholeVotes, WholeVoteElections, WholeVoteGrades, WholeVoteSummary)
