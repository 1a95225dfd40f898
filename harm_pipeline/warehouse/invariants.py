"""What must be true of the published tables. Each query selects the rows that break its invariant.

They recompute from the tables alone, in floats, so they also catch a fault in storing or publishing.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Invariant:
    """A named check of one stage's tables."""

    name: str
    description: str
    sql: str


_OUTCOMES = "SELECT instance, constraints, projects AS ids FROM pb_outcomes"
_WITNESSES = " UNION ".join(
    f"SELECT instance, constraints, witness_projects AS ids FROM {table}"
    for table in ("pb_harm_steps", "pb_individual_harm", "pb_epsilon_harm")
)


def _over_budget(sets: str) -> str:
    """Sets with an unknown project, or over the stated budget where no limit of the election's own replaces that."""
    return f"""
        WITH funded AS (SELECT *, row_number() OVER () AS id FROM (SELECT DISTINCT * FROM ({sets})))
        SELECT instance FROM (SELECT *, unnest(ids) AS project_id FROM funded)
        LEFT JOIN pb_projects p USING (instance, project_id) JOIN pb_elections e USING (instance)
        GROUP BY instance, id, constraints, e.budget
        HAVING count(p.cost) < count(*) OR sum(p.cost) > e.budget * (1 + 1e-12)
            AND (constraints = 'budget' OR instance NOT IN (SELECT instance FROM pb_limits WHERE kind = 'budget'))"""


def _breaking_limits(sets: str) -> str:
    return f"""
        WITH met AS (
            SELECT instance, kind, projects, most_cost, list_intersect(ids, projects) AS funded, row_number() OVER () AS id
            FROM (SELECT DISTINCT * FROM ({sets})) JOIN pb_limits USING (instance) WHERE constraints = 'own')
        SELECT instance FROM met
        WHERE kind = 'threshold' AND len(funded) > 0 OR kind = 'extra_winners' AND len(funded) < len(projects)
        UNION SELECT instance FROM (SELECT instance, id, most_cost, unnest(funded) AS project_id FROM met)
        JOIN pb_projects USING (instance, project_id) GROUP BY instance, id, most_cost
        HAVING sum(cost) > most_cost * (1 + 1e-12)
        UNION ({_over_budget(sets)})"""


def _owners(table: str, column: str) -> str:
    return (
        f"SELECT dataset, instance, rule, unnest({column}) AS agent, unnest(range(len({column}))) AS good FROM {table}"
    )


def _panels(table: str, column: str) -> str:
    return f"""SELECT dataset, instance, rule, paper, unnest(panel) AS reviewer FROM (
        SELECT dataset, instance, rule, unnest({column}) AS panel, unnest(range(len({column}))) AS paper FROM {table})"""


def _incomplete(table: str, column: str) -> str:
    return f"""SELECT instance FROM {table} JOIN goods_instances USING (dataset, instance)
        WHERE list_count({column}) <> goods OR list_min({column}) < 0 OR list_max({column}) >= agents"""


def _invalid(table: str, column: str) -> str:
    # Pairs are distinct and not one's own, and both each paper and each reviewer come up `reviews` times.
    return f"""SELECT instance FROM (
            SELECT *, count(*) OVER (PARTITION BY dataset, instance, rule, paper) AS received,
                count(*) OVER (PARTITION BY dataset, instance, rule, reviewer) AS given
            FROM ({_panels(table, column)})) JOIN review_instances USING (dataset, instance)
        GROUP BY dataset, instance, rule, papers, reviews HAVING count(DISTINCT (paper, reviewer)) <> papers * reviews
            OR bool_or(paper = reviewer OR reviewer >= papers OR received <> reviews OR given <> reviews)"""


def _unproved(study: str, before: str, after: str, cells: str, agent: str, item: str, value: str) -> str:
    """Rows whose witness hurts anyone but its loser, or does not give its gainer twice the ratio."""
    return f"""
        WITH changes AS (
            SELECT dataset, instance, rule, {agent} AS who, sum({value} * was) AS before, sum({value} * (1 - was)) AS after
            FROM (SELECT *, 1 AS was FROM ({before}) UNION ALL SELECT *, 0 FROM ({after}))
            JOIN {cells} USING (dataset, instance, {agent}, {item}) GROUP BY ALL)
        SELECT instance FROM {study}_harm JOIN changes USING (dataset, instance, rule)
        GROUP BY dataset, instance, rule, ihr, ihr_upper
        HAVING bool_or(after < before * (1 - 1e-9) AND who IS DISTINCT FROM witness_loser) OR ihr > ihr_upper
            OR NOT coalesce(bool_or(if(isinf(ihr), before = 0 AND after > 0, abs(after - 2 * ihr * before) <= 1e-6 * after))
                FILTER (who = witness_gainer), ihr = 0.5)"""


