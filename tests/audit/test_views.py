"""What the view of a decision says, in every domain."""

import os
import re
import subprocess

import pytest

from harm_pipeline import budgeting
from harm_pipeline.fairness.grade import ClearFree, Grade, Remedy
from harm_pipeline.view.grades import proof_headings, what_to_do
from tests.support.auditing import audit, audited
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


def said(command):
    return " ".join(audit(*command.split()).stdout.split())


VIEWS = {
    "thrifty.pb --rule official": (
        "clear",
        "avoidable",
        "Official outcome. Clear harm: with another allowed outcome, 20 of the 50 voters (40%) would gain, and nobody",
        "Would gain ██████████████████████████████ 20 voters (40%) Would lose nobody",
        "At nobody's cost: Funding “Park” as well would serve 20 voters (40%), and nobody would lose.",
        "They get nothing in this vote, and would get at least 1 project.",
        "Make this swap: its own audit finds no clear harm. That is the outcome of the rule Nash welfare.",
        "20 voters (40%) get nothing in this vote. EJR+ fails: 20 voters who chose “Park” could buy it",
        "Note: Ratios count",
        "--outcome 1,2",
        "For groups of at least 20% of the voters, this outcome's ratio is 100, and that of the outcome of the rule Nash",
        "30 EUR is left, 30% of the budget. That would pay for “Park”.",
        "Age: 0-17 50% 20%",
        "Voters with nothing 40%",
        "Gini coefficient 0.40",
        "EJR+ up to any project fails",
        "Core ratio 40 (exact)",
    ),
    "thrifty.pb --rule official --utility cost": ("clear", "avoidable", "would get projects worth at least 30 EUR"),
    "early.pb --rule official": ("clear", "avoidable", "The city's rule stops at the first project that does not fit"),
    "split.pb --rule official": (
        "clear",
        "unavoidable",
        "5 of the 10 voters (50%) would gain, and 5 (50%) would lose",
        "All who lose would be left with nothing",
        "There is no remedy: every allowed outcome has clear harm",
        "ratio is 50, and no allowed outcome's is lower",
    ),
    "few.pb --rule official": (
        "trade-off",
        "unavoidable",
        "Trade-off, no clear harm: 1 of the 10 voters (10%) could do much better, but 9 (90%) would lose",
        "That voter gets nothing",
        "This audit recommends no change",
        "1 (exact) for groups of at least 20%",
    ),
    "few.pb --rule official --min-group-pct 30": ("trade-off", "unavoidable", "no group that large is harmed"),
    "happy.pb --rule official": ("none", "no harm", "No harm: no group of voters is harmed", "no harm to avoid"),
    "large.pb --rule nash --work-limit 1": (
        "unsettled",
        "unsettled",
        "Unsettled",
        "--work-limit may",
        "not proved least",
    ),
    "tiny.pb --rule official --utility cost": ("trade-off", "avoidable", "but 6 (86%) would lose"),
    "gratis.pb --rule official --utility cost": (
        "trade-off",
        "unavoidable",
        "1 of them gets nothing in this vote",
        "1 of them gets only what is free",
        "Of those who lose, 2 would be left with nothing",
        "1 voter (20%) gets nothing in this vote",
    ),
    "estate.csv --kind goods --outcome Bo,Ada": (
        "clear",
        "avoidable",
        "Clear harm: with a swap, Ada would gain, and only Bo would lose",
        "Ada, from 25% to 100%",
        "At nobody's cost: 2 people would gain",
        "Ada gets 25% of the estate, and would get 100%: 4 times as much",
        "Its own audit finds no clear harm. 2 people would gain, and nobody would lose",
        "Ada 25% car",
    ),
    "estate.csv --kind goods --outcome Ada,Bo": ("none", "no harm", "No harm: no person could"),
    "ring.csv --kind goods --outcome Ada": ("clear", "unavoidable", "Bo gets nothing of value", "There is no remedy"),
    "venue.csv --outcome assigned.csv": (
        "clear",
        "avoidable",
        "Paper p1 has nobody with over 0.1% of its best score, and would have 100%",
        "its own audit finds no clear harm. That is the outcome of the rule PeerReview4All",
    ),
    "keen.csv --outcome assigned.csv --subtract-least": ("clear", "avoidable", "from its lowest bid to its best"),
    "cool.csv --outcome assigned.csv": ("clear", "avoidable", "has no reviewer who bid in its favour"),
    "keen.csv --outcome matched.csv": ("none", "no harm", "Median share 100% The middle one"),
    "options.csv --kind outcomes --outcome pool": (
        "clear",
        "avoidable",
        "1 of the 2 agents would gain, and 1 would lose",
        "Choose both. That is the outcome of the rule Nash welfare",
    ),
    "idle.csv --kind outcomes --outcome today": ("clear", "unavoidable", "Ada would get something instead of nothing"),
    "three.csv --kind outcomes --outcome today": (
        "clear",
        "avoidable",
        "2 of the 3 agents would gain, and 1 would lose",
    ),
    "three.csv --kind outcomes --outcome today --min-group-pct 70": (
        "clear",
        "no harm",
        "No group of at least 70% is harmed",
    ),
}
UNTRUE = r"\b1 (voter|project|agent|good|paper|reviewer|outcome|review|value|rule)s|\b1 people|nobody who bid on|Bo would get"


