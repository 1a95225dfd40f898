"""The first screens of estates, conferences and tables of outcomes, and the audit that follows their advice."""

import re
from pathlib import Path

import numpy as np
import pytest

from harm_pipeline import goods
from harm_pipeline.messages.wording import percentage
from tests.support.auditing import audit, counts_in, run, screen_words

JARGON = re.compile(r"standing|grade|margin|witness|ratio\b|agent|EJR|ε|\bcounts?\b|--|\.csv|\.json", re.IGNORECASE)
ESTATE_PROMISES = {
    "The result has no clear harm.": "cleared",
    "Any complaint left would come down to one good.": "one-good",
    "Harm may remain.": "unsettled",
    "Clear harm would remain.": "firm",
}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_table(name, header, row_prefix, column_prefix, table):
    lines = (f"{row_prefix}{row},{column_prefix}{column},{cell}\n" for (row, column), cell in np.ndenumerate(table))
    Path(name).write_text("".join([f"{header}\n", *lines]))


def first_screen(*arguments):
    """An audit's row and its conclusion, which must keep to a reader's words."""
    found = run(*arguments)
    conclusion = found.opening().conclusion
    words = screen_words(conclusion)
    assert len(words) <= 120 and not JARGON.search(" ".join(words)), words
    assert conclusion.name != "unsettled" or not conclusion.recommendation
    return found.rows()[0], conclusion


def after_following(before, after):
    """The row and the conclusion for the outcome that an audit saves."""
    assert audit(*before, "--save=advised.csv").exit_code == 0
    return first_screen(*after, "--outcome=advised.csv")


def bar_text(before, after):
    return percentage(before) if before == after else f"{percentage(before)} → {percentage(after)}"


def assert_estate_screen_shows(conclusion, values, owner, other):
    instance = goods.Estate(values)
    before = instance.shares(owner)
    after = instance.shares(other)
    for bar in conclusion.pictures[0].bars:
        heir = int(bar.label.removeprefix("heir"))
        assert bar.text == bar_text(before[heir], after[heir])
    pairs = enumerate(zip(owner, other, strict=True))
    moves = [[f"good{good}", f"heir{old}", f"heir{new}"] for good, (old, new) in pairs if old != new]
    assert (conclusion.changes.rows if conclusion.changes else []) == moves
    if conclusion.recommendation.startswith("Make"):
        assert counts_in(conclusion.recommendation) == {(after > before).sum(), (after < before).sum()} - {0}


def follow_estate(values, owner, *options):
    """Check an estate's first screen and the audit of its advice. Returns the standings before and after."""
    write_table("estate.csv", "agent,good,value", "heir", "good", values)
    estate = ["estate.csv", "--kind=goods", "--marks=points", *options]
    given = [*estate, "--outcome", ",".join(f"heir{heir}" for heir in owner)]
    row, conclusion = first_screen(*given)
    assert conclusion.recommendation.startswith("Make") == bool(row["remedy_owner"])
    assert_estate_screen_shows(conclusion, values, owner, row["remedy_owner"] or row["clear_owner"])
    if not row["remedy_owner"]:
        return row["standing"], None
    again, second = after_following(given, estate)
    assert again["owner"] == row["remedy_owner"]
    assert again["remedy_owner"] is None and not second.recommendation.startswith("Make")
    (promised,) = (standing for text, standing in ESTATE_PROMISES.items() if text in conclusion.recommendation)
    assert again["standing"] == row["remedy_standing"] == promised
    return row["standing"], promised


def test_advice_on_random_estates_ends_the_matter():
    random = np.random.default_rng(0)
    followed = set()
    for heirs, size in [(2, 4), (3, 6), (3, 8), (4, 5)] * 6:
        values = random.integers(0, 12, (heirs, size)) ** random.integers(1, 3)
        owner = random.permutation(np.arange(size) % heirs).tolist()
        followed.add(follow_estate(values, owner, "--work-limit=50000"))
    assert followed >= {("firm", "one-good"), ("firm", "cleared"), ("one-good", "cleared")}


def test_a_gain_at_nobodys_cost_is_advised_once_where_there_is_no_harm():
    assert follow_estate(np.array([[20, 0, 2, 1], [0, 20, 1, 2]]), [0, 1, 1, 0]) == ("cleared", "cleared")


def test_the_screen_of_a_large_family_stays_short():
    values = np.random.default_rng(0).integers(1, 9, (12, 12)) + 90 * np.eye(12, dtype=int)
    assert follow_estate(values, [*range(1, 12), 0], "--work-limit=1000")[1] == "cleared"


def test_advice_ends_the_matter_when_the_searches_run_out_of_work():
    random = np.random.default_rng(1)
    followed = set()
    for work_limit in (1, 1, 5, 20, 100):
        values = random.integers(1, 1000, (5, 15))
        rotation = goods.run_rule(goods.Estate(values), "round_robin").owner
        for owner in (rotation, random.integers(0, 5, 15).tolist()):
            followed.add(follow_estate(values, owner, f"--work-limit={work_limit}"))
    assert ("unsettled", None) in followed


def test_a_gain_at_nobodys_cost_that_leaves_harm_is_not_the_last_word(real_data):
    estate = [real_data / "faults" / "advice-changes" / "estate.csv", "--kind=goods"]
    row, second = after_following([*estate, "--outcome=Bartek,Bartek,Anna,Celina,Bartek,Anna"], estate)
    assert (row["standing"], second.recommendation) == ("cleared", "")


