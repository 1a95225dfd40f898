"""An election's outcomes from the tables, as the decisions that views are made from."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import duckdb

from harm_pipeline.fairness.avoidance import Avoidance, Rival
from harm_pipeline.report.rules import OFFICIAL, not_proved_optimal
from harm_pipeline.studies.budgeting.avoidable import FACED, least_among, stored_least
from harm_pipeline.studies.budgeting.decision import BUDGET_ALONE, Decision, ElectionFacts, Project, step_at
from harm_pipeline.studies.budgeting.measuring import Row, judged_pct

_AT_A_TIME = 100
"""Elections. All at once would take gigabytes."""
_MINE = "instance IN (SELECT unnest($1))"
_KEY = "instance, utility, rule"
_ELECTIONS = f"""
    WITH steps AS (
        SELECT {_KEY}, list(struct_pack(from_pct, to_pct, ghr, ghr_upper, epsilon, witness_projects, witness_group,
            witness_losers, witness_from_nothing) ORDER BY from_pct) AS steps
        FROM pb_harm_steps WHERE {_MINE} GROUP BY ALL),
    groups AS (
        SELECT {_KEY}, list(struct_pack(trait, label, harmed, electorate) ORDER BY trait, label) AS make_up
        FROM pb_largest_harmed_groups WHERE {_MINE} GROUP BY ALL),
    outcomes AS (
        SELECT instance, list(struct_pack(utility, rule, o.projects, optimal, faced := {FACED}, steps, make_up,
            measures := if(m.gini IS NULL, NULL, m), harmed := if(h.min_group_pct IS NULL, NULL, h),
            least := if(l.min_group_pct IS NULL, NULL, l)) ORDER BY utility, rule) AS outcomes
        FROM pb_outcomes o JOIN pb_elections USING (instance) JOIN steps USING ({_KEY}) LEFT JOIN groups USING ({_KEY})
        LEFT JOIN pb_measures m USING ({_KEY}) LEFT JOIN pb_largest_harmed h USING ({_KEY})
        LEFT JOIN pb_least_harm l USING ({_KEY}) GROUP BY ALL),
    listed AS (
        SELECT instance, list(json_array(project_id, name, cost, votes) ORDER BY position) AS listed
        FROM pb_projects WHERE {_MINE} GROUP BY ALL),
    caveats AS (SELECT instance, list(struct_pack(kind, message) ORDER BY kind) AS caveats FROM pb_caveats GROUP BY ALL),
    limits AS (
        SELECT instance, list(message ORDER BY kind, name) AS limits FROM pb_limits WHERE kind <> 'extra_winners' GROUP BY ALL)
    SELECT to_json(struct_pack(election := e, listed, outcomes, caveats := coalesce(caveats, []), limits := coalesce(limits, [])))
    FROM pb_elections e JOIN outcomes USING (instance) JOIN listed USING (instance) LEFT JOIN caveats USING (instance)
    LEFT JOIN limits USING (instance) ORDER BY instance"""


@dataclass(frozen=True)
class StoredElection:
    """An election's row of ``pb_elections``, and its distinct outcomes."""

    row: Row
    facts: ElectionFacts
    caveat_kinds: Sequence[str]
    decisions: Sequence[tuple[list[str], Decision]]
    """Each with the rules that chose it. The official one comes first, among the outcomes and among its rules."""

    def decision_of(self, rule: str, utility: str = "approval") -> Decision | None:
        """A rule's outcome, if it has one."""
        return next((found for rules, found in self.decisions if rule in rules and found.utility == utility), None)


def _avoidance(outcome: Row, outcomes: Sequence[Row], percent: int) -> Avoidance:
    """As ``pb_avoidable_harm`` has it, but for any group size."""
    peers = [other for other in outcomes if all(other[key] == outcome[key] for key in ("utility", "faced"))]
    steps = ((peer, step_at(peer["steps"], percent)) for peer in peers)
    rivals = [Rival(peer["rule"], peer["projects"], step["ghr"], step["ghr_upper"]) for peer, step in steps]
    rivals += [
        stored_least(peer["least"]) for peer in peers if peer["least"] and peer["least"]["min_group_pct"] == percent
    ]
    own = step_at(outcome["steps"], percent)
    return Avoidance(own["ghr"], own["ghr_upper"], least_among(rivals))


def _caveats(found: Row, sharing: Sequence[Row]) -> Iterator[str]:
    yield from (caveat["message"] for caveat in found["caveats"])
    ignores_limits = found["election"]["has_own_limits"] and sharing[0]["faced"] == "budget"
    yield from [BUDGET_ALONE] if ignores_limits else found["limits"]
    yield from (not_proved_optimal(outcome["rule"]) for outcome in sharing if outcome["optimal"] is False)


def _decision(found: Row, facts: ElectionFacts, sharing: Sequence[Row]) -> Decision:
    outcome = sharing[0]
    percent = judged_pct(outcome["steps"])
    return Decision(
        facts,
        outcome["utility"],
        outcome["steps"][0]["epsilon"],
        outcome["projects"],
        outcome["steps"],
        outcome["measures"],
        outcome["harmed"],
        outcome["make_up"] or (),
        _avoidance(outcome, found["outcomes"], percent),
        percent,
        list(_caveats(found, sharing)),
    )


def _stored(found: Row, rules: Sequence[str]) -> StoredElection:
    row, alike = found["election"], defaultdict(list)
    facts = ElectionFacts([Project(*of) for of in found["listed"]], row["voters"], row["budget"], row["currency"] or "")
    for outcome in sorted(
        found["outcomes"], key=lambda of: (of["utility"], of["rule"] != OFFICIAL, rules.index(of["rule"]))
    ):
        alike[outcome["utility"], outcome["faced"], *outcome["projects"]].append(outcome)
    decisions = [([of["rule"] for of in sharing], _decision(found, facts, sharing)) for sharing in alike.values()]
    return StoredElection(row, facts, [caveat["kind"] for caveat in found["caveats"]], decisions)


def stored_elections(connection: duckdb.DuckDBPyConnection, rules: Sequence[str]) -> Iterator[StoredElection]:
    """The elections that have results, by name. ``rules`` are all that the tables hold, in order."""
    names = [name for (name,) in connection.execute("SELECT instance FROM pb_elections ORDER BY ALL").fetchall()]
    for first in range(0, len(names), _AT_A_TIME):
        for (text,) in connection.execute(_ELECTIONS, [names[first : first + _AT_A_TIME]]).fetchall():
            yield _stored(json.loads(text), rules)
