"""Elementary functions without branches or library calls, so that loops over them vectorise.

LLVM vectorises calls of exp, log and sin only with Intel's SVML, which most installations lack.
These are good to a few units in the last place. All but `exp_of` are for use inside kernels only.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.jit import fused, inline, kernel

_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_HALF_PI_PARTS = (1.57079632673412561417, 6.07710050630396597660e-11, 2.02226624879595063154e-21)
# Adding this leaves a number's nearest integer in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52
_MANTISSA = (1 << 52) - 1
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
_BITS_OF_TWO_TO_52 = 0x4330000000000000

# Taylor coefficients, highest power first.
_EXP_EVEN, _EXP_ODD = (tuple(1 / math.factorial(n) for n in range(top, -1, -2)) for top in (12, 13))
_ATANH_EVEN, _ATANH_ODD = (tuple(1 / n for n in range(top, 0, -4)) for top in (21, 19))
_ATAN = tuple((-1) ** (n // 2) / n for n in range(23, 0, -2))
_SIN = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(15, 0, -2))
_COS = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(16, -1, -2))
_TAN_16TH, _TAN_8TH, _TAN_3_16THS = (math.tan(n * math.pi / 16) for n in (1, 2, 3))


@intrinsic
def bits_of(_context: Any, _value: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.IntType(64))

    return types.int64(types.float64), generate


@intrinsic
def from_bits(_context: Any, _value: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.DoubleType())

    return types.float64(types.int64), generate


@intrinsic
def polynomial(_context: Any, _x: Any, coefficients: Any) -> Any:
    """Horner's rule, unrolled, over a tuple of coefficients with the highest power first."""

    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        x, terms = arguments
        total = builder.extract_value(terms, 0)
        for index in range(1, coefficients.count):
            total = fused(builder, total, x, builder.extract_value(terms, index))
        return total

    return types.float64(types.float64, coefficients), generate


@inline
def _by_halves(x: float, even: tuple[float, ...], odd: tuple[float, ...]) -> float:
    """A polynomial from its even and its odd terms: two short chains in place of one long one."""
    return polynomial(x * x, even) + x * polynomial(x * x, odd)


@inline
def small_to_float(whole: int) -> float:
    """An integer in [0, 2**52) as a float. AVX2 has no instruction for that conversion."""
    value: float = from_bits(whole | _BITS_OF_TWO_TO_52) - 2.0**52
    return value


@inline
def exp(x: float) -> float:
    """Zero below -708, and level above 709."""
    held = 709.0 if x > 709.0 else x
    shifted = held * (1 / math.log(2.0)) + _ROUNDER
    doublings = shifted - _ROUNDER
    rest = (held - doublings * _LN2_HIGH) - doublings * _LN2_LOW
    value: float = _by_halves(rest, _EXP_EVEN, _EXP_ODD) * from_bits(
        (bits_of(shifted) + 1023) << 52
    )
    return 0.0 if x < -708.0 else value


@kernel
def exp_of(values: FloatArray) -> FloatArray:
    """Of a vector. NumPy's own is vectorised only with AVX-512."""
    out = np.empty(values.size)
    for at in range(values.size):
        out[at] = exp(values[at])
    return out


@inline
def log(x: float) -> float:
    """For positive, finite, normal x."""
    bits = bits_of(x) + ((1023 << 52) - _BITS_OF_ROOT_HALF)
    exponent = small_to_float((bits >> 52) & 0x7FF) - 1023.0
    mantissa = from_bits((bits & _MANTISSA) + _BITS_OF_ROOT_HALF)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    series = 2.0 * ratio * _by_halves(ratio * ratio, _ATANH_EVEN, _ATANH_ODD)
    return exponent * _LN2_HIGH + (series + exponent * _LN2_LOW)


@inline
def sincos(x: float) -> tuple[float, float]:
    shifted = x * (2 / math.pi) + _ROUNDER
    quarter_turns = shifted - _ROUNDER
    rest = x - quarter_turns * _HALF_PI_PARTS[0]
    rest = (rest - quarter_turns * _HALF_PI_PARTS[1]) - quarter_turns * _HALF_PI_PARTS[2]
    sine, cosine = rest * polynomial(rest * rest, _SIN), polynomial(rest * rest, _COS)
    quadrant = bits_of(shifted)
    first = cosine if quadrant & 1 else sine
    second = sine if quadrant & 1 else cosine
    return (-first if quadrant & 2 else first), (-second if (quadrant + 1) & 2 else second)


@inline
def atan2(y: float, x: float) -> float:
    steep = abs(y) > abs(x)
    short = abs(x) if steep else abs(y)
    long = (abs(y) if steep else abs(x)) + 1e-300
    # Measure from the nearest multiple of pi/8, where the series is quick.
    above_first, above_second = short > _TAN_16TH * long, short > _TAN_3_16THS * long
    tangent = 1.0 if above_second else (_TAN_8TH if above_first else 0.0)
    base = math.pi / 4 if above_second else (math.pi / 8 if above_first else 0.0)
    rest = (short - tangent * long) / (long + tangent * short)
    angle: float = base + rest * polynomial(rest * rest, _ATAN)
    angle = math.pi / 2 - angle if steep else angle
    angle = math.pi - angle if x < 0.0 else angle
    return -angle if y < 0.0 else angle


@inline
def norm(z: complex) -> float:
    """The squared modulus."""
    return z.real * z.real + z.imag * z.imag


@inline
def scaled(z: complex, factor: float) -> complex:
    """z * factor. numba would promote the factor to a complex number and do twice the work."""
    return complex(z.real * factor, z.imag * factor)


@inline
def reciprocal(z: complex) -> complex:
    """Zero at zero."""
    return scaled(z.conjugate(), 1.0 / (norm(z) + 1e-300))


@inline
def cexp(z: complex) -> complex:
    sine, cosine = sincos(z.imag)
    return scaled(complex(cosine, sine), exp(z.real))


@inline
def clog(z: complex) -> complex:
    return complex(0.5 * log(norm(z) + 1e-300), atan2(z.imag, z.real))


@inline
def csqrt(z: complex) -> complex:
    large = math.sqrt(0.5 * (math.sqrt(norm(z)) + abs(z.real)))
    small = 0.5 * abs(z.imag) / (large + 1e-300)
    real = large if z.real >= 0.0 else small
    imaginary = small if z.real >= 0.0 else large
    return complex(real, -imaginary if z.imag < 0.0 else imaginary)
