"""The registry of rules for goods. A rule takes an instance and a work limit, and returns an outcome."""

import numpy as np

from harm_pipeline.fairness import DEFAULT_WORK_LIMIT
from harm_pipeline.goods.estate import on_one_scale
from harm_pipeline.goods.instance import Instance, Outcome
from harm_pipeline.goods.rules.egalitarian import egalitarian
from harm_pipeline.goods.rules.nash import nash, weighted_nash
from harm_pipeline.messages.errors import HarmError
from harm_pipeline.registry import Rule, look_up, rule_registry

OFFICIAL = "official"
"""The allocation that was really made. Most instances have none, so it is not among ``RULES``."""
WEIGHTED_NASH = "weighted_nash"


def utilitarian(instance: Instance, _work_limit: int) -> Outcome:
    """Each good goes to who values it most; ties to the first agent (as in Ebadian, Freeman and Shah, 2024)."""
    return Outcome(tuple(on_one_scale(instance).values.argmax(axis=0).tolist()), optimal=True)


def round_robin(instance: Instance, _work_limit: int) -> Outcome:
    """Agents pick in order, each her best remaining good; ties to the first good (as in Caragiannis et al., 2019)."""
    owner = np.full(instance.goods, -1)
    for turn in range(instance.goods):
        agent = turn % instance.agents
        owner[np.where(owner < 0, instance.values[agent], -1).argmax()] = agent
    return Outcome(tuple(owner.tolist()))


RULES: dict[str, Rule[Outcome]] = rule_registry(
    "goods",
    {
        "nash": Rule(nash, version=5),
        "egalitarian": Rule(egalitarian, version=4),
        "utilitarian": Rule(utilitarian, version=2),
        "round_robin": Rule(round_robin),
        WEIGHTED_NASH: Rule(weighted_nash, version=2),
    },
)


def rules_for(has_equal_entitlements: bool) -> list[str]:
    """The rules that the audit and the pipeline run unasked. With equal entitlements, ``weighted_nash`` is ``nash``."""
    return [rule for rule in RULES if rule != WEIGHTED_NASH or not has_equal_entitlements]


def run_rule(instance: Instance, rule: str, *, work_limit: int = DEFAULT_WORK_LIMIT) -> Outcome:
    """The outcome of a rule from ``RULES``, or of ``official``.

    Args:
        instance: The agents' values for the goods.
        rule: A name in ``RULES``, or ``official``.
        work_limit: The most steps that a search may take. If the steps run out, ``optimal`` is false.

    Returns:
        Each good's owner, and whether an optimum is proved.

    >>> instance = Instance([[6, 4], [3, 1]])
    >>> run_rule(instance, "utilitarian").owner, run_rule(instance, "nash").owner
    ((0, 0), (1, 0))
    """
    if rule == OFFICIAL and rule not in RULES:
        if instance.official is None:
            raise HarmError(
                "The rule official needs the site's own allocation from Spliddit's data, and there is none."
            )
        return Outcome(instance.official)
    outcome = look_up(RULES, rule).run(instance, work_limit)
    return Outcome(instance.allocation(outcome.owner), outcome.optimal)
