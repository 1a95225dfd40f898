"""The view of an election's outcome: the plain sentences that open it."""

from collections.abc import Iterator, Sequence

from harm_pipeline.report.view import Point, View, avoidable
from harm_pipeline.studies.budgeting.decision import Decision, Project
from harm_pipeline.studies.budgeting.measuring import Row, largest_harmed_pct
from harm_pipeline.studies.budgeting.view_tables import tables_of
from harm_pipeline.wording import counted, joined, number, percentage, stated

_MOST_NAMED, _NAME_LENGTH = 3, 60
_CLEARLY_MORE = 1.5
"""Another swap is mentioned if it serves so many times as many of the voters who get nothing."""
_NOTABLE_SHARE = 0.005
"""Less unspent money is mentioned only if it would pay for a project."""


def _name(project: Project) -> str:
    """A long name ends with the last word that fits."""
    if len(project.name) > _NAME_LENGTH:
        return f"“{project.name[: _NAME_LENGTH + 1].rsplit(' ', 1)[0].rstrip(' ,:;-')}…”"
    return f"“{project.name}”" if project.name else f"project {project.id}"


def _named(projects: Sequence[Project], many: str = "other projects") -> str:
    return f"{len(projects):,} {many}" if len(projects) > _MOST_NAMED else joined(map(_name, projects))


def _voters(decision: Decision, count: int) -> str:
    return f"{counted(count, 'voter')} ({percentage(count / decision.voters)})"


def _groups(percent: int) -> str:
    return f"groups of at least {percent}% of the voters" if percent else "groups of any size"


def _amount(decision: Decision, amount: float) -> str:
    if decision.utility == "cost":
        return f"projects worth {decision.election.money(round(amount, 2 if amount < 100 else 0))}"
    shown = number(round(amount, 1) if amount >= 1 else amount)
    return f"{shown} {'project' if decision.utility == 'approval' else 'point'}{'s' * (shown != '1')}"


def _what_they_get(decision: Decision, harmed: Row, step: Row) -> Iterator[str]:
    empty_handed = step["witness_from_nothing"]
    others = step["witness_group"] - empty_handed
    if empty_handed:
        who = f"{empty_handed:,} of them get{'s' * (empty_handed == 1)}" if others else "They get"
        yield (
            f"{who} nothing that they voted for, and would get at least {_amount(decision, harmed['from_nothing_get'])}."
        )
    if others:
        who = f"The other {others:,} get{'s' * (others == 1)}" if empty_handed else "They get"
        yield (
            f"{who} {_amount(decision, harmed['others_have'])} from their ballots on average, "
            f"and would each get at least {number(harmed['others_gain'])} times as much."
        )


def _change(decision: Decision, other: Sequence[str]) -> str:
    """What another outcome funds."""
    funds, drops = decision.changes(other).values()
    if not drops:
        return f"{_named(funds)} as well"
    return f"{_named(funds) if funds else 'nothing'} instead of {_named(drops, 'of the winners')}"


def _avoidable(decision: Decision) -> Point:
    percent, avoidance = decision.judged_pct, decision.avoidance
    whom = f"any group of at least {percent}% of the voters" if percent else "any group"
    topic, text = avoidable(avoidance, whom, f" for {_groups(percent)}")
    if avoidance.least and avoidance.verdict == "avoidable":
        text += f" It funds {_change(decision, avoidance.least.outcome)}."
    return Point(topic, text)


def _losers(decision: Decision, step: Row) -> str:
    if not step["witness_losers"]:
        return "Nobody would do worse."
    left = decision.harmed["losers_with_nothing"] if decision.harmed else 0
    rest = f", and {'all' if left == step['witness_losers'] else f'{left:,}'} of them would be left with nothing"
    return f"{_voters(decision, step['witness_losers'])} would do worse{rest if left else ''}."


