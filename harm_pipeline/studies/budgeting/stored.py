"""An election's outcomes from the tables, as the decisions that views are made from."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import duckdb
from pydantic import TypeAdapter

from harm_pipeline.budgeting import Caveat, Share
from harm_pipeline.budgeting.avoidance import LEAST_HARM
from harm_pipeline.budgeting.measuring import Measures, Step, Swap, judged_pct, step_at
from harm_pipeline.budgeting.remedy import Projects
from harm_pipeline.fairness.avoidance import Avoidance, Rival
from harm_pipeline.fairness.grade import Grade
from harm_pipeline.studies.budgeting.avoidable import FACED, least_among
from harm_pipeline.view.decision import BUDGET_ALONE, Decision, ElectionFacts, Project
from harm_pipeline.view.notes import SAID_BY_CAVEATS
from harm_pipeline.view.rules import OFFICIAL, not_proved_optimal

_AT_A_TIME = 100
"""Elections. All at once would take gigabytes."""
_MINE = "instance IN (SELECT unnest($1))"
_KEY = "instance, utility, rule"
_GRADE = """struct_pack(grade, eghr, eghr_upper, eghr_outcome := eghr_projects, clear_group, clear_losers,
    clear_outcome := clear_projects, clear_exact, gain_at_no_loss, no_loss_outcome := no_loss_projects, no_loss_exact,
    remedy := struct_pack(avoidable := clear_avoidable, clear_free := if(clear_avoidable, struct_pack(
        outcome := clear_free_projects, rule := clear_free_rule, gainers := clear_free_gainers,
        losers := clear_free_losers), NULL)))"""
_ELECTIONS = f"""
    WITH steps AS (
        SELECT {_KEY}, min(epsilon) AS epsilon, list(struct_pack(from_pct, to_pct, ghr, ghr_upper, exact, witness_projects,
            witness_gain, witness_group, witness_losers, witness_from_nothing, witness_hidden_losers)
            ORDER BY from_pct) AS steps
        FROM pb_harm_steps WHERE {_MINE} GROUP BY ALL),
    grades AS (SELECT {_KEY}, {_GRADE} AS grade FROM pb_grades WHERE {_MINE}),
    joined AS (SELECT {_KEY}, {_GRADE} AS whole_vote_grade FROM pb_whole_vote_grades WHERE {_MINE}),
    groups AS (
        SELECT {_KEY}, list(struct_pack(trait, label, harmed, electorate) ORDER BY trait, label) AS make_up
        FROM pb_graded_groups WHERE {_MINE} GROUP BY ALL),
    outcomes AS (
        SELECT instance, list(struct_pack(utility, rule, o.projects, optimal, faced := {FACED}, steps.epsilon, steps.steps,
            grade, whole_vote_grade, make_up := coalesce(make_up, []), measures := if(m.gini IS NULL, NULL, m),
            swap := if(s.harmed IS NULL, NULL, s), least := if(l.min_group_pct IS NULL, NULL, l))
            ORDER BY utility, rule) AS outcomes
        FROM pb_outcomes o JOIN pb_elections USING (instance) JOIN steps USING ({_KEY}) LEFT JOIN grades USING ({_KEY})
        LEFT JOIN groups USING ({_KEY}) LEFT JOIN pb_measures m USING ({_KEY}) LEFT JOIN pb_graded_swaps s USING ({_KEY})
        LEFT JOIN pb_least_harm l USING ({_KEY}) LEFT JOIN joined USING ({_KEY}) GROUP BY ALL),
    listed AS (
        SELECT instance, list(json_array(project_id, name, cost, votes) ORDER BY position) AS listed
        FROM pb_projects WHERE {_MINE} GROUP BY ALL),
    caveats AS (SELECT instance, list(struct_pack(kind, message) ORDER BY kind) AS caveats FROM pb_caveats GROUP BY ALL),
    limits AS (
        SELECT instance, list(message ORDER BY kind, name) AS limits,
            bool_or(kind IN ('category', 'neighborhood', 'exclusive')) AS has_caps
        FROM pb_limits WHERE kind NOT IN {SAID_BY_CAVEATS} GROUP BY ALL)
    SELECT to_json(struct_pack(election := e, listed, outcomes, caveats := coalesce(caveats, []),
        limits := coalesce(limits, []), has_caps := coalesce(has_caps, false)))
    FROM pb_elections e JOIN outcomes USING (instance) JOIN listed USING (instance) LEFT JOIN caveats USING (instance)
    LEFT JOIN limits USING (instance) ORDER BY instance"""


@dataclass(frozen=True)
class ElectionRow:
    """What the report needs of ``pb_elections``."""

    instance: str
    generated: bool
    city: str | None
    collection: str | None
    year: int | None
    vote_type: str
    budget: float
    currency: str | None
    projects: int
    voters: int
    official_rule: str | None
    has_own_limits: bool | None


@dataclass(frozen=True)
class _LeastHarm:
    min_group_pct: int
    least_projects: Projects
    least_ghr: float
    least_ghr_upper: float
    least_proved: bool


@dataclass(frozen=True)
class _Outcome:
    utility: str
    rule: str
    projects: Projects
    optimal: bool | None
    faced: str
    epsilon: float
    steps: list[Step]
    grade: Grade[Projects] | None
    whole_vote_grade: Grade[Projects] | None
    make_up: list[Share]
    measures: Measures | None
    swap: Swap | None
    least: _LeastHarm | None


@dataclass(frozen=True)
class _Found:
    """What the query gives for one election."""

    election: ElectionRow
    listed: list[Project]
    outcomes: list[_Outcome]
    caveats: list[Caveat]
    limits: list[str]
    has_caps: bool


@dataclass(frozen=True)
class StoredElection:
    """An election and its distinct outcomes."""

    row: ElectionRow
    facts: ElectionFacts
    caveat_kinds: Sequence[str]
    decisions: Sequence[tuple[list[str], Decision]]
    """Each with the rules that chose it. The official one comes first, among the outcomes and among its rules."""

    def decision_of(self, rule: str, utility: str = "approval") -> Decision | None:
        """A rule's outcome, if it has one."""
        return next((found for rules, found in self.decisions if rule in rules and found.utility == utility), None)


