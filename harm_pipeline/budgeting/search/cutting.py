"""Branch and cut: is there an alternative in which the gainers make up more than some share of gainers and losers?

The variables are the part of each project that is funded, the part ``g`` of the voters who gain enough, and the part
``k`` who do not lose. Cuts keep ``g`` and ``k`` below what the projects allow. The question ``g / (g + 1 - k) > share``
is linear, and a branch ends when a linear program shows that the answer is no. ``parts`` and ``centre`` go by project.
"""

from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.search.goals import WHOLE, Goals, cut
from harm_pipeline.budgeting.search.judged import Curve, JudgedOutcome, record
from harm_pipeline.budgeting.search.profile import Values, fits, is_overdrawn, room_left
from harm_pipeline.budgeting.search.simplex import (
    Tableau,
    add_row,
    copied,
    empty_tableau,
    fix,
    proved_bound,
    solve,
    write_row,
)
from harm_pipeline.computing.kernels import kernel, nonallocating_kernel
from harm_pipeline.computing.work import Work

REFUTED, BEATEN, TOO_WIDE, OUT_OF_WORK = range(4)
GAINING = -2
"""The column of ``g``."""
KEEPING = -1
"""The column of ``k``."""

_CUTS = 44
"""Room for so many. With half as many the bounds stall, and with more each pivot costs more than it brings."""
_PULL = 0.9
"""Solutions swing from corner to corner, and cuts made there are weak. So a cut is made this near to a centre."""
_DRIFT = 0.1
"""The centre moves this far towards each solution. This is the in-out method of Ben-Ameur and Neto (2007)."""
_NEGLIGIBLE_PART = 0.02
"""Cuts are made as if a part this near to 0 or 1 were whole, which reads the project's ballots once and not three times."""
_LEAST_DOUBT = 1e-3
"""A project that the solution has decided is still in so much doubt, so that the most telling of those is taken."""
_BEYOND_CUTS = 0.15
"""Cuts cannot refute a root that holds a point with the share. They end once it has this part of the bound's surplus."""
_BUDGET_PRICE = 0.4
"""About what the objective gains by another whole budget. It is charged to a point that spends a little too much."""
_SHORTFALL_PRICE = 2
"""More than the objective can gain by a smaller group. It is charged to a point whose group is too small."""
_LEAST_EXCESS = 1e-9
"""A cut that the solution breaks by less is met but for rounding."""
_ROUNDING = 1e-15
"""A share that an alternative misses by less is reached but for rounding."""
_ROOT_ROUNDS = 200
"""The root's cuts serve every branch and the next question, so it gets many rounds."""
_NODE_ROUNDS = 2
"""Below the root, branching soon pays more than cutting."""
_STALLED_GAIN = 0.003
"""A round has stalled if it closes less than this part of what is left to refute."""
_PATIENCE = 10
"""Rounds end after so many in a row have stalled."""
_CELLS_PER_ENTRY = 4
"""Work is counted in entries of ballots read. Cells of the tableau vectorise, so several cost as much as one."""
_ENTRIES_PER_RECORDED_BALLOT = 50
"""Recording an alternative sorts the ballots."""


class Question(NamedTuple):
    """Whether a group of at least ``percent`` beats ``bar``, with gains that reach the goals ``gaining``."""

    gaining: Goals
    keeping: Goals
    percent: int
    bar: float
    needed: float
    """The least objective of any alternative that has the share. Whole numbers of voters raise it a little."""
    is_sharp: bool
    """Whether an alternative that has the share also beats the bar. Otherwise the gains span a range."""
    influence: np.ndarray
    """How much deciding each project tells."""
    alternative: np.ndarray
    """Takes the mask of one that has the share and does not beat the bar."""


def root_program(judged: JudgedOutcome, least: int, share: float) -> Tableau:
    """The program for groups of at least ``least`` voters, with the election's limits and no cut."""
    values = judged.values
    is_useful = np.diff(judged.values.starts) > 0
    nothing = np.zeros(len(is_useful))
    objective = np.append(nothing, (1 - share, share))
    low = np.append(nothing, ((least + judged.struck) / judged.voters, 0))
    tableau = empty_tableau(objective, low, np.append(is_useful, (1.0, 1.0)), len(values.room) + _CUTS)
    for limit, room in enumerate(values.room.tolist()):
        shares_of_room = values.needs[:, limit] * is_useful / max(1, room)
        write_row(tableau, limit, np.append(shares_of_room, (0, 0)), min(1.0, room))
    return tableau


