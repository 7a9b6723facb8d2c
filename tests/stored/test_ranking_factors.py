"""A factors file of format 2, from generated clicks and two tables of features. Never write it again."""

from pathlib import Path

import numpy as np
import pytest

import lrbpdn

FILE = Path(__file__).with_name("factors-2.npz")


def test_format_2_ranks_with_its_neighbours_and_folds_in():
    assert np.load(FILE)["format_version"] == 2
    model = lrbpdn.load(FILE)
    top = model.recommend("u3", 2, explain=2)
    assert (top.ids.tolist(), top.because[0].tolist()) == ([1, 3], [21, 15])
    assert (top.scores[0], *model.predict(["u3"], [1])) == pytest.approx((0.50255, 0.38814), abs=1e-4)
    assert model.recommend(entries=[1, 5], n=2).scores == pytest.approx([0.54828, 0.44928], abs=1e-4)


def test_format_2_keeps_its_tables():
    model = lrbpdn.load(FILE)
    new = model.recommend(features={"club": "club 2", "age": 30, "taste": [0, 0, 1]}, n=2)
    assert new.scores == pytest.approx([0.40039, 0.30197], abs=1e-4)
    where = {"genres": "taste 2", "year": {"min": 2015}, "added": {"max": "2024-01-27"}}
    top = model.recommend("u3", where=where, show=["year"])
    assert (top.features, top.titles[30]) == ([{"year": 2020}, {"year": 2016}], "Item number 30")
    assert model.similar(col=31, n=2).ids.tolist() == [7, 3]
