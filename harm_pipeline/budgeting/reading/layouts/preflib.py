"""Ballots in PrefLib's files: orders, with or without ties, and categories."""

import re
from pathlib import Path

import numpy as np

from harm_pipeline.budgeting.reading.layouts.base import BallotRows
from harm_pipeline.budgeting.reading.layouts.finder import ProjectFinder
from harm_pipeline.budgeting.reading.layouts.marks import Kind, doubt_about_against, kind_of
from harm_pipeline.messages.errors import InputError, Problem, quoted
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.doubts import Choice, DoubtError
from harm_pipeline.reading.hints import IGNORE, Hints, typed
from harm_pipeline.reading.preflib import CATEGORIES, Fact, PrefLibFile
from harm_pipeline.reading.text import folded
from harm_pipeline.reading.words import NO


def _projects(file: PrefLibFile, finder: ProjectFinder, account: Account) -> list[int]:
    """Each alternative's project: by name where any name is known, and else by its number."""
    alternatives = file.count("NUMBER ALTERNATIVES")
    if alternatives > len(finder.ids):
        line = file.facts["NUMBER ALTERNATIVES"].line
        raise InputError(
            file.path, line, f"has {alternatives:,} alternatives, and there are {len(finder.ids):,} projects."
        )
    labels = list(file.alternatives().values())
    if all(finder.find(label.text) is None for label in labels):
        labels = [Fact(None, str(number)) for number in file.alternatives() or range(1, alternatives + 1)]
        account.notice("layout", "The alternatives' numbers are taken for the projects' ids.")
    places = []
    for line, label in labels:
        if (place := finder.find(label)) is None:
            raise InputError(file.path, line, f"has the alternative {quoted(label)}, which is not among the projects.")
        places.append(place)
    return places


def _is_no_vote(category: str) -> bool:
    return NO.occur_in(category) or "not" in category.lower().split()


def _approving(file: PrefLibFile, hints: Hints, account: Account) -> list[bool]:
    """For each category, whether it is a vote. Of two categories of which one is a vote, the other may have any name."""
    names = file.numbered("CATEGORY NAME")
    ticks = [*map(folded, hints.ticks)]
    votes = [text for _, text in names if (folded(text) in ticks if ticks else kind_of(text) is Kind.YES)]
    unclear = [name for name in names if name.text not in votes and not _is_no_vote(name.text)]
    if hints.negative == "ignore":
        unclear = [name for name in unclear if kind_of(name.text) is not Kind.AGAINST]
    if unclear and not ticks and not (len(names) == 2 and votes):
        line, text = unclear[0]
        if kind_of(text) is Kind.AGAINST:
            raise doubt_about_against(file.path, line, quoted(text))
        subject = f"has the category {quoted(text)}, and does not say which categories are votes"
        best = (" ".join(typed("--tick", name.text) for name in names[:count]) for count in range(1, len(names)))
        raise DoubtError(file.path, line, subject, *(Choice("", options) for options in best))
    if not votes:
        raise InputError(file.path, None, "has no category that is a vote; name one with --tick.")
    account.notice("layout", f"A vote is {' or '.join(map(quoted, votes))}.")
    return [name.text in votes for name in names]


def read_preflib(path: Path, kind: str, finder: ProjectFinder, hints: Hints, warnings: list[Problem]) -> BallotRows:
    """The ballots of a file of one of PrefLib's data types."""
    file = PrefLibFile.read(path, warnings)
    account = Account(str(path), f"a PrefLib file of the type {kind}")
    related = re.findall(r"[^\s,]+\.dat\b", file.facts.get("RELATED FILES", Fact(None, "")).text)
    if weights := related or [each.name for each in [path.with_suffix(".dat")] if each != path and each.is_file()]:
        if hints.column_roles(["weight"], by_letter=False) != [IGNORE]:
            subject = f"may have weights in {quoted(weights[0])}, which are not read. Add them to the counts of voters,"
            raise DoubtError(path, None, subject, Choice("or count each voter once", "--column weight=ignore"))
        account.set_aside.append(f"any weights in {quoted(weights[0])}, as --column asks")
    places = np.array(_projects(file, finder, account))
    approving = _approving(file, hints, account) if kind == CATEGORIES else None
    preferences = file.preferences(None if approving is None else len(approving), account)
    counts = np.array([preference.voters for preference in preferences], dtype=np.int64)
    votes = [
        (row, alternative, rank)
        for row, preference in enumerate(preferences)
        for rank, group in enumerate(preference.groups)
        for alternative in group
        if approving is None or approving[rank]
    ]
    voter, alternative, rank = np.array(votes, dtype=np.int64).reshape(-1, 3).T
    lines = np.array([preference.line for preference in preferences])
    ballots = BallotRows(account, lines, voter, places[alternative])
    return (ballots if approving else ballots.ranked(rank)).repeated(counts)
