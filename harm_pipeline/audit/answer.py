"""What an audit is asked and what it answers, and the wording that all kinds share."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from harm_pipeline.errors import HarmError, quoted
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT, Ratio, Witness
from harm_pipeline.progress import doing
from harm_pipeline.wording import listed

GIVEN = "given"
"""The name of the user's own outcome, in the place of a rule's."""
Outcome = TypeVar("Outcome", bound=Hashable)


@dataclass(frozen=True)
class Request:
    """The file, and the options of ``harm audit``."""

    path: Path
    rule: str | None = None
    outcome: str | None = None
    utility: str | None = None
    min_group_pct: int | None = None
    instance: str | None = None
    reviews: int | None = None
    max_load: int | None = None
    subtract_least: bool | None = None
    work_limit: int = DEFAULT_WORK_LIMIT
    constraints: str | None = None
    exclusive: Sequence[str] | None = None
    budget: str | None = None
    projects: Path | None = None
    epsilon: float | None = None
    scores: Sequence[str] | None = None
    conflicts: Sequence[Path] | None = None
    loads: Path | None = None
    min_load: int | None = None
    scored_only: bool | None = None
    transpose: bool | None = None
    bid: Sequence[str] | None = None
    floor: float | None = None

    def outcome_file(self) -> Path | None:
        """The file that ``outcome`` names, if it names one."""
        try:
            return Path(self.outcome) if self.outcome and Path(self.outcome).is_file() else None
        except OSError:  # A long list of ids is too long for a file's name.
            return None

    def outcome_items(self) -> list[str]:
        """The ``outcome`` as a comma-separated list."""
        return [item.strip() for item in (self.outcome or "").split(",") if item.strip()]


@dataclass(frozen=True)
class Answer:
    """The judgement of one outcome."""

    ratio: Ratio
    """The main measure."""
    cells: dict[str, str]
    """Its line in the table that compares the rules."""
    sentences: list[str]
    rows: list[dict[str, Any]]
    curve: Sequence[Ratio] = ()
    notes: Sequence[str] = ()
    """What its witness leans on."""


def _each(activity: str, work: Callable[[Any], Any], subjects: Sequence[Any]) -> list[Any]:
    results = []
    for count, subject in enumerate(subjects, 1):
        with doing(f"{activity} {count} of {len(subjects)}"):
            results.append(work(subject))
    return results


@dataclass
class Audit:
    """The answers by rule. Rules that chose the same outcome share an answer."""

    title: str
    measure: str
    instance: str
    answers: dict[str, Answer] = field(default_factory=dict)
    optimal: dict[str, bool | None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def judge(
        self,
        request: Request,
        rules: Iterable[str],
        given: Callable[[str], Outcome],
        choose: Callable[[str], tuple[Outcome, bool | None]],
        answer: Callable[[Outcome], Answer],
    ) -> "Audit":
        """Answer for the user's outcome, for the rule that was asked for, or else for all these rules.

        ``given`` reads the user's outcome, and ``choose`` gives a rule's with whether it is proved optimal.
        """
        outcomes: dict[str, tuple[Outcome, bool | None]]
        if request.outcome is not None:
            outcomes = {GIVEN: (given(request.outcome), None)}
        else:
            chosen = [request.rule] if request.rule else list(rules)
            outcomes = dict(zip(chosen, _each("running rule", choose, chosen), strict=True))
        distinct = list(dict.fromkeys(outcome for outcome, _ in outcomes.values()))
        answers = dict(zip(distinct, _each("measuring the harm of outcome", answer, distinct), strict=True))
        for rule, (outcome, optimal) in outcomes.items():
            self.answers[rule], self.optimal[rule] = answers[outcome], optimal
            if optimal is False:
                self.notes.append(
                    f"The outcome of {rule} is the best found within the work limit, and not proved optimal."
                )
        for note in dict.fromkeys(note for found in answers.values() for note in found.notes):
            concerned = ", ".join(rule for rule, found in self.answers.items() if note in found.notes)
            self.notes.append(f"For {concerned}: {note}" if len(self.answers) > 1 else note)
        return self

    def table(self) -> tuple[list[str], list[tuple[str, ...]]]:
        """The comparison of the rules."""
        rows = [(rule, *answer.cells.values()) for rule, answer in self.answers.items()]
        return ["rule", *next(iter(self.answers.values())).cells], rows

    def sections(self) -> list[tuple[str, list[str]]]:
        """Each distinct outcome's rules and sentences."""
        distinct = {id(answer): answer for answer in self.answers.values()}.values()
        return [
            (", ".join(r for r, mine in self.answers.items() if mine is answer), answer.sentences)
            for answer in distinct
        ]

    def rows(self) -> list[dict[str, Any]]:
        """The answers under the tables' column names."""
        return [
            {"instance": self.instance, "rule": rule, "optimal": self.optimal[rule], **row}
            for rule, answer in self.answers.items()
            for row in answer.rows
        ]


def number(value: float) -> str:
    """A ratio in few digits, but never so few that it looks like 1 when it is not.

    >>> number(2.34567), number(1.00001), number(float("inf"))
    ('2.346', '1.00001', 'infinite')
    """
    if math.isinf(value):
        return "infinite"
    return next(
        text for digits in range(3, 20) if (text := f"{value:,.{digits}f}".rstrip("0").rstrip(".")) != "1" or value == 1
    )


def span(ratio: Ratio) -> str:
    """The value, or both bounds."""
    return number(ratio.value) if ratio.exact else f"{number(ratio.value)} to {number(ratio.upper)}"


def stated(ratio: Ratio) -> str:
    """The value, and whether it is exact."""
    if ratio.exact:
        return f"{number(ratio.value)} (exact)"
    return f"at least {number(ratio.value)} and at most {number(ratio.upper)} (bounds; a higher --work-limit may narrow them)"


def would_gain(ratio: Ratio, at_least: bool = False) -> str:
    """How much better the harmed would do."""
    if math.isinf(ratio.witness.gain):
        return "would get something instead of nothing"
    return f"would do {'at least ' * at_least}{number(ratio.witness.gain)} times as well"


def individual_sentences(ratio: Ratio, kind: str, names: Sequence[str], alternative: str) -> list[str]:
    """The ratio, who is harmed and by whom. ``kind`` says what an agent is."""
    sentences, witness = [f"The individual harm ratio is {stated(ratio)}."], ratio.witness
    if witness.gainers:
        cost = f"only {kind} {names[witness.losers[0]]} would lose" if witness.losers else "nobody would lose"
        opening = "Harmed:" if ratio.value > 1 else "The strongest complaint, which is too weak to count as harm:"
        sentences.append(f"{opening} {kind} {names[witness.gainers[0]]} {would_gain(ratio)} {alternative}, and {cost}.")
    elif ratio.exact:
        sentences.append(f"No {kind} can gain unless two others lose.")
    return sentences


def own_ids(witness: Witness, ids: Sequence[str]) -> dict[str, str | None]:
    """The gainer and the loser under the user's own ids."""
    gainer, loser = (ids[group[0]] if group else None for group in (witness.gainers, witness.losers))
    return {"witness_gainer_id": gainer, "witness_loser_id": loser}


def position(label: str, labels: Sequence[str], kind: str) -> int:
    """Where a label stands. An unknown one is refused by name."""
    if label not in labels:
        raise HarmError(f"There is no {kind} {quoted(label)}; the file has {listed(labels)}.")
    return labels.index(label)
