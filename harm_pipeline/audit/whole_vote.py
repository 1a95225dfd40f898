"""The other elections that an audit counts, or could count."""

from pathlib import Path

from harm_pipeline import budgeting
from harm_pipeline.audit.request import Request
from harm_pipeline.budgeting import Election
from harm_pipeline.budgeting.reading.sisters import sisters_beside, sisters_in
from harm_pipeline.budgeting.whole_vote import WholeVoteKey, has_winners
from harm_pipeline.messages.errors import HarmError, InputError
from harm_pipeline.view import election_notes as words


def _from_folder(source: Path, election: Election, own: Path, notes: list[str]) -> list[Election]:
    key = WholeVoteKey.of(election.meta)
    if key is None:
        raise HarmError(f"{own} names no unit and instance, so a folder cannot say what belongs to it; name each file.")
    found = sisters_in(source, key, own)
    notes += [words.not_known_to_belong(problem) for problem in found.problems]
    elections = [budgeting.read_election(file) for file in found.files]
    if source.is_file():  # An archive may hold the audited election too.
        elections = [other for other in elections if other.name != election.name]
    if without := [other.name for other in elections if not has_winners(other)]:
        notes.append(words.without_winners(without))
    if len(without) == len(elections):
        raise InputError(source, None, f"holds no other election of {key.name} with winners.")
    return [other for other in elections if has_winners(other)]


def within_whole_vote(
    election: Election, request: Request, notes: list[str], assumed: list[str] | None = None
) -> Election:
    """The election with the winnings of those that ``--with`` names. Without it, a note names any that lie beside it.

    ``assumed`` takes the sentence that says how much of the whole vote is counted.
    """
    key = WholeVoteKey.of(election.meta)
    beside = sisters_beside(request.path, key) if key else []
    if not request.others:
        if key and beside:
            notes.append(words.sisters_beside(key.name, len(beside)))
        return election
    others = []
    for source in request.others:
        if source.is_dir() or source.suffix.lower() == ".zip":
            others += _from_folder(source, election, request.path, notes)
        else:
            others.append(budgeting.read_election(source))
    joined = election.with_winnings(others)
    notes.append(words.whole_vote_read(joined))
    if assumed is not None:
        left_out = {file.stem for file in beside} - {other.name for other in others}
        assumed.append(words.winnings_counted(len(others), len(left_out)))
    return joined
