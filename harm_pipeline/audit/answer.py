"""What an audit answers."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, TypeVar

from harm_pipeline.audit.request import Request
from harm_pipeline.fairness import Ratio
from harm_pipeline.messages.formats import Row
from harm_pipeline.messages.progress import doing
from harm_pipeline.reading.account import Account
from harm_pipeline.view.grades import BOUNDS_NOTE, MEANING, rules_compared
from harm_pipeline.view.model import Table, View
from harm_pipeline.view.rules import GIVEN, OFFICIAL, explained, not_proved_optimal, rules_heading

Outcome = TypeVar("Outcome", bound=Hashable)
Judged = TypeVar("Judged", contravariant=True)
Subject = TypeVar("Subject")
Result = TypeVar("Result")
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
    saved: Callable[[bool], Saved | None] | None = None
    """Gives the remedy, if there is one, or for ``False`` the outcome itself, as a file that ``--outcome`` reads."""

    @property
    def is_exact(self) -> bool:
        """Whether no ratio is a mere bound, and the group with clear harm is proved largest."""
        is_largest = bool(self.rows[0].get("clear_exact", True))
        return is_largest and all(ratio.exact for ratio in (self.ratio, *self.curve))

    @property
    def sentences(self) -> list[str]:
        """The sentences of its view."""
        return [self.view.headline, *(point.text for point in (*self.view.points, *self.view.evidence))]

    @property
    def notes(self) -> Sequence[str]:
        """What its witness leans on."""
        return self.view.caveats


class Judge(Protocol[Judged]):
    """What answers for the outcomes of one kind of decision."""

    def measure(self, outcome: Judged) -> object:
        """Do the long search for an outcome's harm, and keep its result."""

    def answer(self, outcome: Judged, by_rule: Mapping[str, Judged]) -> Answer:
        """Answer for an outcome, once all of the audit's have been measured."""


def _each(activity: str, work: Callable[[Subject], Result], subjects: Sequence[Subject]) -> list[Result]:
    results = []
    for count, subject in enumerate(subjects, 1):
        with doing(f"{activity} {count} of {len(subjects)}"):
            results.append(work(subject))
    return results


def grades_compared(views: Mapping[str, View], caveats: list[str]) -> View:
    """An opening that groups the rules by their grades."""
    return rules_compared({rule: view.grade or "unsettled" for rule, view in views.items()}, caveats)


