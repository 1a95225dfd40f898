"""All that the view of an election's outcome is made from. An audit measures it, and the report reads it from the tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from harm_pipeline.budgeting import Share
from harm_pipeline.budgeting.measuring import HEADLINE_PCT, Measures, Step, Swap, largest_harmed_pct, step_at
from harm_pipeline.budgeting.remedy import Projects
from harm_pipeline.fairness.avoidance import Avoidance
from harm_pipeline.fairness.grade import Grade
from harm_pipeline.wording import counted

BUDGET_ALONE = (
    "This outcome is judged as in the paper, where only the budget binds. The election has limits of its own, which it and "
    "the swap may break."
)


class Project(NamedTuple):
    """A project as a reader knows it."""

    id: str
    name: str
    cost: float
    votes: int


class Changes(NamedTuple):
    """What another outcome funds, and what it drops."""

    funded: list[Project]
    dropped: list[Project]


@dataclass(frozen=True)
class ElectionFacts:
    """What all outcomes of an election share."""

    projects: Sequence[Project]
    voters: int
    budget: float
    currency: str

    def among(self, ids: Iterable[str]) -> list[Project]:
        """Some projects, in the file's order."""
        wanted = set(ids)
        return [project for project in self.projects if project.id in wanted]

    def money(self, amount: float) -> str:
        """An amount with its currency."""
        return f"{plain_amount(amount)} {self.currency}".strip()

    def in_words(self) -> str:
        """The election's size."""
        sizes = counted(len(self.projects), "project"), counted(self.voters, "voter")
        return f"{', '.join(sizes)}, a budget of {self.money(self.budget)}"


def plain_amount(amount: float) -> str:
    """Money, with cents only if there are any."""
    return f"{amount:,.2f}".removesuffix(".00")


@dataclass(frozen=True)
class Decision:
    """One outcome, with all that was measured of it."""

    election: ElectionFacts
    utility: str
    epsilon: float
    projects: Projects
    grade: Grade[Projects] | None
    """``None`` for results from an earlier release, until the election's file is read again."""
    swap: Swap | None
    """The alternative that the grade rests on, unless no harm was found."""
    make_up: Sequence[Share]
    """Who that alternative's harmed group are."""
    steps: Sequence[Step]
    measures: Measures | None
    """``None`` for results from format 1."""
    avoidance: Avoidance
    judged_pct: int
    """The minimum group size that ``avoidance`` is for."""
    chosen_by: str = ""
    """The rule behind the outcome: ours, or for the official outcome the one that the file states."""
    has_caps: bool = False
    caveats: Sequence[str] = ()
    asked_pct: int | None = None
    """The minimum group size that the user asked about."""
    counts_other_votes: bool = False
    """Whether the voters' utilities count what they won in the other elections of their whole vote."""
    passes_money_on: bool = False
    """Whether what is not spent goes to another election."""
    whole_vote_grade: Grade[Projects] | None = None
    """For an official outcome that is judged alone, its grade within its whole vote."""

    @property
    def nothing(self) -> str:
        """What a voter with no funded project gets."""
        return "nothing in any of these votes" if self.counts_other_votes else "nothing in this vote"

    @property
    def shown_pct(self) -> int:
        """The minimum group size whose ratio is quoted."""
        return HEADLINE_PCT if self.asked_pct is None else self.asked_pct

    def step(self, percent: int) -> Step:
        """The ratio and its witness for a minimum group size."""
        return step_at(self.steps, percent)

    @property
    def harmed_share(self) -> float:
        """The share of the voters in the largest group with a proved group harm ratio above 1."""
        largest = largest_harmed_pct(self.steps)
        return 0 if largest is None else self.step(largest).witness_group / self.voters

    @property
    def voters(self) -> int:
        """n."""
        return self.measures.counted_voters if self.measures else self.election.voters

    @property
    def funds_free_project(self) -> bool:
        """Whether a voter may have a sum of 0, and yet get something that she voted for."""
        funded = self.election.among(self.projects)
        return self.utility == "cost" and any(project.cost == 0 and project.votes for project in funded)

    def changes(self, other: Iterable[str]) -> Changes:
        """The step from this outcome to another."""
        own = set(self.projects)
        theirs = set(other)
        return Changes(self.election.among(theirs - own), self.election.among(own - theirs))
