"""A plugin whose rules log their calls."""

from collections import Counter

COUNTING = """
import numpy as np
from harm_pipeline import budgeting, goods
from harm_pipeline.registry import Rule

def log(study):
    with open({log!r}, "a") as file:
        print(study, file=file)

def one_project(profile, options):
    log("pb")
    return np.eye(len(profile.values.costs), dtype=bool)[{project}], None

def one_takes_all(instance, work_limit):
    log("goods")
    return goods.Outcome(np.full(instance.goods, {project}))

budgeting.RULES["{name}"] = Rule(one_project)
goods.RULES["{name}"] = Rule(one_takes_all)
"""


def calls(plugin):
    return Counter(plugin.with_suffix(".log").read_text().split())
