"""All that is measured of one outcome, under the tables' column names. The pipeline stores it, and an audit shows it."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from harm_pipeline import budgeting
from harm_pipeline.budgeting import Election
from harm_pipeline.budgeting.avoidance import least_of_all
from harm_pipeline.budgeting.measures import still_affordable
from harm_pipeline.budgeting.profile import profile_of
from harm_pipeline.budgeting.proof import counted_voters, value_sums
from harm_pipeline.budgeting.search.best_sums import best_sums
from harm_pipeline.fairness import Ratio, Witness

Row = dict[str, Any]
HEADLINE_PCT = 20
MAKE_UP_PERCENTS = (0, 20, 50)
_CORE_PART = 5
"""The core ratio gets a fifth of the work limit. It is one value and not a curve, and nobody's loss need be weighed."""


def ratio_columns(ratio: Ratio, measure: str) -> Row:
    """A ratio under the tables' column names. ``measure`` is ``ghr`` or ``ihr``."""
    witness = ratio.witness
    return {
        measure: ratio.value,
        f"{measure}_upper": ratio.upper,
        "exact": ratio.exact,
        "witness_projects": witness.outcome,
        "witness_gain": witness.gain,
        "witness_group": witness.group_size,
        "witness_losers": witness.loser_count,
        "witness_from_nothing": witness.from_nothing,
    }


def steps_of(curve: Sequence[Ratio]) -> list[Row]:
    """A curve as rows of ``pb_harm_steps``."""
    steps = []
    for columns, run in groupby(range(len(curve)), key=lambda percent: ratio_columns(curve[percent], "ghr")):
        percents = list(run)
        steps.append({**columns, "from_pct": percents[0], "to_pct": percents[-1]})
    return steps


def largest_harmed_pct(steps: Sequence[Row]) -> int | None:
    """The largest minimum group size with a proved ratio above 1."""
    return max((step["to_pct"] for step in steps if step["ghr"] > 1), default=None)


def judged_pct(steps: Sequence[Row], wanted: int = HEADLINE_PCT) -> int:
    """The size at which to ask whether harm was avoidable: the wanted one, unless only smaller groups are harmed."""
    largest = largest_harmed_pct(steps)
    return wanted if largest is None else min(wanted, largest)


def usual_measures(
    election: Election, projects: Sequence[str], utility: str, work_limit: int, epsilon: float | None
) -> Row:
    """A row of ``pb_measures``."""
    core = budgeting.core_ratio(election, projects, utility, work_limit=-(-work_limit // _CORE_PART), epsilon=epsilon)
    violation, limits = budgeting.ejr_plus_violation(election, projects), election.limits
    return {
        "counted_voters": counted_voters(election, utility),
        "share_with_nothing": budgeting.share_with_nothing(election, projects, utility),
        "gini": budgeting.gini(election, projects, utility),
        "unspent": (limits.money - limits.spent(election.cost_units, election.mask(projects))) / election.money_scale,
        "still_affordable": still_affordable(election, projects),
        "ejr_plus": violation is None,
        "ejr_plus_project": violation and violation.project,
        "ejr_plus_voters": violation and violation.voters,
        "core": core.value,
        "core_upper": core.upper,
        "core_projects": core.witness.outcome,
        "core_gain": core.witness.gain,
        "core_group": core.witness.group_size,
        "core_from_nothing": core.witness.from_nothing,
    }


def harmed_amounts(election: Election, projects: Sequence[str], witness: Witness, utility: str) -> Row:
    """What a witness's group gets and would get, as in ``pb_largest_harmed``. ε has no part in it."""
    now, then = (value_sums(election, funded, utility) for funded in (projects, witness.outcome))
    unit = {"approval": 1, "cost": election.money_scale, "points": election.ballots.points_scale}[utility]
    group, counts = np.array(witness.gainers), election.ballots.counts
    empty_handed, others = group[now[group] == 0], group[now[group] > 0]
    losers = np.array(witness.losers, dtype=int)
    return {
        "from_nothing_get": float(then[empty_handed].min() / unit) if len(empty_handed) else None,
        "others_have": float(np.average(now[others] / unit, weights=counts[others])) if len(others) else None,
        "others_gain": float((then[others] / now[others]).min()) if len(others) else None,
        "losers_with_nothing": int(counts[losers[then[losers] == 0]].sum()),
    }


def make_up(election: Election, curve: Sequence[Ratio], percent: int) -> list[Row]:
    """Rows of ``pb_harmed_groups``."""
    return [{"min_group_pct": percent, **vars(of)} for of in budgeting.harmed_make_up(election, curve[percent].witness)]


def _least_harm(election: Election, utility: str, percent: int, work_limit: int, epsilon: float | None) -> list[Row]:
    if not (least := least_of_all(election, utility, percent, work_limit, epsilon)):
        return []
    bounds = {"least_ghr": least.value, "least_ghr_upper": least.upper, "least_proved": least.proved_least}
    return [{"min_group_pct": percent, "least_projects": least.outcome, **bounds}]


def measured(election: Election, projects: Sequence[str], utility: str, work_limit: int, epsilon: float | None) -> Row:
    """The rows of one outcome, by the part of the tables that they go to."""
    curve = budgeting.harm_curve(election, projects, utility, work_limit=work_limit, epsilon=epsilon)
    individual = budgeting.individual_harm(election, projects, utility, work_limit=work_limit, epsilon=epsilon)
    steps = steps_of(curve)
    found = {
        "steps": steps,
        "individual": ratio_columns(individual, "ihr"),
        "percentiles": budgeting.utility_percentiles(election, projects, utility, epsilon=epsilon),
        "exact_percentiles": best_sums(profile_of(election, utility, epsilon)).exact,
        "groups": [row for percent in MAKE_UP_PERCENTS for row in make_up(election, curve, percent)],
        "measures": usual_measures(election, projects, utility, work_limit, epsilon),
    }
    if (largest := largest_harmed_pct(steps)) is None:
        return found | {"largest": [], "largest_groups": [], "least": []}
    return found | {
        "largest": [{"min_group_pct": largest, **harmed_amounts(election, projects, curve[largest].witness, utility)}],
        "largest_groups": make_up(election, curve, largest),
        "least": _least_harm(election, utility, judged_pct(steps), work_limit, epsilon),
    }
