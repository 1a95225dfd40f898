"""The sentences with which a release's report opened, when it led with the grade under approvals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from harm_pipeline.messages.wording import agreeing, counted, joined
from harm_pipeline.view.election_summary import GradeCounts
from harm_pipeline.view.model import Card, Table
from harm_pipeline.view.rules import OFFICIAL, rule_title
from harm_pipeline.view.whole_votes import BothGrades

_CARD_RULES = (OFFICIAL, "nash", "global_u", "greedy_u", "mes", "phragmen")


@dataclass(frozen=True)
class LeftOut:
    """The official outcomes that no headline counts, as in ``pb_official_summary``."""

    left_out_experiments: int
    left_out_missing_ballots: int
    left_out_fully_funded: int
    left_out_price_bands: int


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


def both_grades(counts: BothGrades) -> str:
    """The summary's sentences on all whole votes."""
    unsettled = f", and {counts.unsettled_within:,} are unsettled there" if counts.unsettled_within else ""
    text = (
        f"Voter ids link {counted(counts.elections, 'outcome')} to their city's other ballots: {counts.clear_alone:,} "
        f"{agreeing(counts.clear_alone, 'has', 'have')} clear harm alone, {counts.clear_within:,} within the whole vote"
    )
    return f"{text}{unsettled}."
