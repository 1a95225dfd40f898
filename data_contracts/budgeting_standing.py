"""Tables of the budgeting study that say how robust each conclusion is, and which remedy follows from it."""

from typing import Any

import polars as pl

from data_contracts.base import column, list_column
from data_contracts.budgeting import OutcomeRow, constraints_column

STANDINGS = ["firm", "depends", "narrow", "cleared", "unsettled"]
CONCLUSIONS = ["unspent", "harm", "depends", "narrow", "cleared", "unsettled"]
FATES = [
    "funded",
    "bought",
    "skipped",
    "capped",
    "stopped",
    "not_reached",
    "unpaid",
    "barred",
    "extra",
    "no_votes",
    "topped_up",
    "tied",
    "outvoted",
]


def _margin(count: str, **checks: Any) -> Any:
    return column(
        f"The proved margin of clear harm, in ballots, when benefit is counted by {count}; 0 if none was found.",
        ge=0,
        **checks,
    )


def _withheld() -> Any:
    return column(
        "The reason why no conclusion is drawn, such as missing ballots. The standing is then unsettled.",
        nullable=True,
        metadata={"older_rows": "if(counted_voters = 0, 'Nobody voted for a project that could be funded.', NULL)"},
    )


def conclusion_column(scope: str) -> Any:
    """The column of a conclusion. ``scope`` says which ballots are counted."""
    return column(
        f"The conclusion {scope}: unspent if money was left for a project that many wanted, harm if harm is clear however "
        "benefit is measured, depends, narrow, cleared or unsettled. Null until a run has measured it.",
        isin=CONCLUSIONS,
        nullable=True,
    )


def _alternative() -> Any:
    return list_column(
        "The projects of the alternative that the election's page shows: the remedy if there is one, and else the witness "
        "of the conclusion. Null if there is neither.",
        pl.String,
        nullable=True,
    )


def _with_nothing(verb: str) -> Any:
    return column(f"The counted voters who {verb} none of their projects; null in older rows.", ge=0, nullable=True)


class StandingRow(OutcomeRow):
    """An outcome's standing. The standing does not depend on the utility, which only identifies how the rule was run."""

    constraints: str = constraints_column()
    standing: str = column(
        "firm if any_count_margin is wide, meaning at least the square root of counted_voters; otherwise depends if "
        "another margin is wide; otherwise narrow if some margin is positive; cleared if all margins are proved to be "
        "0; and unsettled if none of these is proved or no voter is counted.",
        isin=STANDINGS,
    )
    standing_exact: bool = column("Whether a stronger standing is ruled out.")
    counted_voters: int = column(
        "The number of voters whose ballot has a project that some feasible outcome funds.", ge=0
    )
    any_count_margin: int = column(
        "The proved margin of harm, in ballots, that holds however benefit is counted; 0 if none was found.", ge=0
    )
    any_count_gainers: int = column(
        "The number of voters who go from nothing to one of their projects under any_count_projects. If nobody loses, "
        "it counts all voters who get an additional project.",
        ge=0,
    )
    any_count_losers: int = column("The number of voters who voted for a project that the alternative drops.", ge=0)
    any_count_projects: pl.List = list_column(
        "The projects of the witness for any_count_margin, or of the outcome itself if there is none.", pl.String
    )
    approval_margin: int = _margin("approvals (null if every ballot ranks every project)", nullable=True)
    cost_margin: int = _margin("cost (null if every ballot ranks every project)", nullable=True)


class Standings(StandingRow, table="pb_standing", since=4):
    """How robust the conclusion about each outcome is: under which ways of counting benefit it holds, and by how many
    ballots.
    """

    points_margin: int = _margin("points (null unless ballots have points or ranks)", nullable=True)
    standing_unbarred: str = column(
        "If projects are barred because the city skipped them, the standing when those projects are allowed.",
        isin=STANDINGS,
        nullable=True,
    )
    remedy_projects: pl.List = list_column(
        "For the standings firm and depends, the projects of the remedy in pb_remedies.", pl.String, nullable=True
    )
    remedy_standing: str = column(
        "The standing of the remedy: cleared or, failing that, narrow.", isin=["cleared", "narrow"], nullable=True
    )
    all_remedies_tried: bool = column(
        "Whether every feasible outcome was tried, which proves that no better remedy exists."
    )
    withheld: str = _withheld()
    conclusion: str = conclusion_column("on this ballot alone")
    with_nothing: int = _with_nothing("have")
    alternative_projects: pl.List = _alternative()


