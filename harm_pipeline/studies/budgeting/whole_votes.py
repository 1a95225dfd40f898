"""From the ingested elections to the tables of whole votes.

A whole vote's jobs are stored under a hash of all its files. So a changed, added or removed file makes its own whole
vote be computed again, and no other.
"""

import pickle
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import starmap

from data_contracts.budgeting import Caveats
from data_contracts.budgeting_standing import WholeVoteMargins, WholeVoteStandings
from data_contracts.budgeting_whole_votes import WholeVoteElections, WholeVoteGrades, WholeVotes
from harm_pipeline.budgeting.margins import Known
from harm_pipeline.budgeting.whole_vote import Agreement, WholeVoteKey
from harm_pipeline.computing.parts import Pending
from harm_pipeline.messages.formats import Row
from harm_pipeline.running.jobs import Job, Task, digest
from harm_pipeline.running.searches import Rows, StoredSearches, Subject
from harm_pipeline.running.study import Item, Joint
from harm_pipeline.studies.budgeting.cases import SLOW_PROJECTS, counts_for, epsilon_for
from harm_pipeline.studies.budgeting.ingest import bytes_of
from harm_pipeline.studies.budgeting.invariants import WHOLE_VOTE_INVARIANTS
from harm_pipeline.studies.budgeting.settings import BudgetingOptions
from harm_pipeline.studies.budgeting.whole_vote_jobs import (
    LINK,
    WHOLE_VOTE_GRADE,
    WHOLE_VOTE_STANDING,
    Link,
    load_whole_vote,
)
from harm_pipeline.view.whole_votes import other_votes_caveat
from harm_pipeline.warehouse.store import Stored
from harm_pipeline.warehouse.writer import InstanceKey

OTHER_VOTES = "other_votes"
"""The kind of the caveats that are found here, and not in an election's own file."""
_UTILITIES = ("approval", "cost")
_SLOW_JOBS_PER_TASK = 8
"""Each task reads all of the whole vote's files, which takes about as long as one slow job."""


@dataclass(frozen=True, eq=False)
class _Members:
    """A whole vote's distinct elections, in an order that does not depend on the files' names."""

    key: WholeVoteKey
    items: Sequence[Item]

    def task(self, jobs: Sequence[Job]) -> Task:
        load = partial(load_whole_vote, corrections=[item.facts["corrections"] for item in self.items])
        projects = sum(item.facts["row"]["projects"] for item in self.items)
        # The largest come first, and a weight below 1 keeps the jobs together.
        return Task(self.key.full_name, self._files, load, jobs, weight=projects / (projects + 1))

    def _files(self) -> bytes:
        return pickle.dumps([bytes_of(item) for item in self.items])


def _whole_votes(items: Sequence[Item]) -> list[_Members]:
    """An election that is there under two names counts once, so that its winners do."""
    by_key: dict[WholeVoteKey, dict[str, Item]] = defaultdict(dict)
    for item in items:
        if key := item.facts.get("whole_vote"):
            by_key[WholeVoteKey(*key)].setdefault(item.facts["ballots"], item)
    return [
        _Members(key, sorted(distinct.values(), key=lambda item: item.record))
        for key, distinct in sorted(by_key.items())
        if len(distinct) > 1
    ]


def _graded_places(members: _Members, link: Link, measured: Collection[InstanceKey]) -> list[int]:
    """The elections that have confirmed ids and a grade of their own to stand beside."""
    return [
        place
        for place, item in enumerate(members.items)
        if link["reach"][place] and item.facts["own"] and item.key in measured
    ]


def _tasks(members: _Members, jobs: Sequence[Job]) -> Iterator[Task]:
    large = {place for place, item in enumerate(members.items) if item.facts["row"]["projects"] >= SLOW_PROJECTS}
    quick: list[Job] = []
    slow: list[Job] = []
    for job in jobs:
        (slow if job.arguments.get("place") in large else quick).append(job)
    yield members.task(quick + slow[:_SLOW_JOBS_PER_TASK])
    for first in range(_SLOW_JOBS_PER_TASK, len(slow), _SLOW_JOBS_PER_TASK):
        yield members.task(slow[first : first + _SLOW_JOBS_PER_TASK])


def _named(members: _Members, place: int) -> Row:
    item = members.items[place]
    return {"instance": item.instance, "generated": item.generated, "whole_vote": members.key.full_name}


def _link_rows(members: _Members, link: Link) -> Rows:
    with_winners = sum(link["with_winners"])
    vote = {**link, "whole_vote": members.key.full_name, "elections": len(members.items), "with_winners": with_winners}
    agreement = Agreement(link["compared_ids"], link["agreeing_ids"])
    elections = []
    caveats = []
    for place, reach in enumerate(link["reach"]):
        elections.append(_named(members, place) | (reach._asdict() if reach else {}))
        others = with_winners - link["with_winners"][place]
        if others and not reach:
            message = other_votes_caveat(members.key.name, others, agreement)
            caveats.append(_named(members, place) | {"kind": OTHER_VOTES, "message": message})
    return {WholeVotes: [vote], WholeVoteElections: elections, Caveats: caveats}


def _known(utility: str, grade: Stored) -> Known:
    return Known(utility, grade["grade"], is_free=grade["eghr_upper"] <= 1, witness=tuple(grade["clear_projects"]))


def _judged_rows(members: _Members, place: int, options: BudgetingOptions, searches: StoredSearches) -> Iterator[Rows]:
    """One official outcome's grades and standing within its whole vote."""
    names = {}
    asked = {}
    for utility in _UTILITIES:
        terms: Row = {"utility": utility, "epsilon": epsilon_for(utility, options)}
        names[utility] = _named(members, place) | terms | {"rule": "official", "constraints": "own"}
        asked[utility] = searches.start(WHOLE_VOTE_GRADE, place=place, work_limit=options.work_limit, **terms)
    grades = {utility: answer() for utility, answer in asked.items()}
    yield {WholeVoteGrades: [names[utility] | grade for utility, grade in grades.items()]}
    known = tuple(starmap(_known, grades.items()))
    standing = searches.start(WHOLE_VOTE_STANDING, place=place, counts=counts_for(options), known=known)()
    for own in names.values():
        margins = [own | vars(margin) for margin in standing.margins]
        yield {WholeVoteStandings: [own | standing.columns()], WholeVoteMargins: margins}


def _measure(
    members: _Members, measured: Collection[InstanceKey], options: BudgetingOptions, searches: StoredSearches
) -> Iterator[Rows]:
    """Link a whole vote's ids, and judge within it the official outcomes of the ``measured`` elections."""
    link = searches.start(LINK)()
    yield _link_rows(members, link)
    for place in _graded_places(members, link, measured):
        with suppress(Pending):
            yield from _judged_rows(members, place, options, searches)


def _subjects(items: Sequence[Item], measured: Collection[InstanceKey], options: BudgetingOptions) -> list[Subject]:
    if options.paper_selection_only:  # Then each whole vote would lack its larger elections, and their winners.
        return []
    return [
        Subject(
            members.key.full_name,
            digest([item.record for item in members.items]),
            partial(_measure, members, measured, options),
            partial(_tasks, members),
        )
        for members in _whole_votes(items)
    ]


WHOLE_VOTES = Joint(
    title="whole votes",
    description="Each official outcome within its city's whole vote. Only whole votes whose files changed are computed.",
    tables=(WholeVoteGrades, WholeVotes, WholeVoteElections, Caveats, WholeVoteStandings, WholeVoteMargins),
    subjects=_subjects,
    invariants=WHOLE_VOTE_INVARIANTS,
    kind=OTHER_VOTES,
)