@pytest.mark.parametrize("command", VIEWS)
def test_it_says_the_grade_and_what_follows_from_it_in_order(command):
    grade, verdict, *phrases = VIEWS[command]
    text = rest = said(command)
    for phrase in phrases:
        assert phrase in rest, text
        rest = rest.partition(phrase)[2]
    row, beside = audited(*command.split())
    assert (row["grade"], row["verdict"]) == (grade, verdict)
    assert "What to do" in beside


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
    assert not re.findall(UNTRUE, said(command))


def test_a_trait_whose_cells_are_all_hidden_is_not_shown(tmp_path):
    votes = [("2", sex, 9) for sex in "FM"] + [("1", sex, 25) for sex in "FM"]
    rows = "".join(f"{vote};{sex}\n" * count for vote, sex, count in votes)
    (tmp_path / "sexes.pb").write_text(HEAD.format(7) + "1;7;Pool;1\n2;7;Park;0\nVOTES\nvote;sex\n" + rows)
    text = said("sexes.pb --rule official")
    assert "18 of the 68 voters" in text and "male" not in text


def test_what_hurts_more_than_it_serves_is_never_a_remedy():
    free = ClearFree("other", "nash", gainers=2, losers=3)
    grade = Grade("clear", 2, 2, "swap", 1, 1, "swap", True, 0, "own", True, Remedy(True, free))
    advice = what_to_do(grade, lambda outcome: f"Choose {outcome}.", str).text
    assert advice.startswith("No remedy is recommended") and "Choose" not in advice
    assert list(proof_headings(grade, "swap", "")) == ["swap"]


@pytest.mark.parametrize("command", ["thrifty.pb", "split.pb --utility cost", "venue.csv --outcome assigned.csv"])
def test_no_convention_is_called_a_gain(command):
    factors = re.findall(r"([\d.,]+) times as", audit(*command.split()).stdout)
    assert all(float(factor.replace(",", "")) < 10 for factor in factors), factors


def test_the_official_outcome_leads_and_every_other_accusation_has_its_proof():
    text = audit("split.pb", "--outcome", "2").stdout + audit("large.pb", "--work-limit", 1000).stdout
    headlines = re.findall(r"^(.*)\. (Clear harm|Trade-off|Unsettled).* of the [\d,]+ voters", text, re.MULTILINE)
    assert headlines[0][0] == "Your outcome" and headlines[1][0].startswith("Official outcome")
    assert len(headlines) == len(re.findall("he swap that shows the harm|he trade-off, which is no advice", text)) > 2


@pytest.mark.parametrize(("encoding", "shown"), [("ascii", "“Park”".encode()), ("latin-1", rb"\u201cPark")])
def test_a_terminal_that_lacks_a_letter_still_gets_the_answer(encoding, shown):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    assert shown in subprocess.check_output([*HARM, "audit", "thrifty.pb", "--rule", "official"], env=environment)
