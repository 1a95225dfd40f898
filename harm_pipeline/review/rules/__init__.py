"""The rules for peer review."""

from harm_pipeline.review.rules.registry import RULES, round_robin, run_rule, tpms

__all__ = ["RULES", "round_robin", "run_rule", "tpms"]
