"""Many elections at a glance: the grades of the official outcomes and of each rule, and the paper's ratio beside them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from harm_pipeline.budgeting.measuring import HEADLINE_PCT
from harm_pipeline.view.model import Card, Table
from harm_pipeline.view.rules import OFFICIAL, rule_title
from harm_pipeline.wording import agreeing, counted, joined, number, percentage, span

_GROUPS = f"groups of at least {HEADLINE_PCT}% of the voters"
_CARD_RULES = (OFFICIAL, "nash", "global_u", "greedy_u", "mes", "phragmen")
"""The paper's five, so that the summary stays within a screen."""
GRADES_SECTION = "Grades: how often harm is clear"
MEASURES_SECTION = "Other measures: voters with nothing, Gini and EJR+"
EPSILON_SECTION = "How much rests on ε, the utility of getting nothing"
LARGE_MEANS = (
    "The paper's group harm ratio follows the grades, as evidence. It is above 1 for a trade-off too. Large ratios mostly "
    "mean that voters get nothing that they voted for, and a convention sets their size."
)


@dataclass(frozen=True)
class GradeCounts:
    """A row of ``pb_grade_summary``."""

    rule: str
    generated: bool
    elections: int
    clear: int
    trade_off: int
    no_harm: int
    unsettled: int
    with_gain_at_no_loss: int
    clear_avoidable: int
    clear_unavoidable: int
    clear_with_unstated_rules: int

    def share(self, count: int) -> str:
        """A count as a share of the elections."""
        return percentage(count / self.elections)


@dataclass(frozen=True)
class LeftOut:
    """The official outcomes that no headline counts, as in ``pb_official_summary``."""

    left_out_experiments: int
    left_out_missing_ballots: int
    left_out_fully_funded: int
    left_out_price_bands: int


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


def _card_table(rules: Sequence[GradeCounts]) -> Table | None:
    if not (shown := [row for row in rules if row.rule in _CARD_RULES]):
        return None
    rows = [[rule_title(row.rule), row.share(row.clear), row.share(row.unsettled)] for row in shown]
    note = f"{counted(shown[0].elections, 'election')}, approval utilities."
    bars = [row.clear / row.elections for row in shown]
    return Table("", ["Rule", "Clear harm", "Unsettled"], rows, note, bars=bars)


def _official_sentences(official: GradeCounts) -> Iterator[str]:
    if official.clear_avoidable:
        yield f"For {official.clear_avoidable:,} of those, another allowed outcome is proved free of it."
    if official.clear_unavoidable:
        yield f"For {official.clear_unavoidable:,}, no outcome is."
    if others := official.elections - official.clear:
        trade_offs = f"{official.trade_off:,} {agreeing(official.trade_off, 'is', 'are')} a trade-off"
        harmless = f"{official.no_harm:,} {agreeing(official.no_harm, 'has', 'have')} no harm"
        unsettled = f"{official.unsettled:,} ({official.share(official.unsettled)})" if official.unsettled else "none"
        unsettled += f" {agreeing(official.unsettled or 1, 'is', 'are')} unsettled"
        yield f"Of the other {others:,}, {joined([trade_offs, harmless, unsettled])}."
    if official.with_gain_at_no_loss:
        yield f"In {counted(official.with_gain_at_no_loss, 'election')}, some voters could have gained at nobody's cost."


def card_of(official: GradeCounts | None, rules: Sequence[GradeCounts]) -> Card | None:
    """The grades of the official outcomes, or without any those of the rules, which come by rising share of clear harm."""
    if official:
        headline = (
            f"{official.clear:,} of {counted(official.elections, 'official outcome')} ({official.share(official.clear)}) "
            f"{agreeing(official.clear, 'has', 'have')} clear harm."
        )
        return Card(headline, " ".join(_official_sentences(official)), _card_table(rules), official.generated)
    if not (shown := [row for row in rules if row.rule in _CARD_RULES]):
        return None
    shares = " to ".join(dict.fromkeys(row.share(row.clear) for row in (shown[0], shown[-1])))
    headline = f"Depending on the rule, there is clear harm in {shares} of the elections."
    return Card(
        headline, "No official outcome counts towards a headline figure.", _card_table(rules), shown[0].generated
    )


def method_of(official: GradeCounts | None, left_out: LeftOut) -> Iterator[str]:
    """The sentences that say what the headline counts."""
    yield "Each official outcome is judged under its election's own rules, by how many of a voter's projects it funds."
    if official and official.clear_with_unstated_rules:
        yield (
            f"In {official.clear_with_unstated_rules:,} of those with clear harm, the city had limits that its file states "
            "only in comments, which the outcome that proves the harm may break."
        )
    causes = {
        "from experiments": left_out.left_out_experiments,
        "with missing ballots": left_out.left_out_missing_ballots,
        "in which everything fits the budget": left_out.left_out_fully_funded,
        "whose costs stand for price bands": left_out.left_out_price_bands,
    }
    if parts := [f"{count:,} {cause}" for cause, count in causes.items() if count]:
        yield f"Left out: {joined(parts)}."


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
