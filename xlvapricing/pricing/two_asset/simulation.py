"""Options on two assets by simulation: of everything, or of the variance alone."""

from dataclasses import replace

import numpy as np

from xlvapricing.market.curves import FlatCurve
from xlvapricing.models.economy import Economy
from xlvapricing.models.two_asset.base import TwoAssetModel
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.threads import in_order
from xlvapricing.pricing.two_asset.lognormal import Lognormal
from xlvapricing.pricing.two_asset.payoffs import Certain, Distribution, Payoff
from xlvapricing.scenarios.simulated import SimulatedScenarios, SimulationSettings

_BLOCK = 2048
_LEAST_STEPS, _MOST_OWN_STEPS = 16, 4000
_PAIRS_FOR_CONTROLS = 50


def has_heavy_tails(model: TwoAssetModel, maturity: float) -> bool:
    """Whether E[S1 S2] is infinite. It bounds the variance of what the controls leave."""
    return not np.isfinite(model.log_moments(np.ones(1), np.ones(1), maturity)[0])


def simulate_values(
    model: TwoAssetModel,
    maturity: float,
    payoffs: list[Payoff],
    amounts: FloatArray,
    settings: SimulationSettings,
    conditional: bool,
) -> tuple[FloatArray, FloatArray]:
    """Values and their standard errors. `amounts` has a column of forwards and strike for each payoff.

    The two assets and the bond are control variates, so that prices keep put-call parity.
    """
    needed = (model.origin if isinstance(model.origin, TwoAssetModel) else model).steps_per_year
    count = min(max(needed * maturity, _LEAST_STEPS), _MOST_OWN_STEPS)
    per_year = max(settings.steps_per_year, int(min(count / maturity, 1e15)))
    if 2 * per_year < needed:
        note(f"The time steps bias this simulation. Set steps_per_year to about {needed:.0f}.")
    if has_heavy_tails(model, maturity):
        note(
            f"At {maturity:g} years the assets' tails are so heavy that a simulation can be further "
            "out than its standard error says."
        )
    economy, fine = Economy(model, FlatCurve(0.0)), replace(settings, steps_per_year=per_year)
    source = SimulatedScenarios(economy, np.array([maturity]), fine, block_size=_BLOCK)

    def sums(number: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        stream = source.stream(number)
        law: Distribution = Certain()
        if conditional:
            moments = model.conditional(source.steps, stream)
            law, logs = (
                Lognormal(moments),
                [moments.shift_1, moments.shift_2, np.zeros(stream.size)],
            )
        else:
            block = source.block(number)
            logs = [*block.deflated[:, 0], -block.accrual[0]]
        growth = np.exp(logs)
        controls = np.vstack([np.ones(stream.size // 2), _paired(growth) - 1.0])
        crossed, squares = np.empty((len(payoffs), 4)), np.empty(len(payoffs))
        for row, payoff in enumerate(payoffs):
            values = _paired(payoff(law, *(amounts[:, row, None] * growth)))
            crossed[row], squares[row] = controls @ values, values @ values
        return controls @ controls.T, crossed, squares

    blocks = in_order(sums, range(source.block_count))
    gram, crossed, squares = next(blocks)
    for block in blocks:
        gram, crossed, squares = gram + block[0], crossed + block[1], squares + block[2]
    pairs = gram[0, 0]
    used = 4 if pairs >= _PAIRS_FOR_CONTROLS else 1
    inverse = np.linalg.pinv(gram[:used, :used], 1e-11, hermitian=True)
    slopes = crossed[:, :used] @ inverse
    residual = np.maximum(squares - (slopes * crossed[:, :used]).sum(axis=1), 0.0)
    return slopes[:, 0], np.sqrt(residual / max(pairs - used, 1.0) * inverse[0, 0])


def _paired(values: FloatArray) -> FloatArray:
    return 0.5 * (values[..., 0::2] + values[..., 1::2])
