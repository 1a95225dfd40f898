"""Reading Pabulib's ``.pb`` files, from a file, a folder or a zip archive."""

import re
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import polars as pl

from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.poll import SCORED
from harm_pipeline.budgeting.reading.assembly import MAX_PROJECTS, assemble, given_budget, seated
from harm_pipeline.budgeting.reading.corrections import Correction
from harm_pipeline.budgeting.reading.records import MISSING, PROJECT_COLUMNS, Meta, Records
from harm_pipeline.budgeting.reading.sections import Section, split_sections
from harm_pipeline.budgeting.reading.traits import TRAIT_COLUMNS
from harm_pipeline.budgeting.reading.votes import MAX_POINT_UNITS, WEIGHT_COLUMNS, Votes, read_votes
from harm_pipeline.messages.errors import InputError, Problem, quoted
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.files import MEGABYTE, InputFile, list_folder, list_zip
from harm_pipeline.reading.rows import column_name, unpadded
from harm_pipeline.reading.text import decode, marked_encoding

MAX_FILE_BYTES = 200 * MEGABYTE
VOTE_TYPES = ("approval", "choose-1", "cumulative", "scoring", "ordinal")
_FILLER = "Auto-filled "
"""How pabutools starts a value that it does not know."""
_META_BYTES = 20_000
"""The longest ``META`` in Pabulib is far shorter."""


def _read_meta(section: Section) -> Meta:
    meta: Meta = {}
    for line, cells in section.rows():
        key = column_name(cells[0])
        value = section.separator.join(unpadded(cells[1:]))
        if key in ("budget", "vote_type") and meta.get(key, (0, value))[1] != value:
            raise InputError(section.file, line, f"gives another {key} than line {meta[key][0]}.")
        if key != "key" and value != MISSING and not value.startswith(_FILLER):
            meta[key] = (line, value)
    return meta


def _vote_type(meta: Meta, section: Section, warnings: list[Problem]) -> str:
    if "vote_type" not in meta:
        warnings.append(Problem(section.file, section.line, "warning", "META has no vote_type; approval is assumed."))
        return "approval"
    line, vote_type = meta["vote_type"]
    if vote_type.lower() not in VOTE_TYPES:
        raise InputError(section.file, line, f"the vote_type {quoted(vote_type)} is none of {', '.join(VOTE_TYPES)}.")
    return vote_type.lower()


def _read_records(sections: dict[str, Section], budget: object) -> Records:
    meta = _read_meta(sections["META"])
    section = sections["PROJECTS"]
    own_budget = None
    if budget is not None:
        own_budget = meta.get("budget", (None, ""))[1]
        meta["budget"] = given_budget(budget)
    if "budget" not in meta:
        raise InputError(section.file, sections["META"].line, "META has no budget.")
    projects = section.records(("project_id", "cost"), PROJECT_COLUMNS)
    if not 0 < len(projects) <= MAX_PROJECTS:
        cause = f"PROJECTS has {len(projects):,} rows; it needs at least one, and the limit is {MAX_PROJECTS:,}."
        raise InputError(section.file, section.line, cause)
    return Records(section.file, meta, projects, own_budget)


def default_score(records: Records, vote_type: str) -> Fraction:
    """The points of a project that a ballot does not list."""
    if vote_type != "scoring" or not records.value("default_score"):
        return Fraction(0)
    line, cell = records.meta["default_score"]
    score = records.amount(cell, "default_score", line)
    if max(score.numerator, score.denominator) > MAX_POINT_UNITS:
        raise InputError(records.file, line, "the default_score needs more than the limit of 12 digits.")
    return score


def _count_warnings(records: Records, counts: dict[str, int]) -> list[Problem]:
    warnings = []
    for key, (line, value) in records.meta.items():
        digits = "".join(filter(str.isdigit, value.removesuffix(".0")))
        if key in counts and digits != str(counts[key]):
            cause = f"{key} is {quoted(value)}, but there are {counts[key]} rows; the file may be cut off."
            warnings.append(Problem(records.file, line, "warning", cause))
    return warnings


def _one_row_per_voter(frame: pl.DataFrame, records: Records, file: str, warnings: list[Problem]) -> pl.DataFrame:
    """The rows of each voter id joined, if META counts the ids and not the rows."""
    stated = records.value("num_votes")
    if "voter_id" not in frame.columns or stated == str(frame.height) or stated != str(frame["voter_id"].n_unique()):
        return frame
    cause = f"num_votes is the number of voter ids, so the {frame.height:,} rows are joined into {stated} ballots."
    warnings.append(Problem(file, records.meta["num_votes"][0], "warning", cause))
    lists = [name for name in ("vote", "points") if name in frame.columns]
    by_voter = frame.group_by("voter_id", maintain_order=True)
    return by_voter.agg(pl.col(lists).str.join(","), pl.exclude(lists).first())


