"""The recount: the first screen's alternative ballot by ballot, for a clerk to check in a spreadsheet."""

import numpy as np

from harm_pipeline.budgeting import Election
from harm_pipeline.budgeting.judging.margins import sides_of
from harm_pipeline.budgeting.judging.standings import Alternative
from harm_pipeline.budgeting.measures.proof import value_sums, votes_among
from harm_pipeline.budgeting.measures.settings import Projects, SearchSettings
from harm_pipeline.budgeting.model.election import ANY_COUNT
from harm_pipeline.budgeting.search.profile import won_elsewhere

_BETWEEN_IDS = " + "
"""A spreadsheet would take "1,2" for a number or a date."""


def _ids(election: Election, among: np.ndarray, with_points: bool = False) -> list[str]:
    """For each distinct ballot, its projects among those of a mask."""
    ballots = election.ballots
    names = np.array(election.project_ids, dtype=object)[ballots.projects]
    if with_points and ballots.points is not None:
        names += [f" ({points / ballots.points_scale:.12g})" for points in ballots.points.tolist()]
    is_shown = among[ballots.projects] & (ballots.is_vote | with_points)
    edges = np.append(0, np.cumsum(is_shown))[ballots.starts[1:-1]]
    return [_BETWEEN_IDS.join(own) for own in np.split(names[is_shown], edges)]


def _benefit(election: Election, projects: Projects, by: str) -> np.ndarray:
    """Each ballot's sum under a utility, or under any count its number of projects."""
    if by == ANY_COUNT:
        return np.asarray(votes_among(election, election.mask(projects)) + won_elsewhere(election, "approval"))
    unit = {"approval": 1, "cost": election.money_scale, "points": election.ballots.points_scale}[by]
    sums = value_sums(election, projects, by)
    return sums if unit == 1 else sums / unit


def recount_table(
    election: Election, projects: Projects, alternative: Alternative | None, settings: SearchSettings
) -> tuple[list[str], list[tuple[object, ...]]]:
    """Set an alternative against an outcome: the columns, and a row for each distinct ballot, the most common first."""
    swap = alternative.price.projects if alternative else projects
    by = alternative.counted_by if alternative else election.utilities[0]
    voters = election.ballots.counts
    sides = sides_of(election, projects, swap, by, settings)
    benefit = "projects" if by in (ANY_COUNT, "approval") else by
    gains = sides.group | sides.others
    columns: dict[str, list[object] | list[str]] = {
        "ballot": _ids(election, np.ones(len(election.project_ids), dtype=bool), with_points=True),
        "voters": voters.tolist(),
        "gets_now": _ids(election, election.mask(projects)),
        "gets_with_swap": _ids(election, election.mask(swap)),
        f"{benefit}_now": _benefit(election, projects, by).tolist(),
        f"{benefit}_with_swap": _benefit(election, swap, by).tolist(),
        "effect": np.select([gains, sides.losers], ["gains", "loses"], "same").tolist(),
        "voters_who_gain": (voters * gains).tolist(),
        "voters_who_lose": (voters * sides.losers).tolist(),
    }
    if election.winnings:
        columns["projects_won_elsewhere"] = election.winnings.projects.tolist()
        columns["cost_won_elsewhere"] = (election.winnings.cost_units / election.money_scale).tolist()
    rows = list(zip(*columns.values(), strict=True))
    return list(columns), [rows[at] for at in np.argsort(-voters, kind="stable")]
