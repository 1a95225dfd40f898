"""The view of an election's outcome: the paper's ratio, and the tables behind the sentences."""

from collections.abc import Iterable, Iterator

from harm_pipeline.budgeting.measures.curve import Step, largest_harmed_pct
from harm_pipeline.budgeting.measures.evidence import Measures
from harm_pipeline.budgeting.model.election import ANY_COUNT
from harm_pipeline.messages.wording import agreeing, counted, percentage, span, stated
from harm_pipeline.view.decision import Decision
from harm_pipeline.view.election_grade import grade_in_words
from harm_pipeline.view.first_screen import conclusion_title
from harm_pipeline.view.grades import gain_and_loss, groups_of, lowest_ratio
from harm_pipeline.view.model import RATIO, Point, Section, Table
from harm_pipeline.view.projects import change_in_words, change_table, project_cells, project_columns, project_names
from harm_pipeline.view.standing import COUNTED_BY

LISTED_PERCENTS = (0, 10, 20, 30, 40, 50, 75)
"""The minimum group sizes whose witnesses the view lists, beside that of the largest harmed group."""
_MARGIN_COLUMNS = {ANY_COUNT: "Any measure", "approval": "Approvals", "cost": "Cost", "points": "Points"}
MARGINS_NOTE = "The figures after the conclusion are its margins: how many ballots clear harm rests on by each measure."
_NOTABLE_SHARE = 0.005
"""Less unspent money is mentioned only if it would pay for a project."""


def _all_losers(step: Step) -> int:
    return step.witness_losers + (step.witness_hidden_losers or 0)


def _size_asked_about(decision: Decision, percent: int) -> Point:
    """What holds for groups of the size that the user named. The grade is for groups of any size."""
    step = decision.step(percent)
    text = f"For {groups_of(percent)}, the group harm ratio is {stated(step.ghr, step.ghr_upper)}"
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
    parts = (f"{stated(step.ghr, step.ghr_upper)} for {groups_of(percent)}" for percent, step in steps.items())
    sentences = [f"The group harm ratio is {', and '.join(parts)}.", *_reach(decision)]
    if grade := decision.grade:
        sentences.append(f"The equal-sized ratio, which sets the grade, is {stated(grade.eghr, grade.eghr_upper)}.")
    if any(step.witness_from_nothing != 0 or step.witness_hidden_losers for step in decision.steps):
        least = f"{decision.epsilon:g} of the budget" if decision.utility == "cost" else f"{decision.epsilon:g}"
        sentences.append(
            f"Ratios count every utility as at least ε = {least}. That convention sets their size, so go by the "
            "numbers of voters. The option --epsilon, or the pipeline's setting, changes it."
        )
    return Point("Harm ratio", " ".join(sentences))


def unspent(decision: Decision, measures: Measures) -> Iterator[Point]:
    """What is left of the budget, unless that is too little to matter."""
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
    if "money_passed_on" in decision.noticed:
        yield Point("Money passed on", f"{left}, and is passed on. {use}")
    else:
        yield Point("Unspent money", f"{left}. {use}")


def _make_up(decision: Decision, group: int) -> Table:
    """A trait with no cell to show is left out."""
    traits = {share.trait for share in decision.make_up if share.harmed}
    rows = []
    bars = []
    for share in sorted(decision.make_up, key=lambda share: (share.trait, share.label)):
        if share.trait in traits and share.electorate:
            of_group = percentage(share.harmed / group) if share.harmed else "hidden"
            of_all = percentage(share.electorate / decision.election.voters)
            rows.append([f"{share.trait.capitalize()}: {share.label}", of_group, of_all])
            bars.append((share.harmed or 0) / group)
    note = "This is one group among possibly many. Small cells are hidden, and so are others that would give them away."
    return Table("Who is in that group", ["Voters", "Of those who gain", "Of all voters"], rows, note, bars=bars)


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
    note = " ".join(["These swaps prove the ratios.", *_other_witnesses(decision)])
    return Table("The witnesses for each group size", columns, rows, note, is_folded=True)


def ratio_section(decision: Decision) -> Section:
    """The paper's ratio and the grade, under one utility."""
    points = [_size_asked_about(decision, decision.asked_pct)] if decision.asked_pct else []
    if decision.whole_vote:
        points.append(Point("This ballot alone", "This section leaves out what the voters won on other ballots."))
    points.append(_ratios(decision))
    if decision.grade:
        points.append(grade_in_words(decision, decision.grade))
    points.append(lowest_ratio(decision.avoidance, groups_of(decision.judged_pct)))
    tables = [_by_size(decision)]
    if decision.swap:
        heading = f"The swap for the largest harmed group {COUNTED_BY[decision.utility]}"
        tables += [change_table(decision, heading, decision.swap.projects), _make_up(decision, decision.swap.harmed)]
    return Section(f"{RATIO}, by size of group", points, tables, is_open=bool(decision.asked_pct))


def outcome_tables(decision: Decision) -> Iterator[Table]:
    """The usual measures of an outcome, and its projects."""
    if decision.measures:
        yield _measures(decision, decision.measures)
    funded = decision.election.among(decision.projects)
    note = f"Together: {decision.election.money(sum(project.cost for project in funded))}."
    yield Table("What is funded", project_columns(decision), [*map(project_cells, funded)], note)


def comparison_cells(decision: Decision) -> dict[str, str]:
    """An outcome's line in the table that compares the rules."""
    standing = decision.standing
    step = decision.step(decision.shown_pct)
    margins = {margin.counted_by: margin for margin in standing.margins} if standing else {}
    cells = {"Conclusion": conclusion_title(standing) if standing else "–"}
    for count, heading in _MARGIN_COLUMNS.items():
        if margin := margins.get(count):
            cells[heading] = f"{'' if margin.margin == margin.margin_upper else '≥ '}{margin.margin:,}"
    cells["With nothing"] = _share_with_nothing(decision)
    cells[f"Ratio at {decision.shown_pct}%"] = span(step.ghr, step.ghr_upper)
    return cells
