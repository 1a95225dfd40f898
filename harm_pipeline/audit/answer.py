"""The last step of every audit: the records in words, and as rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from harm_pipeline.audit.recording import Record, Recorded
from harm_pipeline.fairness import Ratio
from harm_pipeline.fairness.avoidance import with_own_rule
from harm_pipeline.messages.formats import Row
from harm_pipeline.reading.account import Account
from harm_pipeline.view.grades import BOUNDS_NOTE, rules_compared
from harm_pipeline.view.model import Table, View
from harm_pipeline.view.rules import OFFICIAL, explained, not_proved_optimal, rules_heading

INDIVIDUAL_HARM = "Individual harm ratio"


class Saved(NamedTuple):
    """An outcome as a file's text, and that file's layout in words."""

    text: str
    layout: str = "CSV"


@dataclass(frozen=True)
class Answer:
    """The judgement of one outcome."""

    ratio: Ratio
    """The main measure."""
    cells: dict[str, str]
    """The outcome's line in the table that compares the rules."""
    view: View
    rows: list[Row]
    curve: Sequence[Ratio] = ()
    recount: Callable[[], tuple[list[str], list[tuple[object, ...]]]] | None = None
    """Gives the columns and rows in which a clerk can check the headline."""
    outcome_file: Callable[[], Saved] | None = None
    """Gives the judged outcome as a file that ``--outcome`` reads."""
    remedy_file: Callable[[], Saved] | None = None
    """Gives the recommended outcome as such a file. ``None`` if nothing is recommended that could be saved."""

    @property
    def is_exact(self) -> bool:
        """Whether no ratio is a mere bound, and the group with clear harm is proved largest."""
        is_largest = bool(self.rows[0].get("clear_exact", True))
        return is_largest and all(ratio.exact for ratio in (self.ratio, *self.curve))


def answers_of(recorded: Mapping[str, Recorded[Record]], describe: Callable[[Record], Answer]) -> dict[str, Answer]:
    """The answer for each rule. A record that several rules share is put into words once."""
    records = {id(each.record): each.record for each in recorded.values()}
    answers = {key: describe(record) for key, record in records.items()}
    return {rule: answers[id(each.record)] for rule, each in recorded.items()}


@dataclass(frozen=True)
class Audit:
    """The answers by rule. Rules that chose the same outcome share an answer."""

    title: str
    measure: str
    instance: str
    recorded: Mapping[str, Recorded[Any]]
    answers: dict[str, Answer]
    read: Sequence[str]
    """The sentences that say what was read."""
    input_caveats: Sequence[str]
    """What a reader should know about the files and the options."""
    accounts: Sequence[Account] = ()
    first_rows: Table | None = None
    """The file's first rows, as they were understood."""
    name: str = ""
    """What the decision is called, where that is not the name of its file."""
    utility: str | None = None
    """What an election's rules go by."""
    comparison_note: str = ""

    @property
    def caveats(self) -> list[str]:
        """What a reader should know beside the conclusion, and what belongs to no one answer."""
        unproved = [not_proved_optimal(rule) for rule, each in self.recorded.items() if each.optimal is False]
        bounds = [] if all(answer.is_exact for answer in self.answers.values()) else [BOUNDS_NOTE]
        return [*self.input_caveats, *unproved, *bounds]

    @property
    def notes(self) -> list[str]:
        """All that a reader should know beside the rows."""
        notes = [*self.read, *self.caveats]
        for note in dict.fromkeys(note for answer in self.answers.values() for note in answer.view.notes):
            concerned = [rule for rule, answer in self.answers.items() if note in answer.view.notes]
            notes.append(f"For {', '.join(concerned)}: {note}" if len(concerned) < len(self.answers) else note)
        return notes

    @property
    def lead(self) -> str | None:
        """The rule whose outcome the audit is about: the only one, or the official one among several."""
        if OFFICIAL in self.answers:
            return OFFICIAL
        return next(iter(self.answers)) if len(self.answers) == 1 else None

    def opening(self) -> View:
        """The view of the leading outcome, or else how the rules compare. Its notes include the audit's caveats."""
        views = {rule: answer.view for rule, answer in self.answers.items()}
        view = views[self.lead] if self.lead else rules_compared(views)
        return replace(view, notes=[*self.caveats, *view.notes])

    def rules_with(self, answer: Answer) -> list[str]:
        """The rules that chose an answer's outcome, the leading one first."""
        return sorted((r for r, own in self.answers.items() if own is answer), key=lambda rule: rule != self.lead)

    def heading_of(self, answer: Answer) -> str:
        """The rules that chose an answer's outcome, in words."""
        return rules_heading(self.rules_with(answer), self.utility)

    @property
    def lead_heading(self) -> str:
        """The rules that chose the leading outcome, in words. Empty if no outcome leads."""
        return self.heading_of(self.answers[self.lead]) if self.lead else ""

    def others(self) -> list[Answer]:
        """The answers for the distinct outcomes, without the leading one."""
        return [answer for rule, answer in self.answers.items() if self.rules_with(answer)[0] == rule != self.lead]

    def comparison(self) -> Table:
        """The rules side by side, in words."""
        rules = sorted(self.answers, key=lambda rule: rule != self.lead)
        rows = [[rules_heading([rule], self.utility), rule, *self.answers[rule].cells.values()] for rule in rules]
        columns = ["Rule", "--rule", *self.answers[rules[0]].cells]
        hints = [explained(rule, self.utility) for rule in rules]
        return Table("", columns, rows, self.comparison_note, hints=hints)

    def rows(self) -> list[Row]:
        """The answers under the tables' column names."""
        read = [account.fields() for account in self.accounts]
        if not self.answers and self.first_rows:
            first_rows = [dict(zip(self.first_rows.columns, row, strict=True)) for row in self.first_rows.rows]
            return [{"instance": self.instance, "read": read, "first_rows": first_rows}]
        return [
            {
                "instance": self.instance,
                "rule": rule,
                "optimal": self.recorded[rule].optimal,
                **with_own_rule(row, rule),
                "read": read,
            }
            for rule, answer in self.answers.items()
            for row in answer.rows
        ]