class PriceRow(OutcomeRow):
    """An alternative outcome, and the price of changing to it."""

    constraints: str = constraints_column()
    projects: pl.List = list_column("The projects of the alternative outcome.", pl.String)
    dropped_places: pl.List = list_column(
        "The rank of each dropped project by votes, or by points if the ballots have points. The projects are in file order.",
        pl.Int64,
    )
    lose_a_project: int = column("The number of voters who voted for a project that the alternative drops.", ge=0)
    left_with_nothing: int = column("The number of those voters who would have none of their projects funded.", ge=0)
    unspent: float = column("The money that the alternative leaves unspent.", ge=0)


class Margins(PriceRow, table="pb_margins", key=("instance", "utility", "rule", "counted_by"), since=4):
    """The margins from which pb_standing is derived, each with its upper bound, its witness and the price of that
    witness.
    """

    counted_by: str = column(
        "How benefit is counted: approval, cost, points, any_count, or no_loss, which is any_count restricted to "
        "alternatives that drop no project with a vote.",
        isin=["approval", "cost", "points", "any_count", "no_loss"],
    )
    margin: int = column("The margin of clear harm, in ballots, that the witness proves; 0 if none was found.", ge=0)
    margin_upper: int = column("A proved upper bound on the margin.", ge=0)
    grade: str = column(
        "The grade that this search proves, if counted_by is a utility. For a trade-off, projects is its witness.",
        isin=["clear", "trade-off", "none", "unsettled"],
        nullable=True,
    )
    gainers: int = column("The size of the group that has the margin, or 0.", ge=0)
    other_gainers: int = column("The number of voters outside that group who also gain.", ge=0)
    losers: int = column("The number of voters who lose under this way of counting, if the margin is positive.", ge=0)
    with_nothing: int = _with_nothing("would have")


class Remedies(PriceRow, table="pb_remedies", since=4):
    """The remedy and its price, for outcomes whose standing is firm or depends. A remedy has no wide margin of harm
    under any way of counting benefit.
    """

    standing: str = column(
        "The exact standing of the remedy: cleared or, failing that, narrow.", isin=["cleared", "narrow"]
    )
    gainers: int = column("The number of voters who would have more of their projects funded.", ge=0)
    losers: int = column(
        "The number of voters who would have fewer of their projects funded. It never exceeds gainers.", ge=0
    )
    with_nothing: int = _with_nothing("would have")


class WholeVoteStandings(StandingRow, table="pb_whole_vote_standing", since=4):
    """The standing of each official outcome when voters' winnings in the other elections of the whole vote are counted."""

    whole_vote: str = column("The whole vote to which the election belongs.")
    remedy_projects: pl.List = list_column(
        "For the standings firm and depends, the projects of the remedy within the whole vote.",
        pl.String,
        nullable=True,
    )
    remedy_standing: str = column(
        "The standing of the remedy: cleared or, failing that, narrow.", isin=["cleared", "narrow"], nullable=True
    )
    all_remedies_tried: bool = column(
        "Whether every feasible outcome was tried, which proves that no better remedy exists.",
        metadata={"older_rows": "false"},
    )
    withheld: str = _withheld()
    conclusion: str = conclusion_column("within the whole vote")
    with_nothing: int = _with_nothing("have")
    other_elections: int = column("The number of other elections that are counted.", ge=0, metadata={"older_rows": "0"})
    on_other_ballots: float = column(
        "The share of the voters whose id is on a ballot of one of those.", ge=0, le=1, metadata={"older_rows": "0"}
    )
    alternative_projects: pl.List = _alternative()


class WholeVoteMargins(Margins, table="pb_whole_vote_margins", since=4):
    """The margins from which pb_whole_vote_standing is derived."""


class WholeVoteRemedies(Remedies, table="pb_whole_vote_remedies", since=5):
    """The remedy of each official outcome within its whole vote, and its price."""


class CountSteps(OutcomeRow, table="pb_counts", key=("instance", "utility", "rule", "step"), since=4):
    """The steps in which each sequential rule considers the projects. The city's stated rule is included if it
    reproduces the official winners.
    """

    step: int = column("The step number, from 1.", ge=1)
    project_id: str = column("The id of the project that is considered in this step.")
    support: float = column("The project's points if the rule uses points, and otherwise its votes.", ge=0)
    cost: float = column("The project's cost.", ge=0)
    money_left: float = column("The money that was left before this step.")
    fate: str = column(
        "What happened to the project: funded; bought (paid from its voters' shares); topped_up (paid partly from a "
        "reserve); extra (an extra winner); skipped (not enough money was left); capped (another limit prevented it); "
        "tied (it lost a tie); unpaid (its voters' shares were not enough); outvoted (dropped by the comparison step); "
        "barred; no_votes; stopped (the rule or its first stage ends here); or not_reached.",
        isin=FATES,
    )
