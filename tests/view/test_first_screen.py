"""What an election's first screen, its count and its recount say of a result."""

import csv

import pytest

from harm_pipeline import HarmError, budgeting
from harm_pipeline.budgeting.rules.counting import count_of
from harm_pipeline.budgeting.rules.purchases import SEQUENTIAL
from harm_pipeline.view.count import WHY
from harm_pipeline.view.model import CONCLUSION_TITLES
from tests.support.auditing import audit, counts_in, points_of, run, tables_of
from tests.support.elections import both_kinds, write_city


def election(projects, ballots, rule="greedy", budget=100):
    listed = "".join(f"{at};{cost};{name};{won}\n" for at, (name, cost, won) in enumerate(projects, 1))
    votes = "".join(f"{ballot}\n" * voters for ballot, voters in ballots.items())
    head = f"META\nbudget;{budget}\nunit;Oakham\ninstance;2031\nrule;{rule}\nvote_type;approval\n"
    return f"{head}PROJECTS\nproject_id;cost;name;selected\n{listed}VOTES\nvote\n{votes}"


BIG_OR_TWO = [("Hall", 100, 1), ("Park", 45, 0), ("Path", 40, 0)]
FILES = {
    "firm": election(BIG_OR_TWO, {"1": 40, "2": 35, "3": 30}),
    "narrow": election(BIG_OR_TWO, {"1": 40, "2": 21, "3": 21}),
    "depends": election(BIG_OR_TWO, {"1,2,3": 80, "1": 20}),
    "cleared": election(BIG_OR_TWO, {"1": 90, "2": 5, "3": 5}),
    "stopped": election(
        [("Hall", 60, 1), ("Pool", 50, 0), ("Swing", 10, 0)], {"1": 70, "2": 30, "3": 20}, "greedy-no-skip"
    ),
    "unexplained": election([("Hall", 100, 1), ("Park", 100, 0)], {"1": 10, "2": 90}, "greedy-no-skip"),
    "barred": election([("Hall", 10, 0), ("Park", 10, 0), ("Path", 10, 1)], {"1,2": 1}),
    "blank": election(BIG_OR_TWO, {"": 0}).replace("vote\n", "voter_id;vote\na;\nb;\n"),
    "open": election([(name, cost, 0) for name, cost, _ in BIG_OR_TWO], {"1": 4, "2,3": 5}),
}
WITH_A_SWAP = ["firm", "narrow", "depends", "stopped"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "vote.pb").write_text(text)


def official(name, *options):
    found = run(f"{name}/vote.pb", "--rule", "official", *options)
    return found.rows()[0], found.opening()


CONCLUSIONS = {"firm": "harm", "stopped": "unspent", "narrow": "narrow", "depends": "depends", "cleared": "cleared"}


@pytest.mark.parametrize(("name", "expected"), CONCLUSIONS.items())
def test_only_harm_and_unspent_money_give_an_order_and_the_details_have_each_margin(name, expected):
    row, view = official(name)
    conclusion = view.conclusion
    assert row["conclusion"] == row["conclusion_alone"] == conclusion.name == expected
    assert conclusion.title == CONCLUSION_TITLES[expected]
    assert conclusion.recommendation.startswith("Fund") == (expected in ("harm", "unspent"))
    assert (conclusion.recommendation == "") == (expected in ("narrow", "cleared"))
    (margins,) = (table for table in tables_of(view) if "Margin" in table.columns)
    assert [cells[-1] for cells in margins.rows[1:]] == [
        str(row[f"{count}_margin"]) for count in ("any_count", "approval", "cost")
    ]


def test_an_order_says_what_it_drops():
    row, view = official("firm")
    conclusion = view.conclusion
    assert row["remedy_projects"] == ("2", "3") and {65, 40} <= counts_in(conclusion.cause)
    assert "“Hall”, which came 1st with 40 votes" in conclusion.recommendation
    assert [cells[:2] for cells in conclusion.changes.rows] == [
        ["1. Hall", "Drop"],
        ["2. Park", "Add"],
        ["3. Path", "Add"],
    ]


def test_harm_is_provisional_on_one_ballot_of_several(tmp_path):
    (tmp_path / "firm" / "vote.pb").write_text(FILES["firm"].replace("rule;", "subunit;West\nrule;"))
    conclusion = official("firm")[1].conclusion
    assert conclusion.title == "Clear harm, on this ballot alone"
    assert conclusion.recommendation.startswith("If this was their only ballot")


