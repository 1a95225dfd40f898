"""All that the view of an election's outcome is made from. An audit measures it, and the report reads it from the tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from harm_pipeline.fairness.avoidance import Avoidance
from harm_pipeline.studies.budgeting.measuring import HEADLINE_PCT, Row, largest_harmed_pct
from harm_pipeline.wording import counted

BUDGET_ALONE = (
    "This outcome is judged as in the paper, where only the budget binds. The election has limits of its own, which it and "
    "the swap may break."
)


def step_at(steps: Sequence[Row], percent: int) -> Row:
    """The row of ``pb_harm_steps`` that holds a minimum group size."""
    return next(step for step in steps if step["from_pct"] <= percent <= step["to_pct"])


class Project(NamedTuple):
    """A project as a reader knows it."""

    id: str
    name: str
    cost: float
    votes: int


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
    """One outcome, with its rows under the tables' column names."""

    election: ElectionFacts
    utility: str
    epsilon: float
    projects: Sequence[str]
    steps: Sequence[Row]
    measures: Row | None
    """``None`` for results from format 1, until the election's file is read again."""
    harmed: Row | None
    """What the group that the view explains gets, as in ``pb_largest_harmed``."""
    make_up: Sequence[Row]
    avoidance: Avoidance
    judged_pct: int
    """The minimum group size that ``avoidance`` is for."""
    caveats: Sequence[str]
    asked_pct: int = HEADLINE_PCT

    def step(self, percent: int) -> Row:
        """The ratio and its witness for a minimum group size."""
        return step_at(self.steps, percent)

    @property
    def harmed_share(self) -> float:
        """The share of the voters in the largest group that is proved to be harmed."""
        largest = largest_harmed_pct(self.steps)
        return 0 if largest is None else self.step(largest)["witness_group"] / self.voters

    @property
    def voters(self) -> int:
        """n."""
        return self.measures["counted_voters"] if self.measures else self.election.voters

    def changes(self, other: Iterable[str]) -> Mapping[str, list[Project]]:
        """What another outcome funds, and what it drops."""
        own, other = set(self.projects), set(other)
        return {"Fund": self.election.among(other - own), "Drop": self.election.among(own - other)}
