"""The participatory budgeting study."""

from collections.abc import Mapping, Sequence
from functools import partial

import polars as pl
import pyarrow as pa

from data_contracts import budgeting as tables
from data_contracts.budgeting_grades import GradedGroups, GradedSwaps, Grades
from data_contracts.budgeting_history import Changes
from data_contracts.budgeting_measures import LargestHarmed, LargestHarmedGroups, LeastHarm, Measures
from harm_pipeline import budgeting
from harm_pipeline.budgeting.profile import DEFAULT_EPSILON
from harm_pipeline.budgeting.remedy import in_order_of_preference
from harm_pipeline.budgeting.rules import rule_named
from harm_pipeline.formats import Row
from harm_pipeline.home import Home
from harm_pipeline.plugins import origin
from harm_pipeline.running.jobs import Job, Task
from harm_pipeline.running.study import AssetTables, Case, Item, Results, Rows, Study
from harm_pipeline.settings import Settings
from harm_pipeline.studies.budgeting import jobs
from harm_pipeline.studies.budgeting.cases import SLOW_PROJECTS, ElectionCase, cases
from harm_pipeline.studies.budgeting.figures import budgeting_figures
from harm_pipeline.studies.budgeting.harm_jobs import Measured
from harm_pipeline.studies.budgeting.history import record_revision
from harm_pipeline.studies.budgeting.ingest import bytes_of, ingest_elections
from harm_pipeline.studies.budgeting.invariants import INVARIANTS
from harm_pipeline.studies.budgeting.origin import origin_of
from harm_pipeline.studies.budgeting.page import page_parts
from harm_pipeline.studies.budgeting.reading_jobs import Contents, Facts, load_election
from harm_pipeline.studies.budgeting.settings import PROFILES, BudgetingOptions
from harm_pipeline.studies.budgeting.summaries import summarise_budgeting
from harm_pipeline.warehouse.writer import Frames


def _judged(item: Item, case: ElectionCase, uses_epsilon: bool) -> tuple[str, dict[str, object]]:
    """A job's content and arguments. What changes nothing is left out, so that results are shared."""
    facts: Facts = item.facts
    content = item.content
    arguments: dict[str, object] = {"utility": case.utility}
    if case.constraints == "own" and facts["own"] and facts["row"]["has_own_limits"]:
        content = facts["own"]["content"]
        arguments["own"] = True
    if uses_epsilon and case.epsilon != DEFAULT_EPSILON[case.utility]:
        arguments["epsilon"] = case.epsilon
    return content, arguments


def _ballots(contents: Contents) -> pl.DataFrame:
    starts = pa.array(contents["starts"], pa.int64())
    listed = pa.array(contents["projects"]["project_id"]).take(pa.array(contents["listed"], pa.int64()))
    points = None
    if contents["points"] is not None:
        points = pl.Series(pa.LargeListArray.from_arrays(starts, pa.array(contents["points"], pa.float64())))
    columns = {
        "ballot": range(len(contents["counts"])),
        "projects": pl.Series(pa.LargeListArray.from_arrays(starts, listed)),
        "points": points,
        "count": contents["counts"],
    }
    return pl.DataFrame(columns)


