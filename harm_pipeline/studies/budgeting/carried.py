"""The parts of records from a store of version 0.2, which kept all of an outcome's measurements as one result.

A part is carried over only at its first version, whose results are the same.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from harm_pipeline.budgeting import record
from harm_pipeline.budgeting.measuring import HEADLINE_PCT, Terms
from harm_pipeline.budgeting.remedy import Projects
from harm_pipeline.computing.parts import Part
from harm_pipeline.fairness.grade import grade_fields, remedy_fields
from harm_pipeline.running.jobs import digest
from harm_pipeline.running.searches import Results
from harm_pipeline.studies.budgeting.record_tables import rivals_fields
from harm_pipeline.warehouse.store import Stored

HARM_VERSION = 5
"""The one version that all of them had."""


def _only(rows: Sequence[Stored]) -> Stored:
    return rows[0] if rows else None


def _parts_of(whole: Stored) -> dict[Part[Any], Stored]:
    curve = {
        "steps": whole["steps"],
        "harmed_groups": whole["groups"],
        "largest": _only(whole["largest"]),
        "largest_groups": whole["largest_groups"],
    }
    graded = {
        "grade": grade_fields(whole["grade"], "projects"),
        "swap": _only(whole["swaps"]),
        "make_up": whole["swap_groups"],
    }
    return {
        record.CURVE: curve,
        record.INDIVIDUAL: whole["individual"],
        record.PERCENTILES: {"percentiles": whole["percentiles"], "exact": whole["exact_percentiles"]},
        record.MEASURES: whole["measures"],
        record.GRADE: graded,
    }


@dataclass(frozen=True)
class Carried:
    """Looks for a part among the earlier results of one election's outcomes."""

    results: Results
    content: str
    own: bool
    outcomes: Sequence[Projects]

    def _get(self, job: str, terms: Terms, **arguments: object) -> Stored:
        arguments |= {"utility": terms.utility, "work_limit": terms.work_limit}
        if self.own:
            arguments["own"] = True
        if terms.epsilon is not None:
            arguments["epsilon"] = terms.epsilon
        return self.results.get(digest(self.content, job, HARM_VERSION, arguments))

    def _rivals(self, terms: Terms, percent: int) -> Stored:
        for projects in self.outcomes:
            whole = self._get("pb_harm", terms, projects=projects)
            if whole and whole["largest"] and min(whole["largest"][0]["min_group_pct"], HEADLINE_PCT) == percent:
                return rivals_fields(whole["least"][0]) if whole["least"] else {"min_group_pct": percent, "found": []}
        return None

    def _remedy(self, terms: Terms, projects: Projects, graded: Sequence[tuple[str, Projects | None]]) -> Stored:
        free = [(rule, outcome) for rule, outcome in graded if outcome is not None]
        found = self._get("pb_remedy", terms, projects=projects, free_by_rule=free)
        return remedy_fields(found["remedy"], "projects") if found else None

    def __call__(self, part: Part[Any], arguments: Mapping[str, Any]) -> Stored:
        if part.version != 1:
            return None
        if part == record.RIVALS:
            return self._rivals(arguments["terms"], arguments["percent"])
        if part == record.REMEDY:
            return self._remedy(arguments["terms"], arguments["projects"], arguments["graded"])
        if part not in (record.CURVE, record.INDIVIDUAL, record.PERCENTILES, record.MEASURES, record.GRADE):
            return None
        whole = self._get("pb_harm", arguments["terms"], projects=arguments["projects"])
        return _parts_of(whole)[part] if whole else None
