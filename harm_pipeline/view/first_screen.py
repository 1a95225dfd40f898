"""The first screen of an election: one conclusion, and one alternative to which all of its figures belong.

The screen is for residents. It uses none of our technical terms, no project ids and no options of the command line.
"""

from collections.abc import Iterator, Sequence

from harm_pipeline.budgeting.judging.margins import Margin
from harm_pipeline.budgeting.judging.standings import Alternative, Standing
from harm_pipeline.budgeting.model.election import ANY_COUNT
from harm_pipeline.fairness.conclusion import FOUND_ELSEWHERE
from harm_pipeline.fairness.standing import least_wide
from harm_pipeline.messages.wording import counted, joined, ordinal, percentage
from harm_pipeline.view.decision import Decision, Project
from harm_pipeline.view.grades import at_least, capitalised, plain_amount
from harm_pipeline.view.model import CONCLUSION_TITLES, Bar, Conclusion, Picture, Role, Segment, Table, sides_bar
from harm_pipeline.view.projects import project_name

_MEASURES = {"approval": "the number of projects", "cost": "money", "points": "points"}
_SIDES = {
    ANY_COUNT: ("get a further project of theirs", "the same", "lose one"),
    "approval": ("get more of their projects", "as many", "fewer"),
    "cost": ("get more money for their projects", "as much", "less"),
    "points": ("do better by their own points", "as well", "worse"),
}
"""For each way of measuring benefit, what is said of the voters who gain, of those in between and of those who lose."""


def is_provisional(standing: Standing, is_one_of_several: bool) -> bool:
    """Whether a finding of harm might not hold once the voters' other ballots are counted."""
    may_change = standing.conclusion in ("harm", "depends")
    return may_change and is_one_of_several and standing.on_other_ballots < FOUND_ELSEWHERE


def conclusion_title(standing: Standing, is_one_of_several: bool = False) -> str:
    """The title of an outcome's conclusion."""
    suffix = ", on this ballot alone" if is_provisional(standing, is_one_of_several) else ""
    return CONCLUSION_TITLES[standing.conclusion] + suffix


def _first_sentence(message: str) -> str:
    """A caveat without the details and the source that follow its first sentence."""
    return message.partition(". ")[0].removesuffix(".") + "."


def _measured_by(margins: Sequence[Margin]) -> str:
    return joined([_MEASURES[margin.counted_by] for margin in margins]).replace(" and ", " or ")


def _harm(decision: Decision, alternative: Alternative) -> str:
    added, dropped = decision.changes(alternative.price.projects)
    gainers = counted(alternative.gainers, "voter")
    if not dropped:
        return f"Money was left. {counted(len(added), 'further project')} would have served {gainers}."
    share = percentage(sum(project.cost for project in dropped) / decision.election.budget)
    losers = f"{alternative.losers:,}" if alternative.losers else "none"
    return (
        f"{counted(len(dropped), 'project')} took {share} of the budget. {counted(len(added), 'other project')} "
        f"would have served {gainers} better, and {losers} worse."
    )


def _depends(standing: Standing) -> str:
    margins = [*map(standing.margin, standing.clear_margin)]
    wide = [margin for margin in margins if margin.margin >= least_wide(standing.counted_voters)]
    others = [margin for margin in margins if margin not in wide]
    finding = "none was found" if any(margin.margin_upper for margin in others) else "there is none"
    if any(margin.margin for margin in others):
        finding = "any harm found is too close to call"
    return f"Measured by {_measured_by(wide)} that each voter gets, there is clear harm. By {_measured_by(others)}, {finding}."


def _cause(decision: Decision, standing: Standing) -> str:
    lead = standing.leading_margin
    match standing.conclusion:
        case "unspent":
            if not (decision.measures and decision.measures.unspent):
                return "More of what voters chose could have been funded, without dropping anything."
            left = decision.election.money(decision.measures.unspent)
            return f"{left} was not spent, although more of what voters chose could have been paid for."
        case "harm":
            assert standing.alternative
            return _harm(decision, standing.alternative)
        case "depends":
            return _depends(standing)
        case "narrow":
            ballots = at_least(counted(lead.margin, "ballot"), lead.margin == lead.margin_upper)
            return f"Another choice would have served a group better. That rests on {ballots}, which may be chance."
        case "cleared":
            measures = _measured_by([*map(standing.margin, standing.clear_margin)])
            return (
                f"By {measures}, no other allowed choice helps as many voters as it hurts, and enough to outweigh them."
            )
    if standing.withheld:
        return f"{_first_sentence(standing.withheld)} So no conclusion can be drawn."
    return "No clear harm was found, but the search could not rule it out."


def _dropped(decision: Decision, alternative: Alternative) -> str:
    price = alternative.price
    dropped = sorted(zip(price.dropped_places, decision.changes(price.projects).dropped, strict=True))
    if not dropped:
        return "The alternative drops nothing."
    place, best = dropped[0]
    among = f"{len(dropped):,} projects, among them " if dropped[1:] else ""
    rank = f"{ordinal(place)} with {counted(best.votes, 'vote')}"
    return f"The alternative drops {among}{project_name(best)}, which came {rank}."


