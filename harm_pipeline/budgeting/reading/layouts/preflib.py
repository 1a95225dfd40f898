"""Ballots in PrefLib's files: orders, with or without ties, and categories."""

import re
from pathlib import Path

import numpy as np

from harm_pipeline.budgeting.reading.layouts.base import MAX_VOTERS, BallotRows
from harm_pipeline.budgeting.reading.layouts.finder import ProjectFinder
from harm_pipeline.budgeting.reading.layouts.marks import Kind, kind_of
from harm_pipeline.messages.errors import InputError, Problem, quoted
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.doubts import Choice, ambiguous
from harm_pipeline.reading.hints import Hints, typed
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
    names = file.numbered("ALTERNATIVE NAME")
    labels = [(fact.line, fact.text) for fact in names]
    if len(names) < alternatives or all(finder.find(fact.text) is None for fact in names):
        labels = [(None, str(number)) for number in range(1, alternatives + 1)]
        account.remarks.append("The alternatives' numbers are taken for the projects' ids.")
    places = []
    for line, label in labels:
        if (place := finder.find(label)) is None:
            raise InputError(file.path, line, f"has the alternative {quoted(label)}, which is not among the projects.")
        places.append(place)
    return places


def _approving(file: PrefLibFile, hints: Hints, account: Account) -> list[bool]:
    """For each category, whether it is a vote."""
    names = file.numbered("CATEGORY NAME")
    if hints.ticks:
        votes = [folded(fact.text) in map(folded, hints.ticks) for fact in names]
    else:
        votes = [kind_of(fact.text) is Kind.YES for fact in names]
        for fact, is_vote in zip(names, votes, strict=True):
            # Of two categories, the second is simply the rest, whatever it is called.
            is_rest = NO.occur_in(fact.text) or "not" in fact.text.lower().split() or (len(names) == 2 and any(votes))
            if not is_vote and not is_rest:
                best = ([typed("--tick", name.text) for name in names[:count]] for count in range(1, len(names)))
                subject = f"has the category {quoted(fact.text)}, and does not say which categories are votes"
                if kind_of(fact.text) is Kind.AGAINST:
                    subject = (
                        f"has {quoted(fact.text)}, and votes against a project are not modelled but can be left out"
                    )
                raise ambiguous(file.path, fact.line, subject, *(Choice("", " ".join(ticks)) for ticks in best))
    if not any(votes):
        raise InputError(file.path, None, "has no category that is a vote; name one with --tick.")
    approving = " or ".join(quoted(fact.text) for fact, is_vote in zip(names, votes, strict=True) if is_vote)
    account.remarks.append(f"A vote is {approving}.")
    return votes


def read_preflib(path: Path, kind: str, finder: ProjectFinder, hints: Hints, warnings: list[Problem]) -> BallotRows:
    """The ballots of a file of one of PrefLib's data types."""
    file = PrefLibFile.read(path, warnings)
    account = Account(str(path), f"a PrefLib file of the type {kind}")
    if weights := re.findall(r"[^\s,]+\.dat\b", file.facts.get("RELATED FILES", Fact(None, "")).text):
        account.assumed.append(
            f"Each voter counts once: any weights in the related file {quoted(weights[0])} are left out."
        )
    places = np.array(_projects(file, finder, account))
    approving = _approving(file, hints, account) if kind == CATEGORIES else None
    preferences = file.preferences(None if approving is None else len(approving))
    counts = np.array([preference.voters for preference in preferences], dtype=np.int64)
    if not 0 < counts.sum() <= MAX_VOTERS:
        raise InputError(
            path, None, f"has {counts.sum():,} voters; it needs at least one, and the limit is {MAX_VOTERS:,}."
        )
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