def _other_groups(decision: Decision, step: Row) -> Iterator[str]:
    empty_handed = max(other["witness_from_nothing"] or 0 for other in decision.steps)
    if empty_handed > _CLEARLY_MORE * (step["witness_from_nothing"] or 0):
        yield f"Another swap would serve {_voters(decision, empty_handed)} who get nothing now."
    found = largest_harmed_pct(decision.steps) or 0
    possible = max(other["to_pct"] for other in decision.steps if other["ghr_upper"] > 1)
    if found > step["to_pct"]:
        yield f"Groups of up to {found}% are harmed too."
    if possible > found:
        yield f"For groups of {found + 1}% to {possible}%, harm was neither found nor ruled out."
    elif found < 99:
        yield f"No group of over {found + 1}% is harmed."


def _ratios(decision: Decision, percents: Sequence[int]) -> Point:
    steps = {percent: decision.step(percent) for percent in percents}
    if len({(step["ghr"], step["ghr_upper"]) for step in steps.values()}) == 1:
        steps = {decision.asked_pct: steps[decision.asked_pct]} if decision.asked_pct in steps else steps
    parts = (f"{stated(step['ghr'], step['ghr_upper'])} for {_groups(percent)}" for percent, step in steps.items())
    return Point("Harm ratio", f"The group harm ratio is {', and '.join(parts)}.")


def _unspent(decision: Decision) -> Iterator[Point]:
    if not decision.measures:
        return
    unspent, fitting = decision.measures["unspent"], decision.election.among(decision.measures["still_affordable"])
    if fitting or unspent >= _NOTABLE_SHARE * decision.election.budget:
        any_one = f"any one of {len(fitting)} more projects" if fitting[1:] else fitting and _named(fitting)
        use = f"That would pay for {any_one}." if fitting else "No further project that anyone voted for fits."
        share = percentage(unspent / decision.election.budget)
        yield Point("Unspent money", f"{decision.election.money(unspent)} is left, {share} of the budget. {use}")


def _caveats(decision: Decision) -> Iterator[str]:
    yield from decision.caveats
    if not decision.measures:
        yield "These results are from an earlier release. The next run that can read the election's file completes them."
    if uncounted := decision.election.voters - decision.voters:
        yield f"Not counted, for voting for nothing that can be funded: {counted(uncounted, 'voter')}."
    if any(step["witness_from_nothing"] != 0 for step in decision.steps):
        least = f"{decision.epsilon:g}{' of the budget' * (decision.utility == 'cost')}"
        yield (
            f"Ratios count getting nothing as a utility of ε = {least}. That convention sets their size, so go by the "
            "numbers of voters. The option --epsilon, or the pipeline's setting, changes it."
        )


def election_view(decision: Decision) -> View:
    """It explains the group of ``decision.harmed``, or else the largest harmed one."""
    percent = decision.harmed["min_group_pct"] if decision.harmed else largest_harmed_pct(decision.steps)
    verdict = _avoidable(decision)
    if percent is None:
        is_sure = decision.step(0)["ghr_upper"] == 1
        headline = "No group of voters is harmed." if is_sure else "No harm was found, but it is not ruled out."
        points = [_ratios(decision, [0]), *_unspent(decision), verdict]
        return View(headline, points, list(_caveats(decision)), list(tables_of(decision, None)))
    step = decision.step(percent)
    group, gets = step["witness_group"], _what_they_get(decision, decision.harmed, step) if decision.harmed else ()
    points = [
        Point("Who is harmed", " ".join([*gets, *_other_groups(decision, step)])),
        Point(
            "The swap",
            f"Funding {_change(decision, step['witness_projects'])} would serve them. {_losers(decision, step)}",
        ),
        *_unspent(decision),
        _ratios(decision, sorted({decision.asked_pct, percent})),
        verdict,
    ]
    headline = (
        f"{group:,} of the {decision.voters:,} voters ({percentage(group / decision.voters)}) "
        f"{'is' if group == 1 else 'are'} harmed."
    )
    return View(headline, points, list(_caveats(decision)), list(tables_of(decision, percent)))
