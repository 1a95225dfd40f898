"""Which rule to use: the rules' standings on the same elections, with what a council also asks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from harm_pipeline.fairness.standing import STANDINGS
from harm_pipeline.messages.wording import agreeing, counted, joined, percentage
from harm_pipeline.view.model import Card, Table
from harm_pipeline.view.rules import OFFICIAL, choice_title, explained
from harm_pipeline.view.standing import STANDING_TITLES

CHOICE_SECTION = "The rules, by how far their harm stands"
KINDS_SECTION = "By ballot length, size and country"
CITIES_SECTION = "Cities, among like ballots"
SAME_BALLOTS = (
    "Every rule is run on the ballots as they were cast, and under the election's own limits. Under another rule, people "
    "might vote and propose otherwise."
)
STANDINGS_MEAN = (
    "Harm is clear if another allowed outcome would serve a group that is at least as large as those who would lose, and "
    "outweighs them. It may hold however benefit is counted, depend on counting by approvals, cost or points, or rest on "
    "so few ballots that it is too close to call."
)
_CARD_CHOICES = (("approval", OFFICIAL), ("approval", "greedy_u"), ("cost", "mes_add1u"), ("approval", "nash"))
"""What cities use, and the paper's favourite, so that the summary stays within a screen."""
_CAUSES = {
    "experiment": "from experiments",
    "missing_ballots": "with missing ballots",
    "fully_funded": "in which everything fits the budget",
    "price_bands": "whose costs stand for price bands",
}


@dataclass(frozen=True)
class Figures:
    """A row of ``pb_standing_summary`` or ``pb_city_rules``."""

    utility: str
    rule: str
    generated: bool
    elections: int
    firm: int
    depends: int
    narrow: int
    unsettled: int
    cleared: int
    inexact: int
    mean_share_with_nothing: float
    mean_unspent_share: float
    mean_projects_funded: float
    mean_moved_share: float | None

    @property
    def title(self) -> str:
        """The rule, with what it goes by."""
        return choice_title(self.utility, self.rule)

    def share(self, count: int) -> str:
        """A count as a share of the elections."""
        return percentage(count / self.elections)


@dataclass(frozen=True)
class Difference:
    """A row of ``pb_standing_comparisons``: how much more often a rule's harm is firm than the official outcomes'."""

    utility: str
    rule: str
    interval_low: float | None
    interval_high: float | None
    supported: str

    def in_words(self) -> str:
        """What the interval allows one to say."""
        if self.supported == "equal":
            return "as often"
        if self.interval_low is None or self.interval_high is None:
            return "too few years to tell"
        if self.supported == "unclear":
            return "no clear difference"
        least, most = sorted(abs(100 * end) for end in (self.interval_low, self.interval_high))
        return f"{least:.1f} to {most:.1f} points {'less' if self.supported == 'lower' else 'more'}"


def best_first(rules: Sequence[Figures]) -> list[Figures]:
    """The official outcome, and then the rules that all ballots allow, by rising harm."""
    shown = (row for row in rules if row.utility != "points" and row.rule != "least_harm")
    return sorted(shown, key=lambda row: (row.rule != OFFICIAL, row.firm, row.depends, row.title))


def standing_cells(row: Figures) -> list[str]:
    """The share of each standing."""
    return [row.share(getattr(row, name)) for name in STANDINGS]


def standings_table(rules: Sequence[Figures], differences: Sequence[Difference]) -> Table:
    """Each rule's standings, and how sure its difference from the official outcomes is."""
    words = {(row.utility, row.rule): row.in_words() for row in differences}
    columns = ["Rule", *STANDING_TITLES.values()]
    rows = [[row.title, *standing_cells(row)] for row in rules]
    note = f"Shares of {counted(rules[0].elections, 'election')}. An unsettled outcome may have clear harm."
    if words:
        columns.append("First column, against the official outcomes")
        rows = [[*cells, words.get((row.utility, row.rule), "–")] for cells, row in zip(rows, rules, strict=True)]
        note += (
            " The last column is a 95% interval, from resampling whole years of cities, and takes in what is unsettled."
        )
    return Table(
        "How often each rule has clear harm", columns, rows, note, bars=[row.firm / row.elections for row in rules]
    )


