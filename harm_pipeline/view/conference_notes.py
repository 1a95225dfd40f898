"""What an audit of a conference has read, what it assumes, and what a witness leans on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from harm_pipeline.fairness import Witness
from harm_pipeline.messages.wording import agreeing, counted, listed, number
from harm_pipeline.reading.account import FIRST_ROWS, Account
from harm_pipeline.review import Conference, Instance
from harm_pipeline.review.conference import loses_by_raw_scores
from harm_pipeline.review.pair_tables import PairTable, dense
from harm_pipeline.review.reading.companions import unread_beside
from harm_pipeline.review.seats import Panels, pair_of
from harm_pipeline.view.grades import capitalised
from harm_pipeline.view.model import Table
from harm_pipeline.view.reading import HEADING

_SHOWN = 5
"""So many ids show what kind they are."""


@dataclass(frozen=True)
class ConferenceOptions:
    """What the user has stated beside the files."""

    reviews: int | None
    max_load: int | None
    min_load: int | None
    scored_only: bool
    subtract_least: bool
    floor: float


def between(counts: np.ndarray) -> str:
    """One count, or their range."""
    return f"{counts.min()}" if counts.min() == counts.max() else f"{counts.min()} to {counts.max()}"


def paper_label(paper: str) -> str:
    """A paper's id with its noun, which some ids have already."""
    return paper if paper.lower().startswith("paper") else f"paper {paper}"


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
    """Each file and its role. The first has the counts."""
    accounts = [
        replace(
            file.account or Account(""),
            file=str(file.path),
            layout=f"the {file.role} ({'; '.join((file.layout, *file.remarks))})",
        )
        for file in conference.files
    ]
    accounts[0].counts = {"paper": instance.papers, "reviewer": instance.reviewers}
    return accounts


def reading_notes(conference: Conference, instance: Instance) -> list[str]:
    """Each file and its role, and who was found in them."""
    notes = [replace(account, counts={}).in_words() for account in conference_accounts(conference, instance)]
    found = [_some_of(instance.paper_ids, "paper"), _some_of(instance.reviewer_ids, "reviewer")]
    if forced := _count(conference.forced):
        found.append(counted(forced, "forced pair"))
    conflicts = _count(conference.conflicts)
    limits = counted(conflicts, "conflict") if conflicts else "no conflicts (--conflicts FILE adds them)"
    notes.append(f"Read {', '.join(found)}, and {limits}.")
    return notes


def reading_caveats(conference: Conference) -> list[str]:
    """The files that were not read, and what was odd in those that were."""
    notes = []
    ids = conference.paper_ids or (), conference.reviewer_ids or ()
    if unread := unread_beside([file.path for file in conference.files], ids):
        options = "--conflicts, --loads or --scores takes any that belongs"
        notes.append(f"Left unread beside them: {listed(path.name for path in unread)}. {options}.")
    if conference.are_bids and conference.scored is not None and conference.paper_ids:
        unwanted = [conference.paper_ids[at] for at in np.flatnonzero(conference.scored.sum(axis=1) == 0)]
        if unwanted:
            papers = f"{agreeing(len(unwanted), 'paper', 'papers')} {listed(unwanted, _SHOWN)}"
            notes.append(f"Nobody at all bid on {papers}, so every reviewer counts alike there, and no harm can show.")
    return [*notes, *map(str, conference.warnings)]


def _demand_notes(conference: Conference, instance: Instance, options: ConferenceOptions) -> list[str]:
    if conference.reviews is not None and options.reviews:
        return [f"--reviews {options.reviews} overrides the files' {between(conference.reviews)}."]
    if conference.reviews is not None or options.reviews:
        return []
    if conference.assignment is None:
        return [
            f"The files do not say how many reviews a paper needs, so it is {between(instance.demands)}; --reviews sets that."
        ]
    notes = ["Each paper needs as many reviews as it has in the assignment; --reviews sets another number."]
    if without := [instance.paper_ids[at] for at in np.flatnonzero(instance.demands == 0)]:
        notes.append(
            f"Left out, since the assignment gives them no review: {counted(len(without), 'paper')} ({listed(without, _SHOWN)})."
        )
    return notes


def _load_notes(conference: Conference, instance: Instance, options: ConferenceOptions) -> list[str]:
    stated = np.zeros(0, dtype=int) if conference.max_load is None else conference.max_load[conference.max_load >= 0]
    notes = []
    if len(stated) and options.max_load:
        notes.append(f"--max-load {options.max_load} overrides the files' loads of {between(stated)}.")
    elif len(stated):
        notes.append(f"The files give {counted(len(stated), 'reviewer')} a load of at most {between(stated)}.")
    if len(stated) < instance.reviewers and not options.max_load:
        silent = instance.max_load if conference.max_load is None else instance.max_load[conference.max_load < 0]
        origin = "the mean load, rounded up" if conference.assignment is None else "the largest load in the assignment"
        notes.append(
            f"Reviewers without a stated load take at most {silent.max()}, {origin}; --max-load or --loads sets another."
        )
    if conference.min_load is not None and options.min_load is not None:
        notes.append(
            f"--min-load {options.min_load} overrides the files' least loads of {between(conference.min_load)}."
        )
    return notes


