"""The standing of an outcome: how far the verdict on it holds, whichever utility a rule used to choose it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from harm_pipeline.budgeting.advice import Advice, FirmRemedy, find_advice
from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.margins import ANY_COUNT, Counts, Known, Margin, margins_of, standing_of
from harm_pipeline.budgeting.proof import counted_voters
from harm_pipeline.budgeting.remedy import Projects
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT
from harm_pipeline.fairness.standing import StandingName
from harm_pipeline.messages.progress import doing

INFERRED = "skipped"
"""The kind of bar that no file states, but that is inferred from what the city did not fund."""


@dataclass(frozen=True, kw_only=True)
class Standing:
    """How far the verdict on an outcome stands, with a checked witness and a proved bound for each margin."""

    standing: StandingName
    """``firm``, ``depends``, ``narrow``, ``cleared`` or ``unsettled``."""
    standing_exact: bool
    """Whether a stronger standing is ruled out."""
    counted_voters: int
    margins: Sequence[Margin] = ()
    standing_unbarred: StandingName | None = None
    """The standing if the projects that the city skipped are not barred, where there are any."""
    remedy: FirmRemedy | None = None
    """Under ``firm`` and ``depends``, the best outcome to change to that was found."""
    all_remedies_tried: bool = False
    """Whether no better remedy exists."""

    def margin(self, counted_by: str) -> Margin:
        """The margin under a utility, under ``any_count``, or at ``no_loss``."""
        return next(margin for margin in self.margins if margin.counted_by == counted_by)

    @property
    def any_count_margin(self) -> int:
        """How many ballots the harm rests on that holds however benefit is counted."""
        return self.margin(ANY_COUNT).margin

    @property
    def clear_margin(self) -> dict[str, int]:
        """How many ballots the clear harm rests on, by utility."""
        return {
            margin.counted_by: margin.margin
            for margin in sorted(self.margins, key=lambda of: of.counted_by)
            if margin.grade
        }

    @property
    def leading_margin(self) -> Margin:
        """The margin that the verdict quotes: that under any count if it is wide, and else the widest under a utility."""
        any_count = self.margin(ANY_COUNT)
        widest = max((self.margin(utility) for utility in self.clear_margin), key=lambda margin: margin.margin)
        return widest if self.standing != "firm" and widest.margin else any_count

    @property
    def needs_advice(self) -> bool:
        """Whether a remedy is looked for."""
        return self.standing in ("firm", "depends")

    def advised(self, advice: Advice) -> "Standing":
        """This standing with the result of the search for a remedy."""
        return replace(self, remedy=advice.remedy, all_remedies_tried=advice.all_tried)

    def columns(self) -> dict[str, object]:
        """The standing under the names of the columns of ``pb_standing``."""
        any_count = self.margin(ANY_COUNT)
        return {
            "standing": self.standing,
            "standing_exact": self.standing_exact,
            "counted_voters": self.counted_voters,
            "any_count_margin": any_count.margin,
            "any_count_gainers": any_count.gainers,
            "any_count_losers": any_count.losers,
            "any_count_projects": any_count.projects,
            **{f"{utility}_margin": self.clear_margin.get(utility) for utility in ("approval", "cost", "points")},
            "standing_unbarred": self.standing_unbarred,
            "remedy_projects": self.remedy.projects if self.remedy else None,
            "remedy_standing": self.remedy.standing if self.remedy else None,
            "all_remedies_tried": self.all_remedies_tried,
        }


def measure_standing(
    election: Election, projects: Projects, counts: Counts, known: tuple[Known, ...] = (), inferred: bool = False
) -> Standing:
    """An outcome's standing without advice. With ``inferred``, also the one that it has without the inferred bars."""
    voters = counted_voters(election, "approval")
    with doing("measuring how far the verdict stands"):
        margins = margins_of(election, projects, counts, known)
    name, is_exact = standing_of(margins, voters)
    found = Standing(standing=name, standing_exact=is_exact, counted_voters=voters, margins=margins)
    if inferred:
        unbarred = replace(election, own_limits=election.limits.without(INFERRED))
        found = replace(found, standing_unbarred=measure_standing(unbarred, projects, counts).standing)
    return found


def has_inferred_bars(election: Election) -> bool:
    """Whether some project is barred only because the city skipped it."""
    return bool((election.limits.barred & ~election.limits.without(INFERRED).barred).any())


def standing(
    election: Election,
    projects: Iterable[object],
    *,
    work_limit: int = DEFAULT_WORK_LIMIT,
    epsilon: float | None = None,
    cost_epsilon: float | None = None,
) -> Standing:
    """How far the verdict on an outcome stands: under which ways of counting, and on how many ballots.

    Args:
        election: The election, under the limits that outcomes must obey.
        projects: The ids of the funded projects.
        work_limit: The most steps that a search may take. Where they run out, the result says what is left open.
        epsilon: The utility of getting nothing, by approvals and by points. By default 0.01.
        cost_epsilon: The utility of getting nothing by cost, as a share of the budget. By default 0.001.

    Returns:
        The standing with its margins, and under ``firm`` and ``depends`` a remedy if one is found.

    >>> from harm_pipeline.budgeting import example_election
    >>> found = standing(example_election(), ["park"])
    >>> found.standing, found.any_count_margin, found.clear_margin
    ('firm', 4, {'approval': 4, 'cost': 4})
    >>> found.remedy.projects, found.remedy.standing
    (('stadium',), 'cleared')
    """
    funded = election.ids(election.mask(projects))
    counts = Counts(work_limit, epsilon, cost_epsilon)
    found = measure_standing(election, funded, counts, inferred=has_inferred_bars(election))
    if not found.needs_advice:
        return found
    return found.advised(find_advice(election, funded, counts, peers=(), runs_rules=True))