def council_table(rules: Sequence[Figures]) -> Table:
    """What a council also asks of each rule."""
    rows = [
        [
            row.title,
            percentage(row.mean_share_with_nothing),
            percentage(row.mean_unspent_share),
            f"{row.mean_projects_funded:.1f}",
            "–" if row.mean_moved_share is None or row.rule == OFFICIAL else percentage(row.mean_moved_share),
        ]
        for row in rules
    ]
    columns = ["Rule", "Voters with nothing", "Money unspent", "Projects funded", "Money that would move"]
    note = "Means over the same elections. Money moves where a project of the official outcome would not be funded."
    return Table(
        "What else each rule would bring",
        columns,
        rows,
        note,
        hints=[explained(row.rule, row.utility) for row in rules],
    )


def official_headline(official: Figures) -> str:
    """How many official outcomes are firm."""
    count = f"{official.firm:,} of {counted(official.elections, 'official outcome')} ({official.share(official.firm)})"
    return f"{count} {agreeing(official.firm, 'has', 'have')} clear harm however benefit is counted."


def other_standings(row: Figures) -> str:
    """The outcomes that are not firm."""
    parts = {
        "depends on the count": row.depends,
        "is too close to call": row.narrow,
        "is unsettled": row.unsettled,
        "is ruled out": row.cleared,
    }
    said = [f"{finding} in {count:,}" for finding, count in parts.items() if count]
    return f"Otherwise clear harm {joined(said)}." if said else ""


def left_out_in_words(causes: Mapping[str, int]) -> str:
    """The official outcomes that a count leaves out."""
    parts = [f"{causes[cause]:,} {words}" for cause, words in _CAUSES.items() if causes.get(cause)]
    return (
        f"These counts leave out {counted(sum(causes.values()), 'official outcome')}: {joined(parts)}." if parts else ""
    )


def standing_card(official: Figures | None, rules: Sequence[Figures], left_out: Mapping[str, int]) -> Card | None:
    """The standings of the official outcomes, or without any those of the rules."""
    shown = [row for row in best_first(rules) if (row.utility, row.rule) in _CARD_CHOICES]
    table = None
    if shown:
        rows = [[row.title, row.share(row.firm), row.share(row.depends)] for row in shown]
        columns = ["Rule", STANDING_TITLES["firm"], STANDING_TITLES["depends"]]
        note = f"On {counted(shown[0].elections, 'election')} in which all faced the same limits."
        table = Table("", columns, rows, note, bars=[row.firm / row.elections for row in shown])
    if official:
        text = f"{other_standings(official)} {left_out_in_words(left_out)}".strip()
        return Card(official_headline(official), text, table, official.generated)
    if not shown:
        return None
    ranked = sorted(row.firm for row in shown)
    shares = " to ".join(dict.fromkeys(shown[0].share(count) for count in (ranked[0], ranked[-1])))
    headline = f"Depending on the rule, {shares} of the outcomes have clear harm however benefit is counted."
    text = f"No official outcome counts towards a headline figure. {left_out_in_words(left_out)}".strip()
    return Card(headline, text, table, shown[0].generated)


def conclusions(rules: Sequence[Figures], differences: Sequence[Difference]) -> Iterator[str]:
    """What the intervals allow one to say of changing the rule, and its price."""
    lower = {(row.utility, row.rule) for row in differences if row.supported == "lower"}
    better = [row for row in rules if (row.utility, row.rule) in lower]
    if better:
        best = better[0]
        yield (
            f"{len(better)} of the {len(differences)} rules {agreeing(len(better), 'has', 'have')} harm that holds however "
            "counted less often than the official outcomes, by more than chance explains. "
            f"It is rarest under {best.title}, at {best.share(best.firm)}, which would move "
            f"{percentage(best.mean_moved_share or 0)} of the money, and whose harm depends on the count in "
            f"{best.share(best.depends)}."
        )
    elif any(row.interval_low is not None for row in differences):
        yield "No rule makes harm that holds however counted rarer by more than chance explains."
    elif differences:
        yield "There are too few years to tell a rule's advantage from chance, so the tables only describe these elections."


def not_independent(elections: int, city_years: int, country: str | None, in_country: int) -> str:
    """What the compared elections are a sample of."""
    text = f"The {counted(elections, 'election')} belong to {counted(city_years, 'year of a city', 'years of cities')}"
    if country:
        text += f", and {in_country:,} are from {country}"
    return f"{text}. Elections of one city and year are alike, so the intervals resample those as wholes."
