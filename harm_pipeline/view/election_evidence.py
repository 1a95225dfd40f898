"""The view of an election's outcome: the paper's ratio, and the tables behind the sentences."""

import re
import shlex
from collections.abc import Iterable, Iterator

from harm_pipeline.budgeting.measuring import Measures, Step, largest_harmed_pct
from harm_pipeline.budgeting.remedy import Projects
from harm_pipeline.fairness.grade import Grade
from harm_pipeline.view.decision import Decision, Project, plain_amount
from harm_pipeline.view.grades import TITLES, at_least, gain_and_loss, lowest_ratio, proof_headings
from harm_pipeline.view.model import Point, Table
from harm_pipeline.view.projects import change_in_words, project_names
from harm_pipeline.wording import agreeing, counted, percentage, span, stated

LISTED_PERCENTS = (0, 10, 20, 30, 40, 50, 75)
"""The minimum group sizes whose witnesses the view lists, beside that of the largest harmed group."""
_NOTABLE_SHARE = 0.005
"""Less unspent money is mentioned only if it would pay for a project."""


def _groups(percent: int) -> str:
    return f"groups of at least {percent}% of the voters" if percent else "groups of any size"


def _all_losers(step: Step) -> int:
    return step.witness_losers + (step.witness_hidden_losers or 0)


def size_asked_about(decision: Decision, percent: int) -> Point:
    """What holds for groups of the size that the user named. The grade is for groups of any size."""
    step = decision.step(percent)
    text = f"For {_groups(percent)}, the group harm ratio is {stated(step.ghr, step.ghr_upper)}"
    if step.ghr > 1:
        losers = f"{_all_losers(step):,}" if _all_losers(step) else None
        sides = gain_and_loss(counted(step.witness_group, "voter"), losers)
        text += f": with {change_in_words(decision, step.witness_projects)}, {sides}"
    elif step.ghr_upper == 1:
        text += ": no group that large is harmed"
    return Point(f"At {percent}%", f"{text}. The grade is for groups of any size.")


def _reach(decision: Decision) -> Iterator[str]:
    found = largest_harmed_pct(decision.steps)
    possible = max((step.to_pct for step in decision.steps if step.ghr_upper > 1), default=None)
    if found is None or possible is None:
        return
    yield f"It is above 1 for minimum sizes of up to {found}%." if found else "It is above 1 only below a size of 1%."
    if possible > found:
        yield f"Above that and up to {possible}%, this was neither found nor ruled out."


def _ratios(decision: Decision) -> Point:
    steps = {percent: decision.step(percent) for percent in (0, decision.shown_pct)}
    parts = (f"{stated(step.ghr, step.ghr_upper)} for {_groups(percent)}" for percent, step in steps.items())
    sentences = [f"The group harm ratio is {', and '.join(parts)}.", *_reach(decision)]
    if grade := decision.grade:
        sentences.append(f"The equal-sized ratio, which sets the grade, is {stated(grade.eghr, grade.eghr_upper)}.")
    return Point("Harm ratio", " ".join(sentences))


def _unspent(decision: Decision, measures: Measures) -> Iterator[Point]:
    election = decision.election
    fitting = election.among(measures.still_affordable)
    if not fitting and measures.unspent < _NOTABLE_SHARE * election.budget:
        return
    left = f"{election.money(measures.unspent)} is left"
    if measures.unspent <= election.budget:  # Where the city overspent, outcomes may cost more than the budget.
        left += f", {percentage(measures.unspent / election.budget)} of the budget"
    use = "No further project that anyone voted for fits."
    if fitting:
        any_one = f"any one of {len(fitting)} more projects" if fitting[1:] else project_names(fitting)
        use = f"That would pay for {any_one}."
    if decision.passes_money_on:
        yield Point("Money passed on", f"{left}, and went to another election. {use}")
    else:
        yield Point("Unspent money", f"{left}. {use}")


