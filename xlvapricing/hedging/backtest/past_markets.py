"""The market on each date of a backtest, from what was known on that date and nothing later."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from xlvapricing.calibration.surface_fit import CalibrationSettings, calibrate, split_labels
from xlvapricing.errors import InputError, NumericalError
from xlvapricing.hedging.settings import BacktestSettings
from xlvapricing.market.curves import Curve
from xlvapricing.market.history import PriceHistory
from xlvapricing.market.quotes import Quotes
from xlvapricing.models.base import IndexModel
from xlvapricing.models.economy import Economy, IndexEconomy
from xlvapricing.notes import collect_notes, note
from xlvapricing.numerics.arrays import IntArray

DAYS_IN_YEAR = 365.0
_STALE_DAYS = 31

Item = TypeVar("Item")


@dataclass(frozen=True)
class Dated(Generic[Item]):
    """Curves or surfaces by date. Each is read only if it is used."""

    where: str
    dates: NDArray[np.datetime64]
    """Distinct and ascending."""
    read: Callable[[int], Item]

    def latest(self, dates: NDArray[np.datetime64]) -> IntArray:
        """For each of the ascending `dates`, the place of the last on or before it."""
        places = np.searchsorted(self.dates, dates, side="right") - 1
        if places[0] < 0:
            raise InputError(
                f"{self.where} starts on {self.dates[0]}, after the backtest does, on {dates[0]}. "
                f"Set from_date to {self.dates[0]} or later."
            )
        stale = (dates - self.dates[places]).astype(np.int64) > _STALE_DAYS
        if stale.any():
            note(
                f"On {stale.sum():,} dates, from {dates[stale][0]}, {self.where} has nothing from the "
                f"last {_STALE_DAYS} days, so an older entry is used."
            )
        return places


@dataclass(frozen=True)
class PastMarket:
    date: np.datetime64
    time: float
    close: float
    economy: IndexEconomy
    fit_rmse: float | None


@dataclass(frozen=True)
class Past:
    prices: PriceHistory
    family: type[IndexModel]
    values: Mapping[str, float]
    """The model; or with surfaces, where its first fit starts and what all of them hold."""
    curve: Curve | Dated[Curve] | None
    surfaces: Dated[Quotes] | None
    settings: BacktestSettings

    def _trading_dates(self, years: float) -> tuple[NDArray[np.datetime64], list[float]]:
        """The first close on or after each due date, up to the liability's end."""
        settings = self.settings
        first, last = (
            np.datetime64(d) if d else None for d in (settings.from_date, settings.to_date)
        )
        if self.prices.dates is None:
            raise InputError("prices needs a date column.")
        period = self.prices.between(first, last)
        assert period.dates is not None
        days = (period.dates - period.dates[0]).astype(np.int64)
        end = min(round(years * DAYS_IN_YEAR), int(days[-1]))
        if end < 1:
            raise InputError("liability has no time left to run.")
        due = np.append(np.arange(0, end, settings.rebalance_days), end)
        rows = np.unique(np.searchsorted(days, due))
        return period.dates[rows], period.closes[rows].tolist()

    def _refit(
        self, place: int, start: Mapping[str, float], curve: Curve | None
    ) -> tuple[IndexModel, float, list[str]]:
        assert self.surfaces is not None
        assert self.prices.dates is not None
        date, quotes = self.surfaces.dates[place], self.surfaces.read(place)
        row = max(int(np.searchsorted(self.prices.dates, date, side="right")) - 1, 0)
        # The dividend stays: it defines the total return that the fund and the hedge both earn.
        values, fixed = {"dividend": 0.0, **start}, {"dividend", *split_labels(self.settings.fixed)}
        try:
            with collect_notes() as notes:
                spot = float(self.prices.closes[row])
                fit = calibrate(
                    quotes, spot, self.family, values, curve, fixed, CalibrationSettings()
                )
        except (InputError, NumericalError) as error:
            raise type(error)(f"The fit to the surface of {date}: {error}") from None
        return fit.model, float(np.sqrt(np.mean(fit.errors**2))), [f"{date}: {n}" for n in notes]

    def markets(self, years: float) -> Iterator[PastMarket]:
        dates, closes = self._trading_dates(years)
        times = ((dates - dates[0]).astype(np.float64) / DAYS_IN_YEAR).tolist()
        # The last date is the liability's end to the nearest day, and must not fall short of it.
        times[-1] = max(times[-1], years) if times[-1] > years - 0.51 / DAYS_IN_YEAR else times[-1]
        if isinstance(self.curve, Dated):
            places = self.curve.latest(dates).tolist()
            read = {place: self.curve.read(place) for place in dict.fromkeys(places)}
            curves: list[Curve | None] = [read[place] for place in places]
        else:
            curves = [self.curve] * dates.size
        if self.surfaces is None:
            model, surfaces = self.family(self.values), [None] * dates.size
        else:
            surfaces = self.surfaces.latest(dates).tolist()
        values, fitted, error = self.values, None, None
        remarks: list[str] = []
        for date, time, close, curve, place in zip(
            dates, times, closes, curves, surfaces, strict=True
        ):
            if place is not None and place != fitted:
                model, error, notes = self._refit(place, values, curve)
                values, fitted, remarks = model.values, place, remarks + notes[:1]
            yield PastMarket(date, time, close, Economy(model, curve), error)
        if remarks:
            note(f"{len(remarks):,} of the refits came with a remark. The first, on {remarks[0]}")
