import mpmath
import pytest

from xlvapricing.numerics import decay


@pytest.mark.parametrize("rate", [0.0, 1e-12, 1e-4, 0.029, 0.031, 1.0, 20.0])
def test_integrals_hold_as_the_rate_goes_to_zero(rate):
    def annuity(time):
        return -mpmath.expm1(-rate * time) / rate if rate else time

    pieces = [0, 0.1, 1, 10]
    assert decay.annuity(rate, 10) == pytest.approx(float(annuity(10)), rel=1e-14)
    assert decay.annuity_integral(rate, 10) == pytest.approx(
        float(mpmath.quad(annuity, pieces)), rel=1e-13
    )
    squared = mpmath.quad(lambda time: annuity(time) ** 2, pieces)
    assert decay.squared_annuity_integral(rate, 10) == pytest.approx(float(squared), rel=1e-13)
