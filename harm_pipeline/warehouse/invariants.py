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


def _over_budget(table: str, column: str) -> str:
    return f"""
        WITH sets AS (SELECT DISTINCT instance, {column} AS ids FROM {table}),
        funded AS (SELECT instance, row_number() OVER () AS id, ids FROM sets)
        SELECT instance FROM (SELECT instance, id, unnest(ids) AS project_id FROM funded)
        LEFT JOIN pb_projects p USING (instance, project_id) JOIN pb_elections e USING (instance)
        GROUP BY instance, id, e.budget HAVING sum(p.cost) > e.budget * (1 + 1e-12) OR count(p.cost) < count(*)"""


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
        Invariant("outcomes_fit_budget", "No outcome overspends.", _over_budget("pb_outcomes", "projects")),
    ),
    ("pb", "harm"): (
        Invariant("witnesses_fit_budget", "No witness overspends.", _over_budget("pb_harm_steps", "witness_projects")),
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
}
