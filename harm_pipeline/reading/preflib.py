"""PrefLib's files: facts on lines that start with #, and a count with an order or with categories on each other line."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from harm_pipeline.messages.errors import InputError, Problem
from harm_pipeline.reading.files import MEGABYTE, InputFile
from harm_pipeline.reading.text import decode, opening

MAX_PREFLIB_BYTES = 50 * MEGABYTE
ORDERS = ("soc", "soi", "toc", "toi")
CATEGORIES = "cat"
_NUMBER = r"[0-9]{1,9}"
_FACT = re.compile(r"#\s*([^:]*):(.*)")
_GROUP = re.compile(rf"\{{(?:{_NUMBER}(?:,{_NUMBER})*+)?\}}|{_NUMBER}")
_PREFERENCE = re.compile(rf"({_NUMBER}):((?:{_GROUP.pattern})(?:,(?:{_GROUP.pattern}))*+)")
_MARK = re.compile(r"^\s*#\s*(?:DATA TYPE\s*:\s*(\w+)|CATEGORY NAME|NUMBER CATEGORIES)", re.IGNORECASE | re.MULTILINE)


class Fact(NamedTuple):
    """What follows a key."""

    line: int | None
    text: str


class Preference(NamedTuple):
    """What some voters share: groups of alternatives, from the best or by category. Those are numbered from 0."""

    line: int
    voters: int
    groups: list[list[int]]


def preflib_type(path: Path) -> str | None:
    """The data type of a file of PrefLib's, by its first lines or its ending."""
    marked = _MARK.search(opening(InputFile(str(path)).start()))
    kind = (marked[1] or CATEGORIES) if marked else path.suffix.removeprefix(".")
    return kind.lower() if kind.lower() in (*ORDERS, CATEGORIES) else None


@dataclass(frozen=True)
class PrefLibFile:
    """The facts by their keys, and the other lines by their numbers."""

    path: Path
    facts: dict[str, Fact]
    lines: dict[int, str]

    @classmethod
    def read(cls, path: Path, warnings: list[Problem]) -> "PrefLibFile":
        """Split a file."""
        text = decode(InputFile(str(path)).read(MAX_PREFLIB_BYTES), str(path), warnings)
        found = cls(path, {}, {})
        for number, line in enumerate(map(str.strip, text.split("\n")), 1):
            if fact := _FACT.match(line):
                found.facts[" ".join(fact[1].upper().split())] = Fact(number, fact[2].strip())
            elif line and not line.startswith("#"):
                found.lines[number] = line
        return found

    def count(self, key: str) -> int:
        """A fact that is a number."""
        line, text = self.facts.get(key, Fact(None, ""))
        if not re.fullmatch(_NUMBER, text):
            raise InputError(self.path, line, f"needs a line such as # {key}: 3.")
        return int(text)

    def numbered(self, key: str) -> list[Fact]:
        """The facts ``KEY 1``, ``KEY 2`` and so on."""
        found: list[Fact] = []
        while fact := self.facts.get(f"{key} {len(found) + 1}"):
            found.append(fact)
        return found

    def _preference(self, line: int, alternatives: int, categories: int | None) -> Preference:
        text = self.lines[line]
        if not (match := _PREFERENCE.fullmatch("".join(text.split()))) or re.search(r"[0-9]\s+[0-9]", text):
            what = "its order" if categories is None else "its categories"
            raise InputError(self.path, line, f"should be a count and {what}, as in 1: {{7,14}},{{}},3.")
        groups = [[int(number) - 1 for number in re.findall(_NUMBER, group)] for group in _GROUP.findall(match[2])]
        named = [alternative for group in groups for alternative in group]
        if categories is not None and len(groups) != categories:
            raise InputError(self.path, line, f"has {len(groups)} categories, and the file names {categories}.")
        if len(set(named)) < len(named) or not all(0 <= alternative < alternatives for alternative in named):
            raise InputError(self.path, line, f"names an alternative twice, or one outside 1 to {alternatives}.")
        return Preference(line, int(match[1]), groups)

    def preferences(self, categories: int | None = None) -> list[Preference]:
        """All of them, once their counts are seen to add up."""
        alternatives = self.count("NUMBER ALTERNATIVES")
        found = [self._preference(line, alternatives, categories) for line in self.lines]
        voters = sum(preference.voters for preference in found)
        if "NUMBER VOTERS" in self.facts and voters != (stated := self.count("NUMBER VOTERS")):
            line = max(self.lines, default=self.facts["NUMBER VOTERS"].line)
            raise InputError(self.path, line, f"holds {voters:,} of its {stated:,} voters; it may be cut off.")
        return found
