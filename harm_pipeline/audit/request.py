"""What an audit is asked."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from harm_pipeline.fairness import DEFAULT_WORK_LIMIT
from harm_pipeline.messages.errors import HarmError, quoted
from harm_pipeline.messages.wording import listed
from harm_pipeline.reading.hints import Hints


@dataclass(frozen=True)
class Request:
    """The file, and the options of ``harm audit``."""

    path: Path
    rule: str | None = None
    outcome: str | None = None
    utility: str | None = None
    min_group_pct: int | None = None
    instance: str | None = None
    reviews: int | None = None
    max_load: int | None = None
    subtract_least: bool | None = None
    work_limit: int = DEFAULT_WORK_LIMIT
    constraints: str | None = None
    exclusive: Sequence[str] | None = None
    budget: str | None = None
    projects: Path | None = None
    epsilon: float | None = None
    scores: Sequence[str] | None = None
    conflicts: Sequence[Path] | None = None
    loads: Path | None = None
    min_load: int | None = None
    scored_only: bool | None = None
    transpose: bool | None = None
    bid: Sequence[str] | None = None
    floor: float | None = None
    bar: Sequence[str] | None = None
    others: Sequence[Path] | None = None
    """The option ``--with``."""
    alone: bool | None = None
    corrections: Sequence[Path] | None = None
    unscored: float | None = None
    hints: Hints = field(default_factory=Hints)
    preview: bool = False
    """Whether to stop once the files are read."""
    entitlements: str | None = None
    payments: bool | None = None
    seats: int | None = None
    max_changes: int | None = None

    def files(self) -> list[Path]:
        """All that it names and that may be a file or a folder."""
        scores = [name for option in self.scores or () for name in (option, option.rpartition(":")[0])]
        lists = (*(self.conflicts or ()), *(self.others or ()), *(self.corrections or ()))
        return [Path(name) for name in (self.path, self.outcome, self.projects, self.loads, *scores, *lists) if name]

    def outcome_file(self) -> Path | None:
        """The file that ``outcome`` names, if it names one."""
        try:
            return Path(self.outcome) if self.outcome and Path(self.outcome).is_file() else None
        except OSError:  # A long list of ids is too long for a file's name.
            return None


def position(label: str, labels: Sequence[str], kind: str) -> int:
    """Where a label stands. An unknown one is refused by name."""
    if label not in labels:
        raise HarmError(f"There is no {kind} {quoted(label)}; the file has {listed(labels)}.")
    return labels.index(label)
