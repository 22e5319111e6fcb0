"""The date and the currency of a run's figures."""

import datetime
from dataclasses import dataclass


@dataclass(frozen=True)
class AsAt:
    date: datetime.date | None = None
    currency: str | None = None

    def describe(self) -> str:
        when = f"Valued at {self.date}" if self.date else "No valuation_date is given"
        if self.currency:
            return f"{when}. Amounts are in {self.currency}."
        return f"{when}. No currency is given."