def write_conference(seed, size=12):
    random = np.random.default_rng(seed)
    scores = np.round(random.random((size, size)) ** 4, 2)
    write_table("scores.csv", "paper,reviewer,score", "", "r", scores)
    Path("given.csv").write_text("".join(f"{at},r{at}\n{at},r{(at + 1) % size}\n" for at in range(size)))
    return scores


def test_a_repair_is_followed_by_more_advice_only_where_harm_was_said_to_remain():
    endings = set()
    for seed in range(12):
        scores = write_conference(seed)
        given = ["scores.csv", "--outcome=given.csv"]
        limit = f"--max-changes={(2, 5, 24)[seed % 3]}"
        row, conclusion = first_screen(*given, limit)
        again, second = after_following([*given, limit], ["scores.csv"])
        assert again["assignment"] == row["remedy_assignment"]
        total = sum(scores[paper, list(panel)].sum() for paper, panel in enumerate(again["reviewers"]))
        assert f" to {round(total, 2):g}. " in conclusion.recommendation
        assert sum(len(new.split(", ")) for _, new, _ in conclusion.changes.rows) == row["remedy_changes"]
        is_ended = "That ends the harm." in conclusion.recommendation
        endings.add(is_ended)
        if is_ended:
            assert (second.name, second.recommendation) == ("cleared", "")
        else:
            assert second.name == "harm"
            assert f"replaces {row['changes_to_end_harm']} reviews would end the harm." in conclusion.recommendation
            assert row["changes_to_end_harm"] > row["remedy_changes"]
    assert endings == {True, False}


def test_a_chair_is_told_when_no_number_of_changes_ends_the_harm():
    Path("scores.csv").write_text("paper,reviewer,score\n1,a,9\n1,b,1\n2,a,9\n2,b,1\n")
    Path("given.csv").write_text("1,a\n2,b\n")
    row, conclusion = first_screen("scores.csv", "--outcome=given.csv")
    assert (row["remedy_assignment"], row["changes_to_end_harm"]) == (None, None)
    assert conclusion.recommendation.startswith("None.") and "No repair was found" in conclusion.recommendation
    assert "not recommended" in conclusion.changes.heading


def test_a_gain_at_no_papers_cost_is_the_remedy_where_no_trade_of_two_helps():
    rows = "1,a,1\n1,b,9\n2,b,1\n2,c,9\n3,c,1\n3,a,9\n"
    Path("scores.csv").write_text(f"paper,reviewer,score\n{rows}")
    Path("given.csv").write_text("1,a\n2,b\n3,c\n")
    conference = ["scores.csv", "--scored-only"]
    row, conclusion = first_screen(*conference, "--outcome=given.csv")
    assert (row["remedy_changes"], row["remedy_score_share"]) == (3, pytest.approx(9))
    assert "from 3 to 27. That ends the harm." in conclusion.recommendation
    assert after_following([*conference, "--outcome=given.csv"], conference)[1].name == "cleared"
    _, limited = first_screen(*conference, "--outcome=given.csv", "--max-changes=2")
    assert limited.recommendation.startswith("None.") and "replaces 3 reviews" in limited.recommendation


def test_a_withheld_conclusion_keeps_its_options_in_the_notes():
    Path("scores.csv").write_text("paper,reviewer,score\n1,a,9\n1,b,1\n2,a,1\n2,b,9\n")
    Path("given.json").write_text(
        '{"1": [{"user": "b", "aggregate_score": 7}], "2": [{"user": "a", "aggregate_score": 5}]}'
    )
    row, conclusion = first_screen("scores.csv", "--outcome=given.json")
    assert (conclusion.title, row["remedy_assignment"], row["changes_to_end_harm"]) == ("Undecided", None, None)
    assert "--scores FILE:WEIGHT" in audit("scores.csv", "--outcome=given.json").stdout


def test_a_chairs_rules_are_compared_by_total_score_and_by_the_worst_share():
    scores = write_conference(0, size=6)
    Path("other_scores.csv").write_text("paper,reviewer,score\nx,y,1\n")
    found = run("scores.csv", "--reviews=1")
    totals = {}
    for rule, answer in found.answers.items():
        assigned = scores[np.arange(6), np.ravel(answer.rows[0]["reviewers"])]
        totals[rule] = float(answer.cells["Total score"])
        assert totals[rule] == pytest.approx(assigned.sum())
        assert answer.cells["Worst paper's share"] == percentage((assigned / scores.max(axis=1)).min())
    assert totals["tpms"] == max(totals.values()) > min(totals.values())
    assert "other_scores" not in " ".join(found.notes)


def test_advice_on_random_tables_of_outcomes_ends_the_matter():
    random = np.random.default_rng(0)
    followed = 0
    for _ in range(15):
        write_table("table.csv", "agent,outcome,utility", "member", "plan", random.integers(0, 6, (5, 4)) ** 2)
        _, conclusion = first_screen("table.csv", "--kind=outcomes", "--outcome=plan0")
        if advised := re.match(r"Choose (\w+)", conclusion.recommendation):
            assert advised[1] in conclusion.pictures[0].heading and advised[1] in conclusion.changes.columns
            _, second = first_screen("table.csv", "--kind=outcomes", "--outcome", advised[1])
            assert (second.name, second.recommendation) == ("cleared", "")
            followed += 1
    assert followed >= 3
