"""An election: projects, their limits, and distinct ballots with counts."""

import hashlib
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
import polars as pl

from harm_pipeline.budgeting.limits import Bar, Cap, Constraints, Limits, OwnRules
from harm_pipeline.errors import HarmError, InputError, Problem, quoted
from harm_pipeline.reading.account import Account

_BARRED_BY = {
    "threshold": "the threshold",
    "skipped": "the city's skipping it",
    "incompatible": "the column incompatible",
    "correction": "a correction",
    "by_hand": "--bar",
}


@dataclass(frozen=True, eq=False)
class Ballots:
    """Distinct ballots. Ballot ``b`` holds the projects ``projects[starts[b]:starts[b + 1]]``, in file order."""

    starts: np.ndarray
    projects: np.ndarray
    counts: np.ndarray
    points: np.ndarray | None = None
    """One integer per entry of ``projects``, in units of ``1 / points_scale``. Ranks are held as Borda points."""
    points_scale: int = 1
    default_points: int = 0
    """The points of every project that a ballot does not list, in the same units."""

    @cached_property
    def owners(self) -> np.ndarray:
        """The ballot of each entry of ``projects``."""
        return np.repeat(np.arange(len(self.counts)), np.diff(self.starts))

    def with_defaults(self, projects: int) -> "Ballots":
        """The ballots with the default points written out."""
        if not self.default_points or self.points is None:
            return self
        points = np.full((len(self.counts), projects), self.default_points, dtype=np.int64)
        points[self.owners, self.projects] = self.points
        starts = np.arange(len(self.counts) + 1) * projects
        listed = np.tile(np.arange(projects), len(self.counts))
        return Ballots(starts, listed, self.counts, points.ravel(), self.points_scale)


@dataclass(frozen=True, eq=False)
class Trait:
    """Age band, sex or district: each voter's distinct ballot and the index of her label. Never stored."""

    labels: tuple[str, ...]
    ballot: np.ndarray
    label: np.ndarray


@dataclass(frozen=True, eq=False)
class Roll:
    """A row for each voter: her ``voter_id``, her distinct ``ballot``, and her ``age`` and ``sex`` as far as they are given.

    It serves only to find her in the city's other elections, and is never stored or shown.
    """

    rows: pl.DataFrame = field(repr=False)


@dataclass(frozen=True, eq=False)
class Winnings:
    """What each distinct ballot's voters have won in the other elections of their whole vote."""

    projects: np.ndarray
    cost_units: np.ndarray
    elections: tuple[str, ...]
    voters: int
    """How many of the voters stand in any of those."""


@dataclass(frozen=True)
class Caveat:
    """Something that a reader should know beside any harm ratio of an election."""

    kind: str
    message: str


