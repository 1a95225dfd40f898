"""What follows from an election's standing. Only ``firm`` gives an order, and every change comes with its price."""

import re
import shlex
from collections.abc import Iterator

from harm_pipeline.budgeting.advice import FirmRemedy
from harm_pipeline.budgeting.margins import NO_LOSS, Margin
from harm_pipeline.budgeting.price import Price
from harm_pipeline.budgeting.remedy import Projects
from harm_pipeline.budgeting.standings import Standing
from harm_pipeline.messages.wording import counted, joined, ordinal
from harm_pipeline.view.decision import Decision, Project
from harm_pipeline.view.grades import AT_NO_COST, WHAT_TO_DO, capitalised
from harm_pipeline.view.model import Point, Table
from harm_pipeline.view.projects import MOST_NAMED, change_table, funded_in_words, project_name
from harm_pipeline.view.standing import COUNTED_BY, voters_in_words

THE_SWAP = "The swap"
ITS_PRICE = "Its price"
NO_OBJECTION = "What no count objects to"
_NOTHING = "This audit recommends no change"


def _dropped(decision: Decision, price: Price) -> list[tuple[int, Project]]:
    """The projects that a change drops, each with its place, the best placed first."""
    return sorted(zip(price.dropped_places, decision.changes(price.projects).dropped, strict=True))


def price_in_words(decision: Decision, price: Price) -> str:
    """What a change drops, whom that hurts, and what it leaves unspent."""
    left = "passed on" if decision.passes_money_on else "unspent"
    unspent = f"{decision.election.money(price.unspent)} would be {left}"
    if not (dropped := _dropped(decision, price)):
        return f"Nothing is dropped, and {unspent}."
    names = [
        f"{project_name(project)} ({counted(project.votes, 'vote')}, {ordinal(place)} in the count)"
        for place, project in dropped[:MOST_NAMED]
    ]
    if more := len(dropped) - len(names):
        names.append(f"{more:,} more")
    bereft = f"{price.left_with_nothing:,}" if price.left_with_nothing else "none"
    losers = (
        f"{counted(price.lose_a_project, 'voter')} would lose a project, {bereft} of them left with {decision.nothing}"
    )
    return f"It drops {joined(names)}. {losers}. {unspent}."


def _at_no_cost(decision: Decision, standing: Standing, gain: Margin) -> Point:
    change = funded_in_words(decision, gain.projects)
    text = f"Funding {change} as well would serve {voters_in_words(gain.gainers, standing)}, and nobody would lose a project."
    if decision.passes_money_on:
        text += " But the money that it takes went to another election, whose voters may lose."
    return Point(AT_NO_COST, f"{text} {price_in_words(decision, gain)}")


def _own_standing(remedy: FirmRemedy) -> str:
    losers = f"{remedy.losers:,}" if remedy.losers else "nobody"
    sides = f"{counted(remedy.gainers, 'voter')} would have more of their projects, and {losers} fewer"
    if remedy.standing == "cleared":
        return f"That outcome has no clear harm under any of the counts: {sides}."
    return f"That outcome is itself too close to call, and stands in for one without clear harm: {sides}."


def _without_remedy(standing: Standing) -> str:
    wanted = "both serves as many as it hurts and is free of clear harm under all counts"
    if standing.all_remedies_tried:
        return f"No allowed outcome {wanted}."
    return f"No outcome was found that {wanted}, though one may exist."


def _order(decision: Decision, standing: Standing) -> Iterator[Point]:
    remedy = standing.remedy
    gain = standing.margin(NO_LOSS)
    alone = "Going by this vote alone: " if decision.whole_vote and decision.whole_vote.standing != "firm" else ""
    if remedy is None:
        first = "Take the gain at nobody's cost. " if gain.margin else ""
        yield Point(WHAT_TO_DO, f"{alone}{first}{_without_remedy(standing)}")
    elif remedy.projects == gain.projects:
        yield Point(WHAT_TO_DO, f"{alone}Take the gain at nobody's cost. {_own_standing(remedy)}")
    else:
        yield Point(
            WHAT_TO_DO,
            f"{alone}Fund {funded_in_words(decision, remedy.projects)}, at the price below. {_own_standing(remedy)}",
        )
        yield Point(ITS_PRICE, price_in_words(decision, remedy))


