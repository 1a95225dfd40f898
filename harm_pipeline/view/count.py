"""Why a project lost: a count step by step, and the cause of an outcome's harm where the count shows one."""

from collections.abc import Iterator, Sequence

from harm_pipeline.budgeting.judging.standings import Standing
from harm_pipeline.budgeting.rules.stated import STATED_RULES, cannot_recount
from harm_pipeline.budgeting.rules.tally import WON, CountStep, Fate
from harm_pipeline.messages.wording import agreeing, counted, number, percentage
from harm_pipeline.view.decision import Decision
from harm_pipeline.view.grades import plain_amount
from harm_pipeline.view.model import Point, Table
from harm_pipeline.view.projects import project_label, project_name, project_names
from harm_pipeline.view.rules import OFFICIAL, STATED, rule_title

WHY = "Why"
_COUNTS = {OFFICIAL: "The city's count", STATED: "The count of the stated rule"}
_REPLACED = (
    "More voters prefer the greedy outcome to that of Equal Shares than the reverse, so the comparison step chooses "
    "the greedy outcome."
)
_FATES: dict[Fate, str] = {
    "funded": "Funded",
    "bought": "Funded by its voters' shares",
    "topped_up": "Funded with the help of a reserve",
    "extra": "Funded with other money",
    "skipped": "Skipped: too little money left",
    "tied": "Lost a tie",
    "outvoted": "Bought under Equal Shares, but lost the comparison",
    "capped": "Skipped: a cap or an exclusive project",
    "barred": "Skipped: barred or below the threshold",
    "no_votes": "Skipped: no votes",
    "unpaid": "Skipped: its voters' shares do not suffice",
    "stopped": "Stopped at: too little money left",
    "not_reached": "Not reached",
}


def _unexplained(decision: Decision) -> str:
    """Why the official outcome has no count."""
    name = decision.stated_rule
    if name not in STATED_RULES or not STATED_RULES[name].is_fully_defined:
        return cannot_recount(name)
    return (
        f"With these ballots and limits, the stated rule, {name}, gives other winners than the official ones. "
        "--rule stated --count shows its count."
    )


def _stop(decision: Decision, steps: Sequence[CountStep]) -> str | None:
    stop = next((step for step in steps if step.fate == "stopped"), None)
    passed = [step for step in steps if stop and step.fate == "not_reached" and step.cost <= stop.money_left]
    if not stop or not passed:
        return None
    money = decision.election.money
    (project,) = decision.election.among([stop.project_id])
    return (
        f"The count stopped at {project_name(project)}, which costs {money(stop.cost)}, with {money(stop.money_left)} "
        f"left. That would have paid for {agreeing(len(passed), 'a later project', f'any of {len(passed):,} later projects')}."
    )


def _crowding_out(decision: Decision, standing: Standing, steps: Sequence[CountStep]) -> str | None:
    """The cause of the harm if the swap drops early winners of a greedy count, and funds projects that then did not fit."""
    funded, dropped = decision.changes(standing.leading_margin.projects)
    fates = {step.project_id: step.fate for step in steps}
    is_greedy = all(fates[project.id] == "funded" for project in dropped) and "bought" not in fates.values()
    if not (
        standing.needs_advice
        and dropped
        and is_greedy
        and all(fates[project.id] in ("skipped", "stopped", "not_reached") for project in funded)
    ):
        return None
    share = percentage(sum(project.cost for project in dropped) / decision.election.budget)
    return (
        f"The count takes projects in turn, whoever has won already. It gave {share} of the budget to "
        f"{project_names(dropped, 'winners')}, and did not fund {project_names(funded)}."
    )


def _left_over(decision: Decision, steps: Sequence[CountStep]) -> str | None:
    if not any(step.fate == "unpaid" and step.cost <= step.money_left for step in steps):
        return None
    left = decision.election.money(steps[-1].money_left)
    return f"Equal Shares funds only what a project's own voters can pay for, which left {left}."


def cause_of(decision: Decision, standing: Standing) -> Point | None:
    """The step of the count that led to the harm, or the reason why the official outcome has no count."""
    if not standing.leading_margin.margin or not decision.counts:
        return None
    rule = OFFICIAL if OFFICIAL in decision.counts else min(decision.counts)
    if not (steps := decision.counts[rule]):
        return Point(WHY, _unexplained(decision))
    cause = _stop(decision, steps) or _left_over(decision, steps) or _crowding_out(decision, standing, steps)
    return Point(WHY, cause) if cause else None


def _order_of(rule: str, decision: Decision, steps: Sequence[CountStep]) -> str:
    """How a count proceeds, in words."""
    if rule in (OFFICIAL, STATED):
        agreement = ", and it gives exactly the official winners" if rule == OFFICIAL else ""
        stated = STATED_RULES[decision.stated_rule]
        is_replaced = stated.has_comparison and any(step.fate in ("funded", "outvoted") for step in steps)
        return (
            f"The stated rule is {decision.stated_rule}{agreement}. {_REPLACED if is_replaced else stated.description}"
        )
    by_cost = decision.utility == "cost" and rule != "mes_add1u"
    greedily = "by falling votes times cost" if by_cost else "by falling support"
    if rule == "greedy_u":
        return f"Projects take their turn {greedily}."
    first = "First come the projects that voters buy, each when it is the cheapest for them."
    return first if rule == "mes_add1" else f"{first} The others then take their turn {greedily}."


def count_tables(decision: Decision) -> Iterator[Table]:
    """For each rule behind an outcome, its count or the reason why there is none."""
    projects = {project.id: project for project in decision.election.projects}
    for rule, steps in sorted(decision.counts.items(), key=lambda entry: (entry[0] != OFFICIAL, entry[0])):
        heading = _COUNTS.get(rule, f"The count of {rule_title(rule)}")
        if not steps:
            yield Table(heading, ["The count"], [[_unexplained(decision)]])
            continue
        rows = [
            [
                project_label(projects[step.project_id]),
                number(step.support),
                plain_amount(step.cost),
                plain_amount(step.money_left),
                _FATES[step.fate],
            ]
            for step in steps
        ]
        by_points = any(step.support != projects[step.project_id].votes for step in steps)
        columns = ["Project", "Points" if by_points else "Votes", "Cost", "Money left", "Result"]
        winners = counted(sum(step.fate in WON for step in steps), "project")
        yield Table(heading, columns, rows, f"{_order_of(rule, decision, steps)} The count funds {winners}.")