@dataclass(frozen=True, eq=False)
class Election:
    """A participatory budgeting election. Money is held as integers, in units of ``1 / money_scale``.

    As it is read, only the budget limits an outcome, as in the paper. See ``under_own_rules``.
    """

    name: str
    meta: dict[str, str] = field(repr=False)
    vote_type: str
    project_ids: tuple[str, ...]
    project_names: tuple[str, ...] = field(repr=False)
    cost_units: np.ndarray = field(repr=False)
    budget_units: int
    money_scale: int
    ballots: Ballots = field(repr=False)
    official: tuple[str, ...] | None = None
    """The winners that the file marks. In the paper's model: without extra winners, and only if they fit the budget."""
    traits: dict[str, Trait] = field(default_factory=dict, repr=False)
    warnings: tuple[Problem, ...] = field(default=(), repr=False)
    caveats: tuple[Caveat, ...] = field(default=(), repr=False)
    layout: tuple[str, ...] = field(default=(), repr=False)
    """For a ballot sheet, ``accounts`` in words."""
    own_rules: OwnRules | None = field(default=None, repr=False)
    own_limits: Limits | None = field(default=None, repr=False)
    """The limits in force under the election's own rules, and ``None`` in the paper's model."""
    roll: Roll | None = field(default=None, repr=False)
    """``None`` if the file has no voter ids."""
    winnings: Winnings | None = field(default=None, repr=False)
    """``None`` unless the election is judged within its whole vote."""
    accounts: tuple[Account, ...] = field(default=(), repr=False)
    """What its files, rows and columns were taken to be."""
    first_ballots: tuple[tuple[int, int], ...] = field(default=(), repr=False)
    """For the first few voters, the line in the file and the distinct ballot."""
    may_be_ranks: bool = field(default=False, repr=False)
    """Whether a sheet's points look like ranks, and nobody has said which they are."""

    @property
    def budget(self) -> Fraction:
        """The budget in currency units."""
        return Fraction(self.budget_units, self.money_scale)

    @property
    def voters(self) -> int:
        """Everyone who voted, also for nothing affordable."""
        return int(self.ballots.counts.sum())

    @property
    def utilities(self) -> tuple[str, ...]:
        """The utilities that these ballots allow."""
        if self.ballots.points is None or self.winnings:
            return ("approval", "cost")
        return ("approval", "cost", "points")

    @property
    def year(self) -> int | None:
        """The year that the file names as its edition, or else the year of the vote."""
        texts = " ".join(self.meta.get(key, "") for key in ("instance", "date_begin", "date_end"))
        match = re.search(r"(?<!\d)(19[89]\d|20\d\d)(?!\d)", texts)
        return int(match[0]) if match else None

    @property
    def constraints(self) -> Constraints:
        """``own`` under the election's own rules, and ``budget`` in the paper's model."""
        return "budget" if self.own_limits is None else "own"

    @cached_property
    def limits(self) -> Limits:
        """The limits that rules, searches and witnesses obey."""
        return self.own_limits or Limits.of_budget(self.budget_units, len(self.project_ids))

    @cached_property
    def open_projects(self) -> np.ndarray:
        """For each project, whether some outcomes fund it and others do not."""
        return self.limits.open_projects(self.cost_units)

    @cached_property
    def affordable(self) -> np.ndarray:
        """For each project, whether any outcome funds it."""
        return self.open_projects | self.limits.extra

    @cached_property
    def only_budget_binds(self) -> bool:
        """Whether the limits in force allow just the outcomes that the paper's model allows."""
        limits = self.limits
        costs = self.cost_units
        same_projects = np.array_equal(self.open_projects, costs <= self.budget_units) and not limits.extra.any()
        return same_projects and limits.money == self.budget_units and not limits.binding_caps(costs)

    def counts(self) -> dict[str, int]:
        """The numbers of voters, projects and votes."""
        votes = int(np.diff(self.ballots.starts) @ self.ballots.counts)
        return {"voter": self.voters, "project": len(self.project_ids), "vote": votes}

    def under_own_rules(self, exclusive: Iterable[Iterable[object]] = (), bar: Iterable[object] = ()) -> "Election":
        """The election with its threshold, extra winners and caps in force, and with what its winners spent.

        Of each group of project ids in ``exclusive``, at most one may be funded, and of those in ``bar`` none.

        >>> from harm_pipeline import budgeting
        >>> election = budgeting.example_election().under_own_rules(exclusive=[("library", "park")])
        >>> budgeting.harm_curve(election, ["stadium"])[20].value
        40.0
        """
        rules = self.own_rules
        limits = self.limits
        official = self.official
        if rules and rules.problem:
            raise InputError(rules.problem.file, rules.problem.line, rules.problem.message)
        if rules and self.own_limits is None:
            limits = rules.limits(self.cost_units)
            official = self.ids(rules.winners) or None
        winners = self.members(official or ())
        for group in exclusive:
            limits = limits.excluding(self.exclusive_cap(group).allowing(self.cost_units, limits.extra), winners)
        barred = self.members(bar)
        if extra := self.ids(barred & limits.extra):
            raise HarmError(
                f"Project {quoted(extra[0])} is an extra winner, which is in every outcome and cannot be barred."
            )
        return replace(self, own_limits=limits.barring(Bar("by_hand", barred)), official=official)

    def with_winnings(self, others: Iterable["Election"]) -> "Election":
        """The election within its whole vote: a voter's sum also counts the official winners on her other ballots.

        Voters are found by their ids. Ids whose ages or sexes contradict each other are refused.
        """
        from harm_pipeline.budgeting.whole_vote import with_winnings  # That module builds on this one.

        return with_winnings(self, list(others))

    def exclusive_cap(self, group: Iterable[object]) -> Cap:
        """The limit that at most one of some projects is funded."""
        members = self.members(group)
        if members.sum() < 2:
            raise HarmError("Exclusive projects come in groups of at least two.")
        return Cap("exclusive", ", ".join(self.ids(members)), members, most=1)

    def ballots_for(self, utility: str) -> Ballots:
        """The ballots as a utility sees them: under ``points``, unlisted projects have the default score."""
        return self.ballots.with_defaults(len(self.project_ids)) if utility == "points" else self.ballots

    def money(self, units: int) -> str:
        """An amount for a message."""
        return f"{units / self.money_scale:,.2f}"

    def cost(self, funded: np.ndarray) -> Fraction:
        """What the projects of a mask cost, in currency units."""
        return Fraction(sum(self.cost_units[funded].tolist()), self.money_scale)

    def ids(self, funded: np.ndarray) -> tuple[str, ...]:
        """The ids of the projects of a mask, in file order."""
        return tuple(self.project_ids[project] for project in np.flatnonzero(funded))

    def members(self, projects: Iterable[object]) -> np.ndarray:
        """The mask of some project ids."""
        if isinstance(projects, str):
            raise HarmError("An outcome is a list of project ids, not one text.")
        index = {project: position for position, project in enumerate(self.project_ids)}
        members = np.zeros(len(index), dtype=bool)
        for project in map(str, projects):
            if project not in index:
                raise HarmError(f"The election has no project {quoted(project)}.")
            if members[index[project]]:
                raise HarmError(f"The list of projects names {quoted(project)} twice.")
            members[index[project]] = True
        return members

    def mask(self, projects: Iterable[object]) -> np.ndarray:
        """The mask of an outcome given by project ids, with the extra winners. One that breaks a limit is refused."""
        funded = self.members(projects) | self.limits.extra
        if breaches := self.breaches(funded):
            raise HarmError(f"The outcome {breaches[0]}.")
        return funded

    def open_mask(self, projects: Iterable[object]) -> np.ndarray:
        """The mask of an outcome as the searches hold it: only the projects that there is a choice about."""
        return np.asarray(self.mask(projects) & self.open_projects)

    def outcome_ids(self, funded: np.ndarray) -> tuple[str, ...]:
        """The ids of a search's mask, with the extra winners."""
        return self.ids(funded | self.limits.extra)

    def breaches(self, funded: np.ndarray) -> list[str]:
        """Each limit that an outcome breaks, as the end of a sentence about the outcome."""
        limits = self.limits
        costs = self.cost_units
        breaches = []
        if (spent := limits.spent(costs, funded)) > limits.money:
            beside = " beside the extra winners" if limits.extra.any() else ""
            breaches.append(f"costs {self.money(spent)}{beside}, over the budget of {self.money(limits.money)}")
        for bar in limits.bars_in_force():
            if barred := self.ids(funded & bar.members):
                breaches.append(f"funds {', '.join(barred)}, which {_BARRED_BY[bar.kind]} bars")
        for cap in limits.caps:
            if (used := cap.used(costs, funded)) <= cap.most:
                continue
            if cap.kind == "exclusive":
                breaches.append(f"funds {used} of the exclusive projects {cap.name}")
            else:
                group = f"the {cap.kind} {quoted(cap.name)}"
                breaches.append(f"spends {self.money(used)} on {group}, over its cap of {self.money(cap.most)}")
        return breaches

    def fingerprint(self) -> str:
        """A hash of all that results depend on, and so not of the file's name or form."""
        ballots = self.ballots
        limits = self.limits
        facts = [self.project_ids, self.budget_units, self.money_scale, ballots.points_scale, self.official]
        labels = {name: trait.labels for name, trait in self.traits.items()}
        digest = hashlib.sha256(json.dumps([facts, labels]).encode())
        arrays = [self.cost_units, ballots.starts, ballots.projects, ballots.counts, ballots.points]
        arrays += [np.sort(trait.ballot * len(trait.labels) + trait.label) for trait in self.traits.values()]
        if ballots.default_points:
            arrays.append(np.array([ballots.default_points]))
        if not self.only_budget_binds:
            arrays += [np.array([limits.money]), limits.extra, limits.barred]
            arrays += [np.append(cap.needs(self.cost_units), cap.most) for cap in limits.caps]
        if self.winnings:
            arrays += [self.winnings.projects, self.winnings.cost_units]
        for array in arrays:
            if array is not None:
                digest.update(array.astype("<i8").tobytes())
            digest.update(b"|")
        return digest.hexdigest()
