"""The first rows of a file, as they were understood."""

from collections.abc import Iterator

import numpy as np

from harm_pipeline.budgeting import Election
from harm_pipeline.reading.account import FIRST_ROWS
from harm_pipeline.reading.matrix import Matrix
from harm_pipeline.review import Conference, Instance
from harm_pipeline.review.pair_tables import dense
from harm_pipeline.view.model import Table
from harm_pipeline.wording import listed

HEADING = "The first rows, as they were understood"
_COLUMNS_SHOWN = 12
_REVIEWERS_SHOWN = 5


def _votes(election: Election, ballot: int) -> Iterator[str]:
    ballots = election.ballots
    for entry in range(ballots.starts[ballot], ballots.starts[ballot + 1]):
        project = ballots.projects[entry]
        name = election.project_names[project] or election.project_ids[project]
        yield name if ballots.points is None else f"{name} ({ballots.points[entry] / ballots.points_scale:g})"


def first_ballots(election: Election) -> Table:
    """The first voters' projects, with any points."""
    rows = [[str(line), "; ".join(_votes(election, ballot)) or "nothing"] for line, ballot in election.first_ballots]
    return Table(HEADING, ["Line", "Votes for" if election.ballots.points is None else "Votes for (points)"], rows)


def first_values(matrix: Matrix) -> Table:
    """The first agents' values."""
    shown = matrix.values[:FIRST_ROWS, :_COLUMNS_SHOWN].tolist()
    rows = [[agent, *(f"{value:.15g}" for value in values)] for agent, values in zip(matrix.rows, shown, strict=False)]
    return Table(HEADING, ["Agent", *matrix.columns[:_COLUMNS_SHOWN]], rows)


def first_papers(conference: Conference, instance: Instance) -> Table:
    """The first papers' best scores, conflicts and reviewers."""
    ids = instance.reviewer_ids
    rows = []
    for paper, name in enumerate(instance.paper_ids[:FIRST_ROWS]):
        (scores,) = dense(conference.scores[[paper]])
        best = [at for at in np.argsort(-scores, kind="stable").tolist() if scores[at]]
        cells = [name, listed((f"{ids[at]} ({scores[at]:g})" for at in best), _REVIEWERS_SHOWN)]
        for pairs in (conference.conflicts, conference.assignment):
            marked = [] if pairs is None else np.flatnonzero(dense(pairs[[paper]])).tolist()
            cells.append(listed((ids[at] for at in marked), _REVIEWERS_SHOWN))
        rows.append(cells)
    return Table(HEADING, ["Paper", "Best scores", "Conflicts", "Assigned"], rows)
