"""The view of an election's outcome: the tables behind its sentences."""

from collections.abc import Iterable, Iterator

from harm_pipeline.report.rules import outcome_of
from harm_pipeline.report.view import Table
from harm_pipeline.studies.budgeting.decision import Decision, Project, plain_amount
from harm_pipeline.studies.budgeting.measuring import Row
from harm_pipeline.wording import counted, percentage, span, stated

LISTED_PERCENTS = (0, 10, 20, 30, 40, 50, 75)
"""The minimum group sizes whose witnesses the view lists, beside that of the group that it explains."""


def _project_cells(project: Project) -> list[str]:
    label = f"{project.id}: {project.name}" if project.name and project.name != project.id else project.id
    return [label, plain_amount(project.cost), f"{project.votes:,}"]


def _project_columns(decision: Decision) -> list[str]:
    currency = decision.election.currency
    return ["Project", f"Cost ({currency})" if currency else "Cost", "Votes"]


def _swap(decision: Decision, heading: str, other: Iterable[str], is_proof: bool = False) -> Table:
    changes = decision.changes(other)
    rows = [[change, *_project_cells(project)] for change, projects in changes.items() for project in projects]
    funded, dropped = (decision.election.money(sum(project.cost for project in of)) for of in changes.values())
    note = f"It spends {funded}" + (f" and frees {dropped}." if changes["Drop"] else " more.")
    return Table(heading, ["Change", *_project_columns(decision)], rows, note, is_proof=is_proof)


def _label(row: Row) -> str:
    return f"{row['trait'].capitalize()}: {row['label']}"


def _make_up(decision: Decision, group: int) -> Table:
    known, voters = [row for row in decision.make_up if row["electorate"]], decision.election.voters
    shares = [None if row["harmed"] is None else row["harmed"] / group for row in known]
    rows = [
        [_label(row), "hidden" if share is None else percentage(share), percentage(row["electorate"] / voters)]
        for row, share in zip(known, shares, strict=True)
    ]
    note = "This is one harmed group among possibly many. A share that could reveal under 10 voters is hidden."
    columns = ["Voters", "Of the harmed", "Of all voters"]
    return Table("Who the harmed are", columns, rows, note, bars=[share or 0 for share in shares])


def _ejr_plus(decision: Decision, measures: Row) -> list[str]:
    if measures["ejr_plus"]:
        return ["holds", "No group that agrees on a project could buy it with what is left of its share of the budget."]
    (project,) = decision.election.among([measures["ejr_plus_project"]])
    voters = counted(measures["ejr_plus_voters"], "voter")
    return [
        "fails",
        f"What is left of the share of {voters} would pay for {_project_cells(project)[0]}. Caps are ignored.",
    ]


def _core(decision: Decision, measures: Row) -> list[str]:
    meaning = "Like the harm ratio, but a group is weighed against all voters."
    if measures["core"] > 1:
        group = counted(measures["core_group"], "voter")
        lacking = (
            "all" if measures["core_from_nothing"] == measures["core_group"] else f"{measures['core_from_nothing']:,}"
        )
        meaning += f" It is shown by {group}, of whom {lacking} get nothing."
    return [stated(measures["core"], measures["core_upper"]), meaning]


def _measures(decision: Decision, measures: Row) -> Table:
    rows = [
        [
            "Voters with nothing",
            percentage(measures["share_with_nothing"]),
            "Those who get nothing that they voted for.",
        ],
        [
            "Gini coefficient",
            f"{measures['gini']:.2f}",
            "0 if all voters get the same, and near 1 if few get everything.",
        ],
        ["EJR+ up to any project", *_ejr_plus(decision, measures)],
        ["Core ratio", *_core(decision, measures)],
    ]
    return Table("Other measures", ["Measure", "Value", "Meaning"], rows)


def _ids(decision: Decision, other: Iterable[str]) -> str:
    changes = decision.changes(other).items()
    return " ".join(f"{change} {', '.join(project.id for project in of)}." for change, of in changes if of)


def _by_size(decision: Decision, percent: int) -> Table:
    rows, last = [], None
    for size in sorted({*LISTED_PERCENTS, percent, decision.asked_pct}):
        step = decision.step(size)
        if step is not last and step["ghr_upper"] > 1:
            counts = (step[f"witness_{column}"] for column in ("group", "from_nothing", "losers"))
            cells = ["–" if count is None else f"{count:,}" for count in counts]
            rows.append(
                [f"{size}%", span(step["ghr"], step["ghr_upper"]), *cells, _ids(decision, step["witness_projects"])]
            )
        last = step
    is_in_core = not decision.measures or decision.measures["core"] == 1
    note = "" if is_in_core else f"For the core ratio: {_ids(decision, (decision.measures or {})['core_projects'])}"
    columns = ["Groups of at least", "Ratio", "Harmed", "Of those, with nothing", "Would lose", "Swap"]
    return Table("The swaps for other group sizes", columns, rows, note, is_folded=True)


def tables_of(decision: Decision, percent: int | None) -> Iterator[Table]:
    """``percent`` is the minimum size of the group that the view explains."""
    if percent is not None:
        step = decision.step(percent)
        yield _swap(decision, "The swap that would serve them", step["witness_projects"], is_proof=True)
        yield _make_up(decision, step["witness_group"])
    if decision.measures:
        yield _measures(decision, decision.measures)
    if (least := decision.avoidance.least) and decision.avoidance.verdict == "avoidable":
        yield _swap(decision, f"From here to {outcome_of(least.rule)}", least.outcome)
    yield _by_size(decision, percent or 0)
    funded = decision.election.among(decision.projects)
    note = f"Together: {decision.election.money(sum(project.cost for project in funded))}."
    yield Table("What is funded", _project_columns(decision), [*map(_project_cells, funded)], note, is_folded=True)


def comparison_cells(decision: Decision) -> dict[str, str]:
    """An outcome's line in the table that compares the rules."""
    step = decision.step(decision.asked_pct)
    return {
        "Largest harmed group": percentage(decision.harmed_share),
        f"Ratio at {decision.asked_pct}%": span(step["ghr"], step["ghr_upper"]),
        "Ratio at any size": span(decision.step(0)["ghr"], decision.step(0)["ghr_upper"]),
        "Voters with nothing": percentage(decision.measures["share_with_nothing"]) if decision.measures else "–",
        "Harm": decision.avoidance.verdict,
    }
