"""A Markov chain in continuous time: expectations over its paths, and the bonds of its rates."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xlvapricing.market.curves import Curve
from xlvapricing.models.heston.transform import faded_share
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import ComplexArray, FloatArray, flat
from xlvapricing.numerics.jit import kernel

_TAYLOR_TERMS, _TAYLOR_NORM = 10, 0.125
_NEGLIGIBLE = -300.0


class Chain(NamedTuple):
    generator: FloatArray
    """The intensities from each row's regime to each column's. Rows sum to zero."""
    start: FloatArray
    """The chance of each regime today."""
    variances: FloatArray
    rates: FloatArray

    def reachable(self) -> "Chain":
        """Without the regimes that are never visited, whose terms could swamp the others."""
        if self.generator.all():
            return self
        seen = self.start > 0.0
        for _ in range(seen.size - 1):
            seen = seen | (seen @ (self.generator > 0.0))
        generator = np.ascontiguousarray(self.generator[seen][:, seen])
        return Chain(generator, self.start[seen], self.variances[seen], self.rates[seen])


@kernel
def _fill_two(
    z: ComplexArray, times: FloatArray, chain: Chain, payoff: FloatArray, out: ComplexArray
) -> None:
    """By the eigenvalues, with the one of greater real part taken out and no term cancelling."""
    leave_1, leave_2 = chain.generator[0, 1], chain.generator[1, 0]
    variance_1, variance_2 = chain.variances[0], chain.variances[1]
    rate_1, rate_2 = chain.rates[0], chain.rates[1]
    stay_1, stay_2 = chain.start[0] * payoff[0], chain.start[1] * payoff[1]
    cross = chain.start[0] * leave_1 * payoff[1] + chain.start[1] * leave_2 * payoff[0]
    for row in range(z.shape[0]):
        nodes, result, time = z[row], out[row], times[row]
        for index in range(nodes.size):
            turned = 1j * nodes[index]
            first = (turned - 1.0) * (rate_1 + simd.scaled(turned, 0.5 * variance_1)) - leave_1
            second = (turned - 1.0) * (rate_2 + simd.scaled(turned, 0.5 * variance_2)) - leave_2
            leads = first.real >= second.real
            half = simd.scaled(first - second, 0.5 if leads else -0.5)
            root = simd.csqrt(half * half + leave_1 * leave_2)
            root = -root if root.imag * half.imag < 0.0 else root
            lift = simd.scaled(simd.reciprocal(root + half), leave_1 * leave_2)
            gap = simd.scaled(root, 2.0 * time)
            faded = simd.cexp(-gap)
            duration = simd.scaled(faded_share(gap, faded), time)
            leader, other = (stay_1, stay_2) if leads else (stay_2, stay_1)
            rest = leader + simd.scaled(faded, other)
            rest += duration * (cross + simd.scaled(lift, other - leader))
            eigenvalue = (first if leads else second) + lift
            result[index] = simd.scaled(eigenvalue, time) + simd.clog(rest)


@kernel
def _multiply(left: ComplexArray, right: ComplexArray, out: ComplexArray) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[0]):
            total = 0j
            for k in range(out.shape[0]):
                total += left[i, k] * right[k, j]
            out[i, j] = total


@kernel
def _exponentiate(matrix: ComplexArray, power: ComplexArray, work: ComplexArray) -> float:
    """Scaling and squaring: exp(matrix) is `power` times the exponential of the result.

    The identity is left out until the power has moved away from it. Otherwise a stiff matrix's
    slow rates would be lost in rounding beside the 1.
    """
    size, norm = matrix.shape[0], 0.0
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += abs(matrix[i, j].real) + abs(matrix[i, j].imag)
        norm = max(norm, total)
    squarings = max(math.frexp(norm / _TAYLOR_NORM)[1], 0)
    shrink = 0.5**squarings
    for term in range(_TAYLOR_TERMS, 0, -1):
        if term < _TAYLOR_TERMS:
            _multiply(matrix, power, work)
        for i in range(size):
            for j in range(size):
                product = work[i, j] if term < _TAYLOR_TERMS else 0j
                power[i, j] = simd.scaled(matrix[i, j] + product, shrink / term)
    while squarings > 0:
        largest = 0.0
        for i in range(size):
            largest = max(largest, simd.norm(1.0 + power[i, i]))
        if largest < 0.25:
            break
        _multiply(power, power, work)
        for i in range(size):
            for j in range(size):
                power[i, j] += power[i, j] + work[i, j]
        squarings -= 1
    for i in range(size):
        power[i, i] += 1.0
    log_scale = 0.0
    for _ in range(squarings):
        _multiply(power, power, work)
        largest = 1e-300
        for i in range(size):
            for j in range(size):
                largest = max(largest, abs(work[i, j].real) + abs(work[i, j].imag))
        for i in range(size):
            for j in range(size):
                power[i, j] = simd.scaled(work[i, j], 1.0 / largest)
        log_scale = 2.0 * log_scale + math.log(largest)
    return log_scale


@kernel
def _fill_many(
    z: ComplexArray, times: FloatArray, chain: Chain, payoff: FloatArray, out: ComplexArray
) -> None:
    size = chain.start.size
    space = np.empty((3, size, size), dtype=np.complex128)
    matrix, power, work = space[0], space[1], space[2]
    for row in range(z.shape[0]):
        for index in range(z.shape[1]):
            turned, time, lead = 1j * z[row, index], times[row], complex(-math.inf)
            for i in range(size):
                own = (turned - 1.0) * (chain.rates[i] + 0.5 * chain.variances[i] * turned) * time
                matrix[i, i] = own
                lead = own if own.real > lead.real else lead
            out[row, index] = lead
            if lead.real < _NEGLIGIBLE:
                continue
            for i in range(size):
                for j in range(size):
                    own = matrix[i, i] - lead if i == j else 0j
                    matrix[i, j] = own + chain.generator[i, j] * time
            log_scale, total = _exponentiate(matrix, power, work), 0j
            for i in range(size):
                for j in range(size):
                    total += simd.scaled(power[i, j], chain.start[i] * payoff[j])
            out[row, index] += log_scale + simd.clog(total)


def log_discounted_transform(
    z: ComplexArray, times: FloatArray, chain: Chain, payoff: FloatArray | None = None
) -> ComplexArray:
    """ln E[deflator * index ** (i z) * payoff(regime)] at each row's time (Hu, 2021, eq. 37 to 40)."""
    out = np.empty(z.shape, dtype=np.complex128)
    fill = _fill_two if chain.start.size == 2 else _fill_many
    ones = np.ones(chain.start.size)
    fill(np.ascontiguousarray(z), times, chain, ones if payoff is None else payoff, out)
    return out


class ChainCurve(Curve):
    """The bonds of a short rate that is constant in each regime."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain

    def _log_value(self, time: ArrayLike, payoff: FloatArray | None = None) -> FloatArray:
        times = flat(time)
        origin = np.zeros((times.size, 1), dtype=np.complex128)
        logs = log_discounted_transform(origin, times, self._chain, payoff)
        return flat(logs.real).reshape(np.shape(time))

    def log_discount(self, time: ArrayLike) -> FloatArray:
        return self._log_value(time)

    def forward_rate(self, time: ArrayLike) -> FloatArray:
        # Rates are above -1, so one plus the rate has a logarithm.
        return np.expm1(self._log_value(time, 1.0 + self._chain.rates) - self._log_value(time))
