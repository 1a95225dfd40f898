"""Elections from Python objects: plain costs and ballots, or pabutools' instance and profile."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.poll import SCORED
from harm_pipeline.budgeting.reading.assembly import MAX_PROJECTS, assemble, given_budget
from harm_pipeline.budgeting.reading.pabulib import default_score
from harm_pipeline.budgeting.reading.records import Meta, Records
from harm_pipeline.budgeting.reading.traits import TRAIT_COLUMNS
from harm_pipeline.budgeting.reading.votes import Votes, read_votes
from harm_pipeline.messages.errors import HarmError, InputError, Problem, quoted


def _cell(number: object) -> str:
    """A number as a file would hold it. A fourth decimal shows that the point in 1.234 is no thousands mark."""
    text = str(number)
    return f"{text}0" if len(text.partition(".")[2]) == 3 and not isinstance(number, str) else text


def _vote(ballot: object, number: int, positions: Mapping[str, int]) -> str:
    if isinstance(ballot, str) or not isinstance(ballot, Iterable):
        raise HarmError(f"Ballot {number} is {quoted(ballot)}, and must be a list of project ids or a dict of points.")
    try:
        return ",".join(str(positions[str(project)]) for project in ballot)
    except KeyError as unknown:
        raise HarmError(f"Ballot {number} names the project {quoted(unknown.args[0])}, which has no cost.") from None


def _frame(ballots: list[Any], ids: tuple[str, ...], vote_type: str) -> pl.DataFrame:
    positions = {project: at for at, project in enumerate(ids)}
    columns = {
        "line": range(1, len(ballots) + 1),
        "vote": [_vote(ballot, number, positions) for number, ballot in enumerate(ballots, 1)],
    }
    if vote_type in SCORED:
        columns["points"] = [",".join(map(str, ballot.values())) for ballot in ballots]
    known = [getattr(ballot, "meta", None) or {} for ballot in ballots]
    for name in (*TRAIT_COLUMNS, "voter_id"):
        if any(name in meta for meta in known):
            columns[name] = [str(meta.get(name, "")) for meta in known]
    return pl.DataFrame(columns)


def _election(name: str, meta: Meta, projects: list[dict[str, str]], ballots: list[Any], vote_type: str) -> Election:
    """Projects and ballots are numbered from 1, as a file's lines would be."""
    if not ballots or not 0 < len(projects) <= MAX_PROJECTS:
        raise HarmError(
            f"An election needs a ballot and 1 to {MAX_PROJECTS:,} projects, "
            f"not {len(ballots):,} ballots and {len(projects):,} projects."
        )
    records = Records("Project", meta, list(enumerate(projects, 1)))
    warnings: list[Problem] = []

    def votes_for(ids: tuple[str, ...]) -> Votes:
        frame = _frame(ballots, ids, vote_type)
        positions = tuple(map(str, range(len(ids))))
        return read_votes(frame, "Ballot", positions, vote_type, warnings, default_score(records, vote_type))

    try:
        return assemble(name, records, votes_for, warnings)
    except InputError as error:
        place = f"{error.problem.file} {error.problem.line}" if error.problem.line else name
        raise HarmError(f"{place}: {error.problem.message}") from None


def from_ballots(
    costs: Mapping[Any, object] | Iterable[object], ballots: Iterable[object], budget: object, *, name: str = "election"
) -> Election:
    """An election from plain costs and ballots.

    Args:
        costs: Each project's cost, by id or as a list whose positions are the ids.
        ballots: For each voter a collection of the approved ids, or a dict of points by id.
        budget: The money there is.
        name: What the election is called.

    Returns:
        The election, in which only the budget binds.

    >>> election = from_ballots({"pool": 70, "park": 40.5}, [["pool"], ["pool", "park"], ["park"]], budget=100)
    >>> election.project_ids, election.voters, election.utilities
    (('pool', 'park'), 3, ('approval', 'cost'))
    """
    priced = costs.items() if isinstance(costs, Mapping) else enumerate(costs)
    projects = [{"project_id": str(project), "cost": _cell(cost)} for project, cost in priced]
    ballots = list(ballots)
    with_points = {isinstance(ballot, Mapping) for ballot in ballots}
    if len(with_points) > 1:
        raise HarmError("Some ballots are dicts of points and others are not; give them all in one form.")
    vote_type = "scoring" if True in with_points else "approval"
    return _election(name, {"budget": given_budget(budget)}, projects, ballots, vote_type)


def _pabutools_projects(instance: Any) -> list[dict[str, str]]:
    """In the file's order, which breaks our ties. An instance is a set, so those that came from no file go by name."""
    described = {str(project): cells for project, cells in (instance.project_meta or {}).items()}
    order = {name: at for at, name in enumerate(described)}
    rows = []
    for project in sorted(instance, key=lambda project: (order.get(str(project), len(order)), str(project))):
        cells = {key: str(cell) for key, cell in described.get(str(project), {}).items()}
        category = ",".join(sorted(map(str, project.categories)))
        rows.append(cells | {"project_id": str(project), "cost": _cell(project.cost), "category": category})
    columns = {column for row in rows for column in row}
    return [dict.fromkeys(columns, "") | row for row in rows]


def _pabutools_vote_type(profile: object) -> str:
    kinds = {"Approval": "approval", "Cumulative": "cumulative", "Cardinal": "scoring", "Ordinal": "ordinal"}
    classes = " ".join(base.__name__ for base in type(profile).__mro__)
    for word, vote_type in kinds.items():
        if f"Abstract{word}Profile" in classes:
            return vote_type
    raise HarmError(f"from_pabutools takes one of pabutools' profiles, not a {type(profile).__name__}.")


def from_pabutools(instance: Any, profile: Any) -> Election:
    """The election of a pabutools ``Instance`` and any of its profiles, in the paper's model.

    What pabutools kept of a file comes along, so that ``official`` and ``under_own_rules()`` work. The outcomes of its
    rules are accepted wherever project ids are. pabutools itself is not imported.

    Args:
        instance: A pabutools ``Instance``.
        profile: Its ballots, as any of pabutools' profiles.

    Returns:
        The election.
    """
    vote_type = _pabutools_vote_type(profile)
    if not hasattr(instance, "budget_limit"):
        raise HarmError(f"from_pabutools takes a pabutools Instance, not a {type(instance).__name__}.")
    meta: Meta = {str(key): (None, str(value)) for key, value in (instance.meta or {}).items()}
    meta["budget"] = given_budget(instance.budget_limit)
    ballots = [ballot for ballot in profile for _ in range(profile.multiplicity(ballot))]
    name = Path(instance.file_name).stem if instance.file_name else "election"
    return _election(name, meta, _pabutools_projects(instance), ballots, vote_type)