class BudgetingStudy(Study[BudgetingOptions]):
    """One partition per election."""

    name = "pb"
    title = "participatory budgeting"
    data_hint = "For real elections, run `harm fetch`, or pass --pabulib with files from pabulib.org."
    domain = budgeting.__name__
    drop_folder = "pabulib"
    options_type = BudgetingOptions
    profiles = PROFILES
    ingest_only = ("paper_selection_only", "generated_elections")
    rules = budgeting.RULES
    harm_version = jobs.HARM_VERSION
    invariants = INVARIANTS
    ingest = staticmethod(ingest_elections)
    summarise = staticmethod(summarise_budgeting)
    figures = staticmethod(budgeting_figures)
    page_parts = staticmethod(page_parts)
    assets = AssetTables(tables.Elections, tables.Outcomes, tables.Harm, tables.Summary)
    partition = "election"
    tables = {  # noqa: RUF012
        "ingest": (tables.Elections, tables.Projects, tables.Ballots, tables.Caveats, tables.Limits),
        "outcomes": (tables.Outcomes,),
        "harm": (
            tables.HarmSteps,
            tables.IndividualHarm,
            tables.UtilityCurves,
            tables.HarmedGroups,
            tables.EpsilonHarm,
            Measures,
            LargestHarmed,
            LargestHarmedGroups,
            LeastHarm,
            Grades,
            GradedSwaps,
            GradedGroups,
        ),
    }

    def record_ingest(
        self, home: Home, settings: Settings, results: Results, items: Sequence[Item]
    ) -> dict[str, object]:
        return record_revision(home.warehouse, results, items, origin_of(home, settings, self.drop_folder, items))

    def summary_metadata(self, frames: Frames) -> dict[str, object]:
        latest = frames[Changes].filter(pl.col("revision") == pl.col("revision").max())
        regraded = latest.filter(pl.col("grade_before") != pl.col("grade_after"))
        grades = {
            name: f"{old} to {new}"
            for name, old, new in regraded.select("instance", "grade_before", "grade_after").rows()
        }
        return {"revision": latest["revision"].max() or 0, "official grades that it changed": grades}

    def task(self, item: Item, to_do: Sequence[Job], results: Results) -> Task:
        facts: Facts = item.facts
        load = partial(load_election, corrections=facts.get("corrections", ""))
        weight = facts["row"]["projects"] / SLOW_PROJECTS
        return Task(item.instance, partial(bytes_of, item), load, to_do, weight)

    def outcome_jobs(self, item: Item, options: BudgetingOptions) -> dict[Case, Job]:
        planned: dict[Case, Job] = {}
        for case in cases(item, options):
            rule = rule_named(case.rule)
            content, arguments = _judged(item, case, rule.uses_epsilon)
            arguments |= {"rule": case.rule, "work_limit": options.work_limit}
            if case.rule == "least_harm":
                arguments["min_group_pct"] = options.least_harm_pct
            planned[case] = Job(content, jobs.pb_outcome, rule.version, arguments, origin(budgeting.RULES[case.rule]))
        return planned

    def harm_job(self, item: Item, case: ElectionCase, outcome: object, options: BudgetingOptions) -> Job:
        content, arguments = _judged(item, case, uses_epsilon=True)
        function = jobs.pb_epsilon_harm if case.for_epsilon_table else jobs.pb_harm
        return Job(
            content, function, jobs.HARM_VERSION, arguments | {"projects": outcome, "work_limit": options.work_limit}
        )

    def follow_up_jobs(self, jobs_by_case: Mapping[Case, Job], results: Mapping[Case, Measured]) -> dict[Case, Job]:
        """For each outcome with clear harm, a remedy. The rules that faced the same limits are tried first."""
        graded = {case: job for case, job in jobs_by_case.items() if not case.for_epsilon_table}
        free = {
            (job.content, case.utility, case.rule): job.arguments["projects"]
            for case, job in graded.items()
            if results[case]["grade"]["eghr_upper"] == 1
        }
        planned = {}
        for case, job in graded.items():
            if results[case]["grade"]["grade"] == "clear":
                keys = ((job.content, case.utility, rule) for rule in in_order_of_preference(self.rules))
                by_rule = [(key[-1], free[key]) for key in keys if key in free]
                arguments = job.arguments | {"free_by_rule": by_rule}
                planned[case] = Job(job.content, jobs.pb_remedy, jobs.HARM_VERSION, arguments)
        return planned

    def ingest_rows(self, item: Item, results: Results) -> Rows:
        contents: Contents = results.get(item.record)
        return {
            tables.Elections: [item.facts["row"]],
            tables.Projects: pl.DataFrame(contents["projects"]),
            tables.Ballots: _ballots(contents),
            tables.Caveats: contents.get("caveats", []),
            tables.Limits: contents.get("limits", []),
        }

    def outcome_rows(self, case: ElectionCase, result: jobs.ChosenProjects) -> Rows:
        if case.for_epsilon_table:
            return {}
        return {tables.Outcomes: [{**case._asdict(), "projects": result["outcome"], **result}]}

    def harm_rows(self, case: ElectionCase, result: Measured) -> Rows:
        named: Row = case._asdict()
        if case.for_epsilon_table:
            return {tables.EpsilonHarm: [{**named, **result}]}
        return {
            tables.HarmSteps: [named | step for step in result["steps"]],
            tables.IndividualHarm: [named | result["individual"]],
            tables.UtilityCurves: [
                named | {"percentiles": result["percentiles"], "exact": result["exact_percentiles"]}
            ],
            tables.HarmedGroups: [named | share for share in result["groups"]],
            Measures: [named | result["measures"]],
            LargestHarmed: [named | row for row in result["largest"]],
            LargestHarmedGroups: [named | share for share in result["largest_groups"]],
            LeastHarm: [named | row for row in result["least"]],
            Grades: [named | result["grade"] | result.get("remedy", {})],
            GradedSwaps: [named | row for row in result["swaps"]],
            GradedGroups: [named | share for share in result["swap_groups"]],
        }
