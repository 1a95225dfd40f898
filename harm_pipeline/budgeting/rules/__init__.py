"""The rules that choose an outcome."""

from harm_pipeline.budgeting.rules.registry import (
    RULES,
    BudgetingRule,
    Choice,
    Options,
    Outcome,
    Scope,
    deciding_tie,
    rule_named,
    rules_for,
    run_rule,
)

__all__ = [
    "RULES",
    "BudgetingRule",
    "Choice",
    "Options",
    "Outcome",
    "Scope",
    "deciding_tie",
    "rule_named",
    "rules_for",
    "run_rule",
]
