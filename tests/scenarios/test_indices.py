"""The scenarios of further indices: their means, vols, correlations and drifts."""

import numpy as np
import pandas as pd
import pytest

from tests.cases import hhw
from tests.guarantees.funds import BS, INDICES, NAMES
from tests.guarantees.test_projection import (
    _BLOCKS,
)
from xlvapricing import udfs
from xlvapricing.notes import collect_notes


@pytest.mark.parametrize(
    "model",
    [
        *_BLOCKS,
        {"model": "merton", "vol": 0.15, "jump_rate": 1, "jump_mean": -0.1, "jump_vol": 0.1},
    ],
    ids=lambda block: block["model"],
)
def test_every_index_passes_the_martingale_test_under_every_model(model):
    checks = udfs.MARTINGALE_TEST(model, 5, 20_000, 0.03, indices=INDICES)
    rows = checks[checks["test"].str.startswith("index")]
    assert set(rows["test"]) == {f"index_{name}" for name in NAMES}
    assert set(rows["verdict"]) == {"pass"}
    assert (abs(rows["simulated"] - 1) <= 4 * rows["stderr"] + 1e-12).all()


@pytest.mark.parametrize(
    "model", [BS, _BLOCKS[-1], hhw(sigma=0.2)], ids=lambda block: block["model"]
)
def test_indices_have_their_vols_and_correlations_and_leave_the_first_alone(model):
    settings = {"output_step": 1 / 12}
    table = udfs.SCENARIOS(model, 2, 4000, 0.03, settings, indices=INDICES)
    np.testing.assert_array_equal(
        table["us"], udfs.SCENARIOS(model, 2, 4000, 0.03, settings)["index"]
    )
    np.testing.assert_allclose(table["cash"] * table["deflator"], 1)
    moves = np.log(table[NAMES[:3]].mul(table["deflator"], axis=0)).diff()[table["time"] > 0]
    assert moves["world"].std() == pytest.approx(0.15 / 12**0.5, rel=0.01)
    assert moves["small"].std() / moves["us"].std() == pytest.approx(1.3, rel=0.01)
    assert moves["us"].corr(moves["small"]) == pytest.approx(0.8, abs=0.01)
    assert np.mean(
        np.sign(moves["us"] - moves["us"].median())
        == np.sign(moves["world"] - moves["world"].median())
    ) == pytest.approx(0.5 + np.arcsin(0.5) / np.pi, abs=0.01)


def test_an_index_with_the_first_ones_shock_and_vol_is_the_first():
    twin = [["index", "vol_scale", "us"], ["us", None, None], ["twin", 1, 1]]
    table = udfs.SCENARIOS(hhw(sigma=0.9), 5, 50, indices=twin)
    np.testing.assert_allclose(table["twin"], table["us"], rtol=1e-9)


def test_a_bond_index_is_rolled_at_every_step_whatever_is_reported():
    monthly = udfs.SCENARIOS(
        hhw(), 2, 2, None, {"output_step": 1 / 12}, [7, 7 - 1 / 12], indices=INDICES
    )[:25]
    rolled = (monthly["bond_6.91667"].shift(-1) / monthly["bond_7"]).cumprod()
    yearly = udfs.SCENARIOS(hhw(), 2, 2, indices=INDICES)["bonds"][1:3]
    np.testing.assert_allclose(yearly, rolled[[11, 23]], rtol=1e-9)


def test_each_index_grows_at_its_own_drift_in_the_real_world():
    indices = pd.DataFrame(INDICES[1:], columns=INDICES[0]).assign(
        drift=[None, 0.11, None, None, None]
    )
    with collect_notes() as notes:
        table = udfs.SCENARIOS(BS | {"drift": 0.07}, 2, 40_000, 0.03, "real_world", indices=indices)
    growth = np.log(table.query("time == 2")[NAMES].mean()) / 2
    np.testing.assert_allclose(growth, [0.07, 0.11, 0.07, 0.03, 0.03], atol=2e-3)
    assert any("gives world no drift" in text for text in notes)


def test_under_variance_gamma_an_index_keeps_its_vol_and_its_correlation():
    model = {"model": "vg", "vg_sigma": 0.2, "vg_nu": 0.3, "vg_theta": 0.0}
    table = udfs.SCENARIOS(model, 2, 20_000, 0.0, {"output_step": 1 / 12}, indices=INDICES)
    moves = np.log(table[NAMES[:3]]).diff()[table["time"] > 0]
    np.testing.assert_allclose(moves.std() * 12**0.5, [0.2, 0.26, 0.15], rtol=0.02)
    np.testing.assert_allclose(moves.corr()["us"], [1, 0.8, 0.5], atol=0.015)
