"""Measuring an election's outcomes for their views and their rows."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace

from harm_pipeline.audit.answer import Answer, Saved
from harm_pipeline.audit.recount import Recount
from harm_pipeline.audit.request import Request
from harm_pipeline.budgeting import Election
from harm_pipeline.budgeting.counting import count_of, has_count
from harm_pipeline.budgeting.margins import Counts
from harm_pipeline.budgeting.measuring import Terms, curve_of, ratio_columns
from harm_pipeline.budgeting.price import votes_of
from harm_pipeline.budgeting.profile import DEFAULT_EPSILON
from harm_pipeline.budgeting.record import Choice, record_alone, records_of, terms_of
from harm_pipeline.budgeting.remedy import Projects
from harm_pipeline.budgeting.standings import has_inferred_bars, measure_standing
from harm_pipeline.computing.parts import DirectSearches
from harm_pipeline.fairness import Ratio
from harm_pipeline.fairness.avoidance import avoidance_columns
from harm_pipeline.fairness.standing import StandingName
from harm_pipeline.messages.formats import Row, csv_text
from harm_pipeline.view.decision import Decision, ElectionFacts, Project
from harm_pipeline.view.election import election_view
from harm_pipeline.view.election_evidence import comparison_cells

Judged = tuple[Election, Projects]
"""An outcome, with the election under the limits that it is judged by."""


def facts_of(election: Election) -> ElectionFacts:
    """What a reader is told of an election."""
    costs = (election.cost_units / election.money_scale).tolist()
    projects = [*map(Project, election.project_ids, election.project_names, costs, votes_of(election).tolist())]
    currency = election.meta.get("currency", "")
    return ElectionFacts(
        projects, election.voters, float(election.budget), currency, election.ballots.points is not None
    )


@dataclass
class ElectionJudge:
    """Answers for the outcomes of one audit. Its evidence is under one utility."""

    request: Request
    utility: str
    percent: int
    assumed: Sequence[str] = ()
    _searches: dict[Election, DirectSearches] = field(default_factory=dict)

    @property
    def _counts(self) -> Counts:
        """``--epsilon`` is for the utility in use."""
        if self.utility == "cost":
            return Counts(self.request.work_limit, cost_epsilon=self.request.epsilon)
        return Counts(self.request.work_limit, epsilon=self.request.epsilon)

    @property
    def _terms(self) -> Terms:
        return terms_of(self.utility, self._counts)

    def measure(self, outcome: Judged) -> None:
        """Do the searches that one outcome needs whatever the others are."""
        election, projects = outcome
        record_alone(projects, self._terms, self._searches.setdefault(election, DirectSearches(election)))

    def _standing_alone(self, election: Election, projects: Projects) -> StandingName | None:
        if election.winnings is None:
            return None
        return measure_standing(replace(election, winnings=None), projects, self._counts).standing

    def _decision(self, outcome: Judged, by_rule: Mapping[str, Judged]) -> Decision:
        election, projects = outcome
        epsilon = self.request.epsilon
        faced_the_same = {
            Choice(self.utility, rule): other for rule, (judged, other) in by_rule.items() if judged is election
        }
        records = records_of(
            faced_the_same,
            self._counts,
            self._searches[election],
            inferred=has_inferred_bars(election),
            percent=self.percent,
            runs_rules=True,
        )
        peers = {choice.rule: record for choice, record in records.items()}
        rules = [rule for rule, record in peers.items() if record.projects == projects]
        return Decision.of(
            peers[rules[0]],
            peers,
            asked_pct=self.request.min_group_pct,
            election=facts_of(election),
            utility=self.utility,
            epsilon=DEFAULT_EPSILON[self.utility] if epsilon is None else epsilon,
            stated_rule=election.meta.get("rule", ""),
            counts={
                rule: count_of(election, rule, self.utility, projects, epsilon) for rule in rules if has_count(rule)
            },
            assumed=self.assumed,
            has_caps=bool(election.limits.caps),
            counts_other_votes=election.winnings is not None,
            passes_money_on=any(caveat.kind == "money_passed_on" for caveat in election.caveats),
            standing_alone=self._standing_alone(election, projects),
        )

    def _rows(self, election: Election, decision: Decision, curve: list[Ratio]) -> list[Row]:
        assert decision.standing and decision.grade and decision.measures and decision.individual
        first = {
            "utility": self.utility,
            "projects": decision.projects,
            "cost": float(election.cost(election.mask(decision.projects))),
            "ihr": decision.individual.ihr,
            "ihr_upper": decision.individual.ihr_upper,
        }
        last = {
            "constraints": election.constraints,
            "epsilon": decision.epsilon,
            **asdict(decision.measures),
            **avoidance_columns(decision.avoidance, "ghr", "projects"),
            "verdict_pct": decision.judged_pct,
            "with_elections": election.winnings.elections if election.winnings else (),
            **decision.grade.columns("projects"),
            **decision.standing.columns(),
            "standing_alone": decision.standing_alone,
            "margins": [*map(asdict, decision.standing.margins)],
            "remedy": decision.standing.remedy and asdict(decision.standing.remedy),
        }
        percents = range(len(curve)) if self.request.min_group_pct is None else [self.percent]
        return [{**first, "min_group_pct": at, **ratio_columns(curve[at], "ghr"), **last} for at in percents]

    def answer(self, outcome: Judged, by_rule: Mapping[str, Judged]) -> Answer:
        """An outcome's view, and a row for each minimum group size."""
        election, projects = outcome
        decision = self._decision(outcome, by_rule)
        curve = curve_of(election, projects, self._terms, decision.steps)
        rows = self._rows(election, decision, curve)
        assert decision.standing
        recount = Recount(election, projects, decision.standing.leading_margin, self._counts)
        remedy = decision.standing.remedy

        def saved(wants_remedy: bool) -> Saved | None:
            if wants_remedy and not remedy:
                return None
            funded = remedy.projects if remedy and wants_remedy else projects
            return Saved(csv_text(("project_id",), zip(funded)))

        view = election_view(decision)
        return Answer(curve[self.percent], comparison_cells(decision), view, rows, curve, recount.table, saved)
