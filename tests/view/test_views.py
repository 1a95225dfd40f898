"""What the view of a decision says, in every domain."""

import os
import re
import subprocess
from contextlib import suppress
from dataclasses import replace

import pytest

from harm_pipeline import budgeting
from harm_pipeline.fairness.remedy import Remedy, RemedySearch
from harm_pipeline.messages.errors import HarmError
from harm_pipeline.messages.wording import span
from harm_pipeline.view.estate import ESTATE_TITLES
from harm_pipeline.view.grades import CONCLUSION_OF_GRADE, TITLES
from harm_pipeline.view.model import CONCLUSION_TITLES
from harm_pipeline.view.outcomes import table_view
from tests.support.auditing import audit, counts_in, points_of, run, tables_of
from tests.support.homes import HARM

HEAD = "META\nbudget;{}\ncurrency;EUR\nvote_type;approval\nPROJECTS\nproject_id;cost;name;selected\n"
FILES = {
    # 30 is left, and would buy the park.
    "thrifty.pb": HEAD.format(100)
    + "1;70;Pool;1\n2;30;Park;0\nVOTES\nvote;age\n"
    + "1;70\n" * 30
    + "2;10\n2;70\n" * 10,
    # One of two halves gets nothing, whatever is funded.
    "split.pb": HEAD.format(70) + "1;70;Pool;1\n2;70;Park;0\nVOTES\nvote\n" + "1\n" * 5 + "2\n" * 5,
    "few.pb": HEAD.format(70) + "1;70;Pool;1\n2;70;Park;0\nVOTES\nvote\n" + "1\n" * 9 + "2\n",
    "happy.pb": HEAD.format(70) + "1;70;Pool;1\n2;70;Park;0\nVOTES\nvote\n1\n1,2\n",
    "large.pb": budgeting.generate_election("large", projects=60, voters=300),
    "early.pb": HEAD.replace("vote_type", "rule;greedy-no-skip\nvote_type").format(100)
    + "1;60;Pool;1\n2;50;Hall;0\n3;10;Swing;0\nVOTES\nvote\n"
    + "1\n" * 7
    + "2\n" * 3
    + "3\n",
    "tiny.pb": HEAD.format(9000) + "1;4;Sign;1\n2;9000;Arena;0\nVOTES\nvote\n" + "1\n" * 6 + "2\n",
    "gratis.pb": HEAD.format(8) + "1;0;Walk;1\n2;8;Pool;1\n3;8;Park;0\nVOTES\nvote\n1,3\n3\n2\n2\n1,2\n",
    "alone.pb": HEAD.format(8) + "1;8;Pool;0\nVOTES\nvote\n1\n",
    "alone.csv": "agent,ring\nAda,1\n",
    "idle.csv": "agent,today,trip,gift\nAda,0,4,0\nBo,0,0,4\nCy,2,2,2\n",
    "three.csv": "agent,today,trip\nAda,2,20\nBo,2,5\nCy,5,1\n",
    "keen.csv": "paper,reviewer,bid\np1,r1,yes\np1,r2,maybe\np2,r1,maybe\np2,r2,yes\n",
    "cool.csv": "paper,reviewer,bid\np1,r1,yes\np1,r2,no\np2,r1,maybe\np2,r2,yes\n",
    "matched.csv": "p1,r1\np2,r2\n",
    "estate.csv": "agent,sofa,car\nAda,3,1\nBo,1,3\n",
    "ring.csv": "agent,ring\nAda,1\nBo,1\n",
    "venue.csv": "paper,reviewer,score\np1,r1,4\np1,r2,0\np2,r1,1\np2,r2,1\n",
    "assigned.csv": "p1,r2\np2,r1\n",
    "options.csv": "agent,pool,park,both\nAda,9,1,6\nBo,1,9,6\n",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


def viewed(command):
    """An audit's first row, and the view that it opens with."""
    found = run(*command.split())
    return found.rows()[0], found.opening()


def said(command):
    return " ".join(audit(*command.split()).stdout.split())


VIEWS = {
    "thrifty.pb --rule official": ("clear", "avoidable"),
    "thrifty.pb --rule official --utility cost": ("clear", "avoidable"),
    "early.pb --rule official": ("clear", "avoidable"),
    "split.pb --rule official": ("clear", "unavoidable"),
    "few.pb --rule official": ("trade-off", "unavoidable"),
    "few.pb --rule official --min-group-pct 30": ("trade-off", "unavoidable"),
    "happy.pb --rule official": ("none", "no harm"),
    "large.pb --rule nash --work-limit 1": ("unsettled", "unsettled"),
    "tiny.pb --rule official --utility cost": ("trade-off", "avoidable"),
    "gratis.pb --rule official --utility cost": ("trade-off", "unavoidable"),
    "estate.csv --kind goods --outcome Bo,Ada": ("clear", "avoidable"),
    "estate.csv --kind goods --outcome Ada,Bo": ("none", "no harm"),
    "ring.csv --kind goods --outcome Ada": ("clear", "unavoidable"),
    "venue.csv --outcome assigned.csv": ("clear", "avoidable"),
    "keen.csv --outcome assigned.csv --subtract-least": ("clear", "avoidable"),
    "cool.csv --outcome assigned.csv": ("clear", "avoidable"),
    "keen.csv --outcome matched.csv": ("none", "no harm"),
    "options.csv --kind outcomes --outcome pool": ("clear", "avoidable"),
    "idle.csv --kind outcomes --outcome today": ("clear", "unavoidable"),
    "three.csv --kind outcomes --outcome today": ("clear", "avoidable"),
    "three.csv --kind outcomes --outcome today --min-group-pct 70": ("clear", "no harm"),
}
UNTRUE = r"\b1 (voter|project|agent|good|paper|reviewer|outcome|review|value|rule)s|\b1 people|nobody who bid on|Bo would get"


OF_ELECTIONS = [command for command in VIEWS if ".pb" in command]
OF_OTHERS = [command for command in VIEWS if ".pb" not in command]


@pytest.mark.parametrize("command", OF_OTHERS)
def test_the_first_screen_follows_from_the_json(command):
    row, view = viewed(command)
    conclusion = view.conclusion
    assert (row["grade"], row["verdict"]) == VIEWS[command]
    by_grade = CONCLUSION_TITLES[CONCLUSION_OF_GRADE[row["grade"]]]
    assert conclusion.title == (ESTATE_TITLES[row["standing"]] if "ihr_up_to_one" in row else by_grade)
    assert all(text in said(command) for text in (conclusion.title, conclusion.cause, conclusion.recommendation))
    if "witness_gainer_id" in row:
        is_advised = bool(row.get("remedy_owner") or row.get("remedy_assignment") or row["gain_at_no_loss"])
        assert row["grade"] != "clear" or row["witness_gainer_id"] in conclusion.cause
    else:
        is_advised = bool(row["clear_avoidable"]) and row["clear_free_gainers"] >= row["clear_free_losers"]
    assert conclusion.recommendation.startswith(("Make the changes", "Choose")) == is_advised


@pytest.mark.parametrize("command", OF_OTHERS)
def test_the_details_follow_from_the_json(command):
    row, view = viewed(command)
    points = points_of(view)
    assert ("At nobody's cost" in points) == (row["gain_at_no_loss"] > 0)
    assert all(text in said(f"{command} --evidence") for text in points.values())
    if row["verdict"] == "avoidable":
        assert span(*[row.get("least_ghr", row.get("least_ihr"))] * 2) in points["The lowest ratio"]


@pytest.mark.parametrize("command", OF_ELECTIONS)
def test_an_elections_evidence_has_its_grade_its_swap_and_the_lowest_ratio(command):
    row, view = viewed(command)
    assert (row["grade"], row["verdict"]) == VIEWS[command]
    (graded,) = (text for topic, text in points_of(view).items() if topic.startswith("The largest group"))
    assert graded.startswith(TITLES[row["grade"]])
    assert (graded in said(command)) == ("--min-group-pct" in command) and graded in said(f"{command} --evidence")
    if row["grade"] == "clear":
        assert {row["clear_group"], row["clear_losers"]} - {0} <= counts_in(graded)
        (table,) = (table for table in tables_of(view) if "largest harmed group" in table.heading)
        assert {label.partition(":")[0] for _, label, *_ in table.rows} == set(row["projects"]) ^ set(
            row["clear_projects"]
        )
    if row["verdict"] == "avoidable":
        assert span(*[row["least_ghr"]] * 2) in points_of(view)["The lowest ratio"]
    left_out = points_of(view)["Who is left out"]
    assert not row["voters_with_nothing"] or row["voters_with_nothing"] in counts_in(left_out)
    assert ("EJR+ holds" in left_out) == row["ejr_plus"]


@pytest.mark.parametrize(
    "command",
    [
        "alone.pb",
        "few.pb",
        "alone.csv --kind goods",
        "alone.csv --kind outcomes",
        "idle.csv --kind outcomes --outcome today",
        "keen.csv --outcome assigned.csv --subtract-least",
    ],
)
def test_no_sentence_has_a_wrong_number_or_claims_what_did_not_happen(command):
    assert not re.findall(UNTRUE, said(f"{command} --evidence"))


def test_a_trait_whose_cells_are_all_hidden_is_not_shown(tmp_path):
    votes = [("2", sex, 9) for sex in "FM"] + [("1", sex, 25) for sex in "FM"]
    rows = "".join(f"{vote};{sex}\n" * count for vote, sex, count in votes)
    (tmp_path / "sexes.pb").write_text(HEAD.format(7) + "1;7;Pool;1\n2;7;Park;0\nVOTES\nvote;sex\n" + rows)
    text = said("sexes.pb --rule official --evidence")
    assert "18 of the 68 voters" in text and "male" not in text


def test_what_hurts_more_than_it_serves_is_never_recommended():
    decision = run("three.csv", "--kind", "outcomes", "--outcome", "today").recorded["given"].record
    grade = replace(decision.grade, remedy=RemedySearch(Remedy(1, "nash", gainers=2, losers=3)))
    assert table_view(replace(decision, grade=grade)).conclusion.recommendation.startswith("None.")


@pytest.mark.parametrize("command", ["thrifty.pb", "split.pb --utility cost", "venue.csv --outcome assigned.csv"])
def test_no_convention_is_called_a_gain(command):
    factors = re.findall(r"([\d.,]+) times as", said(f"{command} --evidence"))
    assert all(float(factor.replace(",", "")) < 10 for factor in factors), factors


def test_the_official_outcome_leads_and_every_accusation_has_its_proof():
    found = run("large.pb", "--work-limit", 1000)
    assert found.opening().conclusion == found.answers["official"].view.conclusion
    text = said("large.pb --work-limit 1000 --evidence")
    accused = [answer for answer in found.answers.values() if answer.rows[0]["approval_margin"]]
    for answer in accused:
        (proof,) = (
            table for table in tables_of(answer.view) if re.match("The swap (?!for).*by approvals", table.heading)
        )
        assert all(label in text for _, label, *_ in proof.rows)
    assert accused


@pytest.mark.parametrize(("encoding", "shown"), [("ascii", "“Park”".encode()), ("latin-1", rb"\u201cPark")])
def test_a_terminal_that_lacks_a_letter_still_gets_the_answer(encoding, shown):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    assert shown in subprocess.check_output([*HARM, "audit", "thrifty.pb", "--evidence"], env=environment)


@pytest.mark.parametrize(
    ("command", "has_remedy"),
    [
        ("thrifty.pb --rule official", True),
        ("split.pb --rule official", False),
        ("happy.pb --rule official", False),
        ("estate.csv --kind goods --outcome Bo,Ada", True),
        ("ring.csv --kind goods --outcome Ada", False),
        ("venue.csv --outcome assigned.csv", True),
        ("options.csv --kind outcomes --outcome pool", False),
    ],
)
def test_saving_is_offered_where_it_writes_a_remedy(command, has_remedy, tmp_path):
    assert ("--save FILE" in said(command)) == has_remedy
    with suppress(HarmError):
        audit(*command.split(), "--save=remedy.csv")
    assert (tmp_path / "remedy.csv").exists() == has_remedy


def test_saving_is_not_offered_for_the_remedy_where_it_would_write_a_rules_own_outcome(tmp_path):
    (tmp_path / "greedy.csv").write_text("agent,sofa,car,lamp\nAda,5,5,5\nBo,1,1,1\n")
    printed = said("greedy.csv --kind goods --rule utilitarian")
    assert "Recommendation" in printed
    assert "--save FILE" not in printed


def test_a_conference_with_too_few_reviewers_is_not_told_of_conflicts():
    with pytest.raises(HarmError, match="needs 3 reviews, but the conference has only 2 reviewers"):
        audit("venue.csv")
