"""What an election's first screen, its count and its recount say of a result."""

import csv

import pytest

from harm_pipeline import HarmError, budgeting
from harm_pipeline.budgeting.counting import COUNTS, count_of
from harm_pipeline.view.advice import ITS_PRICE
from harm_pipeline.view.count import WHY
from harm_pipeline.view.grades import AT_NO_COST, WHAT_TO_DO
from harm_pipeline.view.standing import NO_VERDICT, STANDING_TITLES
from tests.support.auditing import audit, counts_in, run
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


@pytest.mark.parametrize("name", ["firm", "narrow", "depends", "cleared"])
def test_only_a_firm_standing_gives_an_order_and_a_row_shows_each_count(name):
    row, view = official(name)
    assert row["standing"] == view.standing == name
    assert view.headline.startswith(STANDING_TITLES[name].partition(",")[0])
    assert dict(view.points)[WHAT_TO_DO].startswith("Fund") == (name == "firm")
    assert [cells[4] for cells in view.by_count.rows] == [
        str(row[f"{count}_margin"]) for count in ("any_count", "approval", "cost")
    ]


def test_an_order_comes_with_its_price():
    row, view = official("firm")
    assert (row["any_count_gainers"], row["any_count_losers"], row["any_count_margin"]) == (65, 40, 26)
    assert {65, 40, 105} <= counts_in(view.headline) and row["remedy_projects"] == ("2", "3")
    price = dict(view.points)[ITS_PRICE]
    assert "Hall" in price and "1st" in price and counts_in(price) == {1, 40, 15}


def test_a_gain_at_nobodys_cost_comes_first_after_its_cause():
    _, view = official("stopped")
    assert [point.topic for point in view.points][:3] == [WHY, AT_NO_COST, WHAT_TO_DO]
    assert (
        "Pool" in view.points[0].text and {50, 40} <= counts_in(view.points[0].text) and "Swing" in view.points[1].text
    )
    assert [(cells[0], cells[3], cells[4].split(":")[0]) for cells in view.counts[0].rows] == [
        ("1: Hall", "100", "Funded"),
        ("2: Pool", "40", "Stopped at"),
        ("3: Swing", "40", "Not reached"),
    ]
    assert "Stopped at" in audit("stopped/vote.pb", "--count").stdout


def test_a_stated_rule_that_does_not_give_the_winners_explains_nothing():
    _, view = official("unexplained")
    assert "does not give its winners" in dict(view.points)[WHY] and view.counts[0].rows == [[dict(view.points)[WHY]]]


def test_each_sequential_rules_count_ends_in_its_outcome_and_keeps_the_books():
    for _, plain in both_kinds(40):
        read = plain.election()
        is_dear = plain.money > 10**5  # Raising the shares unit by unit then takes seconds.
        for rule in COUNTS.keys() - ({"mes_add1", "mes_add1u"} if is_dear else set()):
            for utility in budgeting.RULES[rule].utilities:
                steps = count_of(read, rule, utility, budgeting.run_rule(read, rule, utility).projects)
                assert {int(step.project_id) for step in steps} == set(range(len(plain.costs)))
                left = plain.money
                for step in steps:
                    assert step.money_left == float(left) and (step.fate != "skipped" or step.cost > step.money_left)
                    left -= plain.costs[int(step.project_id)] * (step.fate in ("funded", "bought"))


@pytest.mark.parametrize("name", WITH_A_SWAP)
def test_the_recount_adds_up_to_the_headline(name, tmp_path):
    row, view = official(name, "--recount", "recount.csv")
    ballots = list(csv.DictReader((tmp_path / "recount.csv").read_text("utf-8-sig").splitlines()))
    gainers, losers = (
        sum(int(ballot["voters"]) for ballot in ballots if ballot["effect"] == side) for side in ("gains", "loses")
    )
    assert gainers == sum(int(ballot["voters_who_gain"]) for ballot in ballots) > 0
    assert [bar.text.split()[0] for bar in view.picture] == [str(gainers), str(losers or "nobody")]
    assert sum(int(ballot["voters"]) for ballot in ballots) == row["counted_voters"]
    for ballot in ballots:
        assert set(ballot["gets_now"].split(" + ")) - {""} == set(ballot["ballot"].split(" + ")) & set(row["projects"])


def test_a_recount_never_takes_the_place_of_an_input():
    with pytest.raises(HarmError, match="--recount would overwrite"):
        audit("firm/vote.pb", "--recount", "firm/vote.pb")


@pytest.mark.parametrize("name", ["barred", "blank"])
def test_there_is_no_verdict_when_nobody_is_counted(name):
    row, view = official(name)
    assert (row["standing"], row["counted_voters"]) == ("unsettled", 0) and view.headline.startswith(NO_VERDICT)
    assert not view.points and ("skipped" in view.headline) == (name == "barred")


def test_what_changes_the_question_stands_in_the_headline(tmp_path):
    assert {200, 100} <= counts_in(official("cleared", "--budget", 200)[1].headline.replace(".00", ""))
    assert "--budget" not in official("cleared", "--budget", 100)[1].headline
    city, district = write_city(tmp_path / "city")
    found = run(city, "--rule", "official", "--with", district)
    assert (found.rows()[0]["standing"], found.rows()[0]["standing_alone"]) == ("depends", "firm")
    assert "alone" in found.opening().headline and "not given" in found.opening().headline


def test_an_election_without_winners_says_so_under_its_own_name(tmp_path):
    assert "--outcome" in run("open/vote.pb", "--html", "page.html").opening().headline
    assert "<title>Oakham 2031" in (tmp_path / "page.html").read_text()
    with pytest.raises(HarmError, match="--outcome"):
        official("open")
