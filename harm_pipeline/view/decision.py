"""All that the view of an election's outcome is made from. An audit measures it, and the report reads it from the tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from harm_pipeline.budgeting.counting import CountStep
from harm_pipeline.budgeting.measuring import HEADLINE_PCT, Step, judged_pct, largest_harmed_pct, step_at
from harm_pipeline.budgeting.reading.caveats import COLLECTIONS
from harm_pipeline.budgeting.record import Record, avoidance_of
from harm_pipeline.budgeting.standings import Standing
from harm_pipeline.fairness.avoidance import Avoidance
from harm_pipeline.fairness.standing import StandingName
from harm_pipeline.messages.wording import counted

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
    has_points: bool = False
    """Whether its ballots have points or ranks."""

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


def plain_amount(amount: float) -> str:
    """Money, with cents only if there are any."""
    return f"{amount:,.2f}".removesuffix(".00")


@dataclass(frozen=True, kw_only=True)
class Decision(Record):
    """An outcome's record, with what a reader is told of its election."""

    election: ElectionFacts
    utility: str
    epsilon: float
    avoidance: Avoidance
    judged_pct: int
    """The minimum group size that ``avoidance`` is for."""
    stated_rule: str = ""
    """The rule that the file says the city used."""
    counts: Mapping[str, Sequence[CountStep]] = field(default_factory=dict)
    """The count of each sequential rule that chose the outcome. That of ``official`` is empty if it cannot be retraced."""
    assumed: Sequence[str] = ()
    """What the user has changed about the question, in sentences for the headline."""
    has_caps: bool = False
    caveats: Sequence[str] = ()
    asked_pct: int | None = None
    """The minimum group size that the user asked about."""
    counts_other_votes: bool = False
    """Whether the voters' utilities count what they won in the other elections of their whole vote."""
    passes_money_on: bool = False
    """Whether what is not spent goes to another election."""
    whole_vote: Standing | None = None
    """For an official outcome that is judged alone, its standing within its whole vote."""
    standing_alone: StandingName | None = None
    """For an outcome that is judged within its whole vote, its standing without that."""

    @classmethod
    def of(
        cls, record: Record, peers: Mapping[str, Record], asked_pct: int | None = None, **context: Any
    ) -> "Decision":
        """A record beside ``peers``, the records by rule of all outcomes that faced the same limits.

        ``context`` has the other fields, from ``election`` on.
        """
        percent = judged_pct(record.steps, HEADLINE_PCT if asked_pct is None else asked_pct)
        avoidance = avoidance_of(record, peers, percent)
        return cls(**vars(record), avoidance=avoidance, judged_pct=percent, asked_pct=asked_pct, **context)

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
