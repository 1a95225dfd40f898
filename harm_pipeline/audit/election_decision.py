"""Measuring an election's outcomes for their views and their rows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from harm_pipeline import budgeting
from harm_pipeline.audit.answer import Answer, avoidance_columns
from harm_pipeline.audit.request import Request
from harm_pipeline.budgeting import Election
from harm_pipeline.budgeting.avoidance import least_of_all, rivals_for
from harm_pipeline.budgeting.limit_notes import limits_in_force
from harm_pipeline.budgeting.profile import DEFAULT_EPSILON
from harm_pipeline.fairness import Ratio
from harm_pipeline.fairness.avoidance import Avoidance, Rival
from harm_pipeline.progress import doing
from harm_pipeline.studies.budgeting import measuring
from harm_pipeline.studies.budgeting.avoidable import least_among
from harm_pipeline.studies.budgeting.decision import BUDGET_ALONE, Decision, ElectionFacts, Project
from harm_pipeline.studies.budgeting.view import election_view
from harm_pipeline.studies.budgeting.view_tables import comparison_cells

Judged = tuple[Election, tuple[str, ...]]
"""An outcome, with the election under the limits that it is judged by."""


def facts_of(election: Election) -> ElectionFacts:
    """What a reader is told of an election."""
    ballots, costs = election.ballots, (election.cost_units / election.money_scale).tolist()
    votes = np.bincount(ballots.projects, ballots.counts[ballots.owners], len(costs)).astype(int).tolist()
    projects = [*map(Project, election.project_ids, election.project_names, costs, votes)]
    return ElectionFacts(projects, election.voters, float(election.budget), election.meta.get("currency", ""))


def election_caveats(election: Election) -> Iterator[str]:
    """What is doubtful about an election, and which limits the witnesses obey or ignore."""
    yield from map(str, election.warnings)
    yield from (caveat.message for caveat in election.caveats)
    # The caveat has named the extra winners.
    yield from (limit.message for limit in limits_in_force(election) if limit.kind != "extra_winners")
    rules = election.own_rules
    is_limited = rules and (rules.problem or not election.under_own_rules().only_budget_binds)
    if election.constraints == "budget" and is_limited:
        yield f"{BUDGET_ALONE} --constraints own obeys them."


@dataclass
class ElectionJudge:
    """Answers for the outcomes of one audit, under one utility."""

    request: Request
    utility: str
    percent: int
    curves: dict[Judged, list[Ratio]] = field(default_factory=dict)

    def measure(self, outcome: Judged) -> None:
        """Search for an outcome's harm curve."""
        limit, epsilon = self.request.work_limit, self.request.epsilon
        self.curves[outcome] = budgeting.harm_curve(*outcome, self.utility, work_limit=limit, epsilon=epsilon)

    def _avoidance(self, outcome: Judged, percent: int, by_rule: Mapping[str, Judged]) -> Avoidance:
        """The audit's other outcomes are rivals where they faced the same limits. With none, a few rules are run."""
        election, ratio = outcome[0], self.curves[outcome][percent]
        rivals = [
            Rival(rule, other[1], self.curves[other][percent].value, self.curves[other][percent].upper)
            for rule, other in by_rule.items()
            if other[0] is election
        ]
        search = (election, self.utility, percent, self.request.work_limit, self.request.epsilon)
        if ratio.upper > 1:
            rivals += filter(None, [least_of_all(*search)]) if rivals[1:] else rivals_for(*search)
        return Avoidance(ratio.value, ratio.upper, least_among(rivals))

    def _decision(self, outcome: Judged, by_rule: Mapping[str, Judged]) -> Decision:
        (election, projects), curve, request = outcome, self.curves[outcome], self.request
        steps = measuring.steps_of(curve)
        judged = measuring.judged_pct(steps, self.percent)
        explained = measuring.largest_harmed_pct(steps)
        harmed, make_up = None, []
        if explained is not None:
            explained = explained if request.min_group_pct is None else judged
            amounts = measuring.harmed_amounts(election, projects, curve[explained].witness, self.utility)
            harmed, make_up = {"min_group_pct": explained, **amounts}, measuring.make_up(election, curve, explained)
        with doing("searching for the core ratio"):
            measures = measuring.usual_measures(election, projects, self.utility, request.work_limit, request.epsilon)
        return Decision(
            facts_of(election),
            self.utility,
            DEFAULT_EPSILON[self.utility] if request.epsilon is None else request.epsilon,
            projects,
            steps,
            measures,
            harmed,
            make_up,
            self._avoidance(outcome, judged, by_rule),
            judged,
            caveats=(),
            asked_pct=self.percent,
        )

    def answer(self, outcome: Judged, by_rule: Mapping[str, Judged]) -> Answer:
        """An outcome's view, and a row for each minimum group size."""
        (election, projects), curve, request = outcome, self.curves[outcome], self.request
        decision = self._decision(outcome, by_rule)
        individual = budgeting.individual_harm(
            *outcome, self.utility, work_limit=request.work_limit, epsilon=request.epsilon
        )
        cost = float(election.cost(election.mask(projects)))
        first = {"utility": self.utility, "projects": projects, "cost": cost}
        first |= {"ihr": individual.value, "ihr_upper": individual.upper}
        last = {"constraints": election.constraints, "epsilon": decision.epsilon, **(decision.measures or {})}
        last |= avoidance_columns(decision.avoidance, "ghr", "projects") | {"verdict_pct": decision.judged_pct}
        percents = range(len(curve)) if request.min_group_pct is None else [self.percent]
        rows = [first | {"min_group_pct": at} | measuring.ratio_columns(curve[at], "ghr") | last for at in percents]
        return Answer(curve[self.percent], comparison_cells(decision), election_view(decision), rows, curve)
