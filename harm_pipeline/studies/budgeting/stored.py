"""An election's outcomes from the tables, as the decisions that views are made from."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import starmap
from typing import Any

import duckdb
from pydantic import TypeAdapter

from harm_pipeline.budgeting import Caveat, Standing
from harm_pipeline.budgeting.rules.stated import stated_name
from harm_pipeline.studies.budgeting.record_tables import StoredOutcome, stored_outcomes
from harm_pipeline.view.decision import BUDGET_ALONE, Decision, ElectionFacts, Project, election_title
from harm_pipeline.view.election_notes import SAID_BY_CAVEATS
from harm_pipeline.view.rules import OFFICIAL, not_proved_optimal
from harm_pipeline.warehouse.connection import query, records

_CAPS = ("category", "neighborhood", "exclusive")
_STANDING = TypeAdapter(Standing)


@dataclass(frozen=True)
class ElectionRow:
    """What the report needs of ``pb_elections``."""

    instance: str
    generated: bool
    city: str | None
    district: str | None
    collection: str | None
    year: int | None
    vote_type: str
    budget: float
    currency: str | None
    projects: int
    voters: int
    official_rule: str | None
    has_own_limits: bool | None

    @property
    def title(self) -> str:
        """The election's own name."""
        return election_title(self.city or self.collection, self.year, self.district, self.instance)


@dataclass(frozen=True)
class StoredElection:
    """What the tables say of an election and its outcomes."""

    row: ElectionRow
    facts: ElectionFacts
    caveats: Sequence[Caveat]
    limits: Sequence[Caveat]
    whole_vote: Standing | None
    """The standing of the official outcome within its whole vote."""
    is_one_of_several: bool
    outcomes: Sequence[StoredOutcome]
    """Sorted by utility and rule, with the official outcome first."""

    @cached_property
    def decisions(self) -> list[tuple[list[str], Decision]]:
        """The distinct outcomes, each with the rules that chose it, in the order of ``outcomes``."""
        alike = defaultdict(list)
        for outcome in self.outcomes:
            alike[outcome.utility, outcome.faced, outcome.record.projects].append(outcome)
        return [([outcome.rule for outcome in sharing], self._decision(sharing)) for sharing in alike.values()]

    def decision_of(self, rule: str, utility: str | None = None) -> Decision | None:
        """A rule's outcome, if it has one. The default utility is the election's first."""
        utility = utility or self.decisions[0][1].utility
        return next((found for rules, found in self.decisions if rule in rules and found.utility == utility), None)

    def _decision(self, sharing: Sequence[StoredOutcome]) -> Decision:
        outcome = sharing[0]
        ignores_limits = self.row.has_own_limits and outcome.faced == "budget"
        limits = [limit.message for limit in self.limits if limit.kind not in SAID_BY_CAVEATS]
        return Decision(
            **vars(outcome.record),
            election=replace(self.facts, money_allowed=self.row.budget, extra_winners=())
            if ignores_limits
            else self.facts,
            utility=outcome.utility,
            epsilon=outcome.epsilon,
            stated_rule=stated_name(self.row.official_rule or "", self.row.city, self.row.vote_type),
            counts={each.rule: each.count for each in sharing if each.count or each.rule == OFFICIAL},
            has_caps=any(limit.kind in _CAPS for limit in self.limits) and not ignores_limits,
            noticed={caveat.kind: caveat.message for caveat in self.caveats},
            ignores_limits=bool(ignores_limits),
            is_one_of_several=self.is_one_of_several,
            whole_vote=self.whole_vote if outcome.rule == OFFICIAL else None,
            caveats=[
                *(caveat.message for caveat in self.caveats),
                *([BUDGET_ALONE] if ignores_limits else limits),
                *(not_proved_optimal(each.rule) for each in sharing if each.optimal is False),
            ],
        )


def _by_instance(connection: duckdb.DuckDBPyConnection, table: str, columns: str, order: str) -> dict[str, list[Any]]:
    """Some columns of a table's rows, for each election."""
    frame = query(connection, f"SELECT instance, {columns} FROM {table} ORDER BY {order}")
    return defaultdict(list, frame.rows_by_key("instance"))


def _whole_vote_standings(connection: duckdb.DuckDBPyConnection) -> dict[str, Standing]:
    """The standing of each official outcome within its whole vote, unless an earlier release measured it."""
    sql = """
        SELECT s.*, if(r.instance IS NULL, NULL, r) AS remedy, m.margins FROM pb_whole_vote_standing s
        JOIN (SELECT instance, utility, list(m) AS margins FROM pb_whole_vote_margins m GROUP BY ALL) m USING (instance, utility)
        LEFT JOIN pb_whole_vote_remedies r USING (instance, utility) WHERE utility = 'approval' AND conclusion IS NOT NULL"""
    return {row["instance"]: _STANDING.validate_python(row) for row in query(connection, sql).to_dicts()}


def stored_elections(connection: duckdb.DuckDBPyConnection, rules: Sequence[str]) -> Iterator[StoredElection]:
    """The elections that have results, by name. ``rules`` are all that the tables hold, in order."""
    projects = _by_instance(connection, "pb_projects", "project_id, name, cost, votes", "position")
    caveats = _by_instance(connection, "pb_caveats", "kind, message", "kind")
    limits = _by_instance(connection, "pb_limits", "kind, message", "kind, name")
    joined = _whole_vote_standings(connection)
    in_whole_votes = set(query(connection, "SELECT instance FROM pb_whole_vote_elections")["instance"])
    money = dict(query(connection, "SELECT instance, most_cost FROM pb_limits WHERE kind = 'budget'").rows())
    extra = dict(query(connection, "SELECT instance, projects FROM pb_limits WHERE kind = 'extra_winners'").rows())
    columns = ", ".join(field.name for field in fields(ElectionRow))
    rows = {row.instance: row for row in records(ElectionRow, query(connection, f"SELECT {columns} FROM pb_elections"))}
    for outcomes in stored_outcomes(connection):
        name = outcomes[0].instance
        row = rows[name]
        listed = [*starmap(Project, projects[name])]
        facts = ElectionFacts(
            listed, row.voters, row.budget, row.currency or "", money.get(name, row.budget), extra.get(name, ())
        )
        yield StoredElection(
            row,
            facts,
            caveats=[*starmap(Caveat, caveats[name])],
            limits=[*starmap(Caveat, limits[name])],
            whole_vote=joined.get(name),
            is_one_of_several=bool(row.district) or name in in_whole_votes,
            outcomes=sorted(outcomes, key=lambda one: (one.utility, one.rule != OFFICIAL, rules.index(one.rule))),
        )
