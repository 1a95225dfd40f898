"""An election's standing in words: the headline, what qualifies it, and a row for each count."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from harm_pipeline.budgeting.margins import ANY_COUNT, NO_LOSS, Margin
from harm_pipeline.budgeting.standings import Standing
from harm_pipeline.fairness.standing import STANDINGS, StandingName, least_wide
from harm_pipeline.messages.wording import agreeing, counted, joined, listed, percentage
from harm_pipeline.view.decision import Decision
from harm_pipeline.view.grades import TITLES, at_least, capitalised, others_gain
from harm_pipeline.view.model import Bar, Point, Table, View
from harm_pipeline.view.rules import rule_title

STANDING_TITLES: dict[StandingName, str] = {
    "firm": "Clear harm, however counted",
    "depends": "Depends on the count",
    "narrow": "Too close to call",
    "unsettled": "Unsettled",
    "cleared": "No clear harm",
}
COUNTED_BY = {ANY_COUNT: "however counted", "approval": "by approvals", "cost": "by cost", "points": "by points"}
NO_VERDICT = "No verdict"
NO_WINNERS = "The file marks no winners. To judge what was decided, name the funded projects with --outcome."
_IDS_SHOWN = 4
"""More ids of a swap are counted, and left to its own table."""


def standing_title(standing: Standing) -> str:
    """A standing in a cell."""
    if not standing.counted_voters:
        return NO_VERDICT
    is_open = not standing.standing_exact and standing.standing != "unsettled"
    return STANDING_TITLES[standing.standing] + (", at least" if is_open else "")


def voters_in_words(count: int, standing: Standing) -> str:
    """A number of voters, with their share of those who are counted."""
    return f"{counted(count, 'voter')} ({percentage(count / standing.counted_voters)})"


def _by(margins: Iterable[Margin]) -> str:
    return joined(COUNTED_BY[margin.counted_by] for margin in margins)


def _sides(decision: Decision, standing: Standing, margin: Margin) -> str:
    """Who gains and who loses by a margin's swap, as a clause."""
    voters = standing.counted_voters
    gainers = f"{margin.gainers:,} of the {counted(voters, 'voter')} ({percentage(margin.gainers / voters)})"
    losers = f"{margin.losers:,} ({percentage(margin.losers / voters)})" if margin.losers else "nobody"
    if margin.counted_by != ANY_COUNT:
        return f"with another allowed outcome, {gainers} would gain, and {losers} would lose"
    gain = "would get a further project of theirs"
    if margin.losers:
        gain = f"would go from {decision.nothing} to a project of theirs"
    return f"with another allowed outcome, {gainers} {gain}, and {losers} would lose one"


def _other_counts(standing: Standing, others: Sequence[Margin]) -> Iterator[str]:
    """A sentence for each thing that some counts show."""
    wide = least_wide(standing.counted_voters)
    findings: dict[str, list[Margin]] = {}
    for margin in others:
        finding = "clear harm was neither found nor ruled out" if margin.margin_upper else "there is no clear harm"
        if margin.margin >= wide:
            finding = "there is clear harm too"
        elif margin.margin:
            finding = f"there is clear harm that rests on {_ballots(margin)}"
        findings.setdefault(finding, []).append(margin)
    return (f"{capitalised(_by(margins))} {finding}." for finding, margins in findings.items())


def _ballots(margin: Margin) -> str:
    return at_least(counted(margin.margin, "ballot"), margin.margin == margin.margin_upper)


def _verdict(decision: Decision, standing: Standing) -> Iterator[str]:
    lead = standing.leading_margin
    by_utility = [standing.margin(utility) for utility in standing.clear_margin]
    others = [margin for margin in by_utility if margin is not lead]
    title = standing_title(standing)
    if standing.standing == "firm":
        yield f"Clear harm, however benefit is counted: {_sides(decision, standing, lead)}."
    elif standing.standing == "depends":
        sides = _sides(decision, standing, lead)
        yield f"{title}. There is clear harm if benefit is counted {_by([lead])}: {sides}.{others_gain(lead.other_gainers)}"
        yield from _other_counts(standing, others)
    elif standing.standing == "narrow":
        yield f"{title}. {capitalised(_by([lead]))} there is clear harm, but it rests on {_ballots(lead)}:"
        yield f"{_sides(decision, standing, lead)}.{others_gain(lead.other_gainers)}"
        yield from _other_counts(standing, others)
    elif standing.standing == "cleared":
        yield f"No clear harm, {_by(by_utility).replace(' and ', ' or ')}."
    else:
        yield "Unsettled: no clear harm was found, and it is not ruled out under every count."
        yield from _other_counts(standing, by_utility)


