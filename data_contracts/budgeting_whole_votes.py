"""Tables of whole votes. A whole vote is the set of elections in which one city's voters take part together."""

import polars as pl

from data_contracts.base import Contract, column, list_column
from data_contracts.budgeting import ElectionRow
from data_contracts.budgeting_grades import Grades

_WHOLE_VOTE = "The name of the whole vote, made of the city, edition and country that its files share."


class WholeVotes(Contract, table="pb_whole_votes", key=("whole_vote",), since=3):
    """One row for each city and edition with several elections. Voter ids are only compared, and never stored."""

    whole_vote: str = column(_WHOLE_VOTE)
    elections: int = column("The number of elections in the whole vote.", ge=2)
    with_winners: int = column(
        "The number of those elections that have an official outcome. Only these add to the voters' winnings.", ge=0
    )
    compared_ids: int = column("The number of voter ids that appear in several files with an age or a sex.", ge=0)
    agreeing_ids: int = column("The number of compared ids whose age and sex agree between the files.", ge=0)
    confirmed: bool = column(
        "Whether at least 100 ids were compared, at least 98% of them agree, and all files use the same currency."
    )
    voters: int = column("The number of distinct voter ids; null unless the ids are confirmed.", ge=0, nullable=True)
    voters_served: int = column(
        "The number of voters with an official winner on at least one of their ballots.", ge=0, nullable=True
    )


class WholeVoteElections(ElectionRow, table="pb_whole_vote_elections", key=("instance",), since=3):
    """The elections of each whole vote, and how many of their voters get nothing from the official outcomes."""

    whole_vote: str = column(_WHOLE_VOTE)
    nothing_here: int = column(
        "The number of voters with no official winner on their ballot in this election; null if the ids are not "
        "confirmed or the election has no winners.",
        ge=0,
        nullable=True,
    )
    nothing_anywhere: int = column(
        "The number of those voters who have no official winner on any other ballot either.", ge=0, nullable=True
    )


class WholeVoteGrades(Grades, table="pb_whole_vote_grades", since=3):
    """The grade of each official outcome when voters' winnings in the other elections of the whole vote are counted.
    The table covers whole votes with confirmed ids, under approval and cost utilities.
    """

    whole_vote: str = column(_WHOLE_VOTE)
    ghr: float = column("The group harm ratio that witness_projects proves, for groups of at least 20%.", ge=1)
    ghr_upper: float = column("A proved upper bound on ghr.", ge=1)
    exact: bool = column("Whether ghr equals its upper bound.")
    witness_projects: pl.List = list_column(
        "The projects of the witness, or of the outcome itself if nobody is harmed.", pl.String
    )
    witness_gain: float = column("The smallest factor by which a harmed voter's utility rises.", ge=1)
    witness_group: int = column("The number of harmed voters.", ge=0)
    witness_losers: int = column("The number of voters who lose under the witness.", ge=0)


class WholeVoteSummary(Contract, table="pb_whole_vote_summary", key=("utility",), since=3):
    """The official outcomes of the same elections, evaluated alone and within their whole vote. Elections that are
    excluded from the headline figures are excluded here too.
    """

    utility: str = column("The utility function: approval or cost.")
    elections: int = column("The number of official outcomes that have both grades.", ge=1)
    clear_alone: int = column("The number of outcomes with clear harm when evaluated alone.", ge=0)
    clear_within: int = column("The number of outcomes with clear harm within their whole vote.", ge=0)
    unsettled_alone: int = column("The number of outcomes whose grade is unsettled when evaluated alone.", ge=0)
    unsettled_within: int = column("The number of outcomes whose grade is unsettled within their whole vote.", ge=0)
    harmed_alone: int = column(
        "The number of outcomes with a proved ratio above 1 for groups of at least 20%, when evaluated alone.", ge=0
    )
    harmed_within: int = column("The number of outcomes with such a ratio within their whole vote.", ge=0)
    nothing_here: int = column("The number of ballots in these elections that have no official winner.", ge=0)
    nothing_anywhere: int = column(
        "The number of those ballots whose voter has no official winner on any other ballot either.", ge=0
    )