def evidence_of(decision: Decision) -> Iterator[Point]:
    """The sentences that follow the opening."""
    yield _ratios(decision)
    yield lowest_ratio(decision.avoidance, _groups(decision.judged_pct))
    if decision.measures:
        yield from _unspent(decision, decision.measures)


def _project_cells(project: Project) -> list[str]:
    label = f"{project.id}: {project.name}" if project.name and project.name != project.id else project.id
    return [label, plain_amount(project.cost), f"{project.votes:,}"]


def _project_columns(decision: Decision) -> list[str]:
    currency = decision.election.currency
    return ["Project", f"Cost ({currency})" if currency else "Cost", "Votes"]


def _change_table(decision: Decision, heading: str, other: Iterable[str], remark: str = "") -> Table:
    funded, dropped = decision.changes(other)
    rows = [["Fund", *_project_cells(project)] for project in funded]
    rows += [["Drop", *_project_cells(project)] for project in dropped]
    spent = decision.election.money(sum(project.cost for project in funded))
    freed = decision.election.money(sum(project.cost for project in dropped))
    note = f"It spends {spent} and frees {freed}." if dropped else f"It spends {spent} more."
    return Table(heading, ["Change", *_project_columns(decision)], rows, f"{note} {remark}".strip(), is_proof=True)


def _as_argument(projects: Projects) -> str:
    """Ids as one word for a shell, with quotes around those that hold a separator."""
    cells = ('"{}"'.format(own.replace('"', '""')) if re.search('[,;\t"]', own) else own for own in projects)
    return shlex.quote(",".join(cells))


def _how_to_audit(decision: Decision, outcome: Projects) -> str:
    """Where the city overspent, so may the remedy, and then an audit needs to be told."""
    cost = sum(project.cost for project in decision.election.among(outcome))
    budget = f" --budget {cost:.2f}" if round(cost, 2) > decision.election.budget else ""
    return f"To audit it in the place of this outcome: --outcome {_as_argument(outcome)}{budget}"


def _graded_tables(decision: Decision, grade: Grade[Projects]) -> Iterator[Table]:
    free = grade.remedy.clear_free
    swap = decision.swap.projects if decision.swap else None
    for outcome, heading in proof_headings(grade, swap, "the trade-off, which is no advice").items():
        is_remedy = free is not None and free.is_remedy and outcome == free.outcome
        remark = _how_to_audit(decision, outcome) if is_remedy else ""
        yield _change_table(decision, heading, outcome, remark)


def _make_up(decision: Decision, group: int) -> Table:
    """A trait with no cell to show is left out."""
    traits = {share.trait for share in decision.make_up if share.harmed}
    rows = []
    bars = []
    for share in decision.make_up:
        if share.trait in traits and share.electorate:
            of_group = percentage(share.harmed / group) if share.harmed else "hidden"
            of_all = percentage(share.electorate / decision.election.voters)
            rows.append([f"{share.trait.capitalize()}: {share.label}", of_group, of_all])
            bars.append((share.harmed or 0) / group)
    note = "This is one group among possibly many. Small cells are hidden, and so are others that would give them away."
    return Table("Who would gain", ["Voters", "Of those who gain", "Of all voters"], rows, note, bars=bars)


def _nothing(decision: Decision) -> str:
    """A sum of 0, as the object of "get"."""
    return "no money for their projects" if decision.funds_free_project else "nothing"


def _core(decision: Decision, measures: Measures) -> list[str]:
    meaning = "Like the harm ratio, but a group is weighed against all voters."
    if measures.core > 1:
        meaning += f" It is shown by {counted(measures.core_group, 'voter')}"
        lacking = measures.core_from_nothing
        if lacking:
            who = "who" if lacking == measures.core_group else f"of whom {lacking:,}"
            meaning += f", {who} {agreeing(lacking, 'gets', 'get')} {_nothing(decision)}"
        meaning += "."
    return ["Core ratio", stated(measures.core, measures.core_upper), meaning]


