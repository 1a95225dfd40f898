"""From the ingested elections to the tables of whole votes.

A whole vote's jobs are stored under a hash of all its files. So a changed, added or removed file makes its own whole
vote be computed again, and no other.
"""

import pickle
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

from data_contracts.budgeting import Caveats
from data_contracts.budgeting_whole_votes import WholeVoteElections, WholeVoteGrades, WholeVotes
from harm_pipeline.budgeting.whole_vote import Agreement, Reach, WholeVoteKey
from harm_pipeline.formats import Row
from harm_pipeline.running.jobs import Job, Task, digest
from harm_pipeline.running.study import Item, Results
from harm_pipeline.studies.budgeting.cases import SLOW_PROJECTS, epsilon_for
from harm_pipeline.studies.budgeting.ingest import bytes_of
from harm_pipeline.studies.budgeting.jobs import HARM_VERSION
from harm_pipeline.studies.budgeting.settings import BudgetingOptions
from harm_pipeline.studies.budgeting.whole_vote_jobs import (
    LINK_VERSION,
    Link,
    load_whole_vote,
    pb_link,
    pb_whole_vote_grade,
)
from harm_pipeline.view.whole_votes import other_votes_caveat
from harm_pipeline.warehouse.writer import Frames, InstanceKey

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

    @cached_property
    def content(self) -> str:
        return digest([item.record for item in self.items])

    @property
    def link(self) -> Job:
        return Job(self.content, pb_link, LINK_VERSION)

    def grade(self, place: int, utility: str, options: BudgetingOptions) -> Job:
        epsilon = epsilon_for(utility, options)
        arguments = {"place": place, "utility": utility, "work_limit": options.work_limit, "epsilon": epsilon}
        return Job(self.content, pb_whole_vote_grade, HARM_VERSION, arguments)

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


def _grading_tasks(members: _Members, places: Sequence[int], options: BudgetingOptions) -> Iterator[Task]:
    quick: list[Job] = []
    slow: list[Job] = []
    for place in places:
        is_slow = members.items[place].facts["row"]["projects"] >= SLOW_PROJECTS
        (slow if is_slow else quick).extend(members.grade(place, utility, options) for utility in _UTILITIES)
    yield members.task(quick + slow[:_SLOW_JOBS_PER_TASK])
    for first in range(_SLOW_JOBS_PER_TASK, len(slow), _SLOW_JOBS_PER_TASK):
        yield members.task(slow[first : first + _SLOW_JOBS_PER_TASK])


@dataclass
class JudgedWholeVotes:
    """The rows of all whole votes, and the names of those that were computed just now or could not be."""

    computed: set[str] = field(default_factory=set)
    failed: set[str] = field(default_factory=set)
    votes: list[Row] = field(default_factory=list)
    elections: list[Row] = field(default_factory=list)
    grades: list[Row] = field(default_factory=list)
    caveats: list[Row] = field(default_factory=list)

    def frames(self) -> Frames:
        """The rows by table."""
        return {
            WholeVoteGrades: WholeVoteGrades.frame(self.grades),
            WholeVotes: WholeVotes.frame(self.votes),
            WholeVoteElections: WholeVoteElections.frame(self.elections),
            Caveats: Caveats.frame(self.caveats),
        }


def _named(members: _Members, place: int) -> Row:
    item = members.items[place]
    return {"instance": item.instance, "generated": item.generated, "whole_vote": members.key.full_name}


def _add_link(members: _Members, link: Link, into: JudgedWholeVotes) -> None:
    with_winners = sum(link["with_winners"])
    name = members.key.full_name
    into.votes.append({**link, "whole_vote": name, "elections": len(members.items), "with_winners": with_winners})
    agreement = Agreement(link["compared_ids"], link["agreeing_ids"])
    for place, reach in enumerate(link["reach"]):
        into.elections.append(_named(members, place) | (Reach(*reach)._asdict() if reach else {}))
        others = with_winners - link["with_winners"][place]
        if others and not reach:
            message = other_votes_caveat(members.key.name, others, agreement)
            into.caveats.append(_named(members, place) | {"kind": OTHER_VOTES, "message": message})


def _add_grades(
    members: _Members, place: int, options: BudgetingOptions, results: Results, into: JudgedWholeVotes
) -> None:
    for utility in _UTILITIES:
        columns = results.get(members.grade(place, utility, options).key)
        if columns is None:
            into.failed.add(members.key.full_name)
            continue
        case = {"utility": utility, "rule": "official", "constraints": "own", "epsilon": epsilon_for(utility, options)}
        into.grades.append(_named(members, place) | case | columns)


def judge_whole_votes(
    items: Sequence[Item], measured: Collection[InstanceKey], options: BudgetingOptions, results: Results
) -> JudgedWholeVotes:
    """Link each whole vote's ids, and grade within it the official outcomes of the ``measured`` elections."""
    judged = JudgedWholeVotes()
    if options.paper_selection_only:  # Then each whole vote would lack its larger elections, and their winners.
        return judged
    whole_votes = _whole_votes(items)
    judged.computed |= results.compute("Whole votes: ids", [each.task([each.link]) for each in whole_votes])
    to_grade = {}
    for members in whole_votes:
        link: Link | None = results.get(members.link.key)
        if link is None:
            judged.failed.add(members.key.full_name)
        else:
            _add_link(members, link, judged)
            to_grade[members] = _graded_places(members, link, measured)
    tasks = [task for members, places in to_grade.items() for task in _grading_tasks(members, places, options)]
    judged.computed |= results.compute("Whole votes: grades", tasks)
    for members, places in to_grade.items():
        for place in places:
            _add_grades(members, place, options, results, judged)
    return judged
