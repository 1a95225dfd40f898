"""An audit and the report are made from one record, so they say the same of an election."""

import pytest

from harm_pipeline.audit import Request, audit
from harm_pipeline.studies.budgeting.stored import stored_elections
from harm_pipeline.studies.registry import STUDIES
from harm_pipeline.view.election import election_view
from harm_pipeline.warehouse.connection import reading
from tests.support.elections import limited_plain
from tests.support.homes import run_pb, write_elections


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("agreement")
    source = write_elections(folder / "source", 6)
    for seed in range(0, 63, 5):
        (source / f"limited_{seed}.pb").write_text(limited_plain(seed).text())
    run_pb(folder / "home", source)
    with reading(folder / "home" / "harm.duckdb") as connection:
        return source, list(stored_elections(connection, list(STUDIES["pb"].rules)))


@pytest.mark.parametrize("utility", ["approval", "cost"])
def test_every_outcome_has_the_same_figures_and_names_the_same_rules(reported, utility):
    source, elections = reported
    compared = 0
    for election in elections:
        answers = audit(Request(source / f"{election.row.instance}.pb", utility=utility)).answers
        for rule, answer in answers.items():
            view = election_view(election.decision_of(rule, utility))
            for part in ("headline", "points", "evidence", "tables", "picture", "by_count", "counts"):
                assert getattr(view, part) == getattr(answer.view, part), (election.row.instance, rule)
            compared += 1
    assert compared > 100