def _share_with_nothing(decision: Decision) -> str:
    measures = decision.measures
    if measures is None:
        return "–"
    if measures.voters_with_nothing is None:
        return percentage(measures.share_with_nothing)
    return percentage(measures.voters_with_nothing / max(1, decision.voters))


def _measures(decision: Decision, measures: Measures) -> Table:
    ejr_plus = "It asks that no group could buy a project that it agrees on with what is left of its share."
    rows = [
        ["Voters with nothing", _share_with_nothing(decision), "Those for whom no project of their choice is funded."],
        ["Gini coefficient", f"{measures.gini:.2f}", "0 if all voters get the same, and near 1 if few get everything."],
        ["EJR+ up to any project", "holds" if measures.ejr_plus else "fails", ejr_plus],
        _core(decision, measures),
    ]
    return Table("Other measures", ["Measure", "Value", "Meaning"], rows)


def _ids(decision: Decision, other: Iterable[str]) -> str:
    changes = zip(("Fund", "Drop"), decision.changes(other), strict=True)
    return " ".join(f"{verb} {', '.join(project.id for project in of)}." for verb, of in changes if of)


def _other_witnesses(decision: Decision) -> Iterator[str]:
    if decision.grade and decision.grade.eghr > 1:
        yield f"For the equal-sized ratio: {_ids(decision, decision.grade.eghr_outcome)}"
    if decision.measures and decision.measures.core > 1:
        yield f"For the core ratio: {_ids(decision, decision.measures.core_projects)}"
    if decision.avoidance.least and decision.avoidance.verdict == "avoidable":
        yield f"For the lowest ratio: {_ids(decision, decision.avoidance.least.outcome)}"


def _by_size(decision: Decision) -> Table:
    rows = []
    last = None
    for size in sorted({*LISTED_PERCENTS, largest_harmed_pct(decision.steps) or 0, decision.shown_pct}):
        step = decision.step(size)
        if step is not last and step.ghr_upper > 1:
            from_nothing = "–" if step.witness_from_nothing is None else f"{step.witness_from_nothing:,}"
            counts = [f"{step.witness_group:,}", from_nothing, f"{_all_losers(step):,}"]
            rows.append([f"{size}%", span(step.ghr, step.ghr_upper), *counts, _ids(decision, step.witness_projects)])
        last = step
    columns = [
        "Groups of at least",
        "Ratio",
        "Would gain",
        f"Of those, with {_nothing(decision)}",
        "Would lose",
        "Swap",
    ]
    note = " ".join(["These prove the ratios, and are no advice.", *_other_witnesses(decision)])
    return Table("The witnesses for each group size", columns, rows, note, is_folded=True)


def tables_of(decision: Decision) -> Iterator[Table]:
    """The tables, those that prove the opening first."""
    if decision.grade:
        yield from _graded_tables(decision, decision.grade)
    if decision.swap:
        yield _make_up(decision, decision.swap.harmed)
    if decision.measures:
        yield _measures(decision, decision.measures)
    yield _by_size(decision)
    funded = decision.election.among(decision.projects)
    note = f"Together: {decision.election.money(sum(project.cost for project in funded))}."
    yield Table("What is funded", _project_columns(decision), [*map(_project_cells, funded)], note, is_folded=True)


def comparison_cells(decision: Decision) -> dict[str, str]:
    """An outcome's line in the table that compares the rules."""
    grade = decision.grade
    step = decision.step(decision.shown_pct)
    is_clear = grade is not None and grade.grade == "clear"
    return {
        "Grade": TITLES[grade.grade] if grade else "–",
        "Clearly harmed": at_least(f"{grade.clear_group:,}", grade.clear_exact) if grade and is_clear else "–",
        "Would lose": f"{grade.clear_losers:,}" if grade and is_clear else "–",
        "Gain at no cost": at_least(f"{grade.gain_at_no_loss:,}", grade.no_loss_exact) if grade else "–",
        "Voters with nothing": _share_with_nothing(decision),
        f"Ratio at {decision.shown_pct}%": span(step.ghr, step.ghr_upper),
    }
