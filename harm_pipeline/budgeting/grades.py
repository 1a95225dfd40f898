"""Grading an outcome: whether its harm is clear, for how many voters, and what could be had at nobody's cost."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.harm import group_harm
from harm_pipeline.budgeting.profile import profile_of
from harm_pipeline.budgeting.proof import WitnessChecker
from harm_pipeline.budgeting.remedy import Projects, remedy_for, rules_free_of_clear_harm
from harm_pipeline.budgeting.search.clear import ClearSearch, most_gainers_at_no_loss
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT, Ratio
from harm_pipeline.fairness.grade import Grade, grade_name
from harm_pipeline.fairness.proof import confirm
from harm_pipeline.fairness.ratio import WitnessError


def grade_without_remedy(
    election: Election,
    projects: Iterable[object],
    utility: str,
    curve: Sequence[Ratio],
    work_limit: int,
    epsilon: float | None,
) -> Grade[Projects]:
    """The grade of an outcome whose harm curve, or at least its first point, is known."""
    profile = profile_of(election, utility, epsilon)
    checker = WitnessChecker(election, projects, utility, epsilon)
    funded = election.open_mask(checker.projects)
    no_loss = most_gainers_at_no_loss(profile, funded, work_limit)
    no_loss_projects = election.outcome_ids(no_loss.funded)
    if checker.change(no_loss_projects) != (no_loss.value, 0):
        raise WitnessError(f"The search claimed that {no_loss.value:g} voters gain at nobody's cost, and they do not.")

    search = ClearSearch(profile, funded, work_limit, upper=curve[0].upper)
    search.consider([no_loss.funded, *map(election.open_mask, dict.fromkeys(ratio.witness.outcome for ratio in curve))])
    search.look_for_harm()
    search.bound_ratio()
    largest = search.largest_group()
    clear = checker.equal_sized(election.outcome_ids(largest.funded), largest=True).witness
    if clear.group_size < largest.value:
        raise WitnessError(f"The search claimed clear harm to {largest.value:g} voters, and shows {clear.group_size}.")
    strongest = checker.equal_sized(election.outcome_ids(search.strongest.funded[0]))
    eghr = confirm(search.strongest.best[0], strongest).bounded_by(search.upper)
    return Grade(
        grade=grade_name(eghr.value, eghr.upper, curve[0].value, curve[0].upper),
        eghr=eghr.value,
        eghr_upper=eghr.upper,
        eghr_outcome=eghr.witness.outcome,
        clear_group=clear.group_size,
        clear_losers=clear.loser_count,
        clear_outcome=clear.outcome,
        clear_exact=bool(largest.is_exact),
        gain_at_no_loss=int(no_loss.value),
        no_loss_outcome=no_loss_projects,
        no_loss_exact=bool(no_loss.is_exact),
    )


def grade(
    election: Election,
    projects: Iterable[object],
    utility: str = "approval",
    *,
    work_limit: int = DEFAULT_WORK_LIMIT,
    epsilon: float | None = None,
) -> Grade[Projects]:
    """An outcome's grade: ``clear``, ``trade-off``, ``none`` or ``unsettled``. Clear harm comes with a search for a remedy.

    Args:
        election: The election, under the limits that outcomes must obey.
        projects: The ids of the funded projects.
        utility: How a voter's benefit is counted: ``approval``, ``cost`` or ``points``.
        work_limit: The most steps that a search may take. Where they run out, the result says what is left open.
        epsilon: The utility of getting nothing. By default 0.01, and under ``cost`` 0.001 of the budget.

    Returns:
        The grade with its witnesses, and for clear harm the remedy if one is found.

    >>> from harm_pipeline.budgeting import example_election
    >>> found = grade(example_election(), ["library", "park"])
    >>> found.grade, found.clear_group, found.clear_losers, found.remedy.clear_free.outcome
    ('clear', 6, 4, ('stadium',))
    >>> grade(example_election(), ["stadium"]).grade
    'trade-off'
    """
    funded = election.ids(election.mask(projects))
    any_size = group_harm(election, funded, utility, work_limit=work_limit, epsilon=epsilon)
    found = grade_without_remedy(election, funded, utility, [any_size], work_limit, epsilon)
    if found.grade != "clear":
        return found
    by_rule = rules_free_of_clear_harm(election, utility, work_limit, epsilon)
    return replace(found, remedy=remedy_for(election, funded, utility, by_rule, work_limit, epsilon))
