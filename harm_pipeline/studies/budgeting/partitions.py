"""What the Dagster UI shows on an election's partitions."""

from collections import Counter
from collections.abc import Sequence
from urllib.parse import quote

import duckdb
import polars as pl

from harm_pipeline.messages.wording import counted, joined, listed
from harm_pipeline.running.study import Item, PartitionPage
from harm_pipeline.view.grades import plain_amount
from harm_pipeline.view.model import CONCLUSION_TITLES
from harm_pipeline.view.rules import OFFICIAL, choice_title, rule_title
from harm_pipeline.warehouse.connection import query

_PROJECTS_NAMED = 8
_ALONE = "conclusion, on this ballot alone"
# One row for each distinct outcome, the official one first.
_OUTCOMES = """
    SELECT instance, list([utility, rule] ORDER BY rule <> 'official', utility, rule) AS rules, projects, cost, conclusion
    FROM pb_outcomes LEFT JOIN pb_standing USING (instance, utility, rule) WHERE instance IN (SELECT unnest(?))
    GROUP BY ALL ORDER BY NOT bool_or(rule = 'official'), len(rules) DESC, rules"""


def _rule_names(rules: list[list[str]], utilities: Counter[str]) -> str:
    """The rules that chose an outcome. The utility is named only where the rule chose otherwise under another one."""
    here = Counter(rule for _, rule in rules)
    names = (
        rule_title(rule) if here[rule] == utilities[rule] else choice_title(utility, rule) for utility, rule in rules
    )
    return joined(dict.fromkeys(names))


def _page(item: Item, outcomes: pl.DataFrame) -> PartitionPage:
    election = item.facts["row"]
    place = (election[name] for name in ("city", "district", "year"))
    facts = {
        "election": ", ".join(str(part) for part in place if part) if election["city"] else item.instance,
        "voters": election["voters"],
        "budget": f"{plain_amount(election['budget'])} {election['currency'] or ''}".strip(),
    }
    utilities = Counter(rule for rules in outcomes["rules"].to_list() for _, rule in rules)
    table = []
    for _, rules, projects, cost, conclusion in outcomes.rows():
        row = {
            "chosen by": _rule_names(rules, utilities),
            "funds": f"{counted(len(projects), 'project')}: {listed(projects, _PROJECTS_NAMED)}",
            "cost": plain_amount(cost),
        }
        if conclusion:
            row[_ALONE] = CONCLUSION_TITLES[conclusion]
        if conclusion and rules[0][1] == OFFICIAL:
            facts[f"official outcome's {_ALONE}"] = row[_ALONE]
        table.append(row)
    return PartitionPage(facts, table, f"election/{quote(item.instance, safe='')}")


def partition_pages(connection: duckdb.DuckDBPyConnection, items: Sequence[Item]) -> dict[str, PartitionPage]:
    """Each election's facts, and what each rule chose. The conclusions are added once the harm is published."""
    by_name = {item.instance: item for item in items}
    outcomes = query(connection, _OUTCOMES, list(by_name)).partition_by("instance", as_dict=True)
    return {by_name[name].partition: _page(by_name[name], rows) for (name,), rows in outcomes.items()}
