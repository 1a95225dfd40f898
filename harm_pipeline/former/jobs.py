"""The jobs of a release that stored all of an outcome's measurements as one result, made from today's records."""

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, TypedDict

from data_contracts.budgeting_whole_votes import WholeVoteGrades
from harm_pipeline import budgeting, goods, review
from harm_pipeline.budgeting import Election
from harm_pipeline.budgeting.avoidance import LEAST_HARM
from harm_pipeline.budgeting.measuring import Terms, find_rivals, judged_pct
from harm_pipeline.budgeting.record import record_alone
from harm_pipeline.budgeting.remedy import Projects, remedy_for
from harm_pipeline.computing.parts import DirectSearches
from harm_pipeline.fairness import Ratio
from harm_pipeline.fairness.avoidance import Rival
from harm_pipeline.goods.record import RECORDER as GOODS
from harm_pipeline.messages.formats import Row
from harm_pipeline.review.record import RECORDER as REVIEW
from harm_pipeline.running.joint import measure_jointly
from harm_pipeline.running.study import Item, Results
from harm_pipeline.studies.budgeting import whole_votes
from harm_pipeline.studies.budgeting.reading_jobs import under
from harm_pipeline.studies.budgeting.record_tables import least_columns
from harm_pipeline.studies.budgeting.settings import BudgetingOptions
from harm_pipeline.studies.budgeting.whole_vote_jobs import LINK
from harm_pipeline.warehouse.writer import Frames, InstanceKey

LINK_VERSION = LINK.version
WHOLE_VOTES = WholeVoteGrades.table()
Measured = dict[str, Any]


class LeastHarmRow(TypedDict):
    """What is needed of a row of ``pb_least_harm``."""

    least_projects: Projects
    least_ghr: float
    least_ghr_upper: float
    least_proved: bool


def stored_least(row: LeastHarmRow) -> Rival[Projects]:
    """A row of ``pb_least_harm`` as a rival."""
    return Rival(LEAST_HARM, row["least_projects"], row["least_ghr"], row["least_ghr_upper"], row["least_proved"])


def make_up(election: Election, curve: Sequence[Ratio], percent: int) -> list[Row]:
    """Rows of ``pb_harmed_groups``."""
    shares = budgeting.harmed_make_up(election, curve[percent].witness)
    return [{"min_group_pct": percent, **asdict(share)} for share in shares]


def measured(
    election: Election, projects: Sequence[str], utility: str, work_limit: int, epsilon: float | None
) -> Measured:
    """An outcome's record without its remedy, as plain rows."""
    terms = Terms(utility, work_limit, epsilon)
    record = record_alone(tuple(projects), terms, DirectSearches(election))
    assert record.grade
    least = None
    if record.largest:
        least = least_columns(find_rivals(election, terms, judged_pct(record.steps), runs_rules=False))
    plain = asdict(record)
    return {
        **{name: plain[name] for name in ("individual", "measures", "largest_groups")},
        "steps": list(plain["steps"]),
        "percentiles": plain["percentiles"]["percentiles"],
        "exact_percentiles": plain["percentiles"]["exact"],
        "groups": plain["harmed_groups"],
        "largest": [plain["largest"]] if record.largest else [],
        "least": [least] if least else [],
        "grade": record.grade.columns("projects"),
        "swaps": [plain["swap"]] if record.swap else [],
        "swap_groups": plain["make_up"],
    }


def pb_harm(
    election: Election,
    projects: list[str],
    utility: str,
    work_limit: int,
    own: bool = False,
    epsilon: float | None = None,
) -> Measured:
    """``measured``, with ``own`` under the election's own rules."""
    return measured(under(election, own), projects, utility, work_limit, epsilon)


def pb_remedy(
    election: Election,
    projects: list[str],
    free_by_rule: list[tuple[str, list[str]]],
    utility: str,
    work_limit: int,
    own: bool = False,
    epsilon: float | None = None,
) -> dict[str, Row]:
    """Whether an outcome's clear harm was avoidable. ``free_by_rule`` has the rules' outcomes that are free of it."""
    by_rule = [(rule, tuple(outcome)) for rule, outcome in free_by_rule]
    remedy = remedy_for(under(election, own), tuple(projects), utility, by_rule, work_limit, epsilon)
    return {"remedy": remedy.columns("projects")}


def goods_harm(instance: goods.Instance, outcome: list[int], work_limit: int) -> Row:
    """An allocation's record as a row."""
    return GOODS.columns(GOODS.record(tuple(outcome), work_limit, DirectSearches(instance)))


def review_harm(instance: review.Instance, outcome: list[list[int]], work_limit: int) -> Row:
    """An assignment's record as a row."""
    return REVIEW.columns(REVIEW.record(tuple(map(tuple, outcome)), work_limit, DirectSearches(instance)))


@dataclass
class JudgedWholeVotes:
    """The rows of all whole votes, and the names of those that were computed just now or could not be."""

    computed: set[str] = field(default_factory=set)
    failed: set[str] = field(default_factory=set)
    votes: list[Row] = field(default_factory=list)
    elections: list[Row] = field(default_factory=list)
    grades: list[Row] = field(default_factory=list)
    caveats: list[Row] = field(default_factory=list)

    def frames(self) -> Frames:
        """The rows by table."""
        listed = (self.grades, self.votes, self.elections, self.caveats)
        return {table: table.frame(rows) for table, rows in zip(whole_votes.WHOLE_VOTES.tables, listed, strict=False)}


def judge_whole_votes(
    items: Sequence[Item], measured: Collection[InstanceKey], options: BudgetingOptions, results: Results
) -> JudgedWholeVotes:
    """Run the budgeting study's joint step."""
    joint = whole_votes.WHOLE_VOTES
    found = measure_jointly(joint, joint.subjects(items, measured, options), results)
    grades, votes, elections, caveats, *_ = (frame.to_dicts() for frame in found.frames.values())
    return JudgedWholeVotes(found.computed, found.failed, votes, elections, grades, caveats)
