"""The optimisers by name: positions in instruments whose values match a target, row by row."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.hedging.optimise import linear, quadratic
from xlvapricing.hedging.optimise.programme import (
    RANK_TOLERANCE,
    InfeasibleError,
    Programme,
    UnboundedError,
)
from xlvapricing.hedging.settings import SolverSettings
from xlvapricing.notes import collect_notes, note
from xlvapricing.numerics.arrays import FloatArray

_MATCHED = 1e-8
_NEGLIGIBLE = 1e-13
_FAR = 1e3
_LARGEST_SIZE, _LARGEST_RISK = 25.0, 5.0
_LEAST_SCENARIOS = 100


@dataclass(frozen=True)
class Dealing:
    """The terms on which each instrument is bought and sold. NaN is "as the settings say"."""

    names: Sequence[str]
    prices: FloatArray | None
    half_spreads: FloatArray
    lower: FloatArray
    upper: FloatArray
    lots: FloatArray

    @classmethod
    def plain(cls, count: int, prices: FloatArray | None) -> "Dealing":
        names = [f"instrument {column + 1}" for column in range(count)]
        return cls(names, prices, np.zeros(count), *np.full((3, count), math.nan))


def _exact(programme: Programme) -> FloatArray:
    # Rows of one size, so that a small one, such as gamma, is matched as closely as the others.
    sizes = np.maximum(np.abs(programme.values).max(axis=1), np.abs(programme.target))
    sizes = np.where(sizes > _NEGLIGIBLE, sizes, 1.0)
    even = replace(
        programme, values=programme.values / sizes[:, None], target=programme.target / sizes
    )
    units = quadratic.least_squares(even)
    if np.abs(even.values @ units - even.target).max() > _MATCHED:
        raise InfeasibleError
    return units


_METHODS: dict[str, Callable[[Programme], FloatArray]] = {
    "least_squares": quadratic.least_squares,
    "superhedge": linear.superhedge,
    "exact": _exact,
    "sparse": quadratic.least_squares,
    "cvar": linear.least_tail_shortfall,
}


def _listed(names: Sequence[str], columns: Sequence[int]) -> str:
    more = f" and {len(columns) - 4} more" if len(columns) > 4 else ""
    return ", ".join(names[column] for column in columns[:4]) + more


def _limits(dealing: Dealing, settings: SolverSettings) -> FloatArray:
    """Rows: lower, upper, lot. The limits are drawn in to whole lots."""
    lower, upper, lots = (
        np.where(np.isnan(own), otherwise if common is None else common, own)
        for own, common, otherwise in (
            (dealing.lower, settings.lower, -math.inf),
            (dealing.upper, settings.upper, math.inf),
            (dealing.lots, settings.lot, 0.0),
        )
    )
    limits = np.array([lower, upper, lots])
    whole = lots > 0.0
    limits[0, whole] = np.ceil(lower[whole] / lots[whole] - 1e-9) * lots[whole]
    limits[1, whole] = np.floor(upper[whole] / lots[whole] + 1e-9) * lots[whole]
    for column in np.flatnonzero(limits[0] > limits[1])[:1]:
        ends = f"{dealing.names[column]} has lower {lower[column]:g} and upper {upper[column]:g}"
        what = "position" if lower[column] > upper[column] else f"whole lot of {lots[column]:g}"
        raise InputError(f"No {what} lies between the limits: {ends}.")
    return limits


class _Solver:
    def __init__(
        self, target: FloatArray, values: FloatArray, dealing: Dealing, settings: SolverSettings
    ) -> None:
        self._names, self._settings = dealing.names, settings
        self._limits = _limits(dealing, settings)
        size = float(np.linalg.norm(target)) or 1.0
        lengths = np.linalg.norm(values, axis=0)
        empty = lengths <= _NEGLIGIBLE * lengths.max()
        self._unit = unit = size / np.where(empty, lengths.max() or 1.0, lengths)
        prices = np.zeros(unit.size) if dealing.prices is None else dealing.prices
        # A tail option's price can be vast beside its few payments, and must not set the scale.
        priced = np.abs(prices * unit)[prices != 0.0]
        self._money = float(np.median(priced)) if priced.size else 1.0
        penalty = (settings.penalty or 0.0) if settings.method == "sparse" else 0.0
        lower, upper, lots = self._limits / unit
        self._programme = Programme(
            target / size,
            np.where(empty, 0.0, values * (unit / size)),
            prices * unit / self._money,
            dealing.half_spreads * unit / self._money,
            lower,
            upper,
            lots,
            penalty * unit / size**2,
            math.inf if settings.budget is None else settings.budget / self._money,
            settings.level,
        )

    def solve(self) -> FloatArray:
        try:
            scaled = _METHODS[self._settings.method](self._programme)
        except InfeasibleError:
            raise InputError(self._why_infeasible()) from None
        except UnboundedError:
            raise InputError(self._why_unbounded()) from None
        lower, upper, lots = self._limits
        units = np.where(np.abs(scaled) < _NEGLIGIBLE, 0.0, scaled) * self._unit
        whole = lots > 0.0
        units[whole] = np.round(units[whole] / lots[whole]) * lots[whole]
        units = np.where(scaled == self._programme.lower, lower, units)
        return np.clip(np.where(scaled == self._programme.upper, upper, units), lower, upper) + 0.0

    def _attempt(self, programme: Programme, method: str = "") -> FloatArray | None:
        """For a diagnosis. An unbounded programme is feasible, so any far answer to it will do."""
        with collect_notes():
            try:
                return _METHODS[method or self._settings.method](programme)
            except InfeasibleError:
                return None
            except UnboundedError:
                lower = np.maximum(programme.lower, np.minimum(programme.upper, 0.0) - _FAR)
                upper = np.minimum(programme.upper, np.maximum(programme.lower, 0.0) + _FAR)
                return self._attempt(replace(programme, lower=lower, upper=upper), method)

    def _why_infeasible(self) -> str:
        programme, method = self._programme, self._settings.method
        aims = {"superhedge": "cover the target in every row", "exact": "match every row"}
        aim = aims.get(method, "keep within lower and upper")
        free = replace(programme, budget=math.inf)
        if math.isfinite(programme.budget) and (units := self._attempt(free)) is not None:
            if method not in aims:
                no_rows = replace(free, target=np.zeros(1), values=np.zeros((1, units.size)))
                cheapest = self._attempt(no_rows, "superhedge")
                units = units if cheapest is None else cheapest
            return (
                f"budget is {self._settings.budget:,.8g}, but positions that {aim} cost "
                f"{programme.cost(units) * self._money:,.8g}. Raise budget to that."
            )
        free = replace(free, lots=0.0 * free.lots)
        if programme.lots.any() and self._attempt(free) is not None:
            return f"No whole lots {aim}. Use a smaller lot, or the method least_squares."
        endless = np.full(free.lots.size, math.inf)
        units = self._attempt(replace(free, lower=-endless, upper=endless))
        if units is not None:
            sides = {"Raise upper": units > free.upper, "Reduce lower": units < free.lower}
            advice = " ".join(
                f"{change} for {_listed(self._names, np.flatnonzero(beyond).tolist())}."
                for change, beyond in sides.items()
                if beyond.any()
            )
            return f"No positions within lower and upper {aim}. {advice}"
        if method == "superhedge":
            return f"No positions {aim}. Add an instrument that pays in every row, such as cash."
        rank = np.linalg.matrix_rank(programme.values, tol=RANK_TOLERANCE)
        return (
            f"No positions {aim}: there are {programme.target.size:,} rows, and {rank} independent "
            "instruments. Add instruments, match fewer rows, or use the method least_squares."
        )

    def _why_unbounded(self) -> str:
        if self._settings.method == "cvar" and self._settings.budget is None:
            return "The shortfall falls without limit as more is bought. Set budget."
        units = self._attempt(replace(self._programme, lots=0.0 * self._programme.lots))
        if units is None:
            return self._why_infeasible()
        sides = {"lower": units < -0.3 * _FAR, "upper": units > 0.3 * _FAR}
        advice = " and ".join(
            f"{side} for {_listed(self._names, np.flatnonzero(far).tolist())}"
            for side, far in sides.items()
            if far.any()
        )
        return (
            f"The method {self._settings.method} improves without limit: at these prices some "
            f"positions are a sure gain in these rows. Set {advice or 'lower and upper'}."
        )


def solve(
    target: FloatArray, values: FloatArray, dealing: Dealing, settings: SolverSettings
) -> FloatArray:
    """The units to hold. `values` has a row for each entry of `target`."""
    if dealing.prices is None and (settings.method == "superhedge" or settings.budget is not None):
        purpose = "The method superhedge" if settings.budget is None else "A budget"
        raise InputError(f"{purpose} needs costs: the price of a unit of each instrument.")
    if settings.method == "sparse" and settings.penalty is None:
        raise InputError("settings: the method sparse needs a penalty. A larger one holds less.")
    return _Solver(target, values, dealing, settings).solve()


def offsetting(
    target: FloatArray, values: FloatArray, units: FloatArray, names: Sequence[str]
) -> FloatArray:
    """Note the positions that dwarf the target, and so must mostly cancel each other. Returns how
    many times its size they are, and 0 for the others."""
    size = float(np.linalg.norm(target))
    if size == 0.0:
        return np.zeros(units.size)
    times = np.abs(units) * np.linalg.norm(values, axis=0) / size
    times *= times > _LARGEST_SIZE
    if target.size >= _LEAST_SCENARIOS and target.std() > 1e-9 * np.abs(target).max():
        risk = np.abs(units) * values.std(axis=0) / target.std()
        times = np.maximum(times, risk * (risk > _LARGEST_RISK))
    if times.any():
        largest = np.argsort(-times)[: np.count_nonzero(times)].tolist()
        note(
            f"Large positions offset each other: {_listed(names, largest)}, up to {times.max():,.0f} "
            "times the size of what is hedged. The instruments nearly duplicate each other. Drop "
            "some, set lower and upper, or use the method sparse."
        )
    return times
