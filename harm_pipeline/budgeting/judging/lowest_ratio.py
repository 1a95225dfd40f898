"""The lowest group harm ratio among an election's candidate outcomes, which shows whether harm was avoidable."""

from dataclasses import dataclass

from harm_pipeline.budgeting.measures.harm import group_harm
from harm_pipeline.budgeting.measures.settings import Projects, UtilitySettings
from harm_pipeline.budgeting.model.election import Election
from harm_pipeline.budgeting.rules import Scope, rule_named, run_rule
from harm_pipeline.fairness.avoidance import Rival
from harm_pipeline.messages.progress import doing

_LEAST_HARM = "least_harm"


@dataclass(frozen=True)
class LowestRatio:
    """The least harmful outcome that was found for one minimum group size."""

    min_group_pct: int
    rival: Rival[Projects]


def measure_least_harm(election: Election, settings: UtilitySettings, percent: int) -> tuple[Rival[Projects], ...]:
    """The outcome of ``least_harm`` for groups of at least ``percent`` of the voters, unless the election is too large."""
    if not rule_named(_LEAST_HARM).applies(Scope.of(election)):
        return ()
    with doing("looking for a less harmful outcome"):
        least = run_rule(election, _LEAST_HARM, min_group_pct=percent, **vars(settings))
        ratio = group_harm(election, least.projects, min_group_pct=percent, **vars(settings))
    return (Rival(_LEAST_HARM, least.projects, ratio.value, ratio.upper, bool(least.optimal)),)