def test_a_count_that_stopped_is_explained_in_the_details():
    _, view = official("stopped")
    assert 40 in counts_in(view.conclusion.cause) and "Swing" in view.conclusion.changes.rows[0][0]
    assert "Pool" in points_of(view)[WHY] and {50, 40} <= counts_in(points_of(view)[WHY])
    assert [(cells[0], cells[3], cells[4].split(":")[0]) for cells in tables_of(view)[0].rows] == [
        ("1: Hall", "100", "Funded"),
        ("2: Pool", "40", "Stopped at"),
        ("3: Swing", "40", "Not reached"),
    ]
    assert "Stopped at" in audit("stopped/vote.pb", "--count").stdout


def test_a_stated_rule_that_does_not_give_the_winners_explains_nothing():
    _, view = official("unexplained")
    assert "gives other winners" in points_of(view)[WHY] and tables_of(view)[0].rows == [[points_of(view)[WHY]]]


def test_each_sequential_rules_count_ends_in_its_outcome_and_keeps_the_books():
    for _, plain in both_kinds(40):
        read = plain.election()
        for rule in SEQUENTIAL:
            for utility in budgeting.RULES[rule].utilities:
                steps = count_of(read, rule, utility, budgeting.run_rule(read, rule, utility).projects)
                assert {int(step.project_id) for step in steps} == set(range(len(plain.costs)))
                left = plain.money
                for step in steps:
                    assert step.money_left == float(left) and (step.fate != "skipped" or step.cost > step.money_left)
                    left -= plain.costs[int(step.project_id)] * (step.fate in ("funded", "bought"))


@pytest.mark.parametrize("name", WITH_A_SWAP)
def test_the_recount_adds_up_to_the_first_screen(name, tmp_path):
    row, view = official(name, "--recount", "recount.csv")
    ballots = list(csv.DictReader((tmp_path / "recount.csv").read_text("utf-8-sig").splitlines()))
    gainers, losers = (
        sum(int(ballot["voters"]) for ballot in ballots if ballot["effect"] == side) for side in ("gains", "loses")
    )
    assert gainers == sum(int(ballot["voters_who_gain"]) for ballot in ballots) > 0
    sides = {segment.role: int(segment.label) for segment in view.conclusion.pictures[1].bars[0].segments}
    assert (sides["gain"], sides.get("loss", 0)) == (gainers, losers)
    assert sum(int(ballot["voters"]) for ballot in ballots) == row["counted_voters"]
    for ballot in ballots:
        assert set(ballot["gets_now"].split(" + ")) - {""} == set(ballot["ballot"].split(" + ")) & set(row["projects"])


def test_a_recount_never_takes_the_place_of_an_input():
    with pytest.raises(HarmError, match="--recount would overwrite"):
        audit("firm/vote.pb", "--recount", "firm/vote.pb")


@pytest.mark.parametrize("name", ["barred", "blank"])
def test_there_is_no_conclusion_when_nobody_is_counted(name):
    row, view = official(name)
    assert (row["conclusion"], row["counted_voters"]) == ("unsettled", 0) and "Nobody voted" in view.conclusion.cause
    assert not view.conclusion.recommendation and ("skipped" in str(view.conclusion.caveats)) == (name == "barred")


def test_what_changes_the_question_stands_on_the_first_screen(tmp_path):
    assert {200, 100} <= counts_in(official("cleared", "--budget", 200)[1].conclusion.caveats[0].replace(".00", ""))
    assert not official("cleared", "--budget", 100)[1].conclusion.caveats
    city, _ = write_city(tmp_path / "city")
    found = run(city, "--rule", "official")
    assert (found.rows()[0]["conclusion"], found.rows()[0]["conclusion_alone"]) == ("depends", "harm")
    assert "1 other election" in found.opening().conclusion.basis
    assert "clear harm" in points_of(found.opening())["This ballot alone"]


def test_an_election_without_winners_says_so_under_its_own_name(tmp_path):
    assert "--outcome" in run("open/vote.pb", "--html", "page.html").opening().conclusion.cause
    assert "<title>Oakham 2031" in (tmp_path / "page.html").read_text()
    with pytest.raises(HarmError, match="--outcome"):
        official("open")
