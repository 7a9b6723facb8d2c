import numpy as np
import pytest

from lrbpdn.io import open_traces
from lrbpdn.io.seismic.outline import to_fill
from lrbpdn.model.trace_map import trace_map
from lrbpdn.options import Options

I, J = np.indices((40, 30))  # noqa: E741
OUTLINES = {
    "corner": I + J < 12,
    "ellipse": ((I - 19.5) / 20) ** 2 + ((J - 14.5) / 15) ** 2 > 1,
    "notch": (abs(I - 20) < 6) & (J < 8),
    "ragged starts": np.random.default_rng(0).integers(1, 7, 40)[:, None] * (I < 39) > J,
    "padding": I < 6,
}


def outside(live):
    return ~live & ~to_fill(live, extend=False)


@pytest.mark.parametrize("name", OUTLINES)
def test_a_large_region_at_the_edge_is_outside_and_stays_so_among_gaps(name):
    cut = OUTLINES[name]
    np.testing.assert_array_equal(outside(~cut), cut)
    np.testing.assert_array_equal(to_fill(~cut, extend=True), cut)
    found = outside(~cut & (np.random.default_rng(1).random(cut.shape) > 0.1))
    assert found[cut].all()
    assert found[~cut].mean() < 0.03


@pytest.mark.parametrize("shape", [(100, 10), (23, 18), (200, 200), (96,)])
@pytest.mark.parametrize("share", [0.1, 0.3, 0.5, 0.7])
def test_traces_missing_at_random_are_all_filled(shape, share):
    masks = (np.random.default_rng(seed).random(shape) > share for seed in range(30))
    assert not any(outside(live).any() for live in masks)


@pytest.mark.parametrize(
    "gap",
    [
        (abs(I - 20) < 8) & (abs(J - 15) < 8),
        abs(I - 20) < 5,
        (I < 3) & (J < 3),
        I == 0,
        I % 2 == 0,
        (I == 7) & (J < 28),
    ],
    ids=["hole", "swath", "small corner", "first line", "every second line", "most of a line"],
)
def test_holes_swaths_and_small_or_thin_gaps_are_filled(gap):
    np.testing.assert_array_equal(to_fill(~gap, extend=False), gap)


def test_an_absent_line_is_filled_only_within_the_outline():
    cut = OUTLINES["notch"]
    np.testing.assert_array_equal(outside(~cut & (I != 20)), cut)


def test_only_a_long_dead_end_of_a_section_is_outside():
    place = np.arange(100)
    np.testing.assert_array_equal(outside((place >= 4) & (place < 70) & (place != 30)), place >= 70)


def cells(live):
    traces = np.repeat(live[..., None], 2, axis=-1).astype(np.int8)
    with open_traces({"traces": traces, "dt": 0.004}, Options(transform="hankel")) as stack:
        return np.array([list(row) for row in trace_map(stack, (20, 15)).rows])


def test_a_reduced_map_shows_rare_gaps_and_the_share_of_common_ones():
    assert np.argwhere(cells((I != 21) | (J != 11)) == "f").tolist() == [[10, 5]]
    assert (cells(I % 2 == 0) == "f").mean() == pytest.approx(0.5, abs=0.1)
    assert cells(~OUTLINES["corner"])[[0, -1], 0].tolist() == ["o", "l"]
