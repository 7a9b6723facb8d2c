"""Dates as ids: kept as they were written, and found in any spelling."""

import io
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest

import lrbpdn
from lrbpdn import InputError
from lrbpdn.data.dates import read_dates
from lrbpdn.data.ids import as_times, locate, sendable, united
from lrbpdn.io.tables.cells import texts
from lrbpdn.io.tables.times import read_times
from lrbpdn.io.times import dates_of
from tests.io.saving import read

TIMES = pd.to_datetime(["2024-01-30 18:00", "2024-01-31 00:00", "2024-02-01 00:00", "2024-02-01 06:30"])
FRAME = pd.DataFrame({"row": TIMES, "col": 1, "value": [1.0, 2, 3, 4]})
ZONED = FRAME.assign(row=TIMES.tz_localize("UTC").tz_convert("Europe/Paris"))
FORMS = {
    "frame": (FRAME, "2024-01-31"),
    "parquet": (FRAME.to_parquet(), "2024-01-31"),
    "csv": (FRAME.to_csv().encode(), "2024-01-31 00:00:00"),
    "datetimes": ((list(TIMES.to_pydatetime()), [1] * 4, [1, 2, 3, 4]), "2024-01-31 00:00:00"),
    "timestamps": (FRAME.to_dict("list"), "2024-01-31"),
    "day first": (FRAME.to_csv(date_format="%d/%m/%Y %H:%M").encode(), "31/01/2024 00:00"),
    "month first": (FRAME.to_csv(date_format="%m/%d/%Y %I:%M %p").encode(), "01/31/2024 12:00 AM"),
    "zoned": (ZONED.to_csv().encode(), "2024-01-31 01:00:00+01:00"),
}


@pytest.mark.parametrize("form", FORMS)
def test_dates_keep_their_spelling_and_are_found_in_any_other(form):
    source, midnight = FORMS[form]
    entries = read(source)
    ids, expected = entries.row_ids, entries.row.tolist()
    assert ids[expected[1]] == midnight
    assert as_times(ids)[expected].tolist() == [time.timestamp() for time in TIMES]
    written = [(other := read(one)).row_ids[other.row] for one, _ in (*FORMS.values(), (ZONED, ""))]
    nanoseconds = TIMES.to_numpy("M8[ns]")
    for wanted in (TIMES, list(TIMES), TIMES.to_pydatetime(), nanoseconds, list(nanoseconds), ZONED["row"]):
        assert locate(ids, wanted).tolist() == locate(ids, list(map(sendable, wanted))).tolist() == expected
    for other in written if not form.endswith("first") else written[:5]:
        assert locate(ids, other).tolist() == expected
    assert locate(ids, [date(2024, 1, 31), date(2024, 1, 30), "soon", 7]).tolist() == [
        expected[1],
        -1,
        -1,
        -1,
    ]


def test_a_stored_model_answers_a_timestamp():
    lrbpdn.solve(FRAME.to_csv().encode(), eta=0, rank=1).save(file := io.BytesIO())
    model = lrbpdn.load(io.BytesIO(file.getvalue()))
    np.testing.assert_allclose(model.predict(TIMES, [1] * 4), FRAME["value"], rtol=1e-2)
    assert model.recommend(TIMES[1], exclude_seen=False).scores == pytest.approx([2], rel=1e-2)


def test_a_date_that_could_be_two_is_read_as_the_axis_has_it_or_not_at_all():
    assert locate(np.array(["2024-01-02", "2024-02-01"]), ["01/02/2024"]).tolist() == [-1]
    assert locate(np.array(["01/02/2024", "02/01/2024", "13/01/2024"]), ["1/2/24"]).tolist() == [0]
    for ids, wanted in (
        ([20240131], TIMES),
        (["2024-01-31"], [pd.NaT]),
        (["2024-01-31"], np.datetime64("NaT")),
    ):
        with pytest.raises(InputError, match="not one of these ids"):
            locate(np.array(ids), wanted)


@pytest.mark.parametrize(
    ("ids", "days"),
    [
        (["01/03/2024", "02/03/2024", "03/03/2024"], [(2024, 3, 1), (2024, 3, 2), (2024, 3, 3)]),
        (["01/01/2025", "11/01/2024", "12/01/2024"], [(2025, 1, 1), (2024, 11, 1), (2024, 12, 1)]),
        (
            ["5-Mar-99", "March 6th, 1999", "Sept 2024", "2024-10"],
            [(1999, 3, 5), (1999, 3, 6), (2024, 9, 1), (2024, 10, 1)],
        ),
    ],
)
def test_an_axis_decides_as_a_whole_how_its_dates_are_read(ids, days):
    assert as_times(np.array(ids)).tolist() == [datetime(*day, tzinfo=UTC).timestamp() for day in days]


@pytest.mark.parametrize(
    "ids",
    [[20240131], ["2024-01-31", "total"], ["1", "2024-01-31"], ["2024-02-30"], ["01/13/2024", "13/01/2024"]],
)
def test_an_axis_with_an_id_that_is_no_date_has_no_times(ids):
    assert as_times(np.array(ids)) is None


def test_a_union_has_a_date_once():
    a, b = np.array(["2024-01-31"]), np.array(["2024-01-30 00:00:00", "2024-01-31 00:00:00"])
    assert united(a, b).tolist() == ["2024-01-30 00:00:00", "2024-01-31"]


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("2024/1/31 6:30:05.25 p.m.", "2024-01-31 18:30:05.25"),
        ("Wed, 31 Jan 2024 12:10 AM GMT-01:30", "2024-01-31 01:40"),
        ("01.02.24", "2024-02-01"),
        ("2024年1月31日", "2024-01-31"),
        ("3. März 2024", "2024-03-03"),
        ("14 juillet 1989", "1989-07-14"),
        ("20240131T0630", "2024-01-31 06:30"),
        ("Dec-69", "1969-12-01"),
        ("2024Q3", "2024-07-01"),
        ("2025-W01", "2024-12-30"),
        ("9999-12-31", "9999-12-31"),
        *((text, None) for text in ("Market 12", "Decile 10", "1234-5", "2023-02-29", "2024-01-31 25:00")),
    ],
)
def test_ids_logs_and_tables_read_a_spelling_alike(text, moment):
    expected = datetime.fromisoformat(moment).replace(tzinfo=UTC).timestamp() if moment else np.nan
    in_a_table = read_times(texts([text]))
    found = (
        read_dates([text]).seconds,
        dates_of(texts([text])).seconds,
        in_a_table.seconds if in_a_table else [np.nan],
    )
    np.testing.assert_array_equal(np.concatenate(found), [expected] * 3)


def test_new_times_are_spelled_in_the_language_of_the_others():
    times = read_times(texts(["1. Januar 2024", "1. Februar 2024"]))
    assert times.written(np.array([datetime(2024, 3, 1, tzinfo=UTC).timestamp()])).to_pylist() == [
        "1. März 2024"
    ]