@kernel
def _mask_of(parts: np.ndarray) -> np.ndarray:
    """The projects of which any part is funded."""
    return parts > 0


@kernel
def _drop_unfit(values: Values, tableau: Tableau) -> bool:
    """Rule out the projects that no longer fit. Returns whether those that are funded do."""
    room = room_left(values, _mask_of(tableau.low[: len(values.costs)]))
    for project in range(len(values.costs)):
        if tableau.low[project] < tableau.high[project] and not fits(values.needs, room, project):
            fix(tableau, project, 0.0)
    return not is_overdrawn(room)


@nonallocating_kernel
def _worth(row: np.ndarray, point: np.ndarray) -> float:
    """A row's value at a point, over the variables that both have."""
    total = 0.0
    for at in range(min(len(row), len(point))):
        total += row[at] * point[at]
    return total


@kernel
def _add_cuts(
    judged: JudgedOutcome, question: Question, tableau: Tableau, parts: np.ndarray, work: Work
) -> tuple[bool, float]:
    """Add the cuts that are tight at some parts, if the program's solution breaks them.

    Returns whether it did, and an estimate of the objective at those parts, on which no bound rests.
    """
    free = tableau.low < tableau.high
    added = False
    reached = _BUDGET_PRICE * (tableau.limits[0] - _worth(tableau.rows[0], parts))
    for column, goals in ((GAINING, question.gaining), (KEEPING, question.keeping)):
        row = np.zeros(len(tableau.objective))
        variable = len(row) + column
        constant, read = cut(goals, parts, free, row)
        limit = constant / judged.voters
        for project in range(len(parts)):
            row[project] /= -judged.voters
        voters = limit - _worth(row, parts)
        reached += tableau.objective[variable] * voters - _SHORTFALL_PRICE * max(0.0, tableau.low[variable] - voters)
        row[variable] = 1.0
        if _worth(row, tableau.value) - limit > _LEAST_EXCESS:
            added |= add_row(tableau, row, limit, kept=len(judged.values.room))
        work.spent += read
    return added, reached


@kernel
def _surplus(question: Question, tableau: Tableau, may_fix: bool, work: Work) -> float:
    """How far the proved bound exceeds what is needed. Projects that would cost more than that to turn are fixed."""
    weights = np.zeros(len(tableau.limits))
    feasible, pivots = solve(tableau, weights)
    work.spent += (pivots + _CELLS_PER_ENTRY) * tableau.rates.size // _CELLS_PER_ENTRY
    # Where there seems to be no solution, a bound below 0 on the constant 0 proves it (Farkas' lemma).
    profits = tableau.objective.copy() if feasible else np.zeros(len(tableau.objective))
    needed = question.needed if feasible else 0.0
    surplus = proved_bound(tableau, weights, profits) - needed
    if may_fix and surplus >= 0:
        for project in range(len(profits) + GAINING):
            if tableau.low[project] < tableau.high[project] and abs(profits[project]) > surplus:
                fix(tableau, project, 1.0 if profits[project] > 0 else 0.0)
    return surplus


@kernel
def _parts_near(centre: np.ndarray, pull: float, tableau: Tableau) -> np.ndarray:
    """Let the centre drift towards the solution. Returns the point between the two at which to cut."""
    parts = np.empty(len(centre))
    for project in range(len(centre)):
        centre[project] += _DRIFT * (tableau.value[project] - centre[project])
        part = pull * centre[project] + (1 - pull) * tableau.value[project]
        if abs(part - 0.5) >= 0.5 - _NEGLIGIBLE_PART:
            part = 1.0 if part > 0.5 else 0.0
        parts[project] = min(max(part, tableau.low[project]), tableau.high[project])
    return parts


