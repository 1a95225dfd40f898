"""What every layout of ballots gives back, and the words for their columns."""

from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np
import polars as pl
import pyarrow as pa

from harm_pipeline.reading.account import Account
from harm_pipeline.reading.hints import Hints
from harm_pipeline.reading.sheet import Sheet
from harm_pipeline.reading.words import NUMBERING, Words

MAX_VOTERS = 10_000_000
"""Where a row stands for many. The largest election in Pabulib has a hundredth of this."""
VOTER = Words(
    "voter ballot respondent user participant person resident citizen wyborc* głosując* uczestnik wähler* teilnehmer* "
    "électeur votant* elector* eleitor kiezer volič szavazó избиратель виборець"
)
PERSON = Words("email mail emailaddress name username imię nazwisko nom nombre nome naam pesel token")
"""These may name a voter, but two people can share a name, and a form may write "anonymous" for all."""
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
"""A few voters slip, and give a rank twice."""


def names_voters(heading: str) -> bool:
    """Whether a heading can stand over the voters' ids."""
    return VOTER.fill(heading) or PERSON.fill(heading) or NUMBERING.fill(heading)


def trait_columns(headings: list[str], free: list[int]) -> dict[str, int]:
    """Where the voters' ages, sexes and districts are, among some columns."""
    return {name: at for name, words in TRAITS.items() for at in reversed(free) if words.fill(headings[at])}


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
    about: dict[str, list[str]] = field(default_factory=dict)
    """Each voter's id and traits, as far as the sheet gives them."""
    may_be_ranks: bool = False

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
        """Each voter as many times as she is counted."""
        lengths = np.bincount(self.voter, minlength=len(counts))
        source = np.repeat(np.arange(len(counts)), counts)
        voter = np.repeat(np.arange(len(source)), lengths[source])
        within = np.arange(len(voter)) - np.searchsorted(voter, voter)
        votes = np.searchsorted(self.voter, source)[voter] + within
        points = None if self.points is None else self.points[votes]
        return replace(
            self, lines=self.lines[source], voter=voter, project=self.project[votes], points=points, about={}
        )

    def _numbers(self) -> np.ndarray:
        assert self.points is not None
        return np.asarray(np.array([*map(float, self.amounts)])[self.points])

    def look_like_ranks(self) -> bool:
        """Whether nearly every voter gives each of 1, 2, 3 and so on once."""
        if self.points is None or not len(self.voter):
            return False
        numbers = self._numbers()
        place = np.arange(len(numbers)) - np.searchsorted(self.voter, self.voter) + 1
        is_off = numbers[np.lexsort((numbers, self.voter))] != place
        return bool(place.max() > 1) and len(np.unique(self.voter[is_off])) <= (1 - _MOSTLY) * len(self.lines)

    def ranked(self, ranks: np.ndarray | None = None) -> "BallotRows":
        """With Borda points in the place of ranks: one for each project that is ranked no higher on the ballot."""
        _, dense = np.unique(self._numbers() if ranks is None else ranks, return_inverse=True)
        keys = self.voter.astype(np.int64) * (len(dense) + 1) + dense
        borda = np.searchsorted(self.voter, self.voter, side="right") - np.searchsorted(np.sort(keys), keys)
        self.account.remarks.append(
            "The ballots are rankings. Under approval and cost every ranked project counts, and under points each gets Borda's."
        )
        return replace(self, points=borda, amounts=[*map(Fraction, range(borda.max(initial=0) + 1))])

    def with_numbers_explained(self, hints: Hints, are_ranks: bool = False) -> "BallotRows":
        """The ballots with their numbers as ranks or as points, and a remark that says which."""
        if self.points is None:
            return self
        if hints.marks == "ranks" or (are_ranks and not hints.marks):
            return self.ranked()
        if hints.marks or not self.look_like_ranks():
            self.account.remarks.append("The numbers are points, of which more is better.")
            return self
        self.account.remarks.append(
            "A higher number counts as better, though these look like ranks; --marks ranks turns them round. "
            "Under approval and cost, every project with a number counts."
        )
        return replace(self, may_be_ranks=True)


def cells_of(sheet: Sheet, columns: dict[str, int]) -> dict[str, list[str]]:
    """Some columns' cells, by their roles."""
    return {name: sheet.column(at) for name, at in columns.items()}
