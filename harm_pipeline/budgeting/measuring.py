"""The searches behind the parts of an outcome's record. Their results' fields have the tables' column names."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby

import numpy as np

from harm_pipeline.budgeting.avoidance import least_of_all, rivals_for
from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.grades import grade_without_remedy
from harm_pipeline.budgeting.harm import core_ratio, harm_curve, individual_harm, utility_percentiles
from harm_pipeline.budgeting.measures import (
    ejr_plus_violation,
    gets_nothing,
    gini,
    share_with_nothing,
    still_affordable,
)
from harm_pipeline.budgeting.profile import profile_of
from harm_pipeline.budgeting.proof import WitnessChecker, counted_voters, counts_in_n, value_sums
from harm_pipeline.budgeting.remedy import Projects, remedy_for, rules_free_of_clear_harm
from harm_pipeline.budgeting.search.best_sums import best_sums
from harm_pipeline.budgeting.search.judged import HEADLINE_PCT
from harm_pipeline.budgeting.traits import Share, harmed_make_up
from harm_pipeline.fairness import Ratio, Witness
from harm_pipeline.fairness.avoidance import Rival
from harm_pipeline.fairness.grade import Grade, Remedy
from harm_pipeline.messages.progress import doing

MAKE_UP_PERCENTS = (0, 20, 50)
_CORE_PART = 5
"""The core ratio gets a fifth of the work limit. It is one value and not a curve, and nobody's loss need be weighed."""


@dataclass(frozen=True)
class Terms:
    """What an outcome is measured under."""

    utility: str
    work_limit: int
    epsilon: float | None = None
    """``None`` stands for the utility's default."""


def ratio_columns(ratio: Ratio, measure: str) -> dict[str, object]:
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
        "witness_hidden_losers": witness.hidden_losers,
    }


@dataclass(frozen=True)
class Step:
    """A row of ``pb_harm_steps``: a run of minimum group sizes with one ratio and one witness."""

    from_pct: int
    to_pct: int
    ghr: float
    ghr_upper: float
    exact: bool
    witness_projects: Projects
    witness_gain: float
    witness_group: int
    witness_losers: int
    witness_from_nothing: int | None
    witness_hidden_losers: int | None
    """``None`` in rows that an earlier release stored, as ``witness_from_nothing`` is."""


def steps_of(curve: Sequence[Ratio]) -> list[Step]:
    """A curve in its compact form."""
    steps = []
    for _, run in groupby(range(len(curve)), key=lambda percent: ratio_columns(curve[percent], "ghr")):
        percents = list(run)
        ratio = curve[percents[0]]
        step = Step(
            from_pct=percents[0],
            to_pct=percents[-1],
            ghr=ratio.value,
            ghr_upper=ratio.upper,
            exact=ratio.exact,
            witness_projects=ratio.witness.outcome,
            witness_gain=ratio.witness.gain,
            witness_group=int(ratio.witness.group_size),
            witness_losers=int(ratio.witness.loser_count),
            witness_from_nothing=ratio.witness.from_nothing,
            witness_hidden_losers=ratio.witness.hidden_losers,
        )
        steps.append(step)
    return steps


def curve_of(election: Election, projects: Projects, terms: Terms, steps: Sequence[Step]) -> list[Ratio]:
    """A compact curve in full, with each witness's groups worked out from the ballots again."""
    checker = WitnessChecker(election, projects, terms.utility, terms.epsilon)
    curve = []
    for step in steps:
        (claim,) = checker.group(step.witness_projects, [step.from_pct])
        curve += [Ratio(step.ghr, step.ghr_upper, claim.witness)] * (step.to_pct - step.from_pct + 1)
    return curve


def step_at(steps: Sequence[Step], percent: int) -> Step:
    """The step that holds a minimum group size."""
    return next(step for step in steps if step.from_pct <= percent <= step.to_pct)


def largest_harmed_pct(steps: Sequence[Step]) -> int | None:
    """The largest minimum group size with a proved ratio above 1."""
    return max((step.to_pct for step in steps if step.ghr > 1), default=None)


def judged_pct(steps: Sequence[Step], wanted: int = HEADLINE_PCT) -> int:
    """The size at which to ask whether harm was avoidable: the wanted one, unless only smaller groups are harmed."""
    largest = largest_harmed_pct(steps)
    return wanted if largest is None else min(wanted, largest)


@dataclass(frozen=True)
class Measures:
    """A row of ``pb_measures``."""

    counted_voters: int
    share_with_nothing: float
    gini: float
    unspent: float
    still_affordable: Projects
    ejr_plus: bool
    ejr_plus_project: str | None
    ejr_plus_voters: int | None
    core: float
    core_upper: float
    core_projects: Projects
    core_gain: float
    core_group: int
    core_from_nothing: int
    voters_with_nothing: int | None
    """``None`` in rows that an earlier release stored."""


