"""The record of an audited outcome of an election, as its view and its rows."""

from dataclasses import asdict
from functools import partial

from harm_pipeline.audit.answer import Answer, Saved
from harm_pipeline.audit.election_record import AuditedOutcome
from harm_pipeline.audit.recount import recount_table
from harm_pipeline.budgeting import Election
from harm_pipeline.budgeting.measures.curve import curve_of, ratio_columns
from harm_pipeline.budgeting.measures.settings import Projects, SearchSettings
from harm_pipeline.fairness import Ratio
from harm_pipeline.fairness.avoidance import avoidance_columns
from harm_pipeline.messages.formats import BYTE_ORDER_MARK, Row, csv_text
from harm_pipeline.view.decision import Decision
from harm_pipeline.view.election import election_view
from harm_pipeline.view.election_evidence import comparison_cells


def _rows(election: Election, decision: Decision, curve: list[Ratio]) -> list[Row]:
    assert decision.standing and decision.grade and decision.measures and decision.individual
    first = {
        "utility": decision.utility,
        "projects": decision.projects,
        "cost": float(election.cost(election.mask(decision.projects))),
        "ihr": decision.individual.ihr,
        "ihr_upper": decision.individual.ihr_upper,
    }
    last = {
        "constraints": election.constraints,
        "epsilon": decision.epsilon,
        **asdict(decision.measures),
        **avoidance_columns(decision.avoidance, "ghr", "projects"),
        "verdict_pct": decision.judged_pct,
        "with_elections": election.winnings.elections if election.winnings else (),
        **decision.grade.columns("projects"),
        **decision.standing.columns(),
        "standing_alone": decision.alone and decision.alone.standing,
        "conclusion_alone": (decision.alone or decision.standing).conclusion,
        "margins": [*map(asdict, decision.standing.margins)],
        "remedy": decision.standing.remedy and asdict(decision.standing.remedy),
    }
    percents = range(len(curve)) if decision.asked_pct is None else [decision.asked_pct]
    return [{**first, "min_group_pct": at, **ratio_columns(curve[at], "ghr"), **last} for at in percents]


def _as_file(funded: Projects) -> Saved:
    return Saved(BYTE_ORDER_MARK + csv_text(("project_id",), zip(funded)))


def election_answer(settings: SearchSettings, audited: AuditedOutcome) -> Answer:
    """An outcome's view, and a row for each minimum group size."""
    election, decision = audited
    assert decision.standing
    curve = curve_of(election, decision.projects, settings.under(decision.utility), decision.steps)
    return Answer(
        curve[decision.shown_pct],
        comparison_cells(decision),
        election_view(decision),
        _rows(election, decision, curve),
        curve,
        recount=partial(recount_table, election, decision.projects, decision.standing.alternative, settings),
        outcome_file=partial(_as_file, decision.projects),
        remedy_file=partial(_as_file, decision.standing.remedy.projects) if decision.standing.remedy else None,
    )
