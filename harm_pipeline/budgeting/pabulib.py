"""Reading Pabulib's ``.pb`` files, from a file, a folder or a zip archive."""

import math
from fractions import Fraction
from pathlib import Path

import numpy as np

from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.sections import Section, split_sections
from harm_pipeline.budgeting.votes import read_votes
from harm_pipeline.errors import InputError, Problem, quoted
from harm_pipeline.reading.files import MEGABYTE, InputFile, list_folder, list_zip
from harm_pipeline.reading.numbers import parse_amount
from harm_pipeline.reading.rows import column_name, unpadded
from harm_pipeline.reading.text import decode

MAX_FILE_BYTES = 200 * MEGABYTE
MAX_PROJECTS = 2_000
MAX_MONEY_UNITS = 4 * 10**15
VOTE_TYPES = ("approval", "choose-1", "cumulative", "scoring", "ordinal")
_UNMODELLED = {
    "min_project_score_threshold": "a vote threshold",
    "budget_per_category": "a budget per category",
    "budget_per_neighborhood": "a budget per neighbourhood",
}

Meta = dict[str, tuple[int, str]]


def _amount(cell: str, what: str, file: str, line: int) -> Fraction:
    try:
        return Fraction(parse_amount(cell))
    except ValueError as error:
        raise InputError(file, line, f"the {what} {error}.") from None


def _read_meta(section: Section) -> Meta:
    meta: Meta = {}
    for line, cells in section.rows():
        key, value = column_name(cells[0]), section.separator.join(unpadded(cells[1:]))
        if key in ("budget", "vote_type") and meta.get(key, (0, value))[1] != value:
            raise InputError(section.file, line, f"gives another {key} than line {meta[key][0]}.")
        if key != "key":
            meta[key] = (line, value)
    if "budget" not in meta:
        raise InputError(section.file, section.line, "META has no budget.")
    return meta


def _vote_type(meta: Meta, section: Section, warnings: list[Problem]) -> str:
    if "vote_type" not in meta:
        warnings.append(Problem(section.file, section.line, "warning", "META has no vote_type; approval is assumed."))
        return "approval"
    line, vote_type = meta["vote_type"]
    if vote_type.lower() not in VOTE_TYPES:
        raise InputError(section.file, line, f"the vote_type {quoted(vote_type)} is none of {', '.join(VOTE_TYPES)}.")
    return vote_type.lower()


def _read_projects(section: Section) -> tuple[list[dict[str, str]], list[Fraction]]:
    records = section.records(("project_id", "cost"), ("name", "selected"))
    if not 0 < len(records) <= MAX_PROJECTS:
        cause = f"PROJECTS has {len(records):,} rows; it needs at least one, and the limit is {MAX_PROJECTS:,}."
        raise InputError(section.file, section.line, cause)
    seen: dict[str, int] = {}
    for line, cells in records:
        project = cells["project_id"]
        if not project:
            raise InputError(section.file, line, "the project has no id.")
        if seen.setdefault(project, line) != line:
            raise InputError(section.file, line, f"the project id {quoted(project)} is also on line {seen[project]}.")
    return [cells for _, cells in records], [_amount(cells["cost"], "cost", section.file, at) for at, cells in records]


def _meta_warnings(meta: Meta, counts: dict[str, int], file: str) -> list[Problem]:
    warnings = []
    for key, (line, value) in meta.items():
        if key in counts and "".join(filter(str.isdigit, value.removesuffix(".0"))) != str(counts[key]):
            cause = f"{key} is {quoted(value)}, but there are {counts[key]} rows; the file may be cut off."
            warnings.append(Problem(file, line, "warning", cause))
        if key in _UNMODELLED and value not in ("", "0"):
            cause = f"the election has {_UNMODELLED[key]}, which rules and witnesses here ignore."
            warnings.append(Problem(file, line, "warning", cause))
    return warnings


def parse_election(data: bytes, file: str, name: str, *, traits: bool = True) -> Election:
    """The election in the bytes of a ``.pb`` file. ``file`` is for messages.

    >>> text = "META\\nbudget;5\\nPROJECTS\\nproject_id;cost\\npark;4\\npool;3\\nVOTES\\nvote\\npark\\npool,park\\n"
    >>> parse_election(text.encode(), "town.pb", "town").project_ids
    ('park', 'pool')
    """
    warnings: list[Problem] = []
    sections = split_sections(decode(data, file, warnings), file)
    meta = _read_meta(sections["META"])
    budget_line, budget_cell = meta["budget"]
    budget = _amount(budget_cell, "budget", file, budget_line)
    if not budget:
        raise InputError(file, budget_line, "the budget is 0, so there is nothing to decide.")
    vote_type = _vote_type(meta, sections["META"], warnings)
    projects, costs = _read_projects(sections["PROJECTS"])
    scale = math.lcm(*(amount.denominator for amount in (budget, *costs)))
    if (budget + sum(costs)) * scale > MAX_MONEY_UNITS:
        raise InputError(file, budget_line, "the budget and the costs together need more than the limit of 15 digits.")
    ids = tuple(cells["project_id"] for cells in projects)
    ballots, voter_traits = read_votes(sections["VOTES"], ids, vote_type, warnings, traits)
    warnings += _meta_warnings(meta, {"num_projects": len(ids), "num_votes": int(ballots.counts.sum())}, file)

    won = [at for at, cells in enumerate(projects) if cells.get("selected", "").lower() in ("1", "1.0", "1,0", "true")]
    if (spent := sum(costs[at] for at in won)) > budget:
        cause = f"the selected projects cost {float(spent):,.2f}, over the budget; the official outcome is left out."
        warnings.append(Problem(file, budget_line, "warning", cause))
        won = []
    return Election(
        name=name,
        meta={key: value for key, (_, value) in meta.items()},
        vote_type=vote_type,
        project_ids=ids,
        project_names=tuple(cells.get("name", "") for cells in projects),
        cost_units=np.array([int(cost * scale) for cost in costs], dtype=np.int64),
        budget_units=int(budget * scale),
        money_scale=scale,
        ballots=ballots,
        official=tuple(ids[at] for at in won) or None,
        traits=voter_traits,
        warnings=tuple(warnings),
    )


def find_elections(source: str | Path) -> tuple[list[InputFile], list[Problem]]:
    """The ``.pb`` files of a file, folder or zip archive, and the archives in a folder that cannot be opened."""
    source = Path(source)
    if not source.exists():
        raise InputError(source, None, "does not exist.")
    files, problems = [], []
    for path in list_folder(source, (".pb", ".zip")) if source.is_dir() else [source]:
        try:
            files += list_zip(path, ".pb") if path.suffix.lower() == ".zip" else [InputFile(str(path))]
        except InputError as error:
            if path == source:
                raise
            problems.append(error.problem)
    return files, problems


def read_election(path: str | Path | InputFile, *, traits: bool = True) -> Election:
    """Read one ``.pb`` file. With ``traits=False`` the voters' ages, sexes and districts are skipped."""
    file = path if isinstance(path, InputFile) else InputFile(str(path))
    return parse_election(file.read(MAX_FILE_BYTES), str(file), file.stem, traits=traits)
