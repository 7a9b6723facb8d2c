"""What a message points to: `table` for measurements sent as entries, and a name that is near."""

import numpy as np
import pandas as pd
import pytest

from lrbpdn import InputError
from lrbpdn.errors import nearest
from tests.io.saving import read, zipped

RNG = np.random.default_rng(0)
PARTS = pd.DataFrame(RNG.uniform(1, 2, (30, 4)) * [1, 1000, 0.01, 20], columns=["mm", "weight", "ohm", "hz"])
RATINGS = pd.DataFrame(RNG.choice([0.5, 3, 5, np.nan], (30, 8)))
READINGS = RATINGS.set_index(pd.date_range("2024-01-01", periods=30, freq="h"))


def csv(frame, **how):
    return frame.to_csv(**how).encode()


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (PARTS, {}),
        (csv(PARTS), {"eta": 0.1}),
        (PARTS.to_parquet(), {}),
        (csv(PARTS, header=False, index=False), {}),
        (csv(READINGS), {}),
        (csv(PARTS.assign(note="ok")), {"layout": "grid"}),
        (csv(PARTS.round(), index=False), {"layout": "grid"}),
        (zipped(**{"xl/workbook.xml": ""}), {}),
    ],
    ids=range(8),
)
def test_a_refusal_points_to_table(source, options):
    with pytest.raises(InputError, match=r"`table`: lrbpdn\.fill.*lrbpdn fill"):
        read(source, **options)


@pytest.mark.parametrize(
    ("source", "layout", "warned"),
    [
        (csv(PARTS), "grid", True),
        (PARTS, "grid", True),
        (PARTS.to_numpy(), None, True),
        (csv(READINGS), "grid", True),
        (csv(PARTS.round().astype(int), header=False), None, True),
        (csv(RATINGS), "grid", False),
        (RATINGS.fillna(0).to_numpy(), "grid", False),
        (np.outer(RNG.normal(size=30), RNG.normal(size=30)), None, False),
    ],
    ids=range(8),
)
def test_a_table_that_is_read_gets_a_warning_and_a_matrix_none(source, layout, warned):
    assert any("`table`" in warning for warning in read(source, layout=layout).warnings) == warned


def test_a_name_is_offered_only_when_it_is_near():
    names = ["eta", "rank", "max_sweeps", "penalty", "seed", "sigma", "validation"]
    near = {"etta": "eta", "rnak": "rank", "Max-Sweep": "max_sweeps", "sigam": "sigma"}
    assert {name: nearest(name, names) for name in near} == near
    assert [nearest(name, names) for name in ("sheet", "period", "iterations", "")] == [None] * 4
