"""Deciding which rows of a ``.pb`` file's ``VOTES`` count, and for how many voters each row stands."""

import polars as pl

from harm_pipeline.budgeting.reading.records import MISSING
from harm_pipeline.budgeting.reading.traits import TRAIT_COLUMNS
from harm_pipeline.messages.errors import InputError
from harm_pipeline.messages.wording import counted
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.hints import Hints

WEIGHT_COLUMNS = ("weight", "weights", "voter_weight", "vote_weight", "stake", "shares", "count", "multiplicity")
STATUS_COLUMNS = ("status", "vote_status", "valid", "is_valid", "validity", "invalid", "void")
"""Pabulib's format has neither weights nor statuses, but files from elsewhere may."""
_COUNTS_OF_VOTERS = ("count", "multiplicity")
"""These columns matter even if all rows have the same number."""
MAX_VOTERS = 10_000_000
"""The limit on voters where a row stands for many. The largest election in Pabulib has a hundredth of this."""


def joined_by_voter(frame: pl.DataFrame, stated_voters: int | None, account: Account) -> pl.DataFrame:
    """The rows of each voter id joined into one ballot, if ``num_votes`` counts the ids and not the rows."""
    if (
        "voter_id" not in frame.columns
        or stated_voters == frame.height
        or stated_voters != frame["voter_id"].n_unique()
    ):
        return frame
    account.notice(
        "layout", f"num_votes counts the voter ids, so {frame.height:,} rows make {stated_voters:,} ballots."
    )
    lists = [name for name in ("vote", "points") if name in frame.columns]
    by_voter = frame.group_by("voter_id", maintain_order=True)
    return by_voter.agg(pl.col(lists).str.join(","), pl.exclude(lists).first())


def with_valid_status(frame: pl.DataFrame, hints: Hints, account: Account) -> pl.DataFrame:
    """The rows that ``--skip`` leaves. Without that option, an unknown column that differs between rows is refused."""
    known = ("line", "vote", "points", "voter_id", *WEIGHT_COLUMNS, *TRAIT_COLUMNS)
    unknown = [name for name in frame.columns if name not in known]
    for name in unknown:
        if skipped := hints.skipped_in(name, frame.columns.index(name)):
            is_skipped = frame[name].str.to_lowercase().is_in([value.lower() for value in skipped])
            account.notice("option", f"--skip leaves out {counted(int(is_skipped.sum()), 'ballot')}.")
            frame = frame.filter(~is_skipped)
        elif frame[name].n_unique() > 1:
            cause = (
                f"the column {name} may mark void ballots; say which with --skip {name}=VALUE or --column {name}=ignore. "
                "If it holds weights, head it weight."
            )
            account.notice("unclear_column", cause, frame["line"][int((frame[name] != frame[name][0]).arg_true()[0])])
    return frame.drop(unknown)


def without_repeats(frame: pl.DataFrame, hints: Hints, account: Account) -> pl.DataFrame:
    """The rows that ``--repeats`` leaves. Without that option, a voter id on several rows is refused."""
    if "voter_id" not in frame.columns:
        return frame
    ids = frame["voter_id"].str.strip_chars().str.replace(r"^(\d+)\.0$", "${1}")
    is_kept = ids.is_in(["", MISSING]) | (
        ids.is_last_distinct() if hints.repeats == "last" else ids.is_first_distinct()
    )
    if is_kept.all():
        return frame
    repeats = f"{counted(int((~is_kept).sum()), 'row')} with the voter_id of another row"
    if not hints.repeats:
        cause = (
            f"repeats a voter_id, and the file has {repeats}. Count each voter once with --repeats first or "
            "--repeats last, or count every row with --repeats all."
        )
        account.notice("repeated_voters", cause, frame.filter(~is_kept)["line"][0])
    account.notice(
        "option", f"--repeats {hints.repeats} {'counts' if hints.repeats == 'all' else 'leaves out'} {repeats}."
    )
    # An id that stands for several voters cannot be looked up in other elections.
    return frame.drop("voter_id") if hints.repeats == "all" else frame.filter(is_kept)


def with_weights(frame: pl.DataFrame, account: Account) -> pl.DataFrame:
    """The rows with a column ``voters``, if the file weights them. Weighted rows lose their ids and traits."""
    present = filter(frame.columns.__contains__, WEIGHT_COLUMNS)
    names = [name for name in present if name in _COUNTS_OF_VOTERS or frame[name].n_unique() > 1]
    if not names:
        return frame
    name = names[0]
    way_out = f"to count each row once, pass --column {name}=ignore."
    if names[1:]:
        account.notice("unclear_column", f"has weights in both {name} and {names[1]}; {way_out}", frame["line"][0])
    weights = frame[name].str.extract(r"^\s*([0-9]{1,9})(?:\.0{1,2})?\s*$").cast(pl.Int64)
    if weights.has_nulls():
        line = frame.filter(weights.is_null())["line"][0]
        account.notice("unclear_column", f"the column {name} does not hold a whole number of voters; {way_out}", line)
    if not 0 < weights.sum() <= MAX_VOTERS:
        cause = f"the column {name} must add up to between 1 and {MAX_VOTERS:,} voters; {way_out}"
        raise InputError(account.file, frame["line"][0], cause)
    account.notice("weights", f"Each row stands for as many voters as its column {name} says.")
    kept = [column for column in ("line", "vote", "points") if column in frame.columns]
    return frame.select(*kept, voters=weights).filter(pl.col("voters") > 0)
