import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.cases import heston, hhw
from tests.strategies import heston_models, hhw_models, maturities
from xlvapricing import NumericalError, udfs
from xlvapricing.excel.values import to_excel
from xlvapricing.inputs.arguments.models import read_index_model
from xlvapricing.notes import collect_notes
from xlvapricing.pricing.methods import unit_prices
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.pricing.surface import surface_of

any_model = st.one_of(heston_models, hhw_models())


@given(any_model, maturities, st.floats(-0.01, 0.08), st.floats(0, 0.04))
@settings(max_examples=100)
def test_parity_bounds_and_convexity(model, maturity, rate, dividend):
    prepaid, discount = 100 * np.exp(-dividend * maturity), np.exp(-rate * maturity)
    strikes = prepaid / discount * np.exp(np.linspace(-1, 1, 41) * min(np.sqrt(maturity), 2))
    kinds = [["call"], ["put"]]
    calls, puts = udfs.OPTION_PRICE(
        kinds, 100, strikes, maturity, model | {"dividend": dividend}, rate
    )
    np.testing.assert_allclose(calls - puts, prepaid - discount * strikes, rtol=1e-12, atol=1e-11)
    assert (np.maximum(prepaid - discount * strikes, 0) <= calls + 1e-11).all()
    assert (calls <= prepaid).all()
    chances = np.diff(puts) / np.diff(strikes) / discount
    noise = (1e-8 if model["model"] == "heston" else 1e-5) / (np.diff(strikes).min() * discount)
    assert chances[0] > -noise
    assert chances[-1] < 1 + noise
    assert np.diff(chances).min() > -2 * noise


def test_a_price_does_not_depend_on_what_is_priced_with_it():
    grid = udfs.HHW_PUT(100, [[80], [100], [120]], [[10, 0.5, 0, 3]], hhw())
    assert grid.shape == (3, 4)
    assert grid[2, 3] == pytest.approx(udfs.HHW_PUT(100, 120, 3, hhw()), rel=1e-14)
    np.testing.assert_allclose(grid[:, 2], [0, 0, 20], atol=1e-12)


def test_greeks_are_differences_of_prices():
    model, contract = hhw(rho_vr=0.1, rho_sv=-0.6, dividend=0.01), (110, 5)
    greeks = udfs.OPTION_GREEKS("put", 100, *contract, model)

    def price(spot=100, **changes):
        return udfs.HHW_PUT(spot, *contract, model | changes)

    def vols_moved(shift):
        return price(v0=(0.2 + shift) ** 2, vbar=(np.sqrt(0.05) + shift) ** 2)

    assert greeks["delta"] == pytest.approx((price(100.1) - price(99.9)) / 0.2, rel=1e-5)
    assert greeks["gamma"] == pytest.approx(
        (price(100.5) - 2 * price() + price(99.5)) / 0.25, rel=1e-4
    )
    assert greeks["vega"] == pytest.approx((vols_moved(1e-3) - vols_moved(-1e-3)) / 2e-3, rel=1e-4)
    up, down = (price(r0=0.04 + shift, theta=0.07 + shift) for shift in (1e-4, -1e-4))
    assert greeks["rho"] == pytest.approx((up - down) / 2e-4, rel=1e-5)
    for label in model.keys() - {"model"}:
        step = 0.01 * model[label]
        slope = (price(**{label: model[label] + step}) - price(**{label: model[label] - step})) / (
            2 * step
        )
        assert greeks[f"d_{label}"] == pytest.approx(slope, rel=2e-3), label


def test_black_scholes_greeks_are_hulls():
    # Hull's example: spot 49, strike 50, 5%, vol 20%, 20 weeks.
    greeks = udfs.OPTION_GREEKS("call", 49, 50, 0.3846, {"model": "bs", "vol": 0.2}, 0.05)
    assert [
        round(greeks[name], digits)
        for name, digits in (("delta", 3), ("gamma", 3), ("vega", 1), ("rho", 2))
    ] == [0.522, 0.066, 12.1, 8.91]


