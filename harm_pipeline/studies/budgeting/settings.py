"""The settings of the budgeting study, and what each profile makes of them."""

from typing import Literal

from pydantic import Field

from harm_pipeline.home.settings import Options, Profiles

SECOND_SEARCH_PROJECTS = 48
"""Up to so many projects, a few times more work makes most inexact curves exact."""


class BudgetingOptions(Options):
    """The settings of the budgeting study."""

    paper_selection_only: bool = Field(False, description="Leave out the elections outside the paper's selection.")
    generated_elections: int = Field(
        12, ge=1, le=100_000, description="How many elections to make up where none are supplied."
    )
    least_harm_pct: int = Field(20, ge=0, le=100, description="The group size, in percent, that least_harm protects.")
    second_search: int = Field(
        1,
        ge=1,
        le=1000,
        description=f"With up to {SECOND_SEARCH_PROJECTS} projects, an inexact curve gets so many times the work limit.",
    )
    constraints: Literal["own", "budget"] = Field(
        "own", description="Whether rules obey an election's own limits, or only its budget."
    )
    epsilon: float = Field(
        0.01, ge=1e-9, le=1000, description="The utility of getting nothing, under approval and points."
    )
    cost_epsilon: float = Field(0.001, ge=1e-9, le=1000, description="The same under cost, as a share of the budget.")


PROFILES: Profiles = {
    "paper": {"work_limit": 500_000, "paper_selection_only": True, "constraints": "budget"},
    "full": {"work_limit": 1_500_000, "second_search": 4},
}
