"""The participatory budgeting study."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa

from data_contracts import budgeting as tables
from data_contracts.budgeting_grades import GradedGroups, GradedSwaps, Grades
from data_contracts.budgeting_measures import LargestHarmed, LargestHarmedGroups, LeastHarm, Measures
from harm_pipeline import budgeting
from harm_pipeline.budgeting.profile import DEFAULT_EPSILON
from harm_pipeline.budgeting.reading.pabulib import MAX_FILE_BYTES
from harm_pipeline.budgeting.remedy import in_order_of_preference
from harm_pipeline.budgeting.rules import rule_named
from harm_pipeline.errors import InputError, Problem
from harm_pipeline.home import write_whole
from harm_pipeline.plugins import origin
from harm_pipeline.reading.files import InputFile
from harm_pipeline.running.jobs import Job, Task
from harm_pipeline.running.names import partition_key, shown_name
from harm_pipeline.running.study import AssetTables, Case, Ingested, Inputs, Item, Results, Rows, Study
from harm_pipeline.studies.budgeting import jobs
from harm_pipeline.studies.budgeting.cases import ElectionCase, cases
from harm_pipeline.studies.budgeting.figures import budgeting_figures
from harm_pipeline.studies.budgeting.invariants import INVARIANTS
from harm_pipeline.studies.budgeting.page import page_parts
from harm_pipeline.studies.budgeting.settings import PROFILES, BudgetingOptions
from harm_pipeline.studies.budgeting.summaries import summarise_budgeting

_SLOW_PROJECTS = 36


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _reread(file: InputFile, expected: str) -> bytes:
    """Workers get the file itself, because the voters' traits are in it and are never stored."""
    data = file.read(MAX_FILE_BYTES)
    if _hash(data) != expected:
        raise InputError(file, None, "has changed since it was ingested; run again.")
    return data


def _generate(folder: Path, count: int) -> list[Path]:
    paths = [folder / f"generated_{number:03}.pb" for number in range(1, count + 1)]
    for path in paths:
        write_whole(path, budgeting.generate_election(path.stem))
    return paths


def _judged(item: Item, case: ElectionCase, uses_epsilon: bool) -> tuple[str, dict[str, Any]]:
    """A job's content and arguments. What changes nothing is left out, so that results are shared."""
    content, arguments = item.content, dict[str, Any](utility=case.utility)
    if case.constraints == "own" and item.facts["row"]["has_own_limits"]:
        content, arguments["own"] = item.facts["own"]["content"], True
    if uses_epsilon and case.epsilon != DEFAULT_EPSILON[case.utility]:
        arguments["epsilon"] = case.epsilon
    return content, arguments


