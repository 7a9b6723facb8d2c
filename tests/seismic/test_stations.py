"""The grid that coordinates stand on."""

import numpy as np
import pytest

from benchmarks.wavefield import fired
from lrbpdn.io.seismic.stations import find_acquisition


def acquisition(shots, spread):
    pairs = np.array(np.meshgrid(shots, spread, indexing="ij")).reshape(2, -1)
    return find_acquisition(*(np.column_stack([each.real, each.imag]) for each in pairs))


@pytest.mark.parametrize("seed", range(20))
def test_a_line_at_any_angle_is_found_from_whole_metres_and_a_quarter_of_its_shots(seed):
    rng = np.random.default_rng(seed)
    spots = 4e5 + 6e6j + np.exp(1j * rng.uniform(0, 7)) * rng.choice([12.5, 25, 33.3]) * np.arange(120)
    kept = fired(120, 0.75, seed) | np.isin(np.arange(120), (0, 119))
    found = acquisition(np.round(spots[kept]), np.round(spots))
    assert (found.grid.sources, found.grid.receivers, found.grid.lattice.shared) == ((120,), (120,), True)
    positions = found.sources.positions() @ [1, 1j]
    assert min(abs(positions - spots).max(), abs(positions[::-1] - spots).max()) < 1


def test_shots_with_no_neighbour_left_still_give_the_spacing():
    found = acquisition(25.0 * np.array([0, 2, 5, 7, 10]), 25.0 * np.arange(11))
    assert found.grid.sources == (11,)


def test_shots_are_not_made_far_beyond_those_that_were_fired():
    found = acquisition(25.0 * np.array([20, 21, 23, 24]), 25.0 * np.arange(50))
    np.testing.assert_array_equal(found.grid.lattice.source, np.arange(20, 25))
