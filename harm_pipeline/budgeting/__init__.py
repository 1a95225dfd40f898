"""Participatory budgeting: read a Pabulib election, run a rule, and measure the harm of any outcome."""

from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.generator import example_election, generate_election
from harm_pipeline.budgeting.harm import harm_curve, individual_harm, utility_percentiles
from harm_pipeline.budgeting.pabulib import find_elections, parse_election, read_election
from harm_pipeline.budgeting.rules import RULES, Outcome, run_rule
from harm_pipeline.budgeting.traits import Share, harmed_make_up

__all__ = [
    "RULES",
    "Election",
    "Outcome",
    "Share",
    "example_election",
    "find_elections",
    "generate_election",
    "harm_curve",
    "harmed_make_up",
    "individual_harm",
    "parse_election",
    "read_election",
    "run_rule",
    "utility_percentiles",
]
