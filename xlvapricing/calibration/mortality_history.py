"""The models of a mortality history by name, and the choice of what they are fitted to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlvapricing.calibration.ar_arch import ArArch
from xlvapricing.calibration.period_factors import CairnsBlakeDowd, LeeCarter
from xlvapricing.errors import InputError
from xlvapricing.mortality.history import MortalityHistory
from xlvapricing.mortality.projection import FittedHistory
from xlvapricing.notes import note
from xlvapricing.parameters import setting

Histories = Mapping[str, MortalityHistory]
"""By `male`, `female` and `total`; or under "" alone, where the table does not say whose it is."""


@dataclass(frozen=True)
class HistoryFamily:
    fit: Callable[[MortalityHistory, int], FittedHistory]
    """Takes the history and the oldest age to forecast."""
    from_age: int = 0
    """Where it starts unless told: the model does not describe younger ages."""
    ages_apart: bool = False
    """Each age is fitted alone, so a forecast need not fit those that it does not use."""
    output: str = "by_age"


HISTORY_FAMILIES = {
    "ar_arch": HistoryFamily(ArArch, ages_apart=True),
    "lee_carter": HistoryFamily(LeeCarter),
    "cbd": HistoryFamily(CairnsBlakeDowd, from_age=50, output="by_year"),
}


def _bound(help: str, high: int) -> Any:
    return setting(None, help, kind="whole", low=0, high=high)


@dataclass(frozen=True)
class Window:
    from_age: int | None = _bound("The youngest age to fit.", 130)
    to_age: int | None = _bound("The oldest age to fit.", 130)
    from_year: int | None = _bound("The first year to fit.", 9999)
    to_year: int | None = _bound("The last year to fit.", 9999)


@dataclass(frozen=True)
class SexSetting:
    sex: str | None = setting(
        None,
        "Whose rates to use, where the data has several.",
        kind="text",
        choices=("male", "female", "total", "m", "f"),
    )


def history_of(histories: Histories, sex: str | None) -> MortalityHistory:
    name = {"m": "male", "f": "female"}.get(sex or "", sex)
    if "" in histories or (name is None and len(histories) == 1):
        return next(iter(histories.values()))
    if name is None or name not in histories:
        raise InputError(
            f"The history has rates for {' and '.join(histories)}. Choose one with the setting sex."
        )
    return histories[name]


def _note_gaps(history: MortalityHistory, oldest: int) -> None:
    """Gaps past the `oldest` age are usual. One before it may be a slip."""
    rows, columns = np.nonzero(np.isnan(history.rates[history.ages <= oldest]))
    if rows.size:
        note(
            f"The history has no rate for age {history.ages[rows[0]]} in {history.years[columns[0]]}. "
            f"Such gaps, {rows.size} up to age {oldest}, are left out of the fit."
        )


def fit_history(
    history: MortalityHistory, name: str, window: Window, used: tuple[int, int] | None = None
) -> FittedHistory:
    """`used` is the youngest and the oldest age that a forecast will ask for."""
    family = HISTORY_FAMILIES[name]
    from_age = window.from_age
    if from_age is None and history.ages[0] < family.from_age < history.ages[-1] - 5:
        from_age = min(family.from_age, used[0]) if used else family.from_age
        note(
            f"{name} describes older ages, so it is fitted from {from_age}. from_age changes that."
        )
    history = history.within(from_age, window.to_age, window.from_year, window.to_year)
    oldest = history.oldest_sound_age()
    if used and family.ages_apart and history.ages[0] <= used[1] and used[0] <= oldest:
        # Kannisto's law is fitted to the last 20 ages.
        youngest = used[0] if used[1] <= oldest else min(used[0], oldest - 19)
        oldest = min(oldest, used[1])
        history = history.within(youngest, oldest)
    _note_gaps(history, oldest)
    return family.fit(history, oldest)
