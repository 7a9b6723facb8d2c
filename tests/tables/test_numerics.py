"""What `fill` promises of its numbers, on tables whose truth is known."""

import numpy as np
import pandas as pd
import pytest

import lrbpdn


def error(filled, truth, holes):
    """In each column's standard deviations."""
    return np.sqrt(np.mean(((np.asarray(filled) - truth) / truth.std(axis=0))[holes] ** 2))


def frame_of(truth, holes, **more):
    return pd.DataFrame(np.where(holes, np.nan, truth), **more).add_prefix("x")


@pytest.fixture(scope="module")
def records():
    """Three measurements, an amount that is often near zero, and two counts."""
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(400, 2)) @ rng.normal(size=(2, 6)) + 0.25 * rng.normal(size=(400, 6))
    truth = np.column_stack(
        [
            scores[:, :3] * [1, 900, 0.002],
            scores[:, 3].clip(0),
            np.rint(4 * scores[:, 4:] + [1, 0]).clip([0, -99]),
        ]
    )
    holes = rng.random(truth.shape) < 0.2
    return truth, holes, lrbpdn.fill(frame_of(truth, holes))


@pytest.fixture(scope="module")
def series():
    """Hourly readings with a daily pattern and shared weather. Single cells are gone, and half days."""
    rng, hours = np.random.default_rng(1), np.arange(24 * 50)
    drifts = pd.DataFrame(rng.normal(size=(len(hours), 9))).ewm(span=12).mean().to_numpy()
    daily = np.sin(2 * np.pi * (hours[:, None] / 24 + rng.random(8)))
    truth = 20 + 2 * daily + 4 * drifts[:, :1] + drifts[:, 1:] + 0.2 * rng.normal(size=daily.shape)
    long = np.repeat(rng.random((100, 8)) < 0.1, 12, axis=0)
    short = (rng.random(truth.shape) < 0.08) & ~long
    frame = frame_of(truth, short | long, index=pd.date_range("2025-01-01", periods=len(hours), freq="h"))
    return truth, {"short": short, "long": long}, frame, lrbpdn.fill(frame)


def test_records_are_filled_far_better_than_by_column_means(records):
    truth, holes, filled = records
    means = np.nanmean(np.where(holes, np.nan, truth), axis=0)
    assert error(filled.table, truth, holes) < 0.6 * error(means, truth, holes)
    np.testing.assert_array_equal(filled.table.to_numpy()[~holes], truth[~holes])


def test_values_and_bounds_could_belong_to_their_column(records):
    _, holes, filled = records
    lower, values, upper = (each.to_numpy() for each in (filled.lower, filled.table, filled.upper))
    assert np.nanmin(lower[:, 3:5]) == 0 and values[holes[:, 5], 5].min() < 0
    assert not (values[:, 4:] % 1).any() and (values[holes[:, 3], 3] % 1).any()
    assert ((lower <= values) & (values <= upper))[holes].all()


def test_rescaling_one_column_changes_nothing_else(records):
    truth, holes, filled = records
    scale = np.array([1, 1e-5, 1, 1, 1, 1])
    again = lrbpdn.fill(frame_of(truth * scale, holes))
    for name in ("table", "lower", "upper"):
        change = (getattr(again, name) / scale - getattr(filled, name)) / truth.std(axis=0)
        assert np.nanmax(np.abs(change)) < 1e-3


def test_reordering_the_columns_changes_nothing_else(records):
    truth, holes, filled = records
    again = lrbpdn.fill(frame_of(truth, holes).iloc[:, [4, 2, 0, 5, 1, 3]])
    for name in ("table", "lower", "upper"):
        pd.testing.assert_frame_equal(getattr(again, name).sort_index(axis=1), getattr(filled, name))


def covered(filled, truth, holes):
    return ((filled.lower.to_numpy() <= truth) & (truth <= filled.upper.to_numpy()))[holes].mean()


def test_bounds_cover_nine_cells_in_ten(records):
    truth, holes, filled = records
    assert 0.85 <= covered(filled, truth, holes) <= 0.95


@pytest.mark.parametrize("gaps", ["short", "long"])
def test_a_series_beats_linear_interpolation_and_its_bounds_hold(series, gaps):
    truth, holes, frame, filled = series
    linear = error(frame.interpolate(limit_direction="both"), truth, holes[gaps])
    assert error(filled.table, truth, holes[gaps]) < {"short": 0.7, "long": 0.3}[gaps] * linear
    assert 0.85 <= covered(filled, truth, holes[gaps]) <= 0.95


def test_warnings_speak_of_the_table_and_not_of_the_solver():
    assert lrbpdn.fill(b"a,b\n1,2\n2,\n3,6\n4,8\n").result.warnings == []
    nets = [37 * row % 101 for row in range(40)]
    sums = "".join(
        f"{10 * net},{2 * net},{12 * net if row % 7 != 3 else ''}\n" for row, net in enumerate(nets)
    )
    assert lrbpdn.fill(f"net,tax,gross\n{sums}".encode()).result.warnings == []
    lone = "".join(f"{net}.5,{'' if row else 0.25}\n" for row, net in enumerate(nets))
    (warning,) = lrbpdn.fill(f"a,b\n{lone}".encode()).result.warnings
    assert "fewer than 3 values in 'b'" in warning
