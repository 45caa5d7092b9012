from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from samplet_cli import Beta, SampletError, TruncatedNormal
from samplet_cli.sampling.moments import BLOCK
from samplet_cli.sampling.samplers import Stream
from samplet_cli.sampling.samplers.halton import Halton
from samplet_cli.sampling.samplers.random import Random


def radical_inverse(index, base):
    return (index % base + radical_inverse(index // base, base)) / base if index else Fraction(0)


@pytest.mark.parametrize("sampler", [Random(5), Halton(101)])
@pytest.mark.parametrize("dimension", [1, 3])
def test_a_point_depends_on_its_index_alone(sampler, dimension):
    stream, stop = Stream(sampler, dimension), 2 * BLOCK + 77
    whole = stream.points(0, stop)
    assert np.array_equal(np.vstack([block.copy() for block in stream.blocks(1234, stop)]), whole[1234:])
    assert 0 <= whole.min() < whole.max() < 1


def test_random_runs_are_numpys_spawned_streams():
    for run, child in enumerate(np.random.SeedSequence(9).spawn(3)):
        assert np.array_equal(Stream(Random(9), 2, run).points(0, 50), np.random.default_rng(child).random((50, 2)))


def test_halton_points_match_scipy():
    expected = stats.qmc.Halton(5, scramble=False).random(10_000)
    np.testing.assert_allclose(Stream(Halton(101), 5).points(0, 9899), expected[101:], rtol=0, atol=1e-15)


@pytest.mark.parametrize("start", [0, 2**32 - 20, 3**25 - 20, 10**15])
def test_halton_points_are_correctly_rounded_at_any_index(start):
    exact = [[float(radical_inverse(start + i, base)) for base in (2, 3, 5)] for i in range(40)]
    assert Stream(Halton(), 3).points(start, start + 40).tolist() == exact


def test_halton_refuses_indices_that_doubles_cannot_tell_apart():
    with pytest.raises(SampletError, match="below"):
        Stream(Halton(), 1).points(2**53, 2**53 + 1)


@pytest.mark.parametrize("sampler", [Random(1), Halton(1)])
def test_samplers_follow_the_measure(sampler):
    uniform = Stream(sampler, 2).points(0, 500)
    beta = Stream(sampler, 2, measure=Beta([2, 0.5], 1)).points(0, 500)
    np.testing.assert_allclose(beta ** [2, 0.5], uniform, atol=1e-14)
    normal = stats.norm([0.2, 0.9], 0.3)
    below = normal.cdf(Stream(sampler, 2, measure=TruncatedNormal([0.2, 0.9], 0.3)).points(0, 500)) - normal.cdf(0)
    np.testing.assert_allclose(below / (normal.cdf(1) - normal.cdf(0)), uniform, atol=1e-14)
