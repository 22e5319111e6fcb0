"""Scenarios that follow one model up to a horizon, and the pricing model from the state reached."""

import math

import numpy as np

from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.projection.layout import TILE
from xlvapricing.guarantees.projection.paths import Paths, paths_of
from xlvapricing.models.base import IndexModel, Noise
from xlvapricing.models.economy import Economy
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.random import Stream
from xlvapricing.scenarios.generator import lay_steps, simulate

# Continuations take their random numbers from here on, far from any scenario's own.
_CONTINUATIONS = 2**40
_GROUP = 2 * TILE
_FEW_STATES = 32


class Handover:
    """A model starts all its scenarios in one state. So scenarios are sorted by their state at the
    horizon, and go on in small groups, each from its mean state. Each keeps its own curve."""

    def __init__(
        self, basis: Basis, horizon: float, scenario_model: IndexModel, first: int
    ) -> None:
        self._model, self._horizon, settings = basis.economy.model, horizon, basis.settings
        self._handover = max(math.ceil(horizon * settings.steps_per_year - 1e-6), 1)
        self.steps_per_year = self._handover / horizon
        economy = Economy(scenario_model, basis.economy.curve)
        times = np.linspace(0.0, horizon, self._handover + 1)
        self.scenarios = simulate(economy, times, settings, scenario_model.has_drift, first)
        noise = self.scenarios.noise
        states = self._model.state_from(scenario_model, noise.state.ravel()).reshape(
            noise.state.shape
        )
        self._early = Noise(
            self.scenarios.log_index + self.scenarios.log_deflator,
            states,
            noise.rate,
            noise.accrual,
        )
        order = np.argsort(states[-1], kind="stable")
        changes = np.flatnonzero(np.diff(states[-1][order])) + 1
        self._groups = [
            alike[start : start + _GROUP]
            for alike in np.split(order, changes if changes.size < _FEW_STATES else [])
            for start in range(0, alike.size, _GROUP)
        ]
        self._offset = _CONTINUATIONS + _GROUP * first
        self.blocks = [
            Stream(settings.seed, self._offset + _GROUP * number, group.size)
            for number, group in enumerate(self._groups)
        ]

    def in_scenario_order(self, by_block: FloatArray) -> FloatArray:
        return by_block[..., np.argsort(np.concatenate(self._groups))]

    def paths(self, block: Stream, steps: int) -> Paths:
        group, model = self._groups[(block.first - self._offset) // _GROUP], self._model
        length, later_steps = 1.0 / self.steps_per_year, max(steps - self._handover, 1)
        noise = Noise(
            *(np.ascontiguousarray(each[:, group]) for each in vars(self._early).values())
        )
        early = paths_of(noise, model, block.first, length)
        state = noise.state[-1]
        restarted = model.in_state(float(state[0] if np.ptp(state) == 0.0 else state.mean()))
        # Antithetic twins would land on unrelated scenarios, so only the first of each is kept.
        both = restarted.simulate(
            lay_steps(length * np.arange(later_steps + 1), 1),
            Stream(block.seed, 2 * block.first, 2 * block.size),
        )
        late = paths_of(
            Noise(*(each[:, ::2] for each in vars(both).values())), restarted, block.first, length
        )

        def own_curve(term: float) -> FloatArray:
            return early.log_bond_shift(self._handover, term)

        def log_bond_shift(step: int, term: float) -> FloatArray:
            since = (step - self._handover) * length
            if since <= 0.0:
                return early.log_bond_shift(step, term)
            return (
                own_curve(since + term)
                - own_curve(since)
                + late.log_bond_shift(step - self._handover, term)
            )

        curve = np.array([own_curve(length * step) for step in range(1, later_steps + 1)])
        return Paths(
            block.first,
            length,
            np.vstack([early.log_index, early.log_index[-1] + late.log_index[1:]]),
            np.vstack([early.accrual, early.accrual[-1] + late.accrual[1:] - curve]),
            lambda: np.vstack([early.variance(), late.variance()[1:]]),
            log_bond_shift,
        )
