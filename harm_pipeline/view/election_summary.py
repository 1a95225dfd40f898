"""Many elections at a glance: the grades of the official outcomes and of each rule, and the paper's ratio beside them."""

from collections.abc import Sequence
from dataclasses import dataclass

from harm_pipeline.budgeting.search.judged import HEADLINE_PCT
from harm_pipeline.messages.wording import counted, number, percentage, span
from harm_pipeline.view.model import Table
from harm_pipeline.view.rules import rule_title

_GROUPS = f"groups of at least {HEADLINE_PCT}% of the voters"
GRADES_SECTION = "Grades under one count, which favour the rules that go by it"
MEASURES_SECTION = "Other measures: voters with nothing, Gini and EJR+"
EPSILON_SECTION = "How much rests on ε, the utility of getting nothing"
LARGE_MEANS = (
    "The paper's group harm ratio follows the conclusions and the grades, as evidence. It is above 1 for a trade-off "
    "too. Large ratios mostly mean that voters get nothing that they voted for, and a convention sets their size."
)


@dataclass(frozen=True)
class GradeCounts:
    """What the page shows of a row of ``pb_grade_summary``."""

    rule: str
    generated: bool
    elections: int
    clear: int
    trade_off: int
    no_harm: int
    unsettled: int
    with_gain_at_no_loss: int

    def share(self, count: int) -> str:
        """A count as a share of the elections."""
        return percentage(count / self.elections)


@dataclass(frozen=True)
class RuleFigures:
    """A row of ``pb_rule_summary``."""

    rule: str
    elections: int
    harmed_share: float
    avoidable_share: float
    median_ghr: float
    median_ghr_upper: float
    mean_ghr: float
    mean_ghr_upper: float
    mean_share_with_nothing: float | None
    mean_gini: float | None
    ejr_plus_fails: int
    harmed_despite_ejr_plus: int
    unharmed_without_ejr_plus: int


@dataclass(frozen=True)
class EpsilonFigures:
    """A row of ``pb_epsilon_summary``."""

    epsilon: float
    rule: str
    harmed_share: float
    median_ghr: float
    mean_ghr: float
    mean_ghr_upper: float


def grade_table(rules: Sequence[GradeCounts]) -> Table:
    """Each rule's grades, on the same elections."""
    rows = [
        [
            rule_title(row.rule),
            *map(row.share, (row.clear, row.trade_off, row.no_harm, row.unsettled, row.with_gain_at_no_loss)),
        ]
        for row in rules
    ]
    columns = ["Rule", "Clear harm", "Trade-off", "No harm", "Unsettled", "Gain at no\N{NO-BREAK SPACE}cost"]
    note = "An unsettled outcome may have clear harm too. The last column counts outcomes of any grade."
    return Table("", columns, rows, note, bars=[row.clear / row.elections for row in rules])


def rule_table(rules: Sequence[RuleFigures]) -> Table | None:
    """The paper's ratio for each rule, to stand beside the chart of their means."""
    rows = [
        [
            rule_title(row.rule),
            percentage(row.harmed_share),
            percentage(row.avoidable_share),
            span(row.median_ghr, row.median_ghr_upper, digits=2),
            span(row.mean_ghr, row.mean_ghr_upper, digits=2),
        ]
        for row in rules
    ]
    columns = ["Rule", "Ratio above 1", "A lower one exists", "Median", "Mean"]
    return Table("", columns, rows, f"For {_GROUPS}.", bars=[row.harmed_share for row in rules]) if rows else None


def measures_table(rules: Sequence[RuleFigures]) -> Table | None:
    """The usual measures beside the paper's ratio, and how often EJR+ disagrees with it."""
    if not (measured := [row for row in rules if row.mean_gini is not None]):
        return None
    rows = [
        [
            rule_title(row.rule),
            percentage(row.harmed_share),
            percentage(row.mean_share_with_nothing or 0),
            f"{row.mean_gini:.3f}",
            *(
                f"{count:,}"
                for count in (row.ejr_plus_fails, row.harmed_despite_ejr_plus, row.unharmed_without_ejr_plus)
            ),
        ]
        for row in measured
    ]
    columns = ["Rule", "Ratio above 1", "Mean share with nothing", "Mean Gini", "EJR+ fails"]
    columns += ["Above 1 although EJR+ holds", "1 although it fails"]
    note = (
        f"{counted(measured[0].elections, 'election')}, {_GROUPS}, approval utilities. EJR+ up to any project asks "
        "that no group which agrees on a project could buy it with what is left of its share of the budget."
    )
    return Table("", columns, rows, note, bars=[row.harmed_share for row in measured])


def epsilon_table(figures: Sequence[EpsilonFigures]) -> Table | None:
    """The paper's ratio at several values of ε."""
    rows = [
        [
            f"ε = {row.epsilon:g}: {rule_title(row.rule)}",
            percentage(row.harmed_share),
            number(row.median_ghr),
            span(row.mean_ghr, row.mean_ghr_upper),
        ]
        for row in figures
    ]
    note = (
        "A voter who gets nothing has the utility ε, so that ratios stay finite. Here Nash welfare chooses with the same ε "
        "that it is judged by."
    )
    columns = ["Rule", "Ratio above 1", "Median ratio", "Mean ratio"]
    return Table("", columns, rows, note, bars=[row.harmed_share for row in figures]) if rows else None
