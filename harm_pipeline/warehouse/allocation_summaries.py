"""Summaries of the goods and review studies, and the paper's findings tested on them."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import duckdb
import polars as pl

from data_contracts import CONTRACTS
from data_contracts.shared import Findings
from harm_pipeline.warehouse.connection import query
from harm_pipeline.warehouse.verdicts import Finding, Span, Truth, all_of, findings_frame
from harm_pipeline.warehouse.writer import Frames

ENVY_COLUMNS = {"goods": "private_envy_ratio", "review": "shuffle_envy_ratio"}
_PAPER_DATASETS = {"goods": ("uniform", "dirichlet", "spliddit"), "review": ()}

_SUMMARY = """
    SELECT dataset, generated, rule, count(*) AS instances,
        avg(ihr ORDER BY instance) FILTER (isfinite(ihr)) AS mean_ihr,
        avg(ihr_upper ORDER BY instance) FILTER (isfinite(ihr)) AS mean_ihr_upper,
        avg({envy} ORDER BY instance) FILTER (isfinite({envy})) AS mean_envy_ratio,
        count(*) FILTER (isinf(ihr)) / count(*) AS infinite_ihr_share,
        count(*) FILTER (isinf({envy})) / count(*) AS infinite_envy_share, count(*) FILTER (NOT exact) AS inexact
    FROM {study}_harm GROUP BY ALL ORDER BY ALL"""


class _Dataset:
    """One data set's figures. A rule with no finite ratio has an infinite mean."""

    def __init__(self, name: str, summary: pl.DataFrame, points: pl.DataFrame) -> None:
        self.name, self.points = name, points
        rows = summary.fill_null(float("inf")).to_dicts()
        self.means = {row["rule"]: Span(row["mean_ihr"], row["mean_ihr_upper"]) for row in rows}
        self.infinite = {row["rule"]: row["infinite_ihr_share"] for row in rows}

    def listed(self, *rules: str) -> str:
        shares = {rule: f" ({self.infinite[rule]:.1%} infinite)" if self.infinite[rule] else "" for rule in rules}
        return ", ".join(f"{rule} {self.means[rule]}{shares[rule]}" for rule in rules)

    def within(self, rules: tuple[str, ...], times: float, others: tuple[str, ...]) -> Truth:
        return all_of(self.means[a].at_most(self.means[b], times) for a in rules for b in others if a != b)


def _correlated(data: _Dataset) -> tuple[str, Truth]:
    pearson, spearman = (
        data.points.select(a=pl.corr("ihr", "envy"), b=pl.corr("ihr", "envy", method="spearman")).fill_nan(None).row(0)
    )
    if pearson is None or spearman is None or data.points.height < 3:
        return "", None
    return f"Pearson {pearson:.3f}, Spearman {spearman:.3f}, on {data.points.height:,} outcomes", min(
        pearson, spearman
    ) >= 0.7


def _good_except(rule: str, times: float, exception: str) -> Callable[[_Dataset], tuple[str, Truth]]:
    def judge(data: _Dataset) -> tuple[str, Truth]:
        good = data.within((rule,), times, ("nash",))
        excepted = bool(re.fullmatch(exception, data.name, re.IGNORECASE))
        return data.listed(rule, "nash"), None if good is None else good != excepted

    return judge


_CORRELATION = (
    Finding(
        "The harm ratio and the envy ratio are strongly correlated",
        "Both coefficients are at least 0.7 on the finite, exact values.",
    ),
    _correlated,
)
_FAIR_GOODS, _OTHER_GOODS = ("nash", "egalitarian"), ("round_robin", "utilitarian")
_FAIR_REVIEW = ("nash", "pr4a", "round_robin")
_CLAIMS: dict[str, tuple[tuple[Finding, Callable[[_Dataset], tuple[str, Truth]]], ...]] = {
    "goods": (
        _CORRELATION,
        (
            Finding(
                "nash and egalitarian are lowest",
                "Neither's mean finite harm ratio is above that of the other two rules.",
            ),
            lambda d: (d.listed(*_FAIR_GOODS, *_OTHER_GOODS), d.within(_FAIR_GOODS, 1, _OTHER_GOODS)),
        ),
        (
            Finding(
                "round_robin is competitive, except on dirichlet",
                "Its mean is at most 1.25 times that of nash, and on dirichlet more.",
            ),
            _good_except("round_robin", 1.25, "dirichlet"),
        ),
        (
            Finding(
                "utilitarian is high and often infinite",
                "Its mean is the highest, and at least a tenth of its ratios are infinite.",
            ),
            lambda d: (
                d.listed("utilitarian"),
                all_of(
                    [d.within((*_FAIR_GOODS, "round_robin"), 1, ("utilitarian",)), d.infinite["utilitarian"] >= 0.1]
                ),
            ),
        ),
    ),
    "review": (
        _CORRELATION,
        (
            Finding(
                "nash, pr4a and round_robin do well",
                "Each one's mean harm ratio is at most 1.5 times that of any rule.",
            ),
            lambda d: (d.listed(*_FAIR_REVIEW), d.within(_FAIR_REVIEW, 1.5, (*_FAIR_REVIEW, "tpms", "cobra"))),
        ),
        (
            Finding(
                "tpms does well, except on CVPR 2017",
                "Its mean is at most 1.5 times that of nash, and on CVPR 2017 more.",
            ),
            _good_except("tpms", 1.5, r"cvpr([ _-]?(20)?17)?"),
        ),
        (
            Finding(
                "cobra is much worse than all the others", "Its mean is at least 1.5 times that of each other rule."
            ),
            lambda d: (
                d.listed("cobra", "tpms", *_FAIR_REVIEW),
                d.within(("tpms", *_FAIR_REVIEW), 1 / 1.5, ("cobra",)),
            ),
        ),
    ),
}


def summarise_allocations(study: str, connection: duckdb.DuckDBPyConnection) -> Frames:
    """The study's summary table and findings."""
    envy = ENVY_COLUMNS[study]
    summary = query(connection, _SUMMARY.format(study=study, envy=envy))
    points = query(
        connection, f"SELECT dataset, ihr, {envy} AS envy FROM {study}_harm WHERE exact AND isfinite(ihr) ORDER BY ALL"
    )
    findings: dict[Any, list[Finding]] = {}
    for name, generated in summary.select("dataset", "generated").unique(maintain_order=True).rows():
        data = _Dataset(name, summary.filter(dataset=name), points.filter(dataset=name))
        judged = ((claim, *judge(data)) for claim, judge in _CLAIMS[study])
        findings[name, generated] = [
            replace(claim, measured=measured, truth=truth) for claim, measured, truth in judged
        ]
    for name in _PAPER_DATASETS[study]:
        if name not in summary["dataset"]:
            findings[name, False] = [claim for claim, _ in _CLAIMS[study]]
    return {CONTRACTS[f"{study}_summary"]: summary, Findings: findings_frame(study, findings)}
