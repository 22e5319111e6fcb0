import numba
import numpy as np
import pytest
from scipy import special, stats

from xlvapricing.numerics.random import Stream, philox


@numba.njit
def _philox(a, b, c, d, seed):
    return philox(a, b, c, d, seed)


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [  # the known answers that Salmon et al. (2011) publish with Random123
        ((0, 0, 0, 0), 0, (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)),
        ((0xFFFFFFFF,) * 4, -1, (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)),
        (
            (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344),
            0x299F31D0A4093822,
            (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1),
        ),
    ],
)
def test_philox_known_answers(counter, key, expected):
    assert _philox(*counter, key) == expected


def test_normals_are_the_quantiles_of_the_uniforms_in_antithetic_pairs():
    stream = Stream(7, 0, 100_000)
    normals = stream.normals(3)
    np.testing.assert_allclose(normals, special.ndtri(stream.uniforms(3)), rtol=2e-7)
    np.testing.assert_array_equal(normals[:, 0::2], -normals[:, 1::2])
    assert stats.kstest(normals[:, 0::2].ravel(), "norm").pvalue > 0.01


def test_a_scenario_does_not_depend_on_its_block():
    np.testing.assert_array_equal(
        Stream(1, 0, 64).normals(5)[:, 10:16], Stream(1, 10, 6).normals(5)
    )


def test_seeds_steps_and_channels_are_independent():
    stream = Stream(1, 0, 40_000)
    draws = np.vstack(
        [
            stream.normals(0),
            stream.normals(1),
            stream.normals(0, 1),
            Stream(2, 0, 40_000).normals(0),
        ]
    )
    correlations = np.corrcoef(draws[:, 0::2]) - np.eye(len(draws))
    assert np.abs(correlations).max() < 4 / np.sqrt(20_000)
