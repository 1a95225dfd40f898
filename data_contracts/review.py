"""Tables of the peer review study.

Within a sample, reviewer i is the author of paper i. The ids in the input files are never stored.
"""

import polars as pl

from data_contracts.allocation import HarmRow, InstanceRow, OutcomeRow, SummaryRow, grade_column
from data_contracts.base import column, list_column


class Instances(InstanceRow, table="review_instances", key=("dataset", "instance")):
    """One row per sample of a conference."""

    papers: int = column("The number of papers, which is also the number of reviewers.", ge=2)
    reviews: int = column("The number of reviews that each paper receives and each reviewer gives.", ge=1)
    authorship: str = column("How authors were inferred: conflicts or best_score.", isin=["conflicts", "best_score"])
    source_papers: pl.List = list_column("Each paper's position in the conference, from 0.", pl.Int64)
    source_authors: pl.List = list_column(
        "For each paper, the position of its author among the conference's reviewers.", pl.Int64
    )


class Scores(InstanceRow, table="review_scores", key=("dataset", "instance", "paper", "reviewer")):
    """The score of each pair of paper and reviewer in each sample, after preprocessing."""

    paper: int = column("The paper's index, from 0.", ge=0)
    reviewer: int = column("The reviewer's index, from 0.", ge=0)
    score: float = column("The score, from 0.001 to 1, or 0 for the paper's own author.", ge=0, le=1)


class Outcomes(OutcomeRow, table="review_outcomes", key=("dataset", "instance", "rule")):
    """Each rule's assignment."""

    reviewers: pl.List = list_column("The reviewers of each paper.", pl.List(pl.Int64))


class Harm(HarmRow, table="review_harm", key=("dataset", "instance", "rule")):
    """The individual harm ratio and the shuffle envy ratio of each assignment."""

    shuffle_envy_ratio: float = column(
        "Half of the largest factor by which a paper gains from reshuffling reviewers with one other paper.", ge=0.5
    )
    witness_reviewers: pl.List = list_column("The witness for ihr: the reviewers of each paper.", pl.List(pl.Int64))
    grade: str = grade_column()


class Summary(SummaryRow, table="review_summary", key=("dataset", "rule")):
    """Mean ratios by conference and rule. The envy ratio is the shuffle envy ratio."""