def _recommendation(decision: Decision, standing: Standing) -> str:
    if not standing.needs_advice or standing.alternative is None:
        return ""
    condition = "if this was their only ballot, " if is_provisional(standing, decision.is_one_of_several) else ""
    if standing.remedy is None:
        exists = "exists" if standing.all_remedies_tried else "was found"
        return f"None. No choice {exists} that has no clear harm and serves as many voters as it hurts."
    own = "has no clear harm" if standing.remedy.standing == "cleared" else "has only harm that is too close to call"
    drops = _dropped(decision, standing.alternative)
    if standing.conclusion == "depends":
        return capitalised(
            f"{condition}the city must choose how to measure benefit. Either way, the alternative {own}. {drops}"
        )
    return capitalised(f"{condition}fund the alternative, which {own}. {drops}")


def _numbered(decision: Decision, alternative: Alternative) -> dict[Project, tuple[int, Role]]:
    """The projects that change, the dropped ones first, each with its number in the picture and the table."""
    added, dropped = decision.changes(alternative.price.projects)
    in_order = sorted([*dropped, *added], key=lambda project: (project in added, -project.votes))
    return {project: (number, "gain" if project in added else "loss") for number, project in enumerate(in_order, 1)}


def _name(project: Project) -> str:
    return project.name or f"Project {project.id}"


def _money(decision: Decision, alternative: Alternative | None) -> Picture:
    election = decision.election
    numbered = _numbered(decision, alternative) if alternative else {}
    outcomes = {"Funded": decision.projects} | ({"Alternative": alternative.price.projects} if alternative else {})
    chosen = {label: election.among(set(ids) - set(election.extra_winners)) for label, ids in outcomes.items()}
    width = election.money_allowed or 1
    bars = []
    for label, funded in chosen.items():
        segments = [
            Segment("same", project.cost / width, _name(project)) for project in funded if project not in numbered
        ]
        segments += [
            Segment(role, project.cost / width, f"{number} {_name(project)}")
            for project, (number, role) in numbered.items()
            if project in funded
        ]
        bars.append(Bar(label, segments, election.money(sum(project.cost for project in funded))))
    extra = len(election.extra_winners)
    return Picture(
        "The money", bars, f"Not shown: {counted(extra, 'project')} funded as a special case." if extra else ""
    )


def _voters(decision: Decision, standing: Standing) -> Picture:
    voters = standing.counted_voters
    without = standing.with_nothing or 0
    where = " on any ballot" if standing.other_elections else ""
    uncounted = decision.election.voters - voters
    beside = f" Not counted: {uncounted:,} who chose no project that could win." if uncounted else ""
    if (alternative := standing.alternative) is None:
        sides = voters - without, 0, without
        return Picture(
            "The voters", [sides_bar(sides, (f"got a project of theirs{where}", "", "got none"))], beside.strip()
        )
    sides = alternative.gainers, voters - alternative.gainers - alternative.losers, alternative.losers
    note = f"Voters who win nothing{where}: {without:,} now, {alternative.price.with_nothing or 0:,} after.{beside}"
    return Picture("The voters, under the alternative", [sides_bar(sides, _SIDES[alternative.counted_by])], note)


def _changes(decision: Decision, alternative: Alternative) -> Table:
    rows = [
        [
            f"{number}. {_name(project)}",
            "Add" if role == "gain" else "Drop",
            f"{project.votes:,}",
            plain_amount(project.cost),
        ]
        for project, (number, role) in _numbered(decision, alternative).items()
    ]
    currency = decision.election.currency
    return Table("", ["Project", "Change", "Votes", f"Cost ({currency})" if currency else "Cost"], rows)


def _caveats(decision: Decision, standing: Standing) -> Iterator[str]:
    """What could change the conclusion, each in one sentence."""
    yield from decision.assumed
    if decision.ignores_limits:
        yield "Only the budget is taken as a limit, although the city had further rules."
    if standing.standing_unbarred not in (None, standing.standing):
        yield "Projects that the city skipped are taken as ruled out, and the result depends on that."
    if standing.alternative:
        if "unstated_rules" in decision.noticed:
            yield "Unrecorded city rules may forbid the alternative."
        if "money_passed_on" in decision.noticed and standing.conclusion == "unspent":
            yield _first_sentence(decision.noticed["money_passed_on"])
        if not standing.standing_exact:
            yield "A longer search might show more harm."


def _basis(decision: Decision, standing: Standing) -> str:
    if others := standing.other_elections:
        return f"with the city's {counted(others, 'other election')}"
    return "without the city's other elections" if decision.is_one_of_several else ""


def election_conclusion(decision: Decision, standing: Standing) -> Conclusion:
    """What an election's page concludes."""
    alternative = standing.alternative
    has_figures = standing.counted_voters and standing.with_nothing is not None
    return Conclusion(
        name=standing.conclusion,
        title=conclusion_title(standing, decision.is_one_of_several),
        cause=_cause(decision, standing),
        basis=_basis(decision, standing),
        pictures=[_money(decision, alternative), *([_voters(decision, standing)] if has_figures else [])],
        recommendation=_recommendation(decision, standing),
        caveats=list(_caveats(decision, standing)),
        changes=alternative and _changes(decision, alternative),
    )
