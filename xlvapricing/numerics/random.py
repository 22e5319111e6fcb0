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
from xlvapricing.numerics.jit import inline, kernel, leaf

DRAWS = 4
"""How many independent numbers one (scenario, step, channel) gives."""

_WORD, _KEY_STEP, _OTHER_KEY_STEP = 0xFFFFFFFF, 0x9E3779B9, 0xBB67AE85
_Words = tuple[int, int, int, int]
_ONE = np.uint64(1)

# Wichura (1988), algorithm PPND7: seven digits, for uniforms that have 32 bits.
_CENTRE = 0.425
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
def _round(a: int, b: int, c: int, d: int, key: int, other_key: int) -> _Words:
    first, second = 0xD2511F53 * (a & _WORD), 0xCD9E8D57 * (c & _WORD)
    return (
        ((second >> 32) ^ b ^ key) & _WORD,
        second & _WORD,
        ((first >> 32) ^ d ^ other_key) & _WORD,
        first & _WORD,
    )


@inline
def _five_rounds(a: int, b: int, c: int, d: int, key: int, other_key: int) -> _Words:
    # Written out, as a loop within the loop over scenarios would keep that from vectorising.
    a, b, c, d = _round(a, b, c, d, key, other_key)
    a, b, c, d = _round(a, b, c, d, key + _KEY_STEP, other_key + _OTHER_KEY_STEP)
    a, b, c, d = _round(a, b, c, d, key + 2 * _KEY_STEP, other_key + 2 * _OTHER_KEY_STEP)
    a, b, c, d = _round(a, b, c, d, key + 3 * _KEY_STEP, other_key + 3 * _OTHER_KEY_STEP)
    return _round(a, b, c, d, key + 4 * _KEY_STEP, other_key + 4 * _OTHER_KEY_STEP)


@inline
def philox(a: int, b: int, c: int, d: int, seed: int) -> _Words:
    """Four random 32-bit words from a counter of four."""
    key, other_key = seed & _WORD, (seed >> 32) & _WORD
    a, b, c, d = _five_rounds(a, b, c, d, key, other_key)
    return _five_rounds(a, b, c, d, key + 5 * _KEY_STEP, other_key + 5 * _OTHER_KEY_STEP)


@inline
def _to_uniform(word: int) -> float:
    return (simd.small_to_float(word) + 0.5) * 2.0**-32


@inline
def _central_quantile(centred: float) -> float:
    near = 0.180625 - centred * centred
    return centred * simd.polynomial(near, _CENTRE_TOP) / simd.polynomial(near, _CENTRE_BOTTOM)


@inline
def _tail_quantile(centred: float) -> float:
    far = math.sqrt(-simd.log(0.5 - abs(centred))) - 1.6
    size = simd.polynomial(far, _TAIL_TOP) / simd.polynomial(far, _TAIL_BOTTOM)
    return -size if centred < 0.0 else size


@inline
def normal_quantile(uniform: float) -> float:
    centred = uniform - 0.5
    return _central_quantile(centred) if abs(centred) <= _CENTRE else _tail_quantile(centred)


@leaf
def _pair_up(halves: FloatArray, total: float, out: FloatArray) -> None:
    """Each value, and beside it its antithetic twin, with which it adds up to `total`."""
    for pair in range(np.uint64(halves.size)):
        out[pair + pair], out[pair + pair + _ONE] = halves[pair], total - halves[pair]


@kernel
def fill_uniforms(seed: int, first: int, step: int, channel: int, out: FloatArray) -> None:
    """Fill `out[DRAWS, scenarios]` for the scenarios from `first` on."""
    pairs = out.shape[1] // 2
    row_a, row_b, row_c, row_d = np.empty(pairs), np.empty(pairs), np.empty(pairs), np.empty(pairs)
    for pair in range(pairs):
        index = (first >> 1) + pair
        a, b, c, d = philox(index & _WORD, index >> 32, step, channel, seed)
        row_a[pair], row_b[pair] = _to_uniform(a), _to_uniform(b)
        row_c[pair], row_d[pair] = _to_uniform(c), _to_uniform(d)
    for row, halves in enumerate((row_a, row_b, row_c, row_d)):
        _pair_up(halves, 1.0, out[row])


@kernel
def fill_normals(uniforms: FloatArray, out: FloatArray) -> None:
    """Fill each row of `out` with the normal quantiles of that row of antithetic `uniforms`."""
    pairs = out.shape[1] // 2
    centred, halves, tails = np.empty(pairs), np.empty(pairs), np.empty(pairs + 1)
    places = np.empty(pairs + 1, dtype=np.uint32)
    for row in range(out.shape[0]):
        # The tails cost a logarithm and a root, so their 15% of the draws are gathered first.
        count = np.uint64(0)
        for pair in range(np.uint64(pairs)):
            centred[pair] = tails[count] = uniforms[row, pair + pair] - 0.5
            places[count] = pair
            count += np.uint64(abs(centred[pair]) > _CENTRE)
        for pair in range(pairs):
            halves[pair] = _central_quantile(centred[pair])
        for at in range(count):
            tails[at] = _tail_quantile(tails[at])
        for at in range(count):
            halves[places[at]] = tails[at]
        _pair_up(halves, 0.0, out[row])
