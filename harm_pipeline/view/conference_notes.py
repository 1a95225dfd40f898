"""The notes in a conference's audit: what was read, what is assumed, and which assumptions a witness depends on."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from harm_pipeline.fairness import Witness
from harm_pipeline.messages.wording import agreeing, counted, listed, number
from harm_pipeline.reading.account import FIRST_ROWS, Account
from harm_pipeline.review import Conference, Instance
from harm_pipeline.review.conferences.conference import ABOVE_NEGATIVE, ConferenceOptions
from harm_pipeline.review.pair_tables import PairTable, dense
from harm_pipeline.review.reading.companions import unread_beside
from harm_pipeline.review.seats import Panels
from harm_pipeline.view.model import Table
from harm_pipeline.view.reading import HEADING

_SHOWN = 5
"""The number of ids that a note lists as examples."""


def between(counts: np.ndarray) -> str:
    """The range of some counts in words, or the one count if all are equal."""
    return f"{counts.min()}" if counts.min() == counts.max() else f"{counts.min()} to {counts.max()}"


def paper_label(paper: str, word: str = "paper") -> str:
    """A paper's id after the word “paper”, unless the id already starts with that word. The id is never changed."""
    return paper if paper.lower().startswith("paper") else f"{word} {paper}"


def reviewer_label(conference: Conference, instance: Instance, reviewer: int) -> str:
    """A reviewer's id, with her name where the files give one beside it."""
    own = instance.reviewer_ids[reviewer]
    return f"{own} ({name})" if (name := conference.reviewer_names.get(own)) else own


def _score_word(conference: Conference) -> str:
    return "bid" if conference.are_bids else "score"


def conference_title(name: str, instance: Instance) -> str:
    """The conference's size and its limits."""
    demands = instance.demands[instance.demands > 0] if instance.demands.any() else instance.demands
    reviews = f"{between(demands)} {agreeing(demands.max(), 'review', 'reviews')}{agreeing(len(demands), '', ' each')}"
    loads = between(np.array([instance.min_load.min(), instance.max_load.max()]))
    reviewers = f"{counted(instance.reviewers, 'reviewer')} who {agreeing(instance.reviewers, 'takes', 'take')} {loads}"
    return f"{name}: {counted(len(demands), 'paper')} with {reviews}, and {reviewers}"


def _some_of(ids: Sequence[str], kind: str) -> str:
    in_order = sorted(ids, key=lambda name: (len(name), name))
    return f"{counted(len(ids), kind)} ({listed(in_order, _SHOWN)})"


def _count(pairs: PairTable | None) -> int:
    return 0 if pairs is None else int(pairs.sum())


def conference_accounts(conference: Conference, instance: Instance) -> list[Account]:
    """An account of each file and its role. The first account also has the numbers of papers and reviewers."""
    accounts = [
        replace(file.account, file=str(file.path), layout=f"the {file.role} ({file.layout})")
        for file in conference.files
    ]
    accounts[0].counts = {"paper": instance.papers, "reviewer": instance.reviewers}
    return accounts


def reading_notes(conference: Conference, instance: Instance) -> list[str]:
    """Notes on each file's role, and on the papers, reviewers and conflicts that were found."""
    notes = [replace(account, counts={}).in_words() for account in conference_accounts(conference, instance)]
    found = [_some_of(instance.paper_ids, "paper"), _some_of(instance.reviewer_ids, "reviewer")]
    if forced := _count(conference.forced):
        found.append(counted(forced, "forced pair"))
    if conference.max_load is not None:
        found.append(counted(int((conference.max_load >= 0).sum()), "load"))
    conflicts = _count(conference.conflicts)
    limits = counted(conflicts, "conflict") if conflicts else "no conflicts (--conflicts FILE adds them)"
    notes.append(f"Read {', '.join(found)}, and {limits}.")
    return notes