@dataclass
class Audit:
    """The answers by rule. Rules that chose the same outcome share an answer."""

    title: str
    measure: str
    instance: str
    answers: dict[str, Answer] = field(default_factory=dict)
    optimal: dict[str, bool | None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    """All that a reader should know beside the rows."""
    read: list[str] = field(default_factory=list)
    """The notes that only say what was read."""
    caveats: list[str] = field(default_factory=list)
    """The other notes that belong to no one answer."""
    accounts: Sequence[Account] = ()
    first_rows: Table | None = None
    """The file's first rows, as they were understood."""
    name: str = ""
    """What the decision is called, where that is not the name of its file."""
    utility: str | None = None
    """What an election's rules go by."""
    comparison_note: str = ""
    without_lead: Callable[[Mapping[str, View], list[str]], View] = grades_compared
    """Makes the opening from each rule's view and the caveats, where no one outcome is judged."""

    @property
    def meaning(self) -> str:
        """What the grades of groups mean. An audit of one agent's harm has none."""
        return "" if self.measure == INDIVIDUAL_HARM else MEANING

    def judge(
        self,
        request: Request,
        rules: Iterable[str],
        given: Callable[[str], Outcome],
        choose: Callable[[str], tuple[Outcome, bool | None]],
        judge: Judge[Outcome],
    ) -> "Audit":
        """Answer for the user's outcome, for the rule that was asked for, or else for all these rules.

        ``given`` reads the user's outcome, and ``choose`` gives a rule's with whether it is proved optimal.
        """
        if request.preview:
            return self
        by_rule: dict[str, Outcome] = {}
        if request.outcome is not None:
            by_rule[GIVEN] = given(request.outcome)
            self.optimal[GIVEN] = None
        else:
            chosen = [request.rule] if request.rule else list(rules)
            for rule, choice in zip(chosen, _each("running rule", choose, chosen), strict=True):
                by_rule[rule], self.optimal[rule] = choice
        distinct = list(dict.fromkeys(by_rule.values()))
        _each("measuring the harm of outcome", judge.measure, distinct)
        answers = {outcome: judge.answer(outcome, by_rule) for outcome in distinct}
        self.answers = {rule: answers[outcome] for rule, outcome in by_rule.items()}
        self._gather_notes()
        return self

    def _gather_notes(self) -> None:
        self.notes += [not_proved_optimal(rule) for rule, optimal in self.optimal.items() if optimal is False]
        if not all(answer.is_exact for answer in self.answers.values()):
            self.notes.append(BOUNDS_NOTE)
        self.caveats = [note for note in self.notes if note not in self.read]
        for note in dict.fromkeys(note for answer in self.answers.values() for note in answer.notes):
            concerned = [rule for rule, answer in self.answers.items() if note in answer.notes]
            self.notes.append(f"For {', '.join(concerned)}: {note}" if len(concerned) < len(self.answers) else note)

    @property
    def lead(self) -> str | None:
        """The rule whose outcome the audit is about: the only one, or the official one among several."""
        if OFFICIAL in self.answers:
            return OFFICIAL
        return next(iter(self.answers)) if len(self.answers) == 1 else None

    def opening(self) -> View:
        """The view of the leading outcome, or else how the rules compare. It has the audit's caveats."""
        if self.lead:
            view = self.answers[self.lead].view
            return replace(view, caveats=[*self.caveats, *view.caveats])
        return self.without_lead({rule: answer.view for rule, answer in self.answers.items()}, self.caveats)

    def rules_with(self, answer: Answer) -> list[str]:
        """The rules that chose an answer's outcome, the leading one first."""
        return sorted((r for r, own in self.answers.items() if own is answer), key=lambda rule: rule != self.lead)

    def heading_of(self, answer: Answer) -> str:
        """The rules that chose an answer's outcome, in words."""
        return rules_heading(self.rules_with(answer), self.utility)

    def leading_rules(self) -> list[str]:
        """The rules that chose the outcome which the audit is about."""
        return self.rules_with(self.answers[self.lead]) if self.lead else []

    def others(self) -> list[Answer]:
        """The answers for the distinct outcomes, without the leading one."""
        return [answer for rule, answer in self.answers.items() if self.rules_with(answer)[0] == rule != self.lead]

    def comparison(self) -> Table:
        """The rules side by side, in words."""
        rules = sorted(self.answers, key=lambda rule: rule != self.lead)
        rows = [[rules_heading([rule], self.utility), rule, *self.answers[rule].cells.values()] for rule in rules]
        columns = ["Rule", "--rule", *self.table()[0][1:]]
        hints = [explained(rule, self.utility) for rule in rules]
        return Table("What each rule would have done", columns, rows, self.comparison_note, hints=hints)

    def table(self) -> tuple[list[str], list[tuple[str, ...]]]:
        """The comparison of the rules, under their code names."""
        rows = [(rule, *answer.cells.values()) for rule, answer in self.answers.items()]
        return ["rule", *next(iter(self.answers.values())).cells], rows

    def sections(self) -> list[tuple[str, list[str]]]:
        """Each distinct outcome's rules and sentences."""
        distinct = {id(answer): answer for answer in self.answers.values()}.values()
        return [(", ".join(self.rules_with(answer)), answer.sentences) for answer in distinct]

    def rows(self) -> list[Row]:
        """The answers under the tables' column names."""
        read = [account.fields() for account in self.accounts]
        if not self.answers and self.first_rows:
            first_rows = [dict(zip(self.first_rows.columns, row, strict=True)) for row in self.first_rows.rows]
            return [{"instance": self.instance, "read": read, "first_rows": first_rows}]
        return [
            {"instance": self.instance, "rule": rule, "optimal": self.optimal[rule], **row, "read": read}
            for rule, answer in self.answers.items()
            for row in answer.rows
        ]
