"""A city's page: its official outcomes over the years, beside what each rule would have done."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from harm_pipeline.messages.wording import counted, percentage
from harm_pipeline.view import choice
from harm_pipeline.view.choice import Difference, Figures
from harm_pipeline.view.model import Table
from harm_pipeline.view.rules import OFFICIAL
from harm_pipeline.view.standing import STANDING_TITLES


@dataclass(frozen=True)
class City:
    """What the tables say of one city."""

    name: str
    rules: Sequence[Figures]
    official_by_year: Mapping[int, Figures]
    differences: Sequence[Difference]
    not_compared: int
    """Its elections that are left out, or lack an official outcome that faced the rules' limits."""
    firm_in_whole_votes: tuple[int, int]
    """Of its firm official outcomes, how many can be judged within a whole vote, and how many are still firm there."""

    @property
    def official(self) -> Figures | None:
        """The official outcomes over all years."""
        return next((row for row in self.rules if row.rule == OFFICIAL), None)


@dataclass(frozen=True)
class CityView:
    """One city on the page."""

    name: str
    generated: bool
    headline: str
    text: str
    tables: Sequence[Table]
    notes: Sequence[str]


def _years_table(years: Mapping[int, Figures]) -> Table:
    rows = [
        [
            str(year),
            f"{row.elections:,}",
            *choice.standing_cells(row),
            percentage(row.mean_share_with_nothing),
            percentage(row.mean_unspent_share),
        ]
        for year, row in sorted(years.items())
    ]
    columns = ["Year", "Elections", *STANDING_TITLES.values(), "Voters with nothing", "Money unspent"]
    return Table("The official outcomes, year by year", columns, rows)


def _in_whole_votes(city: City) -> str:
    linked, still_firm = city.firm_in_whole_votes
    if not linked:
        return "Each election is judged alone, although its voters may have won on another ballot."
    return (
        f"Each election is judged alone. For {linked:,} of the outcomes with harm however counted, we can also count what "
        f"the voters won on the city's other ballots, and it then holds in {still_firm or 'none'}."
    )


def city_view(city: City) -> CityView:
    """A city's headline, what follows from it, and its tables."""
    rules = choice.best_first(city.rules)
    official = city.official
    headline = f"The rules on {counted(rules[0].elections, 'election')}, which have no official outcome."
    sentences = []
    if official:
        headline = choice.official_headline(official)
        sentences = [
            choice.other_standings(official),
            _in_whole_votes(city),
            *choice.conclusions(rules, city.differences),
        ]
    tables = [choice.standings_table(rules, city.differences), choice.council_table(rules)]
    if city.official_by_year:
        tables.append(_years_table(city.official_by_year))
    notes = [choice.STANDINGS_MEAN, choice.SAME_BALLOTS]
    if city.not_compared:
        notes.append(
            f"Left out: {counted(city.not_compared, 'election')} of this city, in which everything fits the budget, ballots "
            "are missing, costs are not real, or no official outcome faced the same limits as the rules."
        )
    return CityView(city.name, rules[0].generated, headline, " ".join(filter(None, sentences)), tables, notes)


def city_index(cities: Sequence[City]) -> Table:
    """A row for each city's official outcomes."""
    rows = []
    for city in cities:
        cells = choice.standing_cells(city.official) if city.official else ["–"] * len(STANDING_TITLES)
        rows.append([city.name, f"{city.rules[0].elections:,}", *cells, f"{city.not_compared:,}"])
    note = "Shares of the compared elections. A city's page says why some are left out."
    return Table("", ["City", "Elections", *STANDING_TITLES.values(), "Left out"], rows, note)
