"""An election: projects, a budget and distinct ballots with counts."""

import hashlib
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from harm_pipeline.errors import HarmError, Problem, quoted


@dataclass(frozen=True, eq=False)
class Ballots:
    """Distinct ballots. Ballot ``b`` holds the projects ``projects[starts[b]:starts[b + 1]]``, in file order."""

    starts: np.ndarray
    projects: np.ndarray
    counts: np.ndarray
    points: np.ndarray | None = None
    """One integer per entry of ``projects``, in units of ``1 / points_scale``. Ranks are held as Borda points."""
    points_scale: int = 1

    @cached_property
    def owners(self) -> np.ndarray:
        """The ballot of each entry of ``projects``."""
        return np.repeat(np.arange(len(self.counts)), np.diff(self.starts))


@dataclass(frozen=True, eq=False)
class Trait:
    """Age band, sex or district: each voter's distinct ballot and the index of her label. Never stored."""

    labels: tuple[str, ...]
    ballot: np.ndarray
    label: np.ndarray


@dataclass(frozen=True, eq=False)
class Election:
    """A participatory budgeting election. Money is held as integers, in units of ``1 / money_scale``."""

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
    """The winners that the file marks, if it marks any and they fit the budget."""
    traits: dict[str, Trait] = field(default_factory=dict, repr=False)
    warnings: tuple[Problem, ...] = field(default=(), repr=False)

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
        return ("approval", "cost") if self.ballots.points is None else ("approval", "cost", "points")

    @property
    def year(self) -> int | None:
        """The year that the file names as its edition, or else the year of the vote."""
        texts = " ".join(self.meta.get(key, "") for key in ("instance", "date_begin", "date_end"))
        match = re.search(r"(?<!\d)(19[89]\d|20\d\d)(?!\d)", texts)
        return int(match[0]) if match else None

    @cached_property
    def affordable(self) -> np.ndarray:
        """For each project, whether it fits the budget on its own."""
        return self.cost_units <= self.budget_units

    def cost(self, funded: np.ndarray) -> Fraction:
        """What the projects of a mask cost, in currency units."""
        return Fraction(sum(self.cost_units[funded].tolist()), self.money_scale)

    def ids(self, funded: np.ndarray) -> tuple[str, ...]:
        """The ids of the projects of a mask, in file order."""
        return tuple(self.project_ids[project] for project in np.flatnonzero(funded))

    def mask(self, projects: Iterable[object]) -> np.ndarray:
        """The mask of an outcome given by project ids. An infeasible outcome is refused with the reason."""
        if isinstance(projects, str):
            raise HarmError("An outcome is a list of project ids, not one text.")
        index = {project: position for position, project in enumerate(self.project_ids)}
        funded = np.zeros(len(index), dtype=bool)
        for project in map(str, projects):
            if project not in index:
                raise HarmError(f"The election has no project {quoted(project)}.")
            if funded[index[project]]:
                raise HarmError(f"The outcome lists project {quoted(project)} twice.")
            funded[index[project]] = True
        if self.cost(funded) > self.budget:
            raise HarmError(
                f"The outcome costs {float(self.cost(funded)):,.2f}, over the budget of {float(self.budget):,.2f}."
            )
        return funded

    def fingerprint(self) -> str:
        """A hash of all that results depend on, and so not of the file's name or form."""
        ballots = self.ballots
        facts = [self.project_ids, self.budget_units, self.money_scale, ballots.points_scale, self.official]
        digest = hashlib.sha256(json.dumps([facts, {name: t.labels for name, t in self.traits.items()}]).encode())
        arrays = [self.cost_units, ballots.starts, ballots.projects, ballots.counts, ballots.points]
        arrays += [np.sort(trait.ballot * len(trait.labels) + trait.label) for trait in self.traits.values()]
        for array in arrays:
            digest.update(b"|" if array is None else array.astype("<i8").tobytes() + b"|")
        return digest.hexdigest()
