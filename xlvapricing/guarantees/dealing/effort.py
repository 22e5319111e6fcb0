"""How much to deal: enough for an accuracy, more after a miss, and no more than a limit."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from xlvapricing.errors import InputError
from xlvapricing.guarantees.dealing.deal import MOST_SCENARIOS, Deal, Dealer
from xlvapricing.guarantees.projection.layout import TILE
from xlvapricing.notes import note
from xlvapricing.pricing.settings import DEFAULT_ACCURACY

MARGIN = 0.87  # the pilot's guess is rough, and a miss costs a second pass
FEES_AS_BENEFIT = 0.05
_USUAL_LIMIT = 400_000


def allowed_error(accuracy: float, benefit: float, fees: float) -> float:
    """No number of scenarios would do for a share of benefits that are next to nothing."""
    return accuracy * max(abs(benefit), FEES_AS_BENEFIT * abs(fees))


@dataclass(frozen=True)
class Effort:
    dealer: Dealer
    aim: float
    """The standard error for which to deal."""
    accuracy: float
    insists: bool
    """Whether to refuse what is beyond the limit, which is then the highest. Else it is a low one: a few
    policies far from the money can need many millions, and a run has many figures to find."""

    @property
    def _limit(self) -> int:
        usual = round(_USUAL_LIMIT * max(DEFAULT_ACCURACY / self.accuracy, 1.0) ** 2)
        return MOST_SCENARIOS if self.insists else min(usual, MOST_SCENARIOS)

    @cached_property
    def _excess(self) -> float:
        """The scenarios that the aim needs, over the limit."""
        return 0.0 if self.dealer.supplied else self.dealer.needed(self.aim) / self._limit

    @cached_property
    def deal(self) -> Deal:
        if self._excess <= 1.0:
            return self.dealer.deal(self.aim)
        if self.insists:
            raise InputError(
                f"That accuracy would take about {self._excess * self._limit:.2g} scenarios, and the limit "
                f"is {self._limit:,}. Set accuracy to {1.2 * self.accuracy * self._excess**0.5:.2g} or more."
            )
        note(
            f"The simulation stops at about {self._limit:,} scenarios, which may be short of the accuracy: "
            "see the standard errors. A finer accuracy raises that limit."
        )
        dealer = replace(self.dealer, least=max(int(self.dealer.least / self._excess), 1))
        return dealer.deal(self.aim * math.sqrt(self._excess))

    @property
    def is_spent(self) -> bool:
        """Whether more hands are not allowed, or could not help."""
        if not self.deal.ring:
            return self._excess > 1.0
        return self.dealer.least_error >= self.aim or self.deal.hands.min() == self.deal.ring

    def after_miss(self, overshoot: float) -> "Effort":
        """For an error that was so many times what is allowed."""
        more, growth = replace(self, aim=self.aim * MARGIN / overshoot), (overshoot / MARGIN) ** 2
        if self.dealer.is_blind(more.aim):  # the pilot saw next to no risk, so all rows get more
            least = min(growth * self.deal.hands.min(), 2 * MOST_SCENARIOS / TILE)
            return replace(more, dealer=replace(self.dealer, least=math.ceil(least)))
        return more
