"""What every pricing method takes and returns."""

from typing import NamedTuple

from xlvapricing.numerics.arrays import FloatArray, IntArray


class Slices(NamedTuple):
    """Options grouped by maturity: the nth has `log_strikes[starts[n]:starts[n + 1]]`."""

    maturities: FloatArray
    """Distinct, ascending and positive."""
    starts: IntArray
    log_strikes: FloatArray

    def each(self) -> list[tuple[float, FloatArray]]:
        strikes = (
            self.log_strikes[a:b] for a, b in zip(self.starts, self.starts[1:], strict=False)
        )
        return list(zip(self.maturities.tolist(), strikes, strict=True))


class UnitPrices(NamedTuple):
    """Undiscounted options on a forward of 1, at log strikes k = ln(K/F).

    Neither the spot nor the curve enters, so one result serves them all.
    """

    time_value: FloatArray
    """The put for k < 0 and the call otherwise."""
    error: FloatArray
    """An estimate of the error in `time_value`: for a simulation, its standard error."""
    slope: FloatArray | None = None
    """The derivative of `time_value` by k."""
    density: FloatArray | None = None
    """K² times the second derivative by K, which is F² times the second derivative by F."""

    def derivatives(self) -> tuple[FloatArray, FloatArray]:
        """The slope and the density, of prices that were asked for with them."""
        if self.slope is None or self.density is None:
            raise TypeError("These prices were computed without derivatives.")
        return self.slope, self.density
