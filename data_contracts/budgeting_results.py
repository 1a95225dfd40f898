"""The two views that answer most questions about elections without a join."""

from data_contracts.base import column
from data_contracts.budgeting import OutcomeRow, constraints_column
from data_contracts.budgeting_standing import conclusion_column

_RESULTS = """
    SELECT r.instance, r.generated, utility, rule, r.country, r.city, r.year, e.projects, e.voters, e.budget, e.vote_type,
        longest_ballot, alone.constraints, ghr AS ghr20, ghr_upper AS ghr20_upper,
        CASE WHEN ghr > 1 THEN true WHEN ghr_upper = 1 THEN false END AS harmed,
        coalesce(joined.conclusion, alone.conclusion) AS conclusion, alone.conclusion AS conclusion_alone,
        coalesce(joined.on_other_ballots, 0) AS on_other_ballots, share_with_nothing, unspent_share AS share_unspent,
        moved_share AS share_moved, compared
    FROM pb_rule_results r JOIN pb_standing alone USING (instance, utility, rule)
    JOIN (FROM pb_harm_steps WHERE 20 BETWEEN from_pct AND to_pct) USING (instance, utility, rule)
    JOIN pb_elections e USING (instance)
    JOIN (SELECT instance, max(len(projects)) AS longest_ballot FROM pb_ballots GROUP BY instance) USING (instance)
    LEFT JOIN (
        SELECT instance, rule, conclusion, on_other_ballots FROM pb_whole_vote_standing WHERE utility = 'approval'
    ) joined USING (instance, rule)"""
_SWAPS = """
    SELECT instance, o.generated, utility, rule, CASE WHEN project_id IN o.projects THEN 'drop' ELSE 'fund' END AS change,
        project_id, p.name, p.cost, p.votes
    FROM pb_outcomes o JOIN pb_standing alone USING (instance, utility, rule) JOIN pb_projects p USING (instance)
    LEFT JOIN (
        SELECT instance, rule, conclusion, alternative_projects FROM pb_whole_vote_standing WHERE utility = 'approval'
    ) joined USING (instance, rule)
    WHERE (project_id IN o.projects)
        <> list_contains(
            CASE WHEN joined.conclusion IS NULL THEN alone.alternative_projects ELSE joined.alternative_projects END,
            project_id)"""


class Results(OutcomeRow, table="pb_results", since=5, view=_RESULTS):
    """One row for each election, utility and rule, with the conclusion and the figures that most questions need."""

    country: str = column("The election's country.", nullable=True)
    city: str = column("The election's city; null for experiments and collections.", nullable=True)
    year: int = column("The election's year.", nullable=True)
    projects: int = column("The number of projects.", ge=1)
    voters: int = column("The number of voters.", ge=0)
    budget: float = column("The budget, in the election's currency.", gt=0)
    vote_type: str = column("The type of ballot.")
    longest_ballot: int = column("The most projects on any ballot that was cast.", ge=0)
    constraints: str = constraints_column()
    ghr20: float = column("The proved group harm ratio for groups of at least 20% of the voters.", ge=1)
    ghr20_upper: float = column("A proved upper bound on ghr20.", ge=1)
    harmed: bool = column("Whether ghr20 is above 1; null while the bounds leave that open.", nullable=True)
    conclusion: str = conclusion_column("within the whole vote where that was measured, and else on this ballot alone")
    conclusion_alone: str = conclusion_column("on this ballot alone, by which rules are compared")
    on_other_ballots: float = column("The share of the voters who are on another ballot that was counted.", ge=0, le=1)
    share_with_nothing: float = column("The share of the counted voters who get nothing on this ballot.", ge=0, le=1)
    share_unspent: float = column("The share of the money that is not spent.", ge=0, le=1)
    share_moved: float = column("The share of the official outcome's cost that this outcome drops.", nullable=True)
    compared: bool = column(
        "Whether the election is behind the headline figures: it has an official outcome that can be compared with the "
        "rules, and no caveat excludes it. pb_rule_results.left_out gives the cause. If a home has no such election, all count."
    )


class Swaps(OutcomeRow, table="pb_swaps", key=("instance", "utility", "rule", "project_id"), since=5, view=_SWAPS):
    """One row for each project that changes under the alternative on an election's page. The alternative is the remedy if
    there is one, and else the witness of the conclusion in pb_results. An outcome without harm has no rows.
    """

    change: str = column(
        "fund if only the alternative has the project, and drop if only the outcome has it.", isin=["fund", "drop"]
    )
    project_id: str = column("The project's id in its file.")
    name: str = column("The project's name, or an empty string.")
    cost: float = column("The project's cost, in the election's currency.", ge=0)
    votes: int = column("The number of voters whose ballot lists the project.", ge=0)