def test_a_greek_at_the_edge_of_a_range_is_one_sided():
    model = hhw(eta=0.0)
    slope = (udfs.HHW_PUT(100, 100, 5, hhw(eta=1e-6)) - udfs.HHW_PUT(100, 100, 5, model)) / 1e-6
    assert udfs.OPTION_GREEKS("put", 100, 100, 5, model)["d_eta"] == pytest.approx(slope, rel=1e-3)


def test_a_vol_is_refused_where_the_price_is_lost_in_rounding():
    with pytest.raises(NumericalError, match="too far from the money"):
        udfs.MODEL_VOL(100, 200, 1 / 365, heston(0.04, 1, 0.05, 0.38, -0.92), 0)


def test_vols_at_far_short_strikes():
    vols = udfs.MODEL_VOL(1, [0.6, 1.5], 1 / 52, heston(0.1, 1, 0.1, 1, -0.5), 0)
    assert np.ravel(vols) == pytest.approx([0.492935, 0.315880], abs=1e-6)


@given(st.floats(0.05, 1), st.floats(1 / 365, 5), st.floats(-30, 30))
def test_blacks_vol_comes_back_thirty_deviations_out(vol, maturity, distance):
    strike = np.exp(np.clip(distance * vol * np.sqrt(maturity), -10, 10))
    found = udfs.MODEL_VOL(1, strike, maturity, {"model": "bs", "vol": vol}, 0)
    assert found == pytest.approx(vol, abs=1e-5)


@pytest.mark.parametrize("strike", [0.5, 2.0])
def test_correlated_rates_far_from_the_money(strike):
    """With a steady variance the forward is lognormal, and its variance is known."""
    model, maturity = hhw(v0=0.09, vbar=0.09, sigma=1e-6, eta=0.05), 1 / 12
    times = (np.arange(1000) + 0.5) / 1000 * maturity
    bond_vol = 0.05 * -np.expm1(-model["lambda"] * times) / model["lambda"]
    variance = np.mean(0.09 + 2 * model["rho_sr"] * 0.3 * bond_vol + bond_vol**2)
    assert udfs.MODEL_VOL(1, strike, maturity, model, 0) == pytest.approx(variance**0.5, abs=1e-5)


def test_the_error_of_a_solved_transform_does_not_pass_for_a_vol():
    # rho_sr adds about rho_sr * eta * maturity / 2 to a short vol, which is 0.00025 here.
    apart, together = (
        udfs.MODEL_VOL(1, 2, 1 / 12, hhw(v0=0.1, vbar=0.1, sigma=1, rho_sv=-0.5, rho_sr=rho), 0)
        for rho in (0, 0.3)
    )
    assert 0 < together - apart < 0.0003


@pytest.mark.parametrize("method", ["exact", "carr_madan", "mc"])
def test_one_lost_cell_leaves_the_rest_of_a_grid(method):
    with collect_notes() as notes:
        grid = udfs.MODEL_VOL(1, [[1, 5]], 1 / 365, {"model": "bs", "vol": 0.2}, 0, method)
    assert grid.tolist() == [[pytest.approx(0.2, abs=0.01), None]]
    assert to_excel(grid)[0][1] == ""
    assert "strike 5 and" in notes[0]
    assert "1 of 2, are left blank" in notes[0]


@given(any_model)
@settings(max_examples=8)
def test_the_table_of_puts_matches_direct_prices_within_its_stated_error(block):
    rng, model = np.random.default_rng(3), read_index_model(block)
    maturity = np.repeat(10 ** rng.uniform(-2.5, 1.75, 6), 40)
    log_strike = np.clip(rng.standard_t(3, maturity.size) * 0.2 * np.sqrt(maturity), -3, 3)
    table = surface_of(model).look_up(maturity, log_strike)
    direct = unit_prices(model, maturity, log_strike, PricingSettings())
    assert (np.abs(table.time_value - direct.time_value) < table.error + 2e-7).all()
    assert np.median(table.error) < 1e-6