class BudgetingStudy(Study[BudgetingOptions]):
    """One partition per election."""

    name = "pb"
    title = "participatory budgeting"
    data_hint = "For real elections, run `harm fetch`, or pass --pabulib with files from pabulib.org."
    drop_folder = "pabulib"
    options_type = BudgetingOptions
    profiles = PROFILES
    ingest_only = ("paper_selection_only", "generated_elections")
    rules = budgeting.RULES
    harm_version = jobs.HARM_VERSION
    invariants = INVARIANTS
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

    def ingest(self, inputs: Inputs, options: BudgetingOptions, results: Results) -> Ingested:
        found, sources = Ingested(), [*inputs.sources, *inputs.dropped]
        generated = not sources and inputs.generated is not None
        if generated and inputs.generated:
            sources = _generate(inputs.generated, options.generated_elections)
        files = [(source, *entry) for source in sources for entry in self._list(source, found)]
        tasks = [
            Task(file.stem, partial(_reread, file, hashed), jobs.load_election, self._reading_jobs(hashed))
            for _, file, hashed in files
        ]
        results.compute("Reading elections", tasks)

        items: dict[str, Item] = {}
        sound = set()
        for (source, file, hashed), task in zip(files, tasks, strict=True):
            shown = shown_name(str(file), source)
            description = results.get(task.jobs[0].key)
            if description is None:
                found.failed[file.path] = f"{shown} could not be read this time."
                continue
            problems = [Problem(**{**problem, "file": shown}) for problem in description["problems"]]
            if options.constraints == "own" and (unusable := description.get("limits_problem")):
                problems, description = [Problem(**{**unusable, "file": shown})], {}
            found.problems += problems
            if "content" not in description:
                continue
            sound.add(source)
            facts = {**description["facts"], "member": file.member, "hash": hashed}
            key = partition_key(file.stem)
            item = Item("", file.stem, key, generated, description["content"], task.jobs[1].key, file.path, facts)
            first = items.setdefault(file.stem, item)
            if first is not item:
                same = (first.content, first.facts["own"]) == (item.content, item.facts["own"])
                cause = "is a copy of an election" if same else "differs from an election of the same name"
                found.problems.append(Problem(shown, None, "warning" if same else "error", f"{cause} read before it."))
        for source in inputs.sources:
            if source not in sound:
                found.failed.setdefault(str(source), f"{source} holds no election that can be read.")

        found.items = list(items.values())
        if options.paper_selection_only and not generated:
            found.items = [item for item in found.items if item.facts["row"]["in_paper_selection"]]
            if outside := len(items) - len(found.items):
                found.notes.append(
                    f"{outside:,} supplied elections lie outside the paper's selection and are left out."
                )
        return found

    @staticmethod
    def _reading_jobs(hashed: str) -> list[Job]:
        return [Job(hashed, function, jobs.READER_VERSION) for function in (jobs.pb_description, jobs.pb_contents)]

    @staticmethod
    def _list(source: Path, found: Ingested) -> list[tuple[InputFile, str]]:
        """A source's files with their hashes."""
        try:
            files, problems = budgeting.find_elections(source)
        except InputError as error:
            files, problems = [], [error.problem]
            found.failed[str(source)] = str(error)
        hashed = []
        for file in files:
            try:
                hashed.append((file, _hash(file.read(MAX_FILE_BYTES))))
            except InputError as error:
                problems.append(error.problem)
        found.problems += [replace(problem, file=shown_name(problem.file, source)) for problem in problems]
        return hashed

    def task(self, item: Item, to_do: Sequence[Job], results: Results) -> Task:
        payload = partial(_reread, InputFile(item.origin, item.facts["member"]), item.facts["hash"])
        return Task(item.instance, payload, jobs.load_election, to_do, item.facts["row"]["projects"] / _SLOW_PROJECTS)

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

    def harm_job(self, item: Item, case: Case, outcome: Any, options: BudgetingOptions) -> Job:
        content, arguments = _judged(item, case, uses_epsilon=True)
        function = jobs.pb_epsilon_harm if case.for_epsilon_table else jobs.pb_harm
        return Job(
            content, function, jobs.HARM_VERSION, arguments | {"projects": outcome, "work_limit": options.work_limit}
        )

    def follow_up_jobs(self, jobs_by_case: Mapping[Case, Job], results: Mapping[Case, Any]) -> dict[Case, Job]:
        """For each outcome with clear harm, a remedy. The rules that faced the same limits are tried first."""
        graded = {case: job for case, job in jobs_by_case.items() if not case.for_epsilon_table}
        free = {
            (job.content, case.utility, case.rule): job.arguments["projects"]
            for case, job in graded.items()
            if results[case]["grade"]["eghr_upper"] <= 1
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
        contents = results.get(item.record)
        starts = pa.array(contents["starts"], pa.int64())
        listed = pa.array(contents["projects"]["project_id"]).take(pa.array(contents["listed"], pa.int64()))
        points = contents["points"]
        ballots = {
            "ballot": range(len(contents["counts"])),
            "projects": pl.Series(pa.LargeListArray.from_arrays(starts, listed)),
            "points": None
            if points is None
            else pl.Series(pa.LargeListArray.from_arrays(starts, pa.array(points, pa.float64()))),
            "count": contents["counts"],
        }
        return {
            tables.Elections: [item.facts["row"]],
            tables.Projects: pl.DataFrame(contents["projects"]),
            tables.Ballots: pl.DataFrame(ballots),
            tables.Caveats: contents.get("caveats", []),
            tables.Limits: contents.get("limits", []),
        }

    def outcome_rows(self, case: Case, result: Any) -> Rows:
        if case.for_epsilon_table:
            return {}
        return {tables.Outcomes: [{**case._asdict(), "projects": result["outcome"], **result}]}

    def harm_rows(self, case: Case, result: Any) -> Rows:
        named = case._asdict()
        if case.for_epsilon_table:
            return {tables.EpsilonHarm: [named | result]}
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
