"""The rules for goods."""

from harm_pipeline.goods.rules.registry import OFFICIAL, RULES, round_robin, run_rule, utilitarian

__all__ = ["OFFICIAL", "RULES", "round_robin", "run_rule", "utilitarian"]
