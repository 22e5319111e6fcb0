"""Worksheet functions for interest-rate curves."""

from typing import Annotated

from xlvapricing.inputs.cells.arrays import broadcast
from xlvapricing.inputs.market.curves import CURVE_TERM
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.rows import RowProblems
from xlvapricing.udfs import samples
from xlvapricing.udfs.arguments import GivenCurve, numbers
from xlvapricing.udfs.declaration import worksheet_function

_CATEGORY = "Curves and calibration"

Term = Annotated[FloatArray, numbers(CURVE_TERM)]


@worksheet_function(_CATEGORY, example=(samples.MATURITIES, samples.CURVE))
def DISCOUNT_FACTOR(term: Term, curve: GivenCurve) -> FloatArray:
    """Today's value of 1 paid at a term."""
    return curve.discount(term)


@worksheet_function(_CATEGORY, example=(samples.MATURITIES, samples.CURVE))
def ZERO_RATE(term: Term, curve: GivenCurve) -> FloatArray:
    """The continuous zero rate to a term."""
    return curve.average_rate(0.0 * term, term)


@worksheet_function(_CATEGORY, example=(5, 10, samples.CURVE))
def FORWARD_RATE(
    from_term: Annotated[
        FloatArray, numbers(CURVE_TERM, label="from_term", help="The start, in years.")
    ],
    to_term: Annotated[FloatArray, numbers(CURVE_TERM, label="to_term", help="The end, in years.")],
    curve: GivenCurve,
) -> FloatArray:
    """The continuous forward rate between two terms; the instantaneous one if they are equal."""
    shape, (start, end) = broadcast(from_term=from_term, to_term=to_term)
    problems = RowProblems("to_term")
    problems.add(
        end < start,
        lambda row: (
            f"to_term is {end[row]:g}, but it must not be before from_term, {start[row]:g}."
        ),
    )
    problems.raise_if_any()
    return curve.average_rate(start, end).reshape(shape)
