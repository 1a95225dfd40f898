"""Auditing an election."""

from functools import partial

from harm_pipeline import budgeting
from harm_pipeline.audit.answer import Audit, answers_of
from harm_pipeline.audit.election_answer import election_answer
from harm_pipeline.audit.election_record import ElectionRecorder, facts_of
from harm_pipeline.audit.recording import record_outcomes
from harm_pipeline.audit.request import Request
from harm_pipeline.audit.whole_vote import within_whole_vote
from harm_pipeline.budgeting import Election
from harm_pipeline.budgeting.model.limit_notes import within_stated_budget
from harm_pipeline.budgeting.reading.outcome import ids_in
from harm_pipeline.budgeting.rules import Scope, rule_named, rules_for
from harm_pipeline.budgeting.search.profile import check_utility
from harm_pipeline.computing.ahead import compile_ahead
from harm_pipeline.computing.kernels import stop_interpreting
from harm_pipeline.messages.errors import HarmError, InputError
from harm_pipeline.messages.progress import doing
from harm_pipeline.reading.pabulib import is_pabulib
from harm_pipeline.view import election_notes as words
from harm_pipeline.view.decision import election_title
from harm_pipeline.view.election_evidence import MARGINS_NOTE

_MOST_PLAIN_PROJECTS = 30
"""With more, plain Python would not finish in the time that it gets."""


def election_of(request: Request) -> Election:
    """The election in a request's files."""
    if request.seats and request.budget is not None:
        raise HarmError("Give --seats or --budget, not both.")
    corrections = [entry for path in request.corrections or () for entry in budgeting.read_corrections(path)]
    if is_pabulib(request.path):
        if request.projects:
            raise HarmError(f"{request.path} lists its projects itself; --projects is for ballot sheets.")
        election = budgeting.read_election(
            request.path,
            budget=request.budget,
            corrections=corrections,
            seats=request.seats,
            constraints="budget",
            hints=request.hints,
        )
    elif request.budget is None and not request.seats:
        raise HarmError(f"{request.path} is no .pb file. As a ballot sheet, it needs --budget or --seats.")
    else:
        election = budgeting.read_sheet(
            request.path,
            request.projects,
            budget=request.budget,
            hints=request.hints,
            seats=request.seats,
            constraints="budget",
        )
    if request.corrections and not any(entry.concerns(election.meta) for entry in corrections):
        raise HarmError(f"No entry of --corrections matches the META of {request.path}, so none would be applied.")
    return election


def _with_replaced_budget(election: Election, request: Request) -> Election | None:
    """The election under its file's own budget, if ``--budget`` replaces that."""
    if request.budget is None or not is_pabulib(request.path):
        return None
    try:
        stated = budgeting.read_election(request.path, traits=False, constraints="budget", hints=request.hints)
    except InputError:  # The file's own budget is missing or unreadable, so nothing is replaced.
        return None
    return None if stated.budget == election.budget else stated


def _under_limits(election: Election, request: Request) -> Election:
    if request.constraints == "budget":
        for option in ("exclusive", "bar", "corrections"):
            if getattr(request, option):
                raise HarmError(f"--constraints budget ignores every other limit, and so cannot go with --{option}.")
        return election.under("budget")
    exclusive = [ids_in(group, election) for group in request.exclusive or ()]
    barred = dict.fromkeys(project for ids in request.bar or () for project in ids_in(ids, election))
    election = election.under_own_rules(exclusive, barred)
    # That the city overspent gives no leeway to the user's own outcome or budget.
    own_money = request.outcome is not None or (request.budget is not None and request.rule != "official")
    return within_stated_budget(election) if own_money else election


def _utility(election: Election, request: Request) -> str:
    usable = [name for name in election.utilities if not request.rule or name in rule_named(request.rule).utilities]
    utility = request.utility or next(iter(usable), election.utilities[0])
    if utility == "points" and election.winnings:
        raise HarmError("Points are not comparable between the ballots of a whole vote; to go by them, add --alone.")
    check_utility(election, utility)
    return utility


def audit(request: Request) -> Audit:
    """Read an election, record each outcome that the request asks about, and put the records into words."""
    with doing("reading the election"):
        as_read = election_of(request)
        replaced = _with_replaced_budget(as_read, request)
        election, files = within_whole_vote(_under_limits(as_read, request), request)
    utility = _utility(election, request)

    if election.open_projects.sum() > _MOST_PLAIN_PROJECTS:
        stop_interpreting()
        compile_ahead(budgeting.__name__)
    assumed = list(words.assumptions(election, request.seats, replaced))
    recorder = ElectionRecorder(election, request, utility, assumed, has_uncounted_sisters=bool(files.not_counted))
    rules = rules_for(Scope.of(election), utility)
    recorded = record_outcomes(request, rules, recorder.given, recorder.choose, recorder.record)

    caveats = [*words.whole_vote_caveats(election, files), *words.election_caveats(election), *recorder.ties]
    for each in recorded.values():
        _, decision = each.record
        caveats += words.outcome_caveats(election, decision.projects, recorder.added)
    meta = election.meta
    name = election_title(meta.get("unit"), election.year, meta.get("subunit") or meta.get("district"), election.name)
    return Audit(
        f"{name}: {facts_of(election).in_words()}",
        f"Group harm ratio, groups of at least {recorder.percent}%",
        election.name,
        recorded,
        answers_of(recorded, partial(election_answer, recorder.settings)),
        [account.in_words() for account in election.accounts],
        caveats,
        accounts=election.accounts,
        first_rows=words.first_ballots(as_read),
        name=name,
        utility=utility,
        comparison_note=MARGINS_NOTE,
    )
