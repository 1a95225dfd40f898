"""The ballots that every layout returns, and the words that head their columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np
import polars as pl
import pyarrow as pa

from harm_pipeline.budgeting.reading.voter_rows import MAX_VOTERS
from harm_pipeline.computing.masks import first_true
from harm_pipeline.messages.errors import InputError, quoted
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.columns import Column
from harm_pipeline.reading.doubts import Choice, DoubtError
from harm_pipeline.reading.words import NUMBERING, Words, tokens

VOTER = Words(
    "voter ballot respondent user participant person resident citizen wyborc* głosując* uczestnik wähler* teilnehmer* "
    "électeur votant* elector* eleitor kiezer volič szavazó избиратель виборець"
)
PERSON = Words("email mail emailaddress name username imię nazwisko nom nombre nome naam pesel token")
"""Headings that may identify a voter. They are not certain, since names repeat and a form may write "anonymous"."""
PROJECT = Words(
    "project projekt* projet proyecto progetto projeto projecte proposal propuesta proposta investment vorschlag zadanie проект*"
)
CHOICE = Words("choice vote option preference wybór głos wahl stimme choix voto opción scelta keuze stem")
POINTS = Words("point score punkt* pkt punto puntuación punti ponto punten body pont баллы")
TRAITS = {
    "age": Words("age wiek alter edad età idade leeftijd věk"),
    "sex": Words("sex gender płeć geschlecht sexe sexo sesso geslacht pohlaví"),
    "district": Words(
        "district neighborhood neighbourhood dzielnica osiedle bezirk stadtteil quartier barrio distrito wijk"
    ),
}
_MOSTLY = 0.8
"""Minimum share of the voters whose numbers must look like ranks. A few voters slip, and leave out a rank."""


def names_voters(heading: str) -> bool:
    """Whether a heading can stand over the voters' ids."""
    return VOTER.fill(heading) or PERSON.fill(heading) or NUMBERING.fill(heading)


def may_count_voters(column: Column) -> bool:
    """Whether whole numbers under a heading such as "voters" or "number" could be counts as well as ids."""
    is_plural = column.is_headed(VOTER) and column.heading.lower().endswith("s") and "ids" not in tokens(column.heading)
    return (is_plural or tokens(column.heading) == ("number",)) and all(map(str.isdigit, column.distinct))


def trait_columns(columns: Sequence[Column]) -> dict[str, Column]:
    """The first columns of the voters' ages, sexes and districts."""
    return {name: column for name, words in TRAITS.items() for column in reversed(columns) if column.is_headed(words)}


