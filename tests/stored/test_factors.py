"""Factors files as each format version wrote them, from generated entries. Never write them again."""

from pathlib import Path

import numpy as np
import pytest

import lrbpdn

HERE = Path(__file__).parent


def test_format_1_answers_every_query():
    model = lrbpdn.load(HERE / "factors-1.npz")
    assert (model.result.rank, model.result.options["pattern_rank"]) == (3, 2)
    assert model.predict(["u3", "unseen"], [14, 14]) == pytest.approx([3.46919, 3.13854], abs=1e-4)
    assert np.ravel(model.interval(["u3"], [14])) == pytest.approx([2.58940, 4.34898], abs=1e-4)
    assert model.recommend("u3", 3).ids.tolist() == [0, 49, 91]
    assert model.recommend(entries=([0, 7], [4, 2]), n=2).scores == pytest.approx(
        [4.41135, 3.90270], abs=1e-4
    )


def test_format_1_keeps_its_transform():
    model = lrbpdn.load(HERE / "factors-1-transformed.npz")
    assert model.predict([4], [1]) == pytest.approx([-0.22591 + 0.28404j], abs=1e-4)