def _no_order(decision: Decision, standing: Standing) -> Iterator[Point]:
    lead = standing.leading_margin
    remedy = standing.remedy
    text = (
        f"{_NOTHING}, since how to count benefit is the city's choice. If it counts {COUNTED_BY[lead.counted_by]}, "
        "the harm is clear and no matter of chance."
    )
    if remedy is None:
        yield Point(WHAT_TO_DO, f"{text} {_without_remedy(standing)}")
        return
    yield Point(WHAT_TO_DO, text)
    topic = NO_OBJECTION if remedy.standing == "cleared" else "What is least open to objection"
    if remedy.projects == lead.projects:
        yield Point(topic, f"The swap above. {_own_standing(remedy)}")
    else:
        change = f"An outcome that funds {funded_in_words(decision, remedy.projects)}."
        yield Point(topic, f"{change} {_own_standing(remedy)} {price_in_words(decision, remedy)}")


def advice_points(decision: Decision, standing: Standing) -> Iterator[Point]:
    """A gain at nobody's cost, the swap behind the headline, and the advice."""
    gain = standing.margin(NO_LOSS)
    lead = standing.leading_margin
    if gain.margin:
        yield _at_no_cost(decision, standing, gain)
    is_ordered = standing.standing == "firm" and standing.remedy and standing.remedy.projects == lead.projects
    if lead.margin and lead.projects != gain.projects and not is_ordered:
        shows = f"It funds {funded_in_words(decision, lead.projects)}, and is proof, not advice."
        yield Point(THE_SWAP, f"{shows} {price_in_words(decision, lead)}")
    if standing.standing == "firm":
        yield from _order(decision, standing)
    elif standing.standing == "depends":
        yield from _no_order(decision, standing)
    elif standing.standing_exact:
        yield Point(WHAT_TO_DO, f"{_NOTHING}.")
    else:
        yield Point(WHAT_TO_DO, f"{_NOTHING}. A higher work limit may settle what is open.")


def _as_argument(projects: Projects) -> str:
    """Ids as one word for a shell, with quotes around those that hold a separator."""
    cells = ('"{}"'.format(own.replace('"', '""')) if re.search('[,;\t"]', own) else own for own in projects)
    return shlex.quote(",".join(cells))


def _how_to_audit(decision: Decision, outcome: Projects) -> str:
    """Where the city overspent, so may the remedy, and then an audit needs to be told."""
    cost = sum(project.cost for project in decision.election.among(outcome))
    budget = f" --budget {cost:.2f}" if round(cost, 2) > decision.election.budget else ""
    return f"To audit it in the place of this outcome: --outcome {_as_argument(outcome)}{budget}"


def proof_tables(decision: Decision, standing: Standing) -> Iterator[Table]:
    """Each outcome that the first screen speaks of, once and in full."""
    remedy = standing.remedy
    roles: dict[Projects, list[str]] = {}
    prices: dict[Projects, Price] = {}
    if remedy:
        roles[remedy.projects] = [
            "the remedy" if standing.standing == "firm" else "the outcome with least to object to"
        ]
        prices[remedy.projects] = remedy
    for margin in sorted(standing.margins, key=lambda margin: margin.counted_by):
        if margin.margin:
            role = (
                "the gain at nobody's cost"
                if margin.counted_by == NO_LOSS
                else f"the swap {COUNTED_BY[margin.counted_by]}"
            )
            roles.setdefault(margin.projects, []).append(role)
            prices[margin.projects] = margin
    for projects, own in roles.items():
        remark = _how_to_audit(decision, projects) if remedy and projects == remedy.projects else ""
        places = {project.id: place for place, project in _dropped(decision, prices[projects])}
        yield change_table(decision, capitalised(joined(own)), projects, remark, places)