@dataclass(frozen=True, eq=False)
class BallotRows:
    """The votes of a sheet, ordered by voter."""

    account: Account
    lines: np.ndarray
    """(voters,): the line on which each voter first stands."""
    voter: np.ndarray
    project: np.ndarray
    """(votes,): positions among the voters, and among the projects."""
    points: np.ndarray | None = None
    """(votes,): positions in ``amounts``. ``None`` for ticks."""
    amounts: list[Fraction] = field(default_factory=list)
    about: dict[str, pl.Series] = field(default_factory=dict)
    """Each voter's id and traits, as far as the sheet gives them."""
    is_ranking: bool = False
    """Whether the points are Borda scores that stand for ranks."""
    without_column: Sequence[int] = ()
    """The positions of the projects for which a grid has no column."""

    def equals(self, other: "BallotRows") -> bool:
        """Whether two readings give the same election."""
        return self.frame().select("vote", "points").equals(other.frame().select("vote", "points"))

    def frame(self) -> pl.DataFrame:
        """A row for each voter, as ``read_votes`` takes it, with positions for project ids."""
        starts = pa.array(np.searchsorted(self.voter, np.arange(len(self.lines) + 1)), pa.int64())

        def by_voter(texts: pl.Series) -> pl.Series:
            return pl.Series(pa.LargeListArray.from_arrays(starts, texts.rechunk().to_arrow())).list.join(",")

        points = pl.Series([""] * len(self.lines))
        if self.points is not None:
            points = by_voter(pl.Series([*map(str, self.amounts)], dtype=pl.String).gather(self.points))
        vote = by_voter(pl.Series(self.project).cast(pl.String))
        return pl.DataFrame({"line": self.lines, "vote": vote, "points": points, **self.about})

    def repeated(self, counts: np.ndarray) -> "BallotRows":
        """The ballots with each voter repeated as many times as her count says."""
        if not 0 < counts.sum() <= MAX_VOTERS:
            cause = f"has {counts.sum():,} voters; it needs at least one, and the limit is {MAX_VOTERS:,}."
            raise InputError(self.account.file, None, cause)
        lengths = np.bincount(self.voter, minlength=len(counts))
        source = np.repeat(np.arange(len(counts)), counts)
        voter = np.repeat(np.arange(len(source)), lengths[source])
        within = np.arange(len(voter)) - np.searchsorted(voter, voter)
        votes = np.searchsorted(self.voter, source)[voter] + within
        points = None if self.points is None else self.points[votes]
        return replace(
            self, lines=self.lines[source], voter=voter, project=self.project[votes], points=points, about={}
        )

    def counted_by(self, column: Column) -> "BallotRows":
        """The ballots with each voter repeated as many times as her cell in a column says."""
        is_whole = column.cells.str.contains(rf"^[0-9]{{1,{len(str(MAX_VOTERS))}}}$").to_numpy()
        if (row := first_true(~is_whole)) is not None:
            cause = f"the number of voters {quoted(column.cells[row])} is not a whole number up to {MAX_VOTERS:,}."
            raise column.table.error(row, cause)
        self.account.notice("weights", "Each row stands for as many voters as its count says.")
        return self.repeated(column.cells.cast(int).to_numpy())

    def _look_like_ranks(self, numbers: np.ndarray) -> bool:
        """Whether nearly every ballot is a ranking from 1. Ties may be written as 1, 2, 2, 3 or 1, 2, 2, 4 or 1, 3, 3, 4."""
        number = pl.col("number")
        ballots = pl.DataFrame({"voter": self.voter, "number": numbers}).group_by("voter")
        is_dense = (number == number.rank("dense")).all()
        is_by_place = number.is_between(number.rank("min"), number.rank("max")).all()
        ranking = ballots.agg(is_dense | is_by_place)["number"].to_numpy()
        return bool(numbers.max(initial=0) > 1 and ranking.mean() >= _MOSTLY)

    def ranked(self, ranks: np.ndarray) -> "BallotRows":
        """The ballots with Borda scores for ranks. A project scores the number of projects that the ballot ranks no higher."""
        _, dense = np.unique(ranks, return_inverse=True)
        keys = self.voter.astype(np.int64) * (len(dense) + 1) + dense
        borda = np.searchsorted(self.voter, self.voter, side="right") - np.searchsorted(np.sort(keys), keys)
        self.account.notice(
            "layout",
            "The ballots are rankings. Each ranked project counts as a vote, and has its Borda score for points.",
        )
        return replace(self, points=borda, amounts=[*map(Fraction, range(borda.max(initial=0) + 1))], is_ranking=True)

    def with_points(self, codes: np.ndarray, amounts: Mapping[int, Fraction], meaning: str | None) -> "BallotRows":
        """The ballots with a number for each vote, taken as ranks or as points.

        ``codes`` has each vote's mark, and ``amounts`` each mark's number. ``meaning`` is ``ranks`` or ``points``
        if the user or the sheet has said which. Otherwise numbers that look like ranks raise a doubt.
        """
        distinct, points = np.unique(codes, return_inverse=True)
        values = [amounts[code] for code in distinct.tolist()]
        numbers = np.array(values, dtype=float)[points]
        if meaning == "ranks":
            return self.ranked(numbers)
        if not meaning and self._look_like_ranks(numbers):
            choices = (
                Choice("ranks, with 1 the best", "--marks ranks"),
                Choice("points, of which a higher number counts as better", "--marks points"),
            )
            raise DoubtError(self.account.file, None, "the numbers look like ranks, and could be", *choices)
        self.account.notice("layout", "The numbers are points, of which more is better.")
        return replace(self, points=points, amounts=values)


def cells_of(columns: Mapping[str, Column], rows: np.ndarray) -> dict[str, pl.Series]:
    """The cells that some columns have in some rows."""
    return {name: column.cells.gather(rows) for name, column in columns.items()}