def _quoted(name: StandingName) -> str:
    return f"“{STANDING_TITLES[name].lower()}”"


def _qualifications(decision: Decision, standing: Standing) -> Iterator[str]:
    """All that changes the question, or the answer to it."""
    yield from decision.assumed
    if standing.standing_unbarred not in (None, standing.standing):
        assert standing.standing_unbarred
        yield (
            "This takes the projects that the city skipped as barred. If it was free to fund them, the verdict is "
            f"{_quoted(standing.standing_unbarred)}."
        )
    if decision.standing_alone not in (None, standing.standing):
        assert decision.standing_alone
        yield f"Judged on this vote alone, it is {_quoted(decision.standing_alone)}."
    if decision.whole_vote and decision.whole_vote.standing != standing.standing:
        title = standing_title(decision.whole_vote).lower()
        yield f"Counting what these voters won in the city's other elections, the verdict is “{title}”."


def headline_of(decision: Decision, standing: Standing) -> str:
    """The standing, with those who gain and those who lose, and in the same breath what it rests on."""
    verdict: Iterable[str] = [f"{NO_VERDICT}: nobody voted for a project that could be funded, so nobody is counted."]
    if standing.counted_voters:
        verdict = _verdict(decision, standing)
    return " ".join([*verdict, *_qualifications(decision, standing)])


def picture_of(standing: Standing) -> Iterator[Bar]:
    """The two sides of the headline's swap."""
    lead = standing.leading_margin
    if most := max(lead.gainers, lead.losers):
        yield Bar("gain", "Would gain", lead.gainers / most, voters_in_words(lead.gainers, standing))
        yield Bar(
            "loss",
            "Would lose",
            lead.losers / most,
            voters_in_words(lead.losers, standing) if lead.losers else "nobody",
        )


def _swap_ids(decision: Decision, margin: Margin) -> str:
    changes = zip(("fund", "drop"), decision.changes(margin.projects), strict=True)
    return "; ".join(f"{verb} {listed((project.id for project in of), _IDS_SHOWN)}" for verb, of in changes if of)


def _count_row(decision: Decision, margin: Margin) -> list[str]:
    label = capitalised(COUNTED_BY[margin.counted_by])
    if margin.margin:
        figures = f"{margin.gainers:,}", f"{margin.losers:,}"
        ballots = at_least(f"{margin.margin:,}", margin.margin == margin.margin_upper)
        return [label, TITLES["clear"], *figures, ballots, _swap_ids(decision, margin)]
    grade = TITLES[margin.grade] if margin.grade in ("trade-off", "none") else "No clear harm"
    if margin.counted_by == ANY_COUNT:
        grade = "None that holds"
    return [
        label,
        TITLES["unsettled"] if margin.margin_upper else grade,
        "–",
        "–",
        "–" if margin.margin_upper else "0",
        "–",
    ]


def counts_table(decision: Decision, standing: Standing) -> Table | None:
    """A row for each way of counting benefit."""
    if not standing.counted_voters:
        return None
    shown = (margin for margin in standing.margins if margin.counted_by != NO_LOSS)
    rows = [_count_row(decision, margin) for margin in sorted(shown, key=lambda of: [*COUNTED_BY].index(of.counted_by))]
    note = (
        "Harm is clear if a group at least as large as the losers gains enough to outweigh them. The margin is how many "
        f"ballots that rests on; under {least_wide(standing.counted_voters):,} it is within chance."
    )
    if decision.election.has_points:
        used = "Only the count by points uses" if "points" in standing.clear_margin else "No count here uses"
        note += f" {used} the voters' points or ranks."
    return Table("", ["Benefit counted", "Grade", "Would gain", "Would lose", "Margin", "Swap"], rows, note)


def standings_compared(views: Mapping[str, View], caveats: list[str]) -> View:
    """The opening of the audit of an election without winners, from each rule's standing."""
    points = []
    for name in STANDINGS:
        if rules := [rule_title(rule) for rule, view in views.items() if view.standing == name]:
            points.append(Point(STANDING_TITLES[name], f"The {agreeing(len(rules), 'rule', 'rules')} {joined(rules)}."))
    return View(f"{NO_WINNERS} Meanwhile the rules are compared.", points, caveats, standing="")
