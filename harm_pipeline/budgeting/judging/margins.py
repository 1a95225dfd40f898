"""An outcome's margins under all counts, searched for together, and the standing that they give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harm_pipeline.budgeting.judging import any_count
from harm_pipeline.budgeting.measures.price import Price, price_of
from harm_pipeline.budgeting.measures.proof import Sides, WitnessChecker, any_count_sides, counted_voters
from harm_pipeline.budgeting.measures.settings import Projects, SearchSettings
from harm_pipeline.budgeting.model.election import ANY_COUNT, Election
from harm_pipeline.budgeting.search.branching import PlainSearch
from harm_pipeline.budgeting.search.judged import flat_curve, judged_outcome
from harm_pipeline.budgeting.search.margin import MarginSearch
from harm_pipeline.budgeting.search.profile import profile_of
from harm_pipeline.computing.parts import cached_with_instance
from harm_pipeline.fairness.grade import GradeName
from harm_pipeline.fairness.ratio import WitnessError
from harm_pipeline.fairness.standing import Bounds, StandingName, least_wide, standing_name

NO_LOSS = "no_loss"
"""In the place of a utility: under any count, and by a swap that drops no project that anybody voted for."""
EXACT_PROJECTS = 30
"""With up to so many projects, the plain search gets all the work that makes a margin exact."""
_FIRST_TRY = 2_000
"""So many steps make nearly all margins exact in elections of up to 20 projects."""
_LAST_WORD_PART = 0.25
"""Of the work limit, what each question gets on which the standing rests."""
_SIDE_PART = 0.01
"""Of the work limit, what a count gets once the standing no longer rests on it."""
_TRADE_OFF_STEPS = 20
"""In so many steps the plain search nearly always comes upon a trade-off."""
_TRADE_OFF_TURNS = 50


@dataclass(frozen=True)
class KnownGrade:
    """What an outcome's grade under one utility has shown already."""

    utility: str
    grade: GradeName
    is_free: bool
    """Whether clear harm is ruled out."""
    witness: Projects


@dataclass(frozen=True, kw_only=True)
class Margin(Price):
    """How many ballots an outcome's clear harm rests on under one count, with the swap that shows it and its price.

    Without clear harm, ``projects`` shows a trade-off, or is the outcome itself.
    """

    counted_by: str
    """A utility, ``any_count`` or ``no_loss``."""
    margin: int
    margin_upper: int
    grade: GradeName | None
    """``None`` unless the count is a utility."""
    gainers: int
    """The voters in the group that has the margin."""
    other_gainers: int
    losers: int

    @property
    def bounds(self) -> Bounds:
        """The margin, and the most that it can be."""
        return Bounds(self.margin, self.margin_upper)


def sides_of(
    election: Election,
    projects: Projects,
    swap: Projects,
    counted_by: str,
    settings: SearchSettings,
    more_losers: int = 0,
) -> Sides:
    """Who gains and who loses by a swap under a count, worked out from the ballots. ``more_losers`` lower the margin."""
    if counted_by in (ANY_COUNT, NO_LOSS):
        return any_count_sides(election, projects, swap, more_losers)
    return WitnessChecker(election, projects, counted_by, settings.under(counted_by).epsilon).sides(swap, more_losers)


