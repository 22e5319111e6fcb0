"""Counter-based random numbers: each is a function of (seed, scenario, step, channel) alone.

So a scenario is the same whatever the thread, worker or block that makes it. The generator is
Philox 4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), written here because NumPy's cannot be
vectorised inside a kernel. Scenarios 2n and 2n + 1 are an antithetic pair.
"""

import math
from typing import NamedTuple

import numpy as np

from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.jit import inline, kernel

DRAWS = 4
"""How many independent numbers one (scenario, step, channel) gives."""

_WORD = 0xFFFFFFFF

# Wichura (1988), algorithm PPND7: seven digits, for uniforms that have 32 bits.
_CENTRE_TOP = (59.109374720, 159.29113202, 50.434271938, 3.3871327179)
_CENTRE_BOTTOM = (67.187563600, 78.757757664, 17.895169469, 1.0)
_TAIL_TOP = (0.17023821103, 1.3067284816, 2.7568153900, 1.4234372777)
_TAIL_BOTTOM = (0.12021132975, 0.73700164250, 1.0)


class Stream(NamedTuple):
    """The random numbers of the `size` scenarios from `first` on. Both are even."""

    seed: int
    first: int
    size: int

    def uniforms(self, step: int, channel: int = 0) -> FloatArray:
        """`DRAWS` rows of uniforms, a column for each scenario."""
        draws = np.empty((DRAWS, self.size))
        fill_uniforms(self.seed, self.first, step, channel, draws)
        return draws

    def normals(self, step: int, channel: int = 0, rows: int = DRAWS) -> FloatArray:
        """The normal quantiles of the first `rows` rows of `uniforms`."""
        draws = np.empty((rows, self.size))
        fill_normals(self.uniforms(step, channel), draws)
        return draws


@inline
def _round(a: int, b: int, c: int, d: int, key: int, other_key: int) -> tuple[int, int, int, int]:
    first, second = 0xD2511F53 * (a & _WORD), 0xCD9E8D57 * (c & _WORD)
    return (
        ((second >> 32) ^ b ^ key) & _WORD,
        second & _WORD,
        ((first >> 32) ^ d ^ other_key) & _WORD,
        first & _WORD,
    )


@inline
def philox(a: int, b: int, c: int, d: int, seed: int) -> tuple[int, int, int, int]:
    """Four random 32-bit words from a counter of four."""
    key, other_key = seed & _WORD, (seed >> 32) & _WORD
    for count in range(10):
        a, b, c, d = _round(a, b, c, d, key + count * 0x9E3779B9, other_key + count * 0xBB67AE85)
    return a, b, c, d


@inline
def _to_uniform(word: int) -> float:
    return (simd.small_to_float(word) + 0.5) * 2.0**-32


@inline
def normal_quantile(uniform: float) -> float:
    centred = uniform - 0.5
    near = 0.180625 - centred * centred
    far = math.sqrt(-simd.log(0.5 - abs(centred))) - 1.6
    central = abs(centred) <= 0.425
    central_top = abs(centred) * simd.polynomial(near, _CENTRE_TOP)
    central_bottom = simd.polynomial(near, _CENTRE_BOTTOM)
    tail_top, tail_bottom = simd.polynomial(far, _TAIL_TOP), simd.polynomial(far, _TAIL_BOTTOM)
    size: float = (central_top if central else tail_top) / (
        central_bottom if central else tail_bottom
    )
    return -size if centred < 0.0 else size


@kernel
def fill_uniforms(seed: int, first: int, step: int, channel: int, out: FloatArray) -> None:
    """Fill `out[DRAWS, scenarios]` for the scenarios from `first` on."""
    row_a, row_b, row_c, row_d = out[0], out[1], out[2], out[3]
    for pair in range(out.shape[1] // 2):
        index = first // 2 + pair
        a, b, c, d = philox(index & _WORD, index >> 32, step, channel, seed)
        row_a[2 * pair], row_a[2 * pair + 1] = _to_uniform(a), 1.0 - _to_uniform(a)
        row_b[2 * pair], row_b[2 * pair + 1] = _to_uniform(b), 1.0 - _to_uniform(b)
        row_c[2 * pair], row_c[2 * pair + 1] = _to_uniform(c), 1.0 - _to_uniform(c)
        row_d[2 * pair], row_d[2 * pair + 1] = _to_uniform(d), 1.0 - _to_uniform(d)


@kernel
def fill_normals(uniforms: FloatArray, out: FloatArray) -> None:
    """Fill each row of `out` with the normal quantiles of that row of antithetic `uniforms`."""
    for row in range(out.shape[0]):
        source, target = uniforms[row], out[row]
        for pair in range(out.shape[1] // 2):
            normal = normal_quantile(source[2 * pair])
            target[2 * pair], target[2 * pair + 1] = normal, -normal
