"""Auditing an election."""

import re
from collections.abc import Iterable
from pathlib import Path

from harm_pipeline import budgeting
from harm_pipeline.audit.answer import Audit
from harm_pipeline.audit.election_decision import ElectionJudge, Judged, facts_of
from harm_pipeline.audit.request import Request
from harm_pipeline.audit.whole_vote import within_whole_vote
from harm_pipeline.budgeting import Election
from harm_pipeline.budgeting.limit_notes import allowing, within_stated_budget
from harm_pipeline.budgeting.measuring import HEADLINE_PCT
from harm_pipeline.budgeting.profile import check_utility
from harm_pipeline.budgeting.reading.sections import has_sections
from harm_pipeline.budgeting.rules import Scope, rule_named, rules_for
from harm_pipeline.errors import HarmError
from harm_pipeline.kernels import stop_interpreting
from harm_pipeline.progress import doing
from harm_pipeline.reading.files import MEGABYTE, InputFile
from harm_pipeline.reading.hints import Hints
from harm_pipeline.reading.rows import column_name, read_rows
from harm_pipeline.reading.tables import MAX_TABLE_BYTES
from harm_pipeline.reading.text import decode, marked_encoding
from harm_pipeline.reading.weighing import Choice, ambiguous
from harm_pipeline.view.notes import election_caveats, extra_winners_added, limit_lifted
from harm_pipeline.view.reading import first_ballots

_MOST_PLAIN_PROJECTS = 30
"""With more, plain Python would not finish in the time that it gets."""


def is_pabulib(path: Path) -> bool:
    """Whether a file is in Pabulib's format, by its ending or its content."""
    if path.suffix.lower() == ".pb":
        return True
    start = InputFile(str(path)).start()
    is_text = b"\0" not in start or marked_encoding(start)
    return bool(is_text) and has_sections(decode(InputFile(str(path)).read(MAX_TABLE_BYTES), str(path), []))


def _read(request: Request) -> Election:
    corrections = [entry for path in request.corrections or () for entry in budgeting.read_corrections(path)]
    if is_pabulib(request.path):
        if request.projects:
            raise HarmError(f"{request.path} lists its projects itself; --projects is for ballot sheets.")
        if request.hints != Hints():
            raise HarmError(
                f"{request.path} is in Pabulib's format, which has one reading; drop the options for sheets."
            )
        election = budgeting.read_election(request.path, budget=request.budget, corrections=corrections)
    elif request.budget is None:
        raise HarmError(f"{request.path} is no .pb file. As a ballot sheet, it needs --budget.")
    else:
        election = budgeting.read_sheet(request.path, request.projects, budget=request.budget, hints=request.hints)
    if request.corrections and not any(entry.concerns(election.meta) for entry in corrections):
        raise HarmError(f"No entry of --corrections matches the META of {request.path}, so none would be applied.")
    return election


def _ids(text: str, election: Election) -> list[str]:
    """The project ids in a list. One that holds a comma is in quotes, or on a line of its own."""
    lines = [line.strip() for line in text.split("\n")]
    rows = (
        [line] if line in election.project_ids else cells
        for line in lines
        for _, cells in read_rows(re.sub("[;\t]", ",", line), ",", "the list of projects")
    )
    return [cell for cells in rows for cell in cells if cell]


def _given(request: Request, election: Election) -> list[str]:
    if not (path := request.outcome_file()):
        return _ids(request.outcome or "", election)
    ids = _ids(decode(InputFile(str(path)).read(MEGABYTE), str(path), []), election)
    return ids[1:] if ids and column_name(ids[0]) in ("project_id", "project", "projects") else ids


def _under_limits(election: Election, request: Request) -> Election:
    if request.constraints == "budget":
        for option in ("exclusive", "bar", "corrections"):
            if getattr(request, option):
                raise HarmError(f"--constraints budget ignores every other limit, and so cannot go with --{option}.")
        return election
    exclusive = [_ids(group, election) for group in request.exclusive or ()]
    barred = dict.fromkeys(project for ids in request.bar or () for project in _ids(ids, election))
    election = election.under_own_rules(exclusive, barred)
    # That the city overspent gives no leeway to the user's own outcome or budget.
    own_money = request.outcome is not None or (request.budget is not None and request.rule != "official")
    return within_stated_budget(election) if own_money else election


def _lifted(election: Election, projects: Iterable[str], whose: str, notes: list[str]) -> Judged:
    """An outcome from outside, under limits that are lifted as far as it needs."""
    funded = election.members(projects) | election.limits.extra
    notes += [limit_lifted(whose, breach) for breach in election.breaches(funded)]
    return allowing(election, funded), election.ids(funded)


def _users_outcome(election: Election, request: Request, notes: list[str]) -> Judged:
    projects = _given(request, election)
    funded = election.members(projects)
    if (spent := election.limits.spent(election.cost_units, funded)) > election.budget_units:
        cost = election.money(spent)
        budget = election.money(election.budget_units)
        raise HarmError(
            f"The outcome costs {cost}, over the budget of {budget}; if that was allowed, say so with --budget."
        )
    if added := election.ids(election.limits.extra & ~funded):
        notes.append(extra_winners_added(added))
    return _lifted(election, projects, "Your outcome", notes)


def _rules_outcome(
    election: Election, rule: str, request: Request, utility: str, percent: int, notes: list[str]
) -> tuple[Judged, bool | None]:
    if rule == "official" and election.official:
        return _lifted(election, election.official, "The official outcome", notes), None
    limit = request.work_limit
    epsilon = request.epsilon
    outcome = budgeting.run_rule(election, rule, utility, min_group_pct=percent, work_limit=limit, epsilon=epsilon)
    if tie := budgeting.deciding_tie(election, rule, outcome, utility, work_limit=limit, epsilon=epsilon):
        notes.append(tie)
    return (election, outcome.projects), outcome.optimal


def audit_election(request: Request) -> Audit:
    """The group harm curve of each outcome, and its view."""
    notes: list[str] = []
    with doing("reading the election"):
        as_read = _read(request)
        election = within_whole_vote(_under_limits(as_read, request), request, notes)
    utility = request.utility or (rule_named(request.rule).utilities[0] if request.rule else "approval")
    check_utility(election, utility)
    if utility == "points" and election.may_be_ranks:
        choices = (
            Choice("ranks, with 1 the best", "--marks ranks"),
            Choice("points, of which more is better", "--marks points"),
        )
        raise ambiguous(request.path, None, "each voter gives 1, 2, 3 and so on, which could be", *choices)
    if election.open_projects.sum() > _MOST_PLAIN_PROJECTS:
        stop_interpreting()
    read = [account.in_words() for account in election.accounts]
    notes[:0] = read
    percent = HEADLINE_PCT if request.min_group_pct is None else request.min_group_pct
    notes += election_caveats(election)
    title = f"{election.name}: {facts_of(election).in_words()}, {utility} utilities"
    audit = Audit(title, f"Group harm ratio, groups of at least {percent}%", election.name, notes=notes, read=read)
    audit.accounts = election.accounts
    audit.first_rows = first_ballots(as_read)
    return audit.judge(
        request,
        rules_for(Scope.of(election), utility),
        lambda _: _users_outcome(election, request, notes),
        lambda rule: _rules_outcome(election, rule, request, utility, percent, notes),
        ElectionJudge(request, utility, percent),
    )