def _unread_files(conference: Conference) -> Iterator[str]:
    """Notes on the folder's unread files. A file is named only if it has this conference's papers and reviewers.

    A file's name says nothing about whose scores it holds, and any table may have a reviewer's number by chance.
    """
    read = [file.path for file in conference.files]
    reviewers = [name for name in conference.reviewer_ids or () if not name.isdigit()]
    by_name, by_ids = unread_beside(read, ids=[conference.paper_ids or (), reviewers])
    if names := [path.name for path in by_ids]:
        yield f"Left unread, with the same ids: {listed(names)}. --conflicts or --scores takes any that belongs."
    if by_name:
        files = counted(len(by_name), "other file")
        yield f"Left unread in the folder: {files} named like scores or loads. --scores or --loads takes any that belongs."


def reading_caveats(conference: Conference) -> list[str]:
    """Notes on the files that were left unread, and the warnings about the files that were read."""
    notes = list(_unread_files(conference))
    if conference.are_bids and conference.scored is not None and conference.paper_ids:
        unwanted = [conference.paper_ids[at] for at in np.flatnonzero(conference.scored.sum(axis=1) == 0)]
        if unwanted:
            papers = f"{agreeing(len(unwanted), 'paper', 'papers')} {listed(unwanted, _SHOWN)}"
            notes.append(f"Nobody at all bid on {papers}, so every reviewer counts alike there, and no harm can show.")
    return [*notes, *map(str, conference.warnings)]


def _defaults(conference: Conference, instance: Instance, options: ConferenceOptions) -> Iterator[str]:
    """The limits that neither the files nor the options state."""
    is_given = conference.assignment is not None
    if conference.reviews is None and not options.reviews:
        needed = "as many reviews as it has in the assignment" if is_given else f"{between(instance.demands)} reviews"
        yield f"Each paper needs {needed}; --reviews sets another number."
    unstated = instance.max_load if conference.max_load is None else instance.max_load[conference.max_load < 0]
    if len(unstated) and not options.max_load:
        origin = "the largest load in the assignment" if is_given else "the mean load, rounded up"
        yield f"Reviewers without a stated load take at most {unstated.max()}, {origin}; --max-load or --loads sets another."


def limit_notes(conference: Conference, instance: Instance, options: ConferenceOptions) -> list[str]:
    """Notes on the limits and the scale of scores, where the files do not state them or an option overrides them."""
    notes = list(_defaults(conference, instance, options))
    for option, given, stated in (
        ("--reviews", options.reviews, conference.reviews),
        ("--max-load", options.max_load, conference.max_load),
        ("--min-load", options.min_load, conference.min_load),
    ):
        if given is not None and stated is not None:
            notes.append(f"{option} {given} overrides the files.")
    if not options.subtract_least and (negative := _count(conference.scores < 0)):
        notes.append(
            f"{counted(negative, f'negative {_score_word(conference)}')} {agreeing(negative, 'counts', 'count')} as "
            "slightly worse than 0; --subtract-least shifts each paper's scores instead."
        )
    return notes


