"""The asset that judges each official outcome within its whole vote."""

import dagster as dg

from data_contracts.budgeting_whole_votes import WholeVoteGrades
from harm_pipeline.defs import checks, conditions, steps
from harm_pipeline.defs.keys import MIRRORED_STUDY, RELEASE, WHOLE_VOTES, Keys
from harm_pipeline.defs.resources import HomeResource
from harm_pipeline.running.jobs import digest
from harm_pipeline.running.open_home import OpenHome
from harm_pipeline.running.stages import Stages
from harm_pipeline.studies.budgeting.invariants import WHOLE_VOTE_INVARIANTS
from harm_pipeline.studies.budgeting.whole_votes import OTHER_VOTES, judge_whole_votes
from harm_pipeline.studies.registry import STUDIES
from harm_pipeline.warehouse import writer

_STUDY = STUDIES[MIRRORED_STUDY]
_KEYS = Keys.of(_STUDY)


def _publish(home: OpenHome) -> steps.Ending:
    """A whole vote that fails is told of, but the step does not fail, since the report follows in the same run."""
    stages = Stages(home, _STUDY)
    with home.asking(WHOLE_VOTES):
        judged = judge_whole_votes(stages.items(), stages.published("harm"), stages.options, home)
    frames = judged.frames()
    writer.replace_tables(home.paths.warehouse, _STUDY.name, frames, kind=OTHER_VOTES)
    counts, results = checks.inspected(home.paths, list(frames), WHOLE_VOTE_INVARIANTS)
    if judged.votes:
        note = f"Whole votes: {len(judged.votes):,}, of which {len(judged.computed - judged.failed):,} judged anew."
        home.summary.notes[_STUDY.name].append(note)
    metadata: steps.Metadata = {
        **counts,
        "dagster/row_count": len(judged.grades),
        "whole votes computed in the run": sorted(judged.computed),
        conditions.LEFT_UNDONE: len(judged.failed),
    }
    version = dg.DataVersion(digest(judged.votes, judged.elections, judged.grades))
    return steps.Ending([dg.MaterializeResult(metadata=metadata, check_results=results, data_version=version)])


@dg.asset(
    name=WHOLE_VOTES,
    group_name=_STUDY.name,
    kinds={"duckdb", "polars"},
    metadata=checks.table_schema(WholeVoteGrades),
    check_specs=checks.check_specs(WHOLE_VOTE_INVARIANTS, WHOLE_VOTES),
    deps=[_KEYS.harm, _KEYS.ingest],
    code_version=RELEASE,
    automation_condition=conditions.after_inputs_or_undone(_KEYS.harm),
    output_required=False,
)
def whole_vote_grades(home: HomeResource) -> steps.Events:
    """Each official outcome's grade within its city's whole vote. Only whole votes whose files changed are computed."""
    yield from steps.reported(home, _publish)
