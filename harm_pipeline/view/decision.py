"""All that the view of an election's outcome is made from. An audit measures it, and the report reads it from the tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from harm_pipeline.budgeting.judging.standings import Standing
from harm_pipeline.budgeting.measures.curve import Step, judged_pct, step_at
from harm_pipeline.budgeting.reading.caveats import COLLECTIONS
from harm_pipeline.budgeting.record import Record
from harm_pipeline.budgeting.rules.counting import CountStep
from harm_pipeline.budgeting.search.judged import HEADLINE_PCT
from harm_pipeline.fairness.avoidance import Avoidance
from harm_pipeline.messages.wording import counted
from harm_pipeline.view.grades import plain_amount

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
    money_allowed: float
    """What the projects other than the extra winners may cost. It exceeds the budget if the official winners did."""
    extra_winners: Sequence[str]
    """The projects that are funded as special cases, and so in every outcome."""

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


def election_title(unit: str | None, year: int | None, part: str | None, file: str) -> str:
    """An election's own name, or without a unit that of its file.

    >>> election_title("Gdynia", 2020, "Orłowo | small", "x"), election_title(None, 2020, None, "town")
    ('Gdynia 2020, Orłowo (small)', 'town')
    """
    if not unit or unit in COLLECTIONS:
        return file
    name, bar, kind = (part or "").partition(" | ")
    part = f"{name} ({kind})" if bar else name
    return ", ".join(filter(None, [f"{unit} {year or ''}".strip(), part]))


@dataclass(frozen=True, kw_only=True)
class Decision(Record):
    """An outcome's record, with what a reader is told of its election."""

    election: ElectionFacts
    utility: str
    epsilon: float
    stated_rule: str = ""
    """The rule that the file says the city used."""
    counts: Mapping[str, Sequence[CountStep]] = field(default_factory=dict)
    """The count of each sequential rule that chose the outcome. That of ``official`` is empty if it cannot be retraced."""
    assumed: Sequence[str] = ()
    """What the user has changed about the question, in sentences for the first screen."""
    has_caps: bool = False
    caveats: Sequence[str] = ()
    asked_pct: int | None = None
    """The minimum group size that the user asked about."""
    counts_other_votes: bool = False
    """Whether the voters' utilities count what they won in the other elections of their whole vote."""
    noticed: Mapping[str, str] = field(default_factory=dict)
    """The election's caveats, by kind."""
    ignores_limits: bool = False
    """Whether only the budget binds, although the election has further limits."""
    is_one_of_several: bool = False
    """Whether the voters may have filled in other ballots too."""
    whole_vote: Standing | None = None
    """For an official outcome that is judged alone, its standing within its whole vote."""
    alone: Standing | None = None
    """For an outcome that is judged within its whole vote, its standing without that."""

    @property
    def shown_standing(self) -> Standing | None:
        """The standing that a page leads with, which is that within the whole vote wherever it was measured."""
        return self.whole_vote or self.standing

    @property
    def judged_pct(self) -> int:
        """The minimum group size that ``avoidance`` is for."""
        return judged_pct(self.steps, self.shown_pct)

    @property
    def avoidance(self) -> Avoidance:
        """Whether the harm could have been avoided."""
        return self.avoidance_at(self.judged_pct)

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
