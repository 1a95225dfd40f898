"""Auditing an election."""

from collections.abc import Iterable

from harm_pipeline import budgeting
from harm_pipeline.audit.answer import Audit
from harm_pipeline.audit.election_decision import ElectionJudge, Judged, facts_of
from harm_pipeline.audit.request import Request
from harm_pipeline.audit.whole_vote import within_whole_vote
from harm_pipeline.budgeting import Election
from harm_pipeline.budgeting.limit_notes import allowing, within_stated_budget
from harm_pipeline.budgeting.measuring import HEADLINE_PCT
from harm_pipeline.budgeting.profile import check_utility
from harm_pipeline.budgeting.reading.outcome import ids_in, read_outcome
from harm_pipeline.budgeting.rules import Scope, rule_named, rules_for
from harm_pipeline.budgeting.whole_vote import has_winners
from harm_pipeline.computing.ahead import compile_ahead
from harm_pipeline.computing.kernels import stop_interpreting
from harm_pipeline.messages.errors import HarmError, InputError
from harm_pipeline.messages.progress import doing
from harm_pipeline.reading.doubts import Choice, ambiguous
from harm_pipeline.reading.hints import Hints
from harm_pipeline.reading.pabulib import is_pabulib
from harm_pipeline.view.decision import election_title
from harm_pipeline.view.election_evidence import MARGINS_NOTE
from harm_pipeline.view.election_notes import (
    election_caveats,
    extra_winners_added,
    first_ballots,
    limit_lifted,
    other_budget,
)
from harm_pipeline.view.standing import NO_WINNERS, standings_compared

_LEFT_OUT = ("weights", "negative_points")
"""The caveats that change the question, and so are said with the verdict."""
_MOST_PLAIN_PROJECTS = 30
"""With more, plain Python would not finish in the time that it gets."""


def election_of(request: Request) -> Election:
    """The election in a request's files, in the paper's model."""
    if request.seats and request.budget is not None:
        raise HarmError("Give --seats or --budget, not both.")
    corrections = [entry for path in request.corrections or () for entry in budgeting.read_corrections(path)]
    if is_pabulib(request.path):
        if request.projects:
            raise HarmError(f"{request.path} lists its projects itself; --projects is for ballot sheets.")
        if request.hints != Hints():
            raise HarmError(
                f"{request.path} is in Pabulib's format, which has one reading; drop the options for sheets."
            )
        election = budgeting.read_election(
            request.path, budget=request.budget, corrections=corrections, seats=request.seats
        )
    elif request.budget is None and not request.seats:
        raise HarmError(f"{request.path} is no .pb file. As a ballot sheet, it needs --budget or --seats.")
    else:
        election = budgeting.read_sheet(
            request.path, request.projects, budget=request.budget, hints=request.hints, seats=request.seats
        )
    if request.corrections and not any(entry.concerns(election.meta) for entry in corrections):
        raise HarmError(f"No entry of --corrections matches the META of {request.path}, so none would be applied.")
    return election


def _budget_assumed(election: Election, request: Request) -> list[str]:
    if request.seats:
        return [f"Every candidate takes one of {request.seats:,} seats."]
    if request.budget is None or not is_pabulib(request.path):
        return []
    try:
        stated = budgeting.read_election(request.path, traits=False)
    except InputError:  # The file's own budget is missing or unreadable, so nothing is replaced.
        return []
    return [] if stated.budget == election.budget else [other_budget(election, stated)]


def _given(request: Request, election: Election) -> list[str]:
    path = request.outcome_file()
    return read_outcome(path, election) if path else ids_in(request.outcome or "", election)


def _under_limits(election: Election, request: Request) -> Election:
    if request.constraints == "budget":
        for option in ("exclusive", "bar", "corrections"):
            if getattr(request, option):
                raise HarmError(f"--constraints budget ignores every other limit, and so cannot go with --{option}.")
        return election
    exclusive = [ids_in(group, election) for group in request.exclusive or ()]
    barred = dict.fromkeys(project for ids in request.bar or () for project in ids_in(ids, election))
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
    if rule == "official" and not has_winners(election):
        raise HarmError(NO_WINNERS)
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
    assumed: list[str] = []
    with doing("reading the election"):
        as_read = election_of(request)
        assumed += _budget_assumed(as_read, request)
        assumed += [sentence for account in as_read.accounts for sentence in account.assumed]
        assumed += [caveat.message for caveat in as_read.caveats if caveat.kind in _LEFT_OUT]
        election = within_whole_vote(_under_limits(as_read, request), request, notes, assumed)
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
        compile_ahead(budgeting.__name__)
    read = [account.in_words() for account in election.accounts]
    notes[:0] = read
    percent = HEADLINE_PCT if request.min_group_pct is None else request.min_group_pct
    notes += election_caveats(election)
    meta = election.meta
    name = election_title(meta.get("unit"), election.year, meta.get("subunit") or meta.get("district"), election.name)
    title = f"{name}: {facts_of(election).in_words()}"
    audit = Audit(title, f"Group harm ratio, groups of at least {percent}%", election.name, notes=notes, read=read)
    audit.name = name
    audit.utility = utility
    audit.comparison_note = MARGINS_NOTE
    audit.without_lead = standings_compared
    audit.accounts = election.accounts
    audit.first_rows = first_ballots(as_read)
    return audit.judge(
        request,
        rules_for(Scope.of(election), utility),
        lambda _: _users_outcome(election, request, notes),
        lambda rule: _rules_outcome(election, rule, request, utility, percent, notes),
        ElectionJudge(request, utility, percent, assumed),
    )