@kernel
def _survives(
    judged: JudgedOutcome, question: Question, tableau: Tableau, centre: np.ndarray, is_root: bool, work: Work
) -> bool:
    """Whether some rounds of cuts fail to refute a branch. The root fixes nothing, so its cuts hold for any question."""
    pull = _PULL
    best_reached = -np.inf
    last_surplus = np.inf
    stalls = 0
    rounds = _ROOT_ROUNDS if is_root else _NODE_ROUNDS
    for rounds_left in range(rounds, -1, -1):
        if not _drop_unfit(judged.values, tableau):
            return False
        surplus = _surplus(question, tableau, may_fix=not is_root, work=work)
        if surplus < 0:
            return False
        has_stalled = last_surplus - surplus < _STALLED_GAIN * surplus
        stalls = stalls + 1 if has_stalled else 0
        last_surplus = surplus
        is_beyond_cuts = is_root and best_reached - question.needed > _BEYOND_CUTS * surplus
        if not rounds_left or stalls >= _PATIENCE or is_beyond_cuts:
            break
        added, reached = _add_cuts(judged, question, tableau, _parts_near(centre, pull, tableau), work)
        best_reached = max(best_reached, reached)
        if not added:
            if pull == 0:
                break
            pull = 0.0
    return True


@nonallocating_kernel
def _branching_project(question: Question, tableau: Tableau, centre: np.ndarray) -> tuple[int, bool]:
    """The open project that is most telling and most in doubt, or -1, and whether the solution funds only whole ones."""
    best = -1.0
    choice = -1
    is_whole = True
    for project in range(len(centre)):
        if tableau.low[project] < tableau.high[project]:
            is_whole &= abs(tableau.value[project] - 0.5) >= WHOLE - 0.5
            part = min(max((centre[project] + tableau.value[project]) / 2, _LEAST_DOUBT), 1 - _LEAST_DOUBT)
            score = part * (1 - part) * question.influence[project]
            if score > best:
                best = score
                choice = project
    return choice, is_whole


@kernel
def _rounded(tableau: Tableau) -> np.ndarray:
    parts = np.empty(len(tableau.objective) + GAINING)
    for project in range(len(parts)):
        parts[project] = tableau.high[project] if tableau.value[project] > 0.5 else tableau.low[project]
    return parts


@kernel
def _has_share(judged: JudgedOutcome, question: Question, tableau: Tableau, parts: np.ndarray) -> bool:
    """Whether whole projects answer the question. There, a cut's constant is the number who reach their goal."""
    none_free = np.zeros(len(parts), dtype=np.bool_)
    slopes = np.zeros(len(parts))
    gaining = cut(question.gaining, parts, none_free, slopes)[0] / judged.voters
    keeping = cut(question.keeping, parts, none_free, slopes)[0] / judged.voters
    reached = tableau.objective[GAINING] * gaining + tableau.objective[KEEPING] * keeping
    return bool(gaining >= tableau.low[len(parts)] and reached >= question.needed - _ROUNDING)


@kernel
def refute(
    judged: JudgedOutcome, question: Question, root: Tableau, middle: np.ndarray, curve: Curve, work: Work
) -> int:
    """``REFUTED``, ``BEATEN`` with the curve raised, ``TOO_WIDE`` if an alternative has the share but too small gains, or
    ``OUT_OF_WORK`` at the limit on work. The root and its centre ``middle`` stay for the next question.
    """
    if not _survives(judged, question, root, middle, is_root=True, work=work):
        return REFUTED
    stack = [(copied(root), middle.copy())]
    while stack:
        if work.spent > work.limit:
            return OUT_OF_WORK
        tableau, centre = stack.pop()
        if not _survives(judged, question, tableau, centre, is_root=False, work=work):
            continue
        project, is_whole = _branching_project(question, tableau, centre)
        parts = _rounded(tableau)
        funded = _mask_of(parts)
        if is_whole and not is_overdrawn(room_left(judged.values, funded)):
            record(judged, funded, curve)
            work.spent += _ENTRIES_PER_RECORDED_BALLOT * len(judged.base) + len(judged.values.amounts)
            if curve.best[question.percent] > question.bar:
                return BEATEN
            if not question.is_sharp and _has_share(judged, question, tableau, parts):
                for at in range(len(parts)):
                    question.alternative[at] = funded[at]
                return TOO_WIDE
            _add_cuts(judged, question, tableau, parts, work)
        if project >= 0:
            other = copied(tableau)
            fix(other, project, 1 - parts[project])
            fix(tableau, project, parts[project])
            stack.append((other, centre.copy()))
            stack.append((tableau, centre))
    return REFUTED
