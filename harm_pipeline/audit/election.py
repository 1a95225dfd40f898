"""Auditing an election."""

import re
from collections.abc import Iterable
from itertools import groupby

from harm_pipeline import budgeting
from harm_pipeline.audit.answer import GIVEN, Answer, Audit, Request, listed, span, stated, would_gain
from harm_pipeline.budgeting import Election
from harm_pipeline.budgeting.profile import check_utility
from harm_pipeline.budgeting.rules import Scope, rules_for
from harm_pipeline.fairness import Ratio
from harm_pipeline.reading.files import MEGABYTE, InputFile
from harm_pipeline.reading.rows import column_name
from harm_pipeline.reading.text import decode
from harm_pipeline.registry import look_up
from harm_pipeline.studies.budgeting_jobs import ratio_columns


def _given(request: Request) -> tuple[str, ...]:
    if not (path := request.outcome_file()):
        return tuple(request.outcome_items())
    cells = re.split(r"[,;\t\n]", decode(InputFile(str(path)).read(MEGABYTE), str(path), []))
    ids = [cell for cell in (cell.strip(' "') for cell in cells) if cell]
    return tuple(ids[1:] if ids and column_name(ids[0]) in ("project_id", "project", "projects") else ids)


def _named(election: Election, ids: Iterable[str]) -> str:
    wanted = set(ids)
    pairs = zip(election.project_ids, election.project_names, strict=True)
    return listed(
        (f"{id_} ({name[:50]}{'…' * (len(name) > 50)})" if name else id_ for id_, name in pairs if id_ in wanted), 250
    )


def _explained(election: Election, projects: tuple[str, ...], ratio: Ratio, percent: int) -> list[str]:
    groups = f"groups of at least {percent}% of the voters" if percent else "groups of any size"
    sentences, witness = [f"For {groups}, the group harm ratio is {stated(ratio)}."], ratio.witness
    if ratio.value == 1:
        return [f"{sentences[0]} {'No such group is harmed.' if ratio.exact else 'No harm to such a group was found.'}"]
    sentences.append(
        f"Harmed: {witness.group_size:,} of {election.voters:,} voters {would_gain(ratio, at_least=True)} in an alternative "
        f"in which {witness.loser_count:,} voters would do worse."
    )
    sentences.append(f"The alternative funds: {_named(election, set(witness.outcome) - set(projects))}.")
    sentences.append(f"It drops: {_named(election, set(projects) - set(witness.outcome))}.")
    shares = [share for share in budgeting.harmed_make_up(election, witness) if share.harmed and share.electorate]
    for trait, cells in groupby(shares, lambda share: share.trait):
        parts = (
            f"{c.label} {(c.harmed or 0) / witness.group_size:.0%} ({(c.electorate or 0) / election.voters:.0%})"
            for c in cells
        )
        sentences.append(f"The harmed by {trait}, with all voters in brackets: {listed(parts)}.")
    if shares:
        sentences.append(
            "That describes one witness among possibly many, and leaves out cells that could reveal under 10 voters."
        )
    return sentences


def audit_election(request: Request) -> Audit:
    """The group harm curve of each outcome, explained at one minimum group size."""
    election, limit = budgeting.read_election(request.path), request.work_limit
    utility = request.utility or (look_up(budgeting.RULES, request.rule).utilities[0] if request.rule else "approval")
    check_utility(election, utility)
    percent = 20 if request.min_group_pct is None else request.min_group_pct

    def answer(projects: tuple[str, ...]) -> Answer:
        curve = budgeting.harm_curve(election, projects, utility, work_limit=limit)
        individual = budgeting.individual_harm(election, projects, utility, work_limit=limit)
        cost = float(election.cost(election.mask(projects)))
        sentences = [
            f"It funds {listed(projects, 250)}, for {cost:,.2f}.",
            *_explained(election, projects, curve[percent], percent),
        ]
        if curve[percent].value == 1 < curve[0].value:
            sentences += _explained(election, projects, curve[0], 0)
        cells = {f"groups of {at}%+" if at else "any group": span(curve[at]) for at in sorted({0, percent, 50})}
        shared = {
            "utility": utility,
            "projects": projects,
            "cost": cost,
            "ihr": individual.value,
            "ihr_upper": individual.upper,
        }
        percents = range(len(curve)) if request.min_group_pct is None else [percent]
        rows = [shared | {"min_group_pct": at} | ratio_columns(curve[at], "ghr") for at in percents]
        return Answer(curve[percent], cells | {"individual": span(individual)}, sentences, rows, curve)

    outcomes: dict[str, tuple[tuple[str, ...], bool | None]] = {}
    if request.outcome is not None:
        outcomes[GIVEN] = (election.ids(election.mask(_given(request))), None)
    else:
        for rule in [request.rule] if request.rule else rules_for(Scope.of(election), utility):
            outcome = budgeting.run_rule(election, rule, utility, min_group_pct=percent, work_limit=limit)
            outcomes[rule] = (outcome.projects, outcome.optimal)
    title = (
        f"{election.name}: {len(election.project_ids):,} projects, {election.voters:,} voters, "
        f"a budget of {float(election.budget):,.2f}, {utility} utilities"
    )
    audit = Audit(
        title, f"Group harm ratio, groups of at least {percent}%", election.name, notes=[*map(str, election.warnings)]
    )
    return audit.judge(outcomes, answer)