def _envy_within_harm(study: str, envy: str) -> Invariant:
    sql = f"SELECT instance FROM {study}_harm WHERE {envy} > ihr * (1 + 1e-9)"
    return Invariant("envy_within_harm", "The envy ratio never exceeds the individual harm ratio.", sql)


_WITNESSES_HOLD = "witnesses_hold", "Each witness is feasible, hurts at most one agent, and gives the stated ratio."
_OWNERS = _owners("goods_outcomes", "owner"), _owners("goods_harm", "witness_owner")
_PANELS = _panels("review_outcomes", "reviewers"), _panels("review_harm", "witness_reviewers")

INVARIANTS: dict[tuple[str, str], tuple[Invariant, ...]] = {
    ("pb", "ingest"): (
        Invariant(
            "ballots_add_up",
            "The ballots' counts add up to the election's voters.",
            """SELECT instance FROM pb_elections LEFT JOIN pb_ballots USING (instance)
            GROUP BY instance, voters HAVING sum(count) IS DISTINCT FROM voters""",
        ),
    ),
    ("pb", "outcomes"): (
        Invariant("outcomes_fit_budget", "No outcome overspends.", _over_budget(_OUTCOMES)),
        Invariant(
            "outcomes_obey_limits",
            "No outcome breaks a limit that its row was judged under.",
            _breaking_limits(_OUTCOMES),
        ),
    ),
    ("pb", "harm"): (
        Invariant("witnesses_fit_budget", "No witness overspends.", _over_budget(_WITNESSES)),
        Invariant(
            "witnesses_obey_limits",
            "No witness breaks a limit that its row was judged under.",
            _breaking_limits(_WITNESSES),
        ),
        Invariant(
            "witnesses_give_values",
            "Each ratio is its witness's gain times group over group and losers, and is at most its upper bound.",
            """SELECT instance FROM pb_harm_steps WHERE ghr > ghr_upper OR exact <> (ghr = ghr_upper) OR abs(ghr -
            greatest(1, witness_gain * witness_group / greatest(1, witness_group + witness_losers))) > 1e-9 * ghr""",
        ),
        Invariant(
            "curves_fall",
            "Each curve covers 0 to 100 percent and never rises with the group size.",
            """SELECT instance FROM pb_harm_steps
            WINDOW curve AS (PARTITION BY instance, utility, rule ORDER BY from_pct)
            QUALIFY ghr > lag(ghr) OVER curve * (1 + 1e-9) OR to_pct + 1 <> lead(from_pct, 1, 101) OVER curve
                OR from_pct <> lag(to_pct, 1, -1) OVER curve + 1""",
        ),
        Invariant(
            "individual_within_group",
            "The individual harm ratio never exceeds the group harm ratio.",
            """SELECT instance FROM pb_individual_harm JOIN pb_harm_steps USING (instance, utility, rule)
            WHERE from_pct = 0 AND ihr > ghr_upper * (1 + 1e-9)""",
        ),
    ),
    ("goods", "ingest"): (
        Invariant(
            "values_are_complete",
            "Each agent has a value for each good.",
            """SELECT instance FROM goods_instances LEFT JOIN goods_values USING (dataset, instance)
            GROUP BY dataset, instance, agents, goods HAVING count(value) <> agents * goods""",
        ),
    ),
    ("goods", "outcomes"): (
        Invariant("allocations_are_complete", "Every good goes to one agent.", _incomplete("goods_outcomes", "owner")),
    ),
    ("goods", "harm"): (
        Invariant(
            *_WITNESSES_HOLD,
            f"""({_incomplete("goods_harm", "witness_owner")})
            UNION ({_unproved("goods", *_OWNERS, "goods_values", "agent", "good", "value")})""",
        ),
        _envy_within_harm("goods", "private_envy_ratio"),
    ),
    ("review", "ingest"): (
        Invariant(
            "scores_are_prepared",
            "A paper scores 0 with its author, and at least 0.001 with everyone else.",
            "SELECT instance FROM review_scores WHERE if(paper = reviewer, score <> 0, score < 0.001)",
        ),
    ),
    ("review", "outcomes"): (
        Invariant(
            "assignments_are_valid",
            "Everyone gives and gets the same number of distinct reviews, and nobody reviews her own paper.",
            _invalid("review_outcomes", "reviewers"),
        ),
    ),
    ("review", "harm"): (
        Invariant(
            *_WITNESSES_HOLD,
            f"""({_invalid("review_harm", "witness_reviewers")})
            UNION ({_unproved("review", *_PANELS, "review_scores", "paper", "reviewer", "score")})""",
        ),
        _envy_within_harm("review", "shuffle_envy_ratio"),
    ),
}