class _Searches:
    """One outcome's searches. Each one's witnesses serve the others, and work goes to what the standing rests on."""

    def __init__(
        self, election: Election, projects: Projects, settings: SearchSettings, known: Sequence[KnownGrade]
    ) -> None:
        self.election = election
        self.projects = projects
        self.settings = settings
        self.known = {each.utility: each for each in known}
        self.funded = election.open_mask(projects)
        self.voters = counted_voters(election, ANY_COUNT)
        self.wide = least_wide(self.voters)
        left = any_count.additions(election, self.funded)
        self.additions = MarginSearch(left, self.funded & left.election.open_projects)
        self.rescues = MarginSearch(any_count.rescues(election, self.funded), self.funded)
        self.by_utility = {
            utility: MarginSearch(profile_of(election, utility, settings.under(utility).epsilon), self.funded)
            for utility in election.utilities
        }
        self.of_swaps = [self.rescues, *self.by_utility.values()]

    def _any_count(self) -> Bounds:
        both = self.additions, self.rescues
        return Bounds(max(search.margin for search in both), max(search.upper for search in both))

    def standing(self) -> tuple[StandingName, bool]:
        clear = [Bounds(search.margin, search.upper) for search in self.by_utility.values()]
        return standing_name(self._any_count(), clear, self.voters)

    def _share_witnesses(self) -> None:
        added = self.additions.swap | self.additions.profile.election.limits.extra
        swaps = [added & self.election.open_projects, *(search.swap for search in self.of_swaps if search.margin)]
        for search in self.of_swaps:
            search.consider(swaps)

    def _look(self) -> None:
        """The quick part, which is all that a small election needs. Earlier witnesses come late, so that they change no tie."""
        work_limit = self.settings.work_limit
        for utility, known in self.known.items():
            if known.is_free:
                self.by_utility[utility].upper = 0
        is_small = self.election.open_projects.sum() <= EXACT_PROJECTS
        for search in (self.additions, *self.of_swaps):
            search.branch(work_limit if is_small else min(_FIRST_TRY, work_limit))
        witnesses = [self.election.open_mask(known.witness) for known in self.known.values()]
        self.additions.anneal(work_limit)
        for search in self.of_swaps:
            search.consider(witnesses)
            search.anneal(work_limit)
        self._share_witnesses()

    def _decide(self, search: MarginSearch, most: int, part: float) -> None:
        before = search.margin
        search.decide(most, int(self.settings.work_limit * part))
        if search.margin > before:
            self._share_witnesses()

    def _is_tried(self, utility: str) -> bool:
        """Whether a grade has spent more work on ruling clear harm out, and failed."""
        return utility in self.known and self.known[utility].grade == "unsettled"

    def _rule_out_harm(self) -> None:
        """Try for ``cleared``. One count that cannot be settled makes the others' work useless."""
        by_utility = sorted(self.by_utility.items(), key=lambda entry: not self._is_tried(entry[0]))
        for utility, search in (*by_utility, (ANY_COUNT, self.rescues)):
            if self.standing()[0] != "unsettled":
                return
            if not self._is_tried(utility):
                self._decide(search, 0, _LAST_WORD_PART)
            if search.upper:
                return

    def run(self) -> None:
        self._look()
        self._rule_out_harm()
        for search in (self.additions, *self.of_swaps):
            name, is_exact = self.standing()
            could_raise = name == "narrow" or (name == "depends" and search not in self.by_utility.values())
            if could_raise and not is_exact:
                self._decide(search, self.wide - 1, _LAST_WORD_PART)
        for utility, search in self.by_utility.items():
            if not self._is_tried(utility):
                self._decide(search, 0, _SIDE_PART)

    def _margin(self, counted_by: str, search: MarginSearch, upper: int) -> Margin:
        """A search's witness, with the figures that the ballots give for it."""
        swap = search.profile.election.outcome_ids(search.trimmed_swap())
        grade: GradeName | None = None
        if counted_by in self.by_utility:
            grade, swap = ("clear", swap) if search.margin else self._without_clear_harm(counted_by, search)
        figures = [0, 0, 0]
        margin = 0
        if search.margin:
            *masks, margin = sides_of(self.election, self.projects, swap, counted_by, self.settings)
            figures = [int(self.election.ballots.counts[mask].sum()) for mask in masks]
        if not search.margin <= margin <= upper:
            raise WitnessError(f"The search claimed a margin of {search.margin} to {upper}, and shows {margin}.")
        gainers, other_gainers, losers = figures
        return Margin(
            **vars(price_of(self.election, self.projects, swap)),
            counted_by=counted_by,
            margin=margin,
            margin_upper=upper,
            grade=grade,
            gainers=gainers,
            other_gainers=other_gainers,
            losers=losers,
        )

    def _without_clear_harm(self, utility: str, search: MarginSearch) -> tuple[GradeName, Projects]:
        """The grade under a count that shows no clear harm, and the witness of a trade-off."""
        if search.upper:
            return "unsettled", self.projects
        if not len(search.order):
            return "none", self.projects
        curve = flat_curve(self.funded)
        plain = PlainSearch(judged_outcome(search.profile, self.funded), search.order, curve, 1, search.profile.voters)
        for _ in range(_TRADE_OFF_TURNS):
            is_through = plain.finishes(_TRADE_OFF_STEPS)
            if curve.best[0] > 1:
                return "trade-off", self._checked_trade_off(utility, curve.funded[0])
            if is_through:
                return "none", self.projects
        if (known := self.known.get(utility)) and known.is_free:
            return known.grade, known.witness
        return "unsettled", self.projects

    def _checked_trade_off(self, utility: str, mask: np.ndarray) -> Projects:
        swap = self.election.outcome_ids(mask)
        (claim,) = WitnessChecker(self.election, self.projects, utility, self.settings.under(utility).epsilon).group(
            swap, [0]
        )
        if claim.value <= 1:
            raise WitnessError("The search claimed a trade-off, and shows none.")
        return swap

    def margins(self) -> tuple[Margin, ...]:
        stronger = max(self.additions, self.rescues, key=lambda search: search.margin)
        return (
            self._margin(ANY_COUNT, stronger, self._any_count().upper),
            *(self._margin(utility, search, search.upper) for utility, search in self.by_utility.items()),
            self._margin(NO_LOSS, self.additions, self.additions.upper),
        )


@cached_with_instance
def margins_of(
    election: Election, projects: Projects, settings: SearchSettings, known: tuple[KnownGrade, ...] = ()
) -> tuple[Margin, ...]:
    """An outcome's margins: under any count, under each utility, and at nobody's cost."""
    searches = _Searches(election, projects, settings, known)
    searches.run()
    return searches.margins()


def standing_of(margins: Sequence[Margin], voters: int) -> tuple[StandingName, bool]:
    """The standing that an outcome's margins give among so many voters, and whether it is exact."""
    (any_margin,) = (margin for margin in margins if margin.counted_by == ANY_COUNT)
    return standing_name(any_margin.bounds, [margin.bounds for margin in margins if margin.grade], voters)
