"""What the audits of estates and conferences share: one agent's harm, and the list of the worst off."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Generic

import numpy as np

from harm_pipeline.audit.answer import Outcome
from harm_pipeline.fairness import Ratio, Witness
from harm_pipeline.fairness.avoidance import Avoidance, Rival, least_of
from harm_pipeline.report.view import Point
from harm_pipeline.wording import number, percentage, stated

WORST_OFF_LISTED = 10


class IndividualJudge(ABC, Generic[Outcome]):
    """Measures each outcome once, and looks for a less harmful one."""

    def __init__(self) -> None:
        self._ratios: dict[Outcome, Ratio] = {}
        self._more: list[Rival] | None = None

    @abstractmethod
    def search(self, outcome: Outcome) -> Ratio:
        """An outcome's individual harm ratio."""

    @abstractmethod
    def more_rivals(self, tried: Iterable[str]) -> Iterable[Rival]:
        """Outcomes that may harm less than those of the rules that were tried."""

    def measure(self, outcome: Outcome) -> Ratio:
        """The result of ``search``, which is kept."""
        if outcome not in self._ratios:
            self._ratios[outcome] = self.search(outcome)
        return self._ratios[outcome]

    def rival(self, rule: str, outcome: Outcome) -> Rival:
        """A rule's outcome with its ratio."""
        return Rival(rule, outcome, self.measure(outcome).value, self.measure(outcome).upper)

    def avoidance(self, outcome: Outcome, by_rule: Mapping[str, Outcome]) -> Avoidance:
        """An outcome's ratio beside those of the audit's outcomes and, unless one is free of harm, beside more."""
        ratio, rivals = self.measure(outcome), [self.rival(*entry) for entry in by_rule.items()]
        if min(rival.upper for rival in rivals) > 1:
            self._more = list(self.more_rivals(by_rule)) if self._more is None else self._more
            rivals += self._more
        return Avoidance(ratio.value, ratio.upper, least_of(rivals) if rivals[1:] or ratio.upper <= 1 else None)


def headline(ratio: Ratio, labels: Sequence[str], nobody: str) -> str:
    """``labels`` name the agents at the start of a sentence, and ``nobody`` is the word for none of them."""
    if ratio.value > 1:
        return f"{labels[ratio.witness.gainers[0]]} is harmed."
    return f"{nobody} is harmed." if ratio.upper <= 1 else "No harm was found, but it is not ruled out."


def complaint_topic(ratio: Ratio) -> str:
    """The topic under which the witness's gainer is described."""
    return "Who is harmed" if ratio.value > 1 else "The strongest complaint, too weak to be harm"


def gain_in_words(witness: Witness) -> str:
    """The factor by which an agent who has something would gain."""
    return f"{number(witness.gain)} times as much"


def loser_in_words(witness: Witness, labels: Sequence[str], now: np.ndarray, then: np.ndarray) -> str:
    """Who would lose, and how much. ``now`` and ``then`` are each agent's shares."""
    if not witness.losers:
        return "Nobody would lose."
    (loser,) = witness.losers
    return f"{labels[loser]} alone would lose, going from {percentage(now[loser])} to {percentage(then[loser])}."


def ratio_point(ratio: Ratio, kind: str) -> Point:
    """The individual harm ratio. ``kind`` says what an agent is."""
    meaning = f"It is above 1 if one {kind} could get over twice as much while at most one other loses."
    if ratio.exact and not ratio.witness.gainers:
        meaning = f"No {kind} can gain unless two others lose."
    return Point("Harm ratio", f"The individual harm ratio is {stated(ratio.value, ratio.upper)}. {meaning}")


def worst_off(shares: np.ndarray, witness: Witness) -> list[int]:
    """The agents with the least shares, and the witness's gainer if she is not among them. NaN marks who does not count."""
    least = [at for at in np.argsort(shares, kind="stable")[:WORST_OFF_LISTED].tolist() if not np.isnan(shares[at])]
    return list(dict.fromkeys([*least, *witness.gainers]))


def own_ids(witness: Witness, ids: Sequence[str]) -> dict[str, str | None]:
    """The gainer and the loser under the user's own ids."""
    gainer, loser = (ids[group[0]] if group else None for group in (witness.gainers, witness.losers))
    return {"witness_gainer_id": gainer, "witness_loser_id": loser}
