"""PrefLib's bids by category. Its CSV files of bids are plain tables."""

import re

import numpy as np

from harm_pipeline.errors import InputError
from harm_pipeline.reading.files import MEGABYTE, InputFile
from harm_pipeline.reading.matrix import MAX_CELLS
from harm_pipeline.reading.text import decode
from harm_pipeline.review.reading.layouts.base import Bids, Layout, Scores, Source
from harm_pipeline.review.reading.layouts.cells import NO_BID, bid_word, explained, known_bids, unknown_bid

MAX_CAT_BYTES = 50 * MEGABYTE
_NUMBER = r"[0-9]{1,9}"
_FACT = re.compile(r"#\s*([^:]*):(.*)")
_CATEGORY = re.compile(rf"\{{(?:{_NUMBER}(?:,{_NUMBER})*+)?\}}|{_NUMBER}")
_BALLOT = re.compile(rf"({_NUMBER}):((?:{_CATEGORY.pattern})(?:,(?:{_CATEGORY.pattern}))*+)")
Facts = dict[str, tuple[int, str]]
"""The lines that start with #, by their keys, each with its line."""


def _count(source: Source, facts: Facts, key: str) -> int:
    line, text = facts.get(key, (None, ""))
    if not re.fullmatch(_NUMBER, text):
        raise InputError(source.path, line, f"needs a line such as # {key}: 3.")
    return int(text)


def _categories(source: Source, facts: Facts) -> list[str]:
    """The word of each category."""
    bids = known_bids(source)
    words: list[str] = []
    while fact := facts.get(f"CATEGORY NAME {len(words) + 1}"):
        if bid_word(fact[1]) not in bids:
            raise InputError(source.path, fact[0], unknown_bid(fact[1]))
        words.append(bid_word(fact[1]))
    return words


def _ballot(source: Source, line: int, text: str, papers: int, categories: int) -> tuple[int, list[list[int]]]:
    """How many reviewers bid so, and the papers in each category, from 0."""
    if not (match := _BALLOT.fullmatch("".join(text.split()))) or re.search(r"[0-9]\s+[0-9]", text):
        raise InputError(source.path, line, "should be a count and its categories, as in 1: {7,14},{},3.")
    groups = [[int(paper) - 1 for paper in re.findall(_NUMBER, group)] for group in _CATEGORY.findall(match[2])]
    named = [paper for group in groups for paper in group]
    if len(groups) != categories:
        raise InputError(source.path, line, f"has {len(groups)} categories, and the file names {categories}.")
    if len(set(named)) < len(named) or not all(0 <= paper < papers for paper in named):
        raise InputError(source.path, line, f"names a paper twice, or one outside 1 to {papers}.")
    return int(match[1]), groups


def _as_scores(chosen: np.ndarray, words: list[str], bids: Bids) -> Scores:
    """``chosen`` holds each pair's category, and -1 where the reviewer's line omits the paper."""
    meanings = [*(bids[word] for word in words), None]
    values = np.array([score or 0.0 for score in meanings])
    conflicts = np.array([score is None for score in meanings])
    scored = np.array([*(word not in NO_BID for word in words), False])
    papers, reviewers = ([str(at + 1) for at in range(count)] for count in chosen.shape)
    return Scores(values[chosen], papers, reviewers, scored[chosen], conflicts[chosen], are_bids=True)


def _bids(source: Source) -> Scores:
    text = decode(InputFile(str(source.path)).read(MAX_CAT_BYTES), str(source.path), source.warnings)
    lines = [(at, line.strip()) for at, line in enumerate(text.split("\n"), 1) if line.strip()]
    facts = {
        " ".join(fact[1].upper().split()): (at, fact[2].strip()) for at, line in lines if (fact := _FACT.match(line))
    }
    papers = _count(source, facts, "NUMBER ALTERNATIVES")
    words = _categories(source, facts)
    ballots = [_ballot(source, at, line, papers, len(words)) for at, line in lines if not line.startswith("#")]
    reviewers = sum(count for count, _ in ballots)
    if "NUMBER VOTERS" in facts and reviewers != (stated := _count(source, facts, "NUMBER VOTERS")):
        raise InputError(
            source.path, lines[-1][0], f"holds {reviewers:,} of its {stated:,} reviewers; it may be cut off."
        )
    if max(1, papers) * max(1, reviewers) > MAX_CELLS:
        raise InputError(
            source.path, None, f"has {papers:,} papers × {reviewers:,} reviewers, over the limit of {MAX_CELLS:,}."
        )
    chosen = np.full((papers, reviewers), -1, dtype=np.int32)
    first = 0
    for count, groups in ballots:
        for category, group in enumerate(groups):
            chosen[group, first : first + count] = category
        first += count
    bids = known_bids(source)
    source.remarks += [*explained({word: bids[word] for word in words}), "a paper that a line omits as a conflict"]
    return _as_scores(chosen, words, bids)


def _is_categorical(source: Source) -> bool:
    marked = re.search(
        r"^\s*#\s*(DATA TYPE\s*:\s*cat|CATEGORY NAME|NUMBER CATEGORIES)", source.opening, re.IGNORECASE | re.MULTILINE
    )
    return bool(marked) or source.path.suffix.lower() == ".cat"


LAYOUTS = (Layout("PrefLib's categories", _is_categorical, {"scores": _bids}),)