def limit_notes(conference: Conference, instance: Instance, options: ConferenceOptions) -> list[str]:
    """The limits and the scale of scores that the audit takes, where the files are silent or an option overrides them."""
    notes = [*_demand_notes(conference, instance, options), *_load_notes(conference, instance, options)]
    is_negative = conference.scores < 0
    if conference.conflicts is not None:
        is_negative = is_negative > conference.conflicts
    negative = _count(is_negative)
    if negative and not options.subtract_least:
        kind = "negative preference" if conference.are_bids else "negative score"
        notes.append(
            f"{counted(negative, kind)} {agreeing(negative, 'counts', 'count')} as 0; "
            "--subtract-least shifts each paper's scores instead."
        )
    if options.scored_only and conference.assignment is not None and conference.scored is not None:
        kept = _count(conference.assignment > conference.scored)
        if kept:
            notes.append(
                f"The assignment has {counted(kept, 'pair')} with no {_score_word(conference)}, which stay allowed."
            )
    return notes


class Assumptions:
    """The assumptions that one alternative rests on. ``name`` is what its notes call it."""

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
        self.loads_before = self._loads(panels)
        self.loads_after = self._loads(witness.outcome)

    def _loads(self, panels: Panels) -> np.ndarray:
        reviewers = self.instance.graph.reviewers[self.instance.seats(panels)]
        return np.bincount(reviewers, minlength=self.instance.reviewers)

    def _reviewers(self, marked: ArrayLike) -> str:
        return listed(
            (reviewer_label(self.conference, self.instance, at) for at in np.flatnonzero(marked).tolist()), _SHOWN
        )

    def _unscored(self) -> str | None:
        scored = self.conference.scored
        new = ((p, r) for p in self.changed for r in self.witness.outcome[p] if r not in self.panels[p])
        if scored is None or not (pairs := [pair for pair in new if not scored[pair]]):
            return None
        named = (
            f"{paper_label(self.instance.paper_ids[p])} with {reviewer_label(self.conference, self.instance, r)}"
            for p, r in pairs
        )
        return (
            f"{self.name} uses {counted(len(pairs), 'pair')} with no {_score_word(self.conference)} ({listed(named, _SHOWN)}); "
            "--scored-only bars such pairs, and --unscored gives them a score."
        )

    def _unloaded(self) -> str | None:
        before = self.loads_before
        after = self.loads_after
        below = (after < before) & (after < max(1, before[self.instance.max_load > 0].min()))
        if self.options.min_load is not None or self.conference.min_load is not None or not below.any():
            return None
        state = "with fewer papers than anyone has now" if after[below].any() else "idle"
        return f"{self.name} leaves {self._reviewers(below)} {state}; --min-load sets a least load."

    def _newly_busy(self) -> str | None:
        unstated = True if self.conference.max_load is None else self.conference.max_load < 0
        busy = (self.loads_after > 0) & (self.loads_before == 0) & unstated
        if self.conference.assignment is None or not busy.any():
            return None
        return (
            f"{self.name} calls on {self._reviewers(busy)}, idle in the assignment. If they are not available, "
            "give them the load 0 with --loads."
        )

    def lacks(self) -> str | None:
        """What the witness's gainer has, if all of its reviewers are at the floor."""
        graph = self.instance.graph
        paper = self.witness.gainers[0]
        if any(graph.scores[pair_of(graph, paper, reviewer)] > self.options.floor for reviewer in self.panels[paper]):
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

    def _from_floor(self) -> str | None:
        paper = capitalised(paper_label(self.instance.paper_ids[self.witness.gainers[0]]))
        return self.lacks() and (
            f"{paper} has {self.lacks()}. The ratio counts each of its "
            f"reviews at the floor, {number(self.options.floor)} of its best score. That convention sets the ratio's size; "
            "--floor changes it."
        )

    def _hidden_losers(self) -> str | None:
        worse = [
            paper
            for paper in self.changed
            if paper not in self.witness.losers
            and loses_by_raw_scores(self.conference, paper, self.panels[paper], self.witness.outcome[paper])
        ]
        if not worse:
            return None
        return (
            f"In the witness, {listed((paper_label(self.instance.paper_ids[at]) for at in worse), _SHOWN)} would lose "
            "by the raw scores, "
            "and does not only because low ones are clipped to the floor; --subtract-least and --floor change that."
        )

    def on_limits(self) -> list[str]:
        """A sentence for each limit that the files leave unsaid, which names the option that states it."""
        return [note for test in (self._unscored, self._unloaded, self._newly_busy) if (note := test())]

    def notes(self) -> list[str]:
        """What a witness leans on, and what its ratio owes to the floor."""
        if not self.witness.gainers:
            return []
        return [*filter(None, (self._from_floor(), self._hidden_losers())), *self.on_limits()]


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
