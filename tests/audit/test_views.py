"""What the view of a decision says, in every domain."""

import os
import re
import subprocess

import pytest

from harm_pipeline import budgeting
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


@pytest.mark.parametrize(
    ("command", "verdict", "phrases"),
    [
        (
            "thrifty.pb --rule official",
            "avoidable",
            [
                "Official outcome: 20 of the 50 voters (40%) are harmed.",
                "They get nothing that they voted for, and would get at least 1 project.",
                "Funding “Park” as well would serve them. Nobody would do worse.",
                "30 EUR is left, 30% of the budget. That would pay for “Park”.",
                "The harm was avoidable: the outcome of the rule Nash welfare does not harm any group of at least 20%",
                "It funds “Park” as well.",
                "Age: 0-17 50% 20%",
                "Voters with nothing 40%",
                "Gini coefficient 0.40",
                "EJR+ up to any project fails",
                "Core ratio 40 (exact)",
            ],
        ),
        ("thrifty.pb --rule official --utility cost", "avoidable", ["would get at least projects worth 30 EUR"]),
        (
            "split.pb --rule official",
            "unavoidable",
            [
                "5 voters (50%) would do worse, and all of them would be left with nothing",
                "no allowed outcome has a ratio below 50",
            ],
        ),
        (
            "few.pb --rule official",
            "unavoidable",
            ["1 of the 10 voters (10%) is harmed", "1 (exact) for groups of at least 20%"],
        ),
        (
            "happy.pb --rule official",
            "no harm",
            ["No group of voters is harmed.", "There is no harm, avoidable or not."],
        ),
        (
            "large.pb --rule official --work-limit 1",
            "unsettled",
            ["is unsettled", "not proved least", "--work-limit may"],
        ),
        (
            "estate.csv --kind goods --outcome Bo,Ada",
            "avoidable",
            ["Ada gets 25% of the estate, and would get 100%: 4 times as much", "does not harm anyone", "Ada 25% car"],
        ),
        ("ring.csv --kind goods --outcome Ada", "unavoidable", ["Bo gets nothing of value", "has an infinite ratio"]),
        (
            "venue.csv --outcome assigned.csv",
            "avoidable",
            [
                "Paper p1 has nobody with over 0.1% of its best score, and would have 100%",
                "PeerReview4All does not harm any paper",
            ],
        ),
        (
            "options.csv --kind outcomes --outcome pool",
            "avoidable",
            ["pool harms 1 of the 2 agents", "That outcome is both"],
        ),
    ],
)
def test_it_says_what_happened_and_whether_it_was_avoidable(command, verdict, phrases):
    said = " ".join(audit(*command.split()).stdout.split())
    assert [phrase for phrase in phrases if phrase not in said] == []
    assert audited(*command.split())[0]["verdict"] == verdict


@pytest.mark.parametrize("command", ["thrifty.pb", "split.pb --utility cost", "venue.csv --outcome assigned.csv"])
def test_no_convention_is_called_a_gain(command):
    factors = re.findall(r"([\d.,]+) times as", audit(*command.split()).stdout)
    assert all(float(factor.replace(",", "")) < 10 for factor in factors), factors


def test_the_official_outcome_leads_and_every_other_accusation_has_its_proof():
    said = audit("split.pb", "--outcome", "2").stdout + audit("large.pb", "--work-limit", 1000).stdout
    headlines = re.findall(r"^(.*): [\d,]+ of the [\d,]+ voters", said, re.MULTILINE)
    assert headlines[0] == "Your outcome" and headlines[1].startswith("Official outcome")
    assert len(headlines) == said.count("The swap that would serve them") > 2


@pytest.mark.parametrize(("encoding", "shown"), [("ascii", "“Park”".encode()), ("latin-1", rb"\u201cPark")])
def test_a_terminal_that_lacks_a_letter_still_gets_the_answer(encoding, shown):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    assert shown in subprocess.check_output([*HARM, "audit", "thrifty.pb", "--rule", "official"], env=environment)
