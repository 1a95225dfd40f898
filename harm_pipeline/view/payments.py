"""The view of an estate whose heirs may pay each other."""

from collections.abc import Sequence

import numpy as np

from harm_pipeline.fairness.conclusion import ConclusionName
from harm_pipeline.goods import Instance, Settlement, harm_with_payments, settlement
from harm_pipeline.goods.payments import transfers, worth_of
from harm_pipeline.messages.wording import joined, listed, stated
from harm_pipeline.view.estate import cash_goods, entitled_label, labelled
from harm_pipeline.view.grades import plain_amount
from harm_pipeline.view.individual import change_bar
from harm_pipeline.view.model import RATIO, Conclusion, Picture, Point, Section, Table, View

_TITLES = {"harm": "An heir has less than their entitlement", "cleared": "Each heir has their entitlement"}
"""With payments, any shortfall has a ratio above 1, however small it is. "Clear harm" would say too much."""
_ASSUMED = "This takes the values as honest amounts of money, and the heirs as able to pay."


class PaymentsView:
    """Puts an allocation with payments into words, beside the settlement."""

    def __init__(self, instance: Instance, agents: Sequence[str], goods: Sequence[str], judged: Settlement) -> None:
        self.instance = instance
        self.labels = labelled(agents, "Heir")
        self.goods = labelled(goods, "good")
        self.cash = cash_goods(instance, goods)
        self.ratio = harm_with_payments(instance, judged.owner, judged.payments)
        self.settlement = settlement(instance)
        self.worth = float(worth_of(instance))
        self.due = np.array(instance.entitlements, dtype=float) * self.worth
        self.now = self._utilities(judged) if self.ratio.value > 1 else self.due
        self.is_settlement = judged == self.settlement

    def _utilities(self, settled: Settlement) -> np.ndarray:
        return np.asarray(self.instance.exact_utilities(settled.owner) + settled.payments, dtype=float)

    def _steps(self, heading: str, settled: Settlement) -> Table:
        """What an executor has to do: hand over the goods, pay out the cash, and have the heirs pay each other."""
        rows = []
        for agent, label in enumerate(self.labels):
            own = [good for good, owner in enumerate(settled.owner) if owner == agent and good not in self.cash]
            names = listed((self.goods[good] for good in own), len(own))
            rows += [["The estate", label, names, plain_amount(self.instance.values[agent, own].sum())]] if own else []
        for payer, payee, amount in transfers(self.instance, settled, self.cash):
            what = joined(self.goods[good] for good in self.cash) if payer is None else "a payment"
            rows.append(
                ["The estate" if payer is None else self.labels[payer], self.labels[payee], what, plain_amount(amount)]
            )
        return Table(heading, ["From", "To", "What", "Worth"], rows)

    def _picture(self) -> Picture:
        scale = self.worth or 1
        bars = [
            change_bar(
                entitled_label(label, self.instance, at),
                self.now[at] / scale,
                self.due[at] / scale,
                lambda share: plain_amount(share * scale),
            )
            for at, label in enumerate(self.labels)
        ]
        when = ", before and after the settlement" if self.ratio.value > 1 else ""
        return Picture(f"What each heir has, by their own values{when}", bars)

    def _cause(self) -> str:
        whole = f"The estate is worth {plain_amount(self.worth)} if each good goes to whoever values it most."
        if self.ratio.value <= 1:
            return f"{whole} Each heir gets exactly their part of that."
        # The witness's gainer need not be short of her own entitlement, if the goods are not where they are worth most.
        worst_off = int(np.argmin(self.now / self.due))
        has = f"is entitled to {plain_amount(self.due[worst_off])} of that, and has {plain_amount(self.now[worst_off])}"
        return f"{whole} {self.labels[worst_off]} {has}."

    def view(self) -> View:
        """The first screen, which recommends the settlement unless the judged outcome is as good, and the proof."""
        name: ConclusionName = "harm" if self.ratio.value > 1 else "cleared"
        is_advised = self.ratio.value > 1 or self.is_settlement
        conclusion = Conclusion(
            name=name,
            title=_TITLES[name],
            cause=self._cause(),
            pictures=[self._picture()],
            recommendation="Hand over the goods and make the payments below." if is_advised else "",
            caveats=[_ASSUMED],
            changes=self._steps("The settlement", self.settlement) if is_advised else None,
        )
        meaning = "It is above 1 unless each heir has exactly their entitlement."
        points = [
            Point(
                "Harm ratio", f"The harm ratio with payments is {stated(self.ratio.value, self.ratio.upper)}. {meaning}"
            )
        ]
        proof = [
            self._steps("The division that proves the ratio, which is not recommended", self.ratio.witness.outcome)
        ]
        return View(conclusion, [Section(RATIO, points, proof if self.ratio.value > 1 else [])])
