"""The results of the budgeting study at a glance."""

from collections.abc import Iterator, Sequence

import polars as pl

from harm_pipeline.report.page import Card
from harm_pipeline.report.rules import OFFICIAL, rule_title
from harm_pipeline.report.view import Table
from harm_pipeline.studies.budgeting.measuring import HEADLINE_PCT, Row
from harm_pipeline.wording import counted, joined, percentage, span

_GROUPS = f"groups of at least {HEADLINE_PCT}% of the voters"
_CARD_RULES = (OFFICIAL, "nash", "global_u", "greedy_u", "mes", "phragmen")
"""The paper's five, so that the summary stays within a screen."""
_LEFT_OUT = {
    "left_out_experiments": "from experiments",
    "left_out_missing_ballots": "with missing ballots",
    "left_out_fully_funded": "in which everything fits the budget",
}


def rule_table(by_rule: pl.DataFrame, rules: Sequence[str]) -> Table | None:
    """Rows of ``pb_rule_summary`` in the rules' order, to stand beside their means."""
    if not (ordered := sorted(by_rule.to_dicts(), key=lambda row: rules.index(row["rule"]))):
        return None
    rows = [
        [
            rule_title(row["rule"]),
            percentage(row["harmed_share"]),
            percentage(row["avoidable_share"]),
            span(row["median_ghr"], row["median_ghr_upper"], digits=2),
            span(row["mean_ghr"], row["mean_ghr_upper"], digits=2),
        ]
        for row in ordered
    ]
    columns = ["Rule", "Elections with harm", "Avoidable", "Median", "Mean"]
    return Table("", columns, rows, f"For {_GROUPS}.", bars=[row["harmed_share"] for row in ordered])


def leading_rows(by_rule: pl.DataFrame) -> pl.DataFrame:
    """The rules on the elections of the headline, as far as the home has those, from the least often harmful."""
    approval = by_rule.filter(utility="approval").sort("harmed_share", "mean_ghr", "rule")
    choices = (approval.filter(selection=s, panel=p) for s in ("headline", "all") for p in (OFFICIAL, "all"))
    return next((rows for rows in choices if rows.height), approval.clear())


def _avoidable(official: Row) -> Iterator[str]:
    if official["avoidable"] is None:  # A summary of format 1.
        return
    if avoidable := official["avoidable"]:
        wholly = f", and in {official['wholly_avoidable']:,} no such group at all" * bool(official["wholly_avoidable"])
        yield f"In {avoidable:,} of them that was avoidable: another outcome would have harmed less{wholly}."
    if unavoidable := official["unavoidable"]:
        yield f"In {unavoidable:,} it was unavoidable."
    if unsettled := official["harmed"] - avoidable - unavoidable:
        yield f"In {unsettled:,}, whether it was avoidable is unsettled."


def card_of(official: Row | None, leading: pl.DataFrame) -> Card | None:
    """The official outcomes' harm, or without any that of the rules. ``official`` is a row of ``pb_official_summary``."""
    shown = leading.filter(pl.col("rule").is_in(_CARD_RULES)).to_dicts()
    table = None
    if shown:
        rows = [
            [rule_title(row["rule"]), percentage(row["harmed_share"]), percentage(row["avoidable_share"])]
            for row in shown
        ]
        note = f"{counted(shown[0]['elections'], 'election')}, {_GROUPS}."
        table = Table("", ["Rule", "With harm", "Avoidable"], rows, note, bars=[row["harmed_share"] for row in shown])
    if official and official["elections"]:
        harmed, elections = official["harmed"], official["elections"]
        headline = (
            f"{harmed:,} of {counted(elections, 'official outcome')} ({percentage(harmed / elections)}) "
            f"harm{'s' * (harmed == 1)} at least a fifth of the voters."
        )
        return Card(headline, " ".join(_avoidable(official)), table, official["generated"])
    if not shown:
        return None
    shares = " to ".join(dict.fromkeys(percentage(row["harmed_share"]) for row in (shown[0], shown[-1])))
    headline = f"The rules harm at least a fifth of the voters in {shares} of the elections."
    return Card(headline, "No official outcome counts towards a headline figure.", table, shown[0]["generated"])


def method_of(official: Row) -> Iterator[str]:
    """The sentences that say what the headline counts."""
    yield "Each official outcome is judged under its election's own rules, by how many of a voter's projects it funds."
    if official["unsettled"]:
        yield f"In {counted(official['unsettled'], 'election')}, harm was neither found nor ruled out."
    if unstated := official["harmed_with_unstated_rules"]:
        yield (
            f"In {unstated:,} of those with harm, the city had limits that its file states only in comments, which the "
            "outcome that proves the harm may break."
        )
    if left_out := [f"{official[column]:,} {cause}" for column, cause in _LEFT_OUT.items() if official[column]]:
        yield f"Left out: {joined(left_out)}."


def measures_table(leading: pl.DataFrame) -> Table | None:
    """The usual measures beside harm, and how often EJR+ disagrees with it."""
    if not (measured := leading.drop_nulls("mean_gini").to_dicts()):
        return None
    counts = ("ejr_plus_fails", "harmed_despite_ejr_plus", "unharmed_without_ejr_plus")
    rows = [
        [
            rule_title(row["rule"]),
            percentage(row["harmed_share"]),
            percentage(row["mean_share_with_nothing"]),
            f"{row['mean_gini']:.3f}",
            *(f"{row[count]:,}" for count in counts),
        ]
        for row in measured
    ]
    columns = ["Rule", "Elections with harm", "Mean share with nothing", "Mean Gini", "EJR+ fails"]
    note = (
        f"{counted(measured[0]['elections'], 'election')}, {_GROUPS}, approval utilities. EJR+ up to any project asks "
        "that no group which agrees on a project could buy it with what is left of its share of the budget."
    )
    columns += ["Harm although EJR+ holds", "No harm although it fails"]
    return Table("", columns, rows, note, bars=[row["harmed_share"] for row in measured])
