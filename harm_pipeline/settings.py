"""What a home runs: each study's profile, changes to it, and its sources."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from harm_pipeline.errors import HarmError, quoted
from harm_pipeline.registry import look_up

Profile = Literal["quick", "paper", "full"]
PABULIB_MIRROR = "https://github.com/pabulib/pabulib_files"


class Options(BaseModel):
    """The settings of one study. The defaults are those of the ``quick`` profile."""

    model_config = ConfigDict(extra="forbid", frozen=True)
    work_limit: int = Field(200_000, ge=1, le=10**12)


class BudgetingOptions(Options):
    """The settings of the budgeting study."""

    paper_selection_only: bool = False
    generated_elections: int = Field(12, ge=1, le=100_000)
    least_harm_pct: int = Field(20, ge=0, le=100)
    constraints: Literal["own", "budget"] = "own"
    epsilon: float = Field(0.01, ge=1e-9, le=1000)
    cost_epsilon: float = Field(0.001, ge=1e-9, le=1000)


class GoodsOptions(Options):
    """The settings of the goods study. The grid has n agents and n to ``goods_per_agent`` · n goods."""

    min_agents: int = Field(3, ge=1, le=100)
    max_agents: int = Field(5, ge=1, le=100)
    goods_per_agent: int = Field(3, ge=1, le=10)
    samples: int = Field(1, ge=0, le=1000)


class ReviewOptions(Options):
    """The settings of the peer review study."""

    samples: int = Field(10, ge=1, le=10_000)
    sample_size: int = Field(15, ge=2, le=500)
    reviews: int = Field(3, ge=1, le=10)


OPTIONS: dict[str, type[Options]] = {"pb": BudgetingOptions, "goods": GoodsOptions, "review": ReviewOptions}
_GRID = {"max_agents": 16, "goods_per_agent": 5, "samples": 10}
_PROTOCOL = {"samples": 300, "sample_size": 50}
PROFILES: dict[str, dict[str, dict[str, Any]]] = {
    "quick": {},
    "paper": {
        "pb": {"work_limit": 500_000, "paper_selection_only": True, "constraints": "budget"},
        "goods": {"work_limit": 5_000_000, **_GRID},
        "review": {"work_limit": 5_000_000, **_PROTOCOL},
    },
    "full": {
        "pb": {"work_limit": 1_500_000},
        "goods": {"work_limit": 20_000_000, **_GRID},
        "review": {"work_limit": 20_000_000, **_PROTOCOL},
    },
}


class Choices(BaseModel):
    """What one study last ran with."""

    profile: Profile = "quick"
    changes: dict[str, Any] = {}
    sources: list[str] = []
    expects_data: bool = False
    """Set once supplied data has been ingested, so that generated data never silently takes its place."""

    def choose(self, profile: Profile | None, sources: Sequence[Path], generated: bool) -> None:
        """Take over what a run was given. A profile brings its own settings back, and sources replace the old ones."""
        if profile:
            self.profile, self.changes = profile, {}
        if generated:
            self.sources, self.expects_data = [], False
        if sources:
            self.sources = list(dict.fromkeys(str(path.resolve()) for path in sources))


class Settings(BaseModel):
    """The content of a home's ``settings.json``."""

    format: Literal[1] = 1
    studies: dict[str, Choices] = {}
    workers: int | None = Field(default=None, ge=1)
    dask: str | None = None
    mirror: str = PABULIB_MIRROR

    def choices(self, study: str) -> Choices:
        """A study's choices. From now on it counts as a study that this home runs."""
        return self.studies.setdefault(study, Choices())

    def options(self, study: str) -> Options:
        """A study's profile with its changes applied."""
        choices = self.studies.get(study, Choices())
        try:
            return OPTIONS[study](**{**PROFILES[choices.profile].get(study, {}), **choices.changes})
        except ValidationError as error:
            first = error.errors()[0]
            name = f"{study}.{first['loc'][0]}"
            raise HarmError(f"The setting {name} cannot be {quoted(first['input'])}: {first['msg'].lower()}.") from None

    def change(self, assignment: str) -> None:
        """Apply ``study.setting=value``."""
        name, equals, text = assignment.partition("=")
        names = {f"{study}.{key}": (study, key) for study, model in OPTIONS.items() for key in model.model_fields}
        study, key = look_up(names, name.strip(), "setting")
        if not equals:
            raise HarmError(f"The setting {name} needs a value, as in {name}=1.")
        try:
            self.choices(study).changes[key] = json.loads(text)
        except ValueError:
            self.choices(study).changes[key] = text
        self.options(study)