def usual_measures(
    election: Election, projects: Sequence[str], utility: str, work_limit: int, epsilon: float | None
) -> Measures:
    """The measures that stand beside the harm ratio."""
    core = core_ratio(election, projects, utility, work_limit=-(-work_limit // _CORE_PART), epsilon=epsilon)
    violation = ejr_plus_violation(election, projects)
    spent = election.limits.spent(election.cost_units, election.mask(projects))
    return Measures(
        counted_voters=counted_voters(election, utility),
        share_with_nothing=share_with_nothing(election, projects, utility),
        gini=gini(election, projects, utility),
        unspent=(election.limits.money - spent) / election.money_scale,
        still_affordable=still_affordable(election, projects),
        ejr_plus=violation is None,
        ejr_plus_project=violation.project if violation else None,
        ejr_plus_voters=violation.voters if violation else None,
        core=core.value,
        core_upper=core.upper,
        core_projects=core.witness.outcome,
        core_gain=core.witness.gain,
        core_group=int(core.witness.group_size),
        core_from_nothing=core.witness.from_nothing,
        voters_with_nothing=int(counts_in_n(election, utility)[gets_nothing(election, projects, utility)].sum()),
    )


@dataclass(frozen=True)
class HarmedAmounts:
    """What a witness's group gets and would get, as in ``pb_largest_harmed``. ε has no part in it."""

    from_nothing_get: float | None
    others_have: float | None
    others_gain: float | None
    losers_with_nothing: int


def harmed_amounts(election: Election, projects: Sequence[str], witness: Witness, utility: str) -> HarmedAmounts:
    """The amounts for a witness that has a group."""
    now = value_sums(election, projects, utility)
    then = value_sums(election, witness.outcome, utility)
    unit = {"approval": 1, "cost": election.money_scale, "points": election.ballots.points_scale}[utility]
    counts = election.ballots.counts
    group = np.array(witness.gainers)
    from_zero = group[now[group] == 0]
    others = group[now[group] > 0]
    left_with_nothing = (then < now) & gets_nothing(election, witness.outcome, utility)
    return HarmedAmounts(
        from_nothing_get=float(then[from_zero].min() / unit) if len(from_zero) else None,
        others_have=float(np.average(now[others] / unit, weights=counts[others])) if len(others) else None,
        others_gain=float((then[others] / now[others]).min()) if len(others) else None,
        losers_with_nothing=int(counts[left_with_nothing].sum()),
    )


@dataclass(frozen=True)
class Swap(HarmedAmounts):
    """A row of ``pb_graded_swaps``: the alternative that a grade rests on, with everyone whose own sum it changes."""

    projects: Projects
    harmed: int
    harmed_with_nothing: int
    harmed_with_only_free: int
    other_gainers: int
    losers: int


def graded_witness(
    election: Election,
    projects: Sequence[str],
    utility: str,
    epsilon: float | None,
    grade: Grade[Projects],
    curve: Sequence[Ratio],
) -> Witness | None:
    """The witness of the largest group with clear harm, or else of the largest with any."""
    if grade.grade == "clear":
        checker = WitnessChecker(election, projects, utility, epsilon)
        return checker.equal_sized(grade.clear_outcome, largest=True).witness
    return next((ratio.witness for ratio in reversed(curve) if ratio.value > 1), None)


def swap_of(election: Election, projects: Sequence[str], witness: Witness, utility: str) -> Swap:
    """What a witness does to the voters."""
    change = WitnessChecker(election, projects, utility, None).change(witness.outcome)
    group = np.array(witness.gainers)
    with_nothing = int(election.ballots.counts[group][gets_nothing(election, projects, utility)[group]].sum())
    return Swap(
        **asdict(harmed_amounts(election, projects, witness, utility)),
        projects=witness.outcome,
        harmed=int(witness.group_size),
        harmed_with_nothing=with_nothing,
        harmed_with_only_free=witness.from_nothing - with_nothing,
        other_gainers=change.gainers - int(witness.group_size),
        losers=change.losers,
    )


@dataclass(frozen=True)
class SizedShare(Share):
    """A share of the harmed group at a minimum group size."""

    min_group_pct: int


@dataclass(frozen=True)
class LargestHarmed(HarmedAmounts):
    """A row of ``pb_largest_harmed``."""

    min_group_pct: int


@dataclass(frozen=True)
class Curve:
    """The group harm curve, and who its groups are."""

    steps: tuple[Step, ...]
    harmed_groups: list[SizedShare]
    largest: LargestHarmed | None
    largest_groups: list[SizedShare]


def _shares(election: Election, curve: Sequence[Ratio], percent: int) -> list[SizedShare]:
    shares = harmed_make_up(election, curve[percent].witness)
    return [SizedShare(**vars(share), min_group_pct=percent) for share in shares]


def measure_curve(election: Election, projects: Projects, terms: Terms) -> Curve:
    """Search for an outcome's group harm ratio at each minimum group size."""
    curve = harm_curve(election, projects, terms.utility, work_limit=terms.work_limit, epsilon=terms.epsilon)
    steps = tuple(steps_of(curve))
    groups = [share for percent in MAKE_UP_PERCENTS for share in _shares(election, curve, percent)]
    percent = largest_harmed_pct(steps)
    if percent is None:
        return Curve(steps, groups, largest=None, largest_groups=[])
    amounts = harmed_amounts(election, projects, curve[percent].witness, terms.utility)
    largest = LargestHarmed(**vars(amounts), min_group_pct=percent)
    return Curve(steps, groups, largest, _shares(election, curve, percent))


@dataclass(frozen=True)
class IndividualHarm:
    """A row of ``pb_individual_harm``."""

    ihr: float
    ihr_upper: float
    exact: bool
    witness_projects: Projects
    witness_gain: float
    witness_group: int
    witness_losers: int
    witness_from_nothing: int | None


def measure_individual(election: Election, projects: Projects, terms: Terms) -> IndividualHarm:
    """Search for an outcome's individual harm ratio."""
    ratio = individual_harm(election, projects, terms.utility, work_limit=terms.work_limit, epsilon=terms.epsilon)
    witness = ratio.witness
    return IndividualHarm(
        ihr=ratio.value,
        ihr_upper=ratio.upper,
        exact=ratio.exact,
        witness_projects=witness.outcome,
        witness_gain=witness.gain,
        witness_group=int(witness.group_size),
        witness_losers=int(witness.loser_count),
        witness_from_nothing=witness.from_nothing,
    )


@dataclass(frozen=True)
class Percentiles:
    """A row of ``pb_utility_curves``."""

    percentiles: list[float]
    exact: bool | None


def measure_percentiles(election: Election, projects: Projects, terms: Terms) -> Percentiles:
    """The percentiles of the voters' utilities under an outcome, each as a share of the most that she could get."""
    percentiles = utility_percentiles(election, projects, terms.utility, epsilon=terms.epsilon)
    return Percentiles(percentiles, best_sums(profile_of(election, terms.utility, terms.epsilon)).exact)


def measure_usual(election: Election, projects: Projects, terms: Terms) -> Measures:
    """The core ratio of an outcome, and the other measures that stand beside its harm ratio."""
    with doing("searching for the core ratio"):
        return usual_measures(election, projects, terms.utility, terms.work_limit, terms.epsilon)


@dataclass(frozen=True)
class Graded:
    """A grade without its remedy, and the alternative that it rests on."""

    grade: Grade[Projects]
    swap: Swap | None
    make_up: list[Share]


def measure_grade(election: Election, projects: Projects, terms: Terms, steps: Sequence[Step]) -> Graded:
    """Grade an outcome. The search starts from the witnesses in ``steps``, its harm curve."""
    curve = curve_of(election, projects, terms, steps)
    with doing("grading it"):
        grade = grade_without_remedy(election, projects, terms.utility, curve, terms.work_limit, terms.epsilon)
    witness = graded_witness(election, projects, terms.utility, terms.epsilon, grade, curve)
    if witness is None:
        return Graded(grade, swap=None, make_up=[])
    return Graded(grade, swap_of(election, projects, witness, terms.utility), harmed_make_up(election, witness))


@dataclass(frozen=True)
class Rivals:
    """Outcomes that were looked for because they may harm less, with their ratios at one minimum group size."""

    min_group_pct: int
    found: tuple[Rival[Projects], ...]


def find_rivals(election: Election, terms: Terms, percent: int, runs_rules: bool) -> Rivals:
    """The least harmful of all outcomes where they are few enough, and with ``runs_rules`` also other rules' outcomes."""
    search = (election, terms.utility, percent, terms.work_limit, terms.epsilon)
    if runs_rules:
        return Rivals(percent, rivals_for(*search))
    least = least_of_all(*search)
    return Rivals(percent, (least,) if least else ())


def find_remedy(
    election: Election,
    projects: Projects,
    terms: Terms,
    graded: Sequence[tuple[str, Projects | None]],
    runs_rules: bool,
) -> Remedy[Projects]:
    """Look for an outcome that is free of the clear harm that this one has.

    ``graded`` has the rules that have been run, each with its outcome if that is free of clear harm. With
    ``runs_rules``, the others are tried too.
    """
    by_rule: Iterable[tuple[str, Projects]] = [(rule, free) for rule, free in graded if free is not None]
    if runs_rules:
        by_rule = rules_free_of_clear_harm(election, terms.utility, terms.work_limit, terms.epsilon, dict(graded))
    return remedy_for(election, projects, terms.utility, by_rule, terms.work_limit, terms.epsilon)