def _avoidance(outcome: _Outcome, outcomes: Sequence[_Outcome], percent: int) -> Avoidance:
    """As ``pb_avoidable_harm`` has it, but for any group size."""
    rivals = []
    for peer in outcomes:
        if (peer.utility, peer.faced) != (outcome.utility, outcome.faced):
            continue
        step = step_at(peer.steps, percent)
        rivals.append(Rival(peer.rule, peer.projects, step.ghr, step.ghr_upper))
        if (least := peer.least) and least.min_group_pct == percent:
            bounds = least.least_ghr, least.least_ghr_upper
            rivals.append(Rival(LEAST_HARM, least.least_projects, *bounds, proved_least=least.least_proved))
    own = step_at(outcome.steps, percent)
    return Avoidance(own.ghr, own.ghr_upper, least_among(rivals))


def _decision(found: _Found, facts: ElectionFacts, sharing: Sequence[_Outcome]) -> Decision:
    outcome = sharing[0]
    percent = judged_pct(outcome.steps)
    ignores_limits = found.election.has_own_limits and outcome.faced == "budget"
    return Decision(
        election=facts,
        utility=outcome.utility,
        epsilon=outcome.epsilon,
        projects=outcome.projects,
        grade=outcome.grade,
        swap=outcome.swap,
        make_up=outcome.make_up,
        steps=outcome.steps,
        measures=outcome.measures,
        avoidance=_avoidance(outcome, found.outcomes, percent),
        judged_pct=percent,
        chosen_by=found.election.official_rule or "" if outcome.rule == OFFICIAL else outcome.rule,
        has_caps=found.has_caps and not ignores_limits,
        passes_money_on=any(caveat.kind == "money_passed_on" for caveat in found.caveats),
        whole_vote_grade=outcome.whole_vote_grade,
        caveats=[
            *(caveat.message for caveat in found.caveats),
            *([BUDGET_ALONE] if ignores_limits else found.limits),
            *(not_proved_optimal(each.rule) for each in sharing if each.optimal is False),
        ],
    )


def _stored(found: _Found, rules: Sequence[str]) -> StoredElection:
    row = found.election
    facts = ElectionFacts(found.listed, row.voters, row.budget, row.currency or "")
    alike = defaultdict(list)
    for outcome in sorted(found.outcomes, key=lambda of: (of.utility, of.rule != OFFICIAL, rules.index(of.rule))):
        alike[outcome.utility, outcome.faced, outcome.projects].append(outcome)
    decisions = [([of.rule for of in sharing], _decision(found, facts, sharing)) for sharing in alike.values()]
    return StoredElection(row, facts, [caveat.kind for caveat in found.caveats], decisions)


def stored_elections(connection: duckdb.DuckDBPyConnection, rules: Sequence[str]) -> Iterator[StoredElection]:
    """The elections that have results, by name. ``rules`` are all that the tables hold, in order."""
    names = [name for (name,) in connection.execute("SELECT instance FROM pb_elections ORDER BY ALL").fetchall()]
    parser = TypeAdapter(_Found)
    for first in range(0, len(names), _AT_A_TIME):
        for (text,) in connection.execute(_ELECTIONS, [names[first : first + _AT_A_TIME]]).fetchall():
            yield _stored(parser.validate_json(text), rules)
