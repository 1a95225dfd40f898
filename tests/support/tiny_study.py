"""A whole study in one file: choosing one of a few dates for a meeting. `docs/extending.md` walks through it.

python -m tests.support.tiny_study run --only dates
"""

import json

import altair as alt
import numpy as np

from data_contracts.base import Contract, column
from harm_pipeline import Ratio, public
from harm_pipeline.computing.parts import Part
from harm_pipeline.home.settings import Options
from harm_pipeline.report.style import Figure, finished
from harm_pipeline.running.jobs import Job, Task, digest
from harm_pipeline.running.study import AssetTables, Ingested, Item, Study
from harm_pipeline.warehouse.connection import query
from harm_pipeline.warehouse.derivation import Derivation

# 1. The tables.


class Polls(Contract, table="dates_polls"):
    """One row for each poll."""

    instance: str = column("The poll's name.")
    people: int = column("How many answered it.", ge=1)


class Outcomes(Contract, table="dates_outcomes"):
    """Each rule's date."""

    instance: str = column("The poll's name.")
    rule: str = column("The rule.")
    date: int = column("The date that it chose, from 0.", ge=0)
    optimal: bool = column("Whether an optimum is proved.", nullable=True)


class Harm(Contract, table="dates_harm"):
    """The group harm ratio of each rule's date."""

    instance: str = column("The poll's name.")
    rule: str = column("The rule.")
    ghr: float = column("The ratio.", ge=1)
    exact: bool = column("Whether it is exact.")
    witness_date: int = column("The date that proves it.", ge=0)


class Summary(Contract, table="dates_summary"):
    """Each rule's mean ratio."""

    rule: str = column("The rule.")
    mean_ghr: float = column("The mean.", ge=1)


# 2. What workers compute.


def load(data):
    return public.Instance(json.loads(data))


def dates_outcome(instance, rule):
    return {"outcome": [public.run_rule(instance, rule).index], "optimal": None}


def _harm(instance, date) -> Ratio:
    return public.group_harm(instance, date)


HARM = Part("dates_harm", 1, _harm)

# 3. The study.


class DatesOptions(Options):
    polls: int = 3


class DatesStudy(Study[DatesOptions]):
    name = "dates"
    title = "meeting dates"
    domain = public.__name__
    data_hint = "It has no other."
    drop_folder = "dates"
    partition = "poll"
    options_type = DatesOptions
    ingest_only = ("polls",)
    rules = public.RULES
    parts = (HARM,)
    assets = AssetTables(Polls, Outcomes, Harm, Summary)
    tables = {"ingest": (Polls,), "outcomes": (Outcomes,), "harm": (Harm,)}  # noqa: RUF012
    summaries = (Derivation(Summary, "SELECT rule, avg(ghr) AS mean_ghr FROM dates_harm GROUP BY ALL"),)
    chart_inputs = "dates_summary"

    def ingest(self, inputs, options, results):
        found = Ingested()
        for seed in range(options.polls):
            table = np.random.default_rng(seed).integers(1, 10, (5, 4)).tolist()
            key = digest(table)
            results.put(key, table)
            name = f"poll-{seed}"
            found.items.append(Item("", name, partition=name, generated=True, content=key, record=key))
        return found

    def ingest_rows(self, item, results):
        return {Polls: [{"people": len(results.get(item.record))}]}

    def task(self, item, to_do, results):
        return Task(item.instance, lambda: json.dumps(results.get(item.record)).encode(), load, to_do)

    def outcome_jobs(self, item, options):
        return {
            (name,): Job(item.content, dates_outcome, rule.version, {"rule": name}) for name, rule in self.rules.items()
        }

    def outcome_rows(self, case, result):
        return {Outcomes: [{"rule": case[0], "date": result["outcome"][0], "optimal": result["optimal"]}]}

    def measure(self, item, outcomes, options, searches):
        asked = {rule: searches.start(HARM, date=date) for (rule,), (date,) in outcomes.items()}
        for rule, answer in asked.items():
            ratio = answer()
            row = {"rule": rule, "ghr": ratio.value, "exact": ratio.exact, "witness_date": ratio.witness.outcome}
            yield {Harm: [row]}

    def figures(self, connection):
        title = "Mean harm of each rule"
        bars = alt.Chart(alt.NamedData("rows")).mark_bar().encode(x="mean_ghr:Q", y="rule:N")
        spec = finished(bars, title, "", rows=query(connection, "FROM dates_summary"))
        return [Figure("means", "Generated polls", title, "", spec)]


# 4. The registration. For a study of the package it is a line in `studies/registry.py`.

if __name__ == "__main__":
    from harm_pipeline.cli.main import main
    from harm_pipeline.studies.registry import register
    from tests.support import tiny_study

    register(tiny_study.DatesStudy())
    main()
