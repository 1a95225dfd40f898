"""What a home runs: each study's profile, changes to it, and its sources."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from harm_pipeline.messages.errors import InputError

Profile = Literal["quick", "paper", "full"]
Profiles = dict[Profile, dict[str, object]]
"""How each profile differs from a study's defaults."""
PABULIB_MIRROR = "https://github.com/pabulib/pabulib_files"


class Options(BaseModel):
    """The settings of one study. The defaults are those of the ``quick`` profile."""

    model_config = ConfigDict(extra="forbid", frozen=True)
    work_limit: int = Field(200_000, ge=1, le=10**12, description="Steps for each search.")


class Choices(BaseModel):
    """What one study last ran with."""

    profile: Profile = "quick"
    changes: dict[str, object] = {}
    sources: list[str] = []
    expects_data: bool = False
    """Set once supplied data has been ingested, so that generated data never silently takes its place."""

    def choose(self, profile: Profile | None, sources: Sequence[Path], generated: bool) -> None:
        """Take over what a run was given. A profile brings its own settings back, and sources replace the old ones."""
        if profile:
            self.profile = profile
            self.changes = {}
        if generated:
            self.sources = []
            self.expects_data = False
        for path in sources:
            if not path.exists():
                raise InputError(path, None, "does not exist.")
        if sources:
            self.sources = list(dict.fromkeys(str(path.resolve()) for path in sources))


class Settings(BaseModel):
    """The content of a home's ``settings.json``."""

    format: Literal[1] = 1
    studies: dict[str, Choices] = {}
    workers: int | None = Field(default=None, ge=1)
    dask: str | None = None
    mirror: str = PABULIB_MIRROR
    plugins: list[str] = []

    def choices(self, study: str) -> Choices:
        """A study's choices. From now on it counts as a study that this home runs."""
        return self.studies.setdefault(study, Choices())
