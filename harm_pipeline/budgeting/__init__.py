"""Participatory budgeting: read a Pabulib election, run a rule, and measure the harm of any outcome."""

from harm_pipeline.budgeting.advice import FirmRemedy
from harm_pipeline.budgeting.avoidance import avoidable_harm
from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.generator import example_election, generate_election
from harm_pipeline.budgeting.grades import grade
from harm_pipeline.budgeting.harm import (
    core_ratio,
    equal_sized_group_harm,
    group_harm,
    harm_curve,
    individual_harm,
    utility_percentiles,
)
from harm_pipeline.budgeting.margins import Margin
from harm_pipeline.budgeting.measures import EjrViolation, ejr_plus_violation, gini, share_with_nothing
from harm_pipeline.budgeting.poll import Caveat
from harm_pipeline.budgeting.reading.corrections import read_corrections
from harm_pipeline.budgeting.reading.objects import from_ballots, from_pabutools
from harm_pipeline.budgeting.reading.pabulib import find_elections, parse_election, read_election
from harm_pipeline.budgeting.reading.sheets import read_sheet
from harm_pipeline.budgeting.rules import RULES, BudgetingRule, Outcome, deciding_tie, run_rule
from harm_pipeline.budgeting.standings import Standing, standing
from harm_pipeline.budgeting.traits import Share, harmed_make_up

__all__ = [
    "RULES",
    "BudgetingRule",
    "Caveat",
    "EjrViolation",
    "Election",
    "FirmRemedy",
    "Margin",
    "Outcome",
    "Share",
    "Standing",
    "avoidable_harm",
    "core_ratio",
    "deciding_tie",
    "ejr_plus_violation",
    "equal_sized_group_harm",
    "example_election",
    "find_elections",
    "from_ballots",
    "from_pabutools",
    "generate_election",
    "gini",
    "grade",
    "group_harm",
    "harm_curve",
    "harmed_make_up",
    "individual_harm",
    "parse_election",
    "read_corrections",
    "read_election",
    "read_sheet",
    "run_rule",
    "share_with_nothing",
    "standing",
    "utility_percentiles",
]
