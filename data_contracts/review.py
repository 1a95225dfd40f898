"""Tables of the peer review study. Within a sample, reviewer i wrote paper i. Ids from the files are never kept."""

import polars as pl

from data_contracts.allocation import HarmRow, InstanceRow, OutcomeRow, SummaryRow, grade_column
from data_contracts.base import column, list_column


class Instances(InstanceRow):
    """One row per sample of a conference."""

    papers: int = column("The number of papers, and of reviewers.", ge=2)
    reviews: int = column("The reviews that each paper gets and each reviewer gives.", ge=1)
    authorship: str = column("How authors were inferred: conflicts or best_score.", isin=["conflicts", "best_score"])
    source_papers: pl.List = list_column("Each paper's position in the conference, from 0.", pl.Int64)
    source_authors: pl.List = list_column("Its author's position among the conference's reviewers.", pl.Int64)

    class Config:
        name = "review_instances"
        unique = ("dataset", "instance")


class Scores(InstanceRow):
    """The prepared scores of each sample."""

    paper: int = column("The paper, from 0.", ge=0)
    reviewer: int = column("The reviewer, from 0.", ge=0)
    score: float = column("From 0.001 to 1, and 0 for the paper's own author.", ge=0, le=1)

    class Config:
        name = "review_scores"
        unique = ("dataset", "instance", "paper", "reviewer")


class Outcomes(OutcomeRow):
    """Each rule's assignment."""

    reviewers: pl.List = list_column("The reviewers of each paper.", pl.List(pl.Int64))

    class Config:
        name = "review_outcomes"
        unique = ("dataset", "instance", "rule")


class Harm(HarmRow):
    """The individual harm ratio and the shuffle envy ratio of each assignment."""

    shuffle_envy_ratio: float = column("Half the most that a paper gains by a shuffle with one other.", ge=0.5)
    witness_reviewers: pl.List = list_column("The alternative: the reviewers of each paper.", pl.List(pl.Int64))
    grade: str = grade_column()

    class Config:
        name = "review_harm"
        unique = ("dataset", "instance", "rule")


class Summary(SummaryRow):
    """Mean ratios by conference and rule. The envy ratio is the shuffle envy ratio."""

    class Config:
        name = "review_summary"
        unique = ("dataset", "rule")


CONTRACTS = (Instances, Scores, Outcomes, Harm, Summary)
