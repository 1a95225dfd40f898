"""Measuring an election's outcomes for their views and their rows."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from harm_pipeline import budgeting
from harm_pipeline.audit.answer import Answer
from harm_pipeline.audit.request import Request
from harm_pipeline.budgeting import Election, measuring
from harm_pipeline.budgeting.avoidance import least_of_all, rivals_for
from harm_pipeline.budgeting.grades import grade_without_remedy
from harm_pipeline.budgeting.profile import DEFAULT_EPSILON
from harm_pipeline.budgeting.remedy import Projects, remedy_for, rules_free_of_clear_harm
from harm_pipeline.fairness import Ratio
from harm_pipeline.fairness.avoidance import Avoidance, Rival, avoidance_columns
from harm_pipeline.fairness.grade import Grade
from harm_pipeline.progress import doing
from harm_pipeline.studies.budgeting.avoidable import least_among
from harm_pipeline.view.decision import Decision, ElectionFacts, Project
from harm_pipeline.view.election import election_view
from harm_pipeline.view.election_evidence import comparison_cells
from harm_pipeline.view.rules import OFFICIAL

Judged = tuple[Election, Projects]
"""An outcome, with the election under the limits that it is judged by."""


def facts_of(election: Election) -> ElectionFacts:
    """What a reader is told of an election."""
    ballots = election.ballots
    costs = (election.cost_units / election.money_scale).tolist()
    votes = np.bincount(ballots.projects, ballots.counts[ballots.owners], len(costs)).astype(int).tolist()
    projects = [*map(Project, election.project_ids, election.project_names, costs, votes)]
    return ElectionFacts(projects, election.voters, float(election.budget), election.meta.get("currency", ""))


def _chosen_by(outcome: Judged, by_rule: Mapping[str, Judged]) -> str:
    election, projects = outcome
    if projects == election.official or by_rule.get(OFFICIAL) == outcome:
        return election.meta.get("rule", "")
    return next(rule for rule, own in by_rule.items() if own == outcome)


@dataclass
class ElectionJudge:
    """Answers for the outcomes of one audit, under one utility."""

    request: Request
    utility: str
    percent: int
    curves: dict[Judged, list[Ratio]] = field(default_factory=dict)
    grades: dict[Judged, Grade[Projects]] = field(default_factory=dict)

    def measure(self, outcome: Judged) -> None:
        """Search for an outcome's harm curve and its grade."""
        limit = self.request.work_limit
        epsilon = self.request.epsilon
        curve = self.curves[outcome] = budgeting.harm_curve(*outcome, self.utility, work_limit=limit, epsilon=epsilon)
        with doing("grading it"):
            self.grades[outcome] = grade_without_remedy(*outcome, self.utility, curve, limit, epsilon)

    def _avoidance(self, outcome: Judged, percent: int, peers: Mapping[str, Judged]) -> Avoidance:
        """The audit's other outcomes are the rivals. With none, a few rules are run."""
        ratio = self.curves[outcome][percent]
        rivals = [
            Rival(rule, other[1], self.curves[other][percent].value, self.curves[other][percent].upper)
            for rule, other in peers.items()
        ]
        search = (outcome[0], self.utility, percent, self.request.work_limit, self.request.epsilon)
        if ratio.upper > 1:
            if len(rivals) <= 1:
                rivals += rivals_for(*search)
            elif least := least_of_all(*search):
                rivals.append(least)
        return Avoidance(ratio.value, ratio.upper, least_among(rivals))

    def _grade(self, outcome: Judged, peers: Mapping[str, Judged]) -> Grade[Projects]:
        grade = self.grades[outcome]
        if grade.grade != "clear":
            return grade
        election, projects = outcome
        limit = self.request.work_limit
        graded = {rule: other[1] if self.grades[other].eghr_upper <= 1 else None for rule, other in peers.items()}
        by_rule = rules_free_of_clear_harm(election, self.utility, limit, self.request.epsilon, graded)
        return replace(grade, remedy=remedy_for(election, projects, self.utility, by_rule, limit, self.request.epsilon))

    def _decision(self, outcome: Judged, by_rule: Mapping[str, Judged]) -> Decision:
        election, projects = outcome
        request = self.request
        peers = {rule: other for rule, other in by_rule.items() if other[0] is election}
        grade = self._grade(outcome, peers)
        steps = measuring.steps_of(self.curves[outcome])
        judged_pct = measuring.judged_pct(steps, self.percent)
        witness = measuring.graded_witness(*outcome, self.utility, request.epsilon, grade, self.curves[outcome])
        with doing("searching for the core ratio"):
            measures = measuring.usual_measures(*outcome, self.utility, request.work_limit, request.epsilon)
        return Decision(
            election=facts_of(election),
            utility=self.utility,
            epsilon=DEFAULT_EPSILON[self.utility] if request.epsilon is None else request.epsilon,
            projects=projects,
            grade=grade,
            swap=measuring.swap_of(*outcome, witness, self.utility) if witness else None,
            make_up=budgeting.harmed_make_up(election, witness) if witness else [],
            steps=steps,
            measures=measures,
            avoidance=self._avoidance(outcome, judged_pct, peers),
            judged_pct=judged_pct,
            chosen_by=_chosen_by(outcome, by_rule),
            has_caps=bool(election.limits.caps),
            asked_pct=request.min_group_pct,
            counts_other_votes=election.winnings is not None,
            passes_money_on=any(caveat.kind == "money_passed_on" for caveat in election.caveats),
        )

    def _rows(self, outcome: Judged, decision: Decision) -> list[dict[str, object]]:
        assert decision.grade and decision.measures
        election, projects = outcome
        request = self.request
        curve = self.curves[outcome]
        individual = budgeting.individual_harm(
            *outcome, self.utility, work_limit=request.work_limit, epsilon=request.epsilon
        )
        first = {
            "utility": self.utility,
            "projects": projects,
            "cost": float(election.cost(election.mask(projects))),
            "ihr": individual.value,
            "ihr_upper": individual.upper,
        }
        last = {
            "constraints": election.constraints,
            "epsilon": decision.epsilon,
            **asdict(decision.measures),
            **avoidance_columns(decision.avoidance, "ghr", "projects"),
            "verdict_pct": decision.judged_pct,
            "with_elections": election.winnings.elections if election.winnings else (),
            **decision.grade.columns("projects"),
        }
        percents = range(len(curve)) if request.min_group_pct is None else [self.percent]
        return [{**first, "min_group_pct": at, **measuring.ratio_columns(curve[at], "ghr"), **last} for at in percents]

    def answer(self, outcome: Judged, by_rule: Mapping[str, Judged]) -> Answer:
        """An outcome's view, and a row for each minimum group size."""
        decision = self._decision(outcome, by_rule)
        curve = self.curves[outcome]
        view = election_view(decision)
        return Answer(curve[self.percent], comparison_cells(decision), view, self._rows(outcome, decision), curve)