class Assumptions:
    """The assumptions that an alternative assignment depends on. The notes refer to the alternative as ``name``."""

    def __init__(
        self,
        conference: Conference,
        instance: Instance,
        options: ConferenceOptions,
        panels: Panels,
        witness: Witness,
        name: str = "The witness",
    ) -> None:
        self.conference = conference
        self.instance = instance
        self.options = options
        self.witness = witness
        self.panels = panels
        self.name = name
        self.changed = [paper for paper, panel in enumerate(panels) if set(panel) != set(witness.outcome[paper])]
        self.loads_before = instance.loads(panels)
        self.loads_after = instance.loads(witness.outcome)

    def _reviewers(self, marked: ArrayLike) -> str:
        return listed(
            (reviewer_label(self.conference, self.instance, at) for at in np.flatnonzero(marked).tolist()), _SHOWN
        )

    def _unscored(self) -> Iterator[str]:
        scored = self.conference.scored
        new = ((p, r) for p in self.changed for r in self.witness.outcome[p] if r not in self.panels[p])
        named = [
            f"{paper_label(self.instance.paper_ids[p])} with {reviewer_label(self.conference, self.instance, r)}"
            for p, r in new
            if scored is not None and not scored[p, r]
        ]
        if named:
            yield (
                f"{self.name} uses {counted(len(named), 'pair')} with no {_score_word(self.conference)} "
                f"({listed(named, _SHOWN)}); --scored-only bars such pairs, and --unscored gives them a score."
            )

    def _unloaded(self) -> Iterator[str]:
        before = self.loads_before
        after = self.loads_after
        below = (after < before) & (after < max(1, before[self.instance.max_load > 0].min()))
        if self.options.min_load is None and self.conference.min_load is None and below.any():
            state = "with fewer papers than anyone has now" if after[below].any() else "idle"
            yield f"{self.name} leaves {self._reviewers(below)} {state}; --min-load sets a least load."

    def _newly_busy(self) -> Iterator[str]:
        unstated = True if self.conference.max_load is None else self.conference.max_load < 0
        busy = (self.loads_after > 0) & (self.loads_before == 0) & unstated
        if self.conference.assignment is not None and busy.any():
            yield (
                f"{self.name} calls on {self._reviewers(busy)}, idle in the assignment. If they are not available, "
                "give them the load 0 with --loads."
            )

    def _lacks(self) -> str | None:
        """A phrase for what the witness's gainer lacks, if all of its reviewers count at the floor."""
        instance = self.instance
        paper = self.witness.gainers[0]
        own = instance.seats(self.panels)[instance.seat_papers == paper]
        if (instance.graph.scores[own] > self.options.floor * ABOVE_NEGATIVE).any():
            return None
        (raw,) = dense(self.conference.scores[[paper]])
        panel = list(self.panels[paper])
        scored = self.conference.scored
        has_no_score = scored is not None and not any(scored[paper, reviewer] for reviewer in panel)
        if has_no_score:
            return "no reviewer who bid on it" if self.conference.are_bids else "no reviewer who has a score for it"
        if raw[panel].max() <= 0 and self.conference.are_bids:
            return "no reviewer who bid in its favour"
        above = f"nobody with over {number(100 * self.options.floor)}%"
        if self.options.subtract_least:
            return f"{above} of the way from its lowest {_score_word(self.conference)} to its best"
        return f"{above} of its best score"

    def _from_floor(self) -> Iterator[str]:
        paper = paper_label(self.instance.paper_ids[self.witness.gainers[0]], "Paper")
        if lacking := self._lacks():
            yield (
                f"{paper} has {lacking}. The ratio counts each of its reviews at the floor, {number(self.options.floor)} "
                "of its best score. That convention sets the ratio's size; --floor changes it."
            )

    def on_limits(self) -> list[str]:
        """A sentence for each unstated limit that the alternative depends on, with the option that states the limit."""
        return [*self._unscored(), *self._unloaded(), *self._newly_busy()]

    def notes(self) -> list[str]:
        """Notes on the limits that a witness depends on, and on how the floor affects its ratio."""
        return [*self._from_floor(), *self.on_limits()] if self.witness.gainers else []


def first_papers(conference: Conference, instance: Instance) -> Table:
    """The first papers' best scores, conflicts and reviewers."""
    ids = instance.reviewer_ids
    rows = []
    for paper, name in enumerate(instance.paper_ids[:FIRST_ROWS]):
        (scores,) = dense(conference.scores[[paper]])
        best = [at for at in np.argsort(-scores, kind="stable").tolist() if scores[at]]
        cells = [name, listed((f"{ids[at]} ({scores[at]:g})" for at in best), _SHOWN)]
        for pairs in (conference.conflicts, conference.assignment):
            marked = [] if pairs is None else np.flatnonzero(dense(pairs[[paper]])).tolist()
            cells.append(listed((ids[at] for at in marked), _SHOWN))
        rows.append(cells)
    return Table(HEADING, ["Paper", "Best scores", "Conflicts", "Assigned"], rows)
