"""Whole files through `lrbpdn.fill`: the same table in another form gives the same values."""

import io

import numpy as np
import pandas as pd
import pytest

import lrbpdn
from tests.tables.filling import kinds, read, saved, workbook


def holed(frame, random):
    return frame.mask(random.random(frame.shape) < 0.15)


def csv(frame, **options):
    return frame.to_csv(**options).encode()


@pytest.fixture(scope="module")
def parts():
    """Measurements in mixed units that follow one size: the truth, what is given, and that filled in."""
    random = np.random.default_rng(0)
    size = random.normal(size=(60, 1)) + 0.1 * random.normal(size=(60, 4))
    truth = pd.DataFrame((size + 5) * [0.1, 3, 1000, 0.001], columns=["length", "bore", "weight", "wear"])
    truth = truth.round({"length": 3, "bore": 1, "weight": 0, "wear": 5}).rename("P{:02}".format)
    given = holed(truth.rename_axis("part"), random)
    return truth, given, lrbpdn.fill(csv(given))


def test_parts_are_filled_in_their_own_units(parts):
    truth, given, filled = parts
    whole = pd.read_csv(io.BytesIO(saved(filled)), index_col="part")
    errors = ((whole - truth) / truth.std()).to_numpy()[given.isna()]
    assert np.sqrt(np.mean(errors**2)) < 0.25
    pd.testing.assert_frame_equal(whole.mask(given.isna()), given)
    assert list(kinds(filled).values()) == ["label", "number", "number", "whole", "number"]
    assert [column.filled for column in filled.result.columns] == [0, *given.isna().sum()]


def test_labels_notes_and_titles_change_no_value(parts):
    _, given, filled = parts
    for raw in (
        csv(given, index=False),
        csv(given.assign(note=["=1+1", "checked", "checked", *[None] * 57])),
    ):
        np.testing.assert_array_equal(read(raw).measurements.values, given)
    rows = given.reset_index().astype(object).replace(np.nan, None).to_numpy().tolist()
    book = lrbpdn.fill(workbook({"Parts": [["Parts, in March"], [], ["part", *given.columns], *rows]}))
    np.testing.assert_array_equal(*(read(saved(one)).measurements.values for one in (book, filled)))


@pytest.fixture(scope="module")
def meters():
    """Four days of hourly readings, with an outage of every meter."""
    random, times = np.random.default_rng(1), pd.date_range("2025-01-27", periods=96, freq="h", name="time")
    day = np.sin(np.arange(96) * np.pi / 12)[:, None] + 0.03 * random.normal(size=(96, 3))
    truth = pd.DataFrame((day + 3) * [10, 20, 5], times, ["west", "east", "hall"]).round(1)
    given = holed(truth, random)
    given.iloc[50:60] = np.nan
    return truth, given, lrbpdn.fill(csv(given), period="1d")


def test_meters_are_filled_along_their_times(meters):
    truth, given, filled = meters
    whole = filled.table.to_pandas().set_index("time")
    ours, linear = (
        np.sqrt(((one - truth) ** 2).to_numpy().mean())
        for one in (whole, given.interpolate(limit_direction="both"))
    )
    assert ours < linear / 2
    cells = filled.cells().to_pandas()
    assert (
        len(cells) == given.isna().sum().sum()
        and cells["value"].between(cells["lower"], cells["upper"]).all()
    )


def test_every_form_of_the_meters_gives_the_same_measurements(meters):
    _, given, _ = meters
    long = given.stack().dropna().rename_axis(["time", "meter"]).rename("kwh")
    expected = read(csv(given)).measurements
    for raw, options in (
        (csv(given, date_format="%d/%m/%Y %H:%M", sep=";", decimal=","), {}),
        (csv(given.fillna(-200)), {"missing": -200}),
        (csv(long), {"add_times": True}),
        (csv(given.T), {}),
    ):
        found = read(raw, **options).measurements
        np.testing.assert_array_equal(found.values, expected.values)
        np.testing.assert_array_equal(found.times, expected.times)
        assert (found.names, found.kinds, found.dated) == (expected.names, expected.kinds, True)


def test_the_long_form_comes_back_with_the_values_of_the_wide_one(meters):
    _, given, wide = meters
    long = given.stack().dropna().rename_axis(["time", "meter"]).rename("kwh")
    back = pd.read_csv(io.BytesIO(saved(lrbpdn.fill(csv(long), add_times=True, period="1d"))))
    assert back["meter"].tolist() == ["west", "east", "hall"] * 96
    assert back["kwh"].tolist() == wide.table.drop_columns("time").to_pandas().to_numpy().ravel().tolist()