def parse_election(
    data: bytes,
    file: str,
    name: str,
    *,
    traits: bool = True,
    budget: object = None,
    corrections: Iterable[Correction] = (),
    seats: int | None = None,
) -> Election:
    """The election in the bytes of a ``.pb`` file.

    Args:
        data: The file's bytes.
        file: The file's name in messages.
        name: What the election is called.
        traits: Whether to read the voters' ages, sexes and districts.
        budget: An amount that replaces the file's budget.
        corrections: Entries from ``read_corrections``, beside those of the package.
        seats: In the place of the budget, the size of a committee whose candidates all cost the same.

    Returns:
        The election, in the paper's model.

    >>> text = "META\\nbudget;5\\nPROJECTS\\nproject_id;cost\\npark;4\\npool;3\\nVOTES\\nvote\\npark\\npool,park\\n"
    >>> parse_election(text.encode(), "town.pb", "town").project_ids
    ('park', 'pool')
    """
    warnings: list[Problem] = []
    sections = split_sections(decode(data, file, warnings), file)
    records = _read_records(sections, seats or budget)
    records = seated(records, seats) if seats else records
    vote_type = _vote_type(records.meta, sections["META"], warnings)

    def votes_for(ids: tuple[str, ...]) -> Votes:
        required = ("vote", "points") if vote_type in SCORED else ("vote",)
        frame = sections["VOTES"].frame(
            required, ("voter_id", *WEIGHT_COLUMNS, *(TRAIT_COLUMNS if traits else ())), ids
        )
        if not frame.height:
            raise InputError(file, sections["VOTES"].line, "VOTES has no rows; the file may be cut off.")
        frame = _one_row_per_voter(frame, records, file, warnings)
        default = default_score(records, vote_type)
        votes = read_votes(frame, file, ids, vote_type, warnings, default, allows_negative=vote_type == "scoring")
        warnings.extend(_count_warnings(records, {"num_projects": len(ids), "num_votes": frame.height}))
        return votes

    election = assemble(name, records, votes_for, warnings, corrections)
    account = Account(file, f"Pabulib's format, with {vote_type} ballots", election.counts())
    return replace(election, accounts=(account,))


def find_elections(source: str | Path) -> tuple[list[InputFile], list[Problem]]:
    """The ``.pb`` files of a file, folder or zip archive, and the archives in a folder that cannot be opened.

    Args:
        source: A file, a folder or a zip archive.

    Returns:
        The files, and a problem for each archive that cannot be opened.
    """
    source = Path(source)
    if not source.exists():
        raise InputError(source, None, "does not exist.")
    paths = list_folder(source, (".pb", ".zip")) if source.is_dir() else [source]
    files = []
    problems = []
    for path in paths:
        try:
            files += list_zip(path, ".pb") if path.suffix.lower() == ".zip" else [InputFile(str(path))]
        except InputError as error:
            if path == source:
                raise
            problems.append(error.problem)
    return files, problems


def read_election(
    path: str | Path | InputFile,
    *,
    traits: bool = True,
    budget: object = None,
    corrections: Iterable[Correction] = (),
    seats: int | None = None,
) -> Election:
    """Read one ``.pb`` file, in the paper's model.

    Args:
        path: The file, or an entry from ``find_elections``.
        traits: Whether to read the voters' ages, sexes and districts.
        budget: An amount that replaces the file's budget.
        corrections: Entries from ``read_corrections``, beside those of the package.
        seats: In the place of the budget, the size of a committee whose candidates all cost the same.

    Returns:
        The election. ``under_own_rules`` puts its other limits in force.
    """
    file = path if isinstance(path, InputFile) else InputFile(str(path))
    return parse_election(
        file.read(MAX_FILE_BYTES),
        str(file),
        file.stem,
        traits=traits,
        budget=budget,
        corrections=corrections,
        seats=seats,
    )


def read_meta(file: InputFile) -> dict[str, str]:
    """A file's ``META``, without reading the rest."""
    start = file.start() if file.member is None else file.read(MAX_FILE_BYTES)[:_META_BYTES]
    text = decode(_whole_lines(start), str(file), [])
    above_projects = re.split(r'(?im)^[ \t"]*PROJECTS[ \t";,]*$', text)[0]
    sections = split_sections(f"{above_projects}\nPROJECTS\nVOTES\n", str(file))
    return {key: value for key, (_, value) in _read_meta(sections["META"]).items()}


def _whole_lines(start: bytes) -> bytes:
    """A file's first bytes without the character that may be cut in two at their end."""
    if marked_encoding(start) in (None, "utf-8-sig"):
        return start.rpartition(b"\n")[0] or start
    return start[: len(start) // 4 * 4]
