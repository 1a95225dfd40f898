"""Tables of the budgeting study that say how far each verdict stands, and what follows from it."""

from typing import Any

import polars as pl

from data_contracts.base import column, list_column
from data_contracts.budgeting import OutcomeRow, constraints_column

STANDINGS = ["firm", "depends", "narrow", "cleared", "unsettled"]
FATES = ["funded", "bought", "skipped", "capped", "stopped", "not_reached", "unpaid", "barred", "extra", "no_votes"]
_KEY = ("instance", "utility", "rule")


def _margin(count: str, **checks: Any) -> Any:
    return column(f"How many ballots clear harm by {count} is shown to rest on, or 0.", ge=0, **checks)


class StandingRow(OutcomeRow):
    """An outcome's standing. It belongs to the outcome, so utility only says what the rule went by."""

    constraints: str = constraints_column()
    standing: str = column(
        "firm if any_count_margin is wide, which is at least the root of counted_voters; else depends if another margin "
        "is; else narrow if one is positive; cleared if all are proved 0; and unsettled if that is open or nobody is counted.",
        isin=STANDINGS,
    )
    standing_exact: bool = column("Whether a stronger standing is ruled out.")
    counted_voters: int = column("The voters whose ballot holds a project that some outcome funds.", ge=0)
    any_count_margin: int = column("How many ballots harm is shown to rest on however benefit is counted, or 0.", ge=0)
    any_count_gainers: int = column(
        "The voters who go from nothing to a project of theirs with any_count_projects, or if nobody loses all who get one more.",
        ge=0,
    )
    any_count_losers: int = column("The voters who voted for a project that it drops.", ge=0)
    any_count_projects: pl.List = list_column("The swap that shows that margin, or the outcome itself.", pl.String)
    approval_margin: int = _margin("approvals")
    cost_margin: int = _margin("cost")


class Standings(StandingRow):
    """How far the verdict on each outcome stands: under which ways of counting benefit, and on how many ballots."""

    points_margin: int = _margin("points, where ballots have points or ranks,", nullable=True)
    standing_unbarred: str = column(
        "Where projects are barred because the city skipped them, the standing without those bars.",
        isin=STANDINGS,
        nullable=True,
    )
    remedy_projects: pl.List = list_column(
        "Under firm and depends, the outcome in pb_remedies.", pl.String, nullable=True
    )
    remedy_standing: str = column(
        "Its own standing: cleared, or else narrow.", isin=["cleared", "narrow"], nullable=True
    )
    all_remedies_tried: bool = column("Whether all outcomes were tried, so that no better remedy exists.")

    class Config:
        name = "pb_standing"
        metadata = {"since": 4}
        unique = _KEY


class PriceRow(OutcomeRow):
    """Another outcome, and the price of changing to it."""

    constraints: str = constraints_column()
    projects: pl.List = list_column("The other outcome.", pl.String)
    dropped_places: pl.List = list_column(
        "For each project that it drops, in the file's order, its place by votes, or by points where there are any.",
        pl.Int64,
    )
    lose_a_project: int = column("The voters who voted for a project that it drops.", ge=0)
    left_with_nothing: int = column("How many of those would have none of their projects.", ge=0)
    unspent: float = column("The money that it leaves.", ge=0)


class MarginRow(PriceRow):
    """A margin, its bound, and the swap that shows it."""

    counted_by: str = column(
        "approval, cost or points; any_count; or no_loss, which is any_count for swaps that drop nothing with a vote.",
        isin=["approval", "cost", "points", "any_count", "no_loss"],
    )
    margin: int = column("How many ballots the clear harm that the swap shows rests on, or 0.", ge=0)
    margin_upper: int = column("A proved upper bound on the margin.", ge=0)
    grade: str = column(
        "Under a utility, the grade that this search shows. For a trade-off, projects is its witness.",
        isin=["clear", "trade-off", "none", "unsettled"],
        nullable=True,
    )
    gainers: int = column("The voters in the group that has the margin, or 0.", ge=0)
    other_gainers: int = column("The voters outside it who gain too.", ge=0)
    losers: int = column("The voters who lose by that count, where the margin is positive.", ge=0)


class Margins(MarginRow):
    """Each margin behind pb_standing, with its proved bound, its witness and that swap's price."""

    class Config:
        name = "pb_margins"
        metadata = {"since": 4}
        unique = (*_KEY, "counted_by")


class Remedies(PriceRow):
    """For outcomes that are firm or depend on the count: one that no count objects to, and its price."""

    standing: str = column("Its own standing, which is exact: cleared, or else narrow.", isin=["cleared", "narrow"])
    gainers: int = column("The voters who would have more of their projects funded.", ge=0)
    losers: int = column("The voters who would have fewer. They are never more than the gainers.", ge=0)

    class Config:
        name = "pb_remedies"
        metadata = {"since": 4}
        unique = _KEY


class WholeVoteStandings(StandingRow):
    """The standing of each official outcome where what a voter won in the other elections of the whole vote counts."""

    whole_vote: str = column("The whole vote.")

    class Config:
        name = "pb_whole_vote_standing"
        metadata = {"since": 4}
        unique = _KEY


class WholeVoteMargins(MarginRow):
    """Each margin behind pb_whole_vote_standing."""

    class Config:
        name = "pb_whole_vote_margins"
        metadata = {"since": 4}
        unique = (*_KEY, "counted_by")


class CountSteps(OutcomeRow):
    """The count of each sequential rule step by step, and that of the city's stated rule where it gives the winners."""

    step: int = column("The turn, from 1.", ge=1)
    project_id: str = column("The project whose turn it is.")
    support: float = column("Its points if the count goes by points, and else its votes.", ge=0)
    cost: float = column("Its cost.", ge=0)
    money_left: float = column("What was left when its turn came.")
    fate: str = column(
        "funded; bought with its voters' shares; extra, as a special case; skipped for want of money; capped by another "
        "limit; unpaid by its voters' shares; barred; no_votes; stopped, "
        "where the count or its first stage ends; or not_reached.",
        isin=FATES,
    )

    class Config:
        name = "pb_counts"
        metadata = {"since": 4}
        unique = (*_KEY, "step")


CONTRACTS = (Standings, Margins, Remedies, WholeVoteStandings, WholeVoteMargins, CountSteps)
