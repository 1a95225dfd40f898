"""A city's page: which rule to use next year, going by what each rule would have done in the city's elections."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from harm_pipeline.fairness.conclusion import ConclusionName
from harm_pipeline.messages.wording import counted, percentage
from harm_pipeline.view import choice
from harm_pipeline.view.choice import COUNCIL_COLUMNS, Difference, Figures
from harm_pipeline.view.model import CONCLUSION_TITLES, HOW_SURE, Conclusion, Point, Section, Table, View
from harm_pipeline.view.rules import OFFICIAL, explained

_FEWEST_FOR_A_CHANGE = 3
"""Minimum number of official outcomes with clear harm or unspent money for which another rule is recommended."""
_KEEP = "Keep the present rule"
_STATED_RULES = {
    "greedy": "most {} first, skipping projects that do not fit",
    "greedy-no-skip": "most {} first, stopping at the first project that does not fit",
    "greedy-threshold": "most {} first, among the projects that reach a minimum",
    "greedy-exclusive": "most {} first, where some projects exclude each other",
    "greedy-custom": "most {} first, with further rules of the city",
    "equalshares": "Equal Shares, by {}",
}
"""Pabulib's names of rules, in words. The placeholder stands for votes or points."""


@dataclass(frozen=True)
class City:
    """One city's compared elections. Shares are of all its voters and all its money together."""

    name: str
    rules: Sequence[Figures]
    """The official outcomes first, if there are any, and then the rules. Each ballot is judged alone."""
    rules_by_year: Mapping[int, Sequence[Figures]]
    official: Figures | None = None
    """The official outcomes as their own pages conclude, which is within the whole vote where that was measured."""
    official_by_year: Sequence[tuple[int, Figures]] = ()
    stated_rules: Sequence[tuple[str, str]] = ()
    """The rules that the files of the latest year name, each with what it goes by: votes or points."""
    passed_on: Sequence[str] = ()
    """Where the money that is left goes, if the city has said so."""
    differences: Sequence[Difference] = ()
    not_compared: int = 0
    """The number of elections that are left out, or lack an official outcome that faced the rules' limits."""


def _recommended_rule(official: Figures, rules: Sequence[Figures]) -> Figures | None:
    """Of the adoptable rules that at least halve ``harm_or_unspent``, the one that moves least money, if any."""
    halving = [row for row in rules if row.is_featured and 2 * row.harm_or_unspent <= official.harm_or_unspent]
    simplest_first = sorted(halving, key=lambda row: choice.ADOPTABLE.index((row.utility, row.rule)))
    return min(simplest_first, key=lambda row: (row.share_moved or 0, row.harm_or_unspent), default=None)


def _advice(rules: Sequence[Figures]) -> tuple[str, str]:
    """The page's title, and the sentences that give its cause."""
    official = rules[0]
    if official.rule != OFFICIAL:
        return "No recommendation", "There are no official outcomes with which the rules could be compared."
    record = (
        f"In {official.harm_or_unspent:,} of {counted(official.elections, 'election')}, each on its ballot alone, the "
        "official outcome had clear harm or left money for a project that voters wanted."
    )
    if official.harm_or_unspent < _FEWEST_FOR_A_CHANGE:
        return _KEEP, f"{record} That is too few to call for another rule."
    if (best := _recommended_rule(official, rules)) is None:
        return _KEEP, f"{record} No rule in the table would have halved that number."
    undecided = f", with {count:,} more undecided" if (count := best.conclusions["unsettled"]) else ""
    return f"Change to {best.title}", (
        f"{record} Under {best.title} it would have been {best.harm_or_unspent or 'none'}{undecided}. Of the rules that "
        f"halve such elections, it takes least money from projects that won: {percentage(best.share_moved or 0)}."
    )


def _present_rule(city: City) -> str:
    words = (
        _STATED_RULES[known].format(support) if (known := rule.partition("/")[0]) in _STATED_RULES else rule
        for rule, support in city.stated_rules
    )
    return "; or ".join(dict.fromkeys(words)) or "not stated in the city's latest files"


def _years_better_and_worse(city: City, rule: Figures) -> list[str]:
    if rule.rule == OFFICIAL or city.official is None:
        return ["–", "–"]
    differences = [
        row.harm_or_unspent - official.harm_or_unspent
        for official, *others in city.rules_by_year.values()
        for row in others
        if (row.utility, row.rule) == (rule.utility, rule.rule)
    ]
    return [str(sum(more < 0 for more in differences)), str(sum(more > 0 for more in differences))]


def _rules_table(city: City, rules: Sequence[Figures]) -> Table:
    names: tuple[ConclusionName, ...] = ("harm", "unspent")
    columns = ["Rule", *(CONCLUSION_TITLES[name] for name in names), *COUNCIL_COLUMNS, "Years better", "Years worse"]
    rows = [
        [row.title, *map(row.count, names), *row.council_cells(), *_years_better_and_worse(city, row)] for row in rules
    ]
    note = (
        "The first two columns count elections, and a year is better if it has fewer of those than the official outcomes. "
        "Shares are of all the voters and all the money. A rule is listed only if it could be run on every election."
    )
    return Table("", columns, rows, note, hints=[explained(row.rule, row.utility) for row in rules])


def official_table(label: str, officials: Sequence[tuple[object, Figures]]) -> Table:
    """The number of official outcomes with each conclusion, for each city or year."""
    rows = [[str(name), f"{row.elections:,}", *map(row.count, CONCLUSION_TITLES)] for name, row in officials]
    note = (
        "The compared elections, with what their voters won on the other ballots that this report has. “On their ballot "
        "alone” means that fewer than half of the voters were found on another ballot, so the harm is provisional."
    )
    return Table("", [label, "Elections", *CONCLUSION_TITLES.values()], rows, note)


def city_view(city: City) -> View:
    """A city's page."""
    points = [Point("Official outcomes", choice.official_headline(city.official))] if city.official else []
    if city.not_compared:
        left_out = (
            f"{counted(city.not_compared, 'election')}, in which everything fits the budget, ballots are missing, costs "
            "are not real, or no official outcome faced the same limits as the rules."
        )
        points.append(Point("Left out", left_out))
    others = _rules_table(city, [row for row in city.rules if not row.is_featured])
    sections = [
        Section("What happened in each year?", points, [official_table("Year", city.official_by_year)]),
        Section("What would other rules have done?", tables=[others]),
        Section(HOW_SURE, tables=[choice.conclusions_table(city.rules, city.differences)]),
    ]
    title, cause = _advice(city.rules)
    conclusion = Conclusion(
        name="unsettled",  # A choice of rule is no finding of harm, so its title takes the neutral colour.
        title=title,
        cause=cause,
        basis=f"Present rule: {_present_rule(city)}.",
        changes=_rules_table(city, [row for row in city.rules if row.is_featured]),
        caveats=[*city.passed_on, choice.SAME_BALLOTS],
    )
    return View(conclusion, sections)
