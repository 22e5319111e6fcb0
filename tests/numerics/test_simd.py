import numba
import numpy as np

from xlvapricing.numerics import simd


@numba.njit
def _evaluate(x, y):
    out = np.empty((5, x.size))
    root = np.empty(x.size, dtype=np.complex128)
    for i in range(x.size):
        out[0, i], out[1, i] = simd.exp(x[i]), simd.log(abs(x[i]))
        out[2, i], out[3, i] = simd.sincos(x[i])
        out[4, i], root[i] = simd.atan2(y[i], x[i]), simd.csqrt(complex(x[i], y[i]))
    return out, root


def test_elementary_functions_match_the_c_library():
    rng = np.random.default_rng(0)
    x, y = rng.choice([-1, 1], (2, 50_000)) * 10 ** rng.uniform(-8, 2.8, (2, 50_000))
    (exp, log, sine, cosine, angle), root = _evaluate(x, y)
    np.testing.assert_allclose(exp, np.exp(x), rtol=7e-16)
    np.testing.assert_allclose(log, np.log(np.abs(x)), rtol=7e-16)
    np.testing.assert_allclose([sine, cosine], [np.sin(x), np.cos(x)], rtol=0, atol=4e-16)
    np.testing.assert_allclose(angle, np.arctan2(y, x), rtol=9e-16)
    np.testing.assert_allclose(root, np.sqrt(x + 1j * y), rtol=7e-16)


def test_exp_underflows_to_zero():
    x = np.array([-750.0, -1e300, -np.inf])
    assert _evaluate(x, x)[0][0].tolist() == [0.0, 0.0, 0.0]
