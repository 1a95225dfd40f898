"""Choosing the outcomes of an audited election, and making their records."""

from collections.abc import Sequence
from dataclasses import replace

from harm_pipeline import budgeting
from harm_pipeline.audit.request import Request
from harm_pipeline.budgeting import Election
from harm_pipeline.budgeting.judging.standings import measure_standing
from harm_pipeline.budgeting.measures.price import votes_of
from harm_pipeline.budgeting.measures.settings import Projects, SearchSettings
from harm_pipeline.budgeting.model.limit_notes import allowing
from harm_pipeline.budgeting.model.whole_vote import has_winners
from harm_pipeline.budgeting.reading.outcome import check_has_columns, ids_in, read_outcome
from harm_pipeline.budgeting.record import records_of, with_group
from harm_pipeline.budgeting.rules.counting import NO_WINNERS, CountStep, count_of, has_count
from harm_pipeline.budgeting.rules.stated import stated_name_of
from harm_pipeline.budgeting.search.judged import HEADLINE_PCT
from harm_pipeline.budgeting.search.profile import DEFAULT_EPSILON
from harm_pipeline.computing.parts import DirectSearches
from harm_pipeline.messages.errors import HarmError
from harm_pipeline.view.decision import Decision, ElectionFacts, Project
from harm_pipeline.view.election_notes import ignores_limits

Judged = tuple[Election, Projects]
"""An outcome, after the election under the limits that it is judged by."""
AuditedOutcome = tuple[Election, Decision]
"""An outcome's record with what an audit adds to it, after the election under the limits that it is judged by."""


def facts_of(election: Election) -> ElectionFacts:
    """The facts about an election that its views need."""
    costs = (election.cost_units / election.money_scale).tolist()
    projects = [*map(Project, election.project_ids, election.project_names, costs, votes_of(election).tolist())]
    currency = election.meta.get("currency", "")
    money = election.limits.money / election.money_scale
    return ElectionFacts(
        projects, election.voters, float(election.budget), currency, money, election.ids(election.limits.extra)
    )


class ElectionRecorder:
    """Chooses and records the outcomes of one audit, under one utility."""

    def __init__(
        self, election: Election, request: Request, utility: str, assumed: Sequence[str], has_uncounted_sisters: bool
    ) -> None:
        """``assumed`` says in words what the user has changed about the question."""
        self.election = election
        self.request = request
        self.utility = utility
        self.assumed = assumed
        self.is_one_of_several = bool(election.meta.get("subunit") or election.winnings or has_uncounted_sisters)
        self.percent = HEADLINE_PCT if request.min_group_pct is None else request.min_group_pct
        epsilon_name = "cost_epsilon" if utility == "cost" else "epsilon"  # --epsilon is for the utility in use.
        self.settings = SearchSettings(request.work_limit, **{epsilon_name: request.epsilon})
        self.added: Projects = ()
        """The extra winners that the user's outcome lacked."""
        self.ties: list[str] = []
        """The ties that decided a rule's outcome."""
        self._chosen: dict[str, Judged] = {}
        self._counts: dict[str, list[CountStep]] = {}
        self._searches = DirectSearches(election)

    def given(self, outcome: str) -> Judged:
        """The outcome of ``--outcome``."""
        election = self.election
        path = self.request.outcome_file()
        projects = read_outcome(path, election) if path else ids_in(outcome, election)
        funded = election.members(projects)
        check_has_columns(self.request.path, election, projects)
        if (spent := election.limits.spent(election.cost_units, funded)) > election.budget_units:
            cost = election.money(spent)
            budget = election.money(election.budget_units)
            raise HarmError(
                f"The outcome costs {cost}, over the budget of {budget}; if that was allowed, say so with --budget."
            )
        self.added = election.ids(election.limits.extra & ~funded)
        if breaches := election.breaches(funded | election.limits.extra):
            raise HarmError(f"The outcome {breaches[0]}; if that was allowed, say so with --constraints budget.")
        return election, election.ids(election.mask(projects))

    def choose(self, rule: str) -> tuple[Judged, bool | None]:
        """A rule's outcome, and whether it is proved optimal."""
        election = self.election
        if rule == "official" and not has_winners(election):
            raise HarmError(NO_WINNERS)
        settings = vars(self.settings.under(self.utility))
        if rule == "official" and election.official:
            election = allowing(election, election.members(election.official) | election.limits.extra)
        outcome = budgeting.run_rule(election, rule, min_group_pct=self.percent, **settings)
        if tie := budgeting.deciding_tie(election, rule, outcome, min_group_pct=self.percent, **settings):
            self.ties.append(tie)
        if has_count(rule):
            self._counts[rule] = count_of(election, rule, self.utility, outcome, self.request.epsilon)
        self._chosen[rule] = allowing(election, election.members(outcome)), outcome.projects
        return self._chosen[rule], outcome.optimal

    def record(self, outcome: Judged) -> AuditedOutcome:
        """Measure an outcome. Outcomes under the same limits share their candidates."""
        election, projects = outcome
        searches = self._searches if election is self.election else DirectSearches(election)
        (record,) = records_of([(self.utility, projects)], self.settings, searches, percent=self.percent).values()
        if self.request.rule or self.request.outcome is not None or outcome == self._chosen.get("official"):
            record = with_group(record, self.settings.under(self.utility), searches)
        counts = {rule: steps for rule, steps in self._counts.items() if self._chosen[rule] == outcome}
        alone = None
        if election.winnings:
            alone = measure_standing(replace(election, winnings=None), projects, self.settings)
        return election, Decision(
            **vars(record),
            asked_pct=self.request.min_group_pct,
            election=facts_of(election),
            utility=self.utility,
            epsilon=DEFAULT_EPSILON[self.utility] if self.request.epsilon is None else self.request.epsilon,
            stated_rule=stated_name_of(election),
            counts=counts,
            assumed=self.assumed,
            has_caps=bool(election.limits.caps),
            counts_other_votes=election.winnings is not None,
            noticed={caveat.kind: caveat.message for caveat in election.caveats},
            ignores_limits=ignores_limits(election),
            is_one_of_several=self.is_one_of_several,
            alone=alone,
        )
