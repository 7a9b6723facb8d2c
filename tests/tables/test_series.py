"""Times in their spellings, the three ways that a series may lie, and the rows that are added."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from lrbpdn.data.result import Suspect
from tests.tables.filling import by_means, kinds, read, saved

START = datetime(2025, 1, 27, tzinfo=UTC)


def series(stamps, header="when"):
    return f"{header};a\n" + "".join(f"{stamp};7.5\n" for stamp in stamps)


@pytest.mark.parametrize(
    ("spelling", "hours"),
    [
        ("%Y-%m-%d %H:%M:%S", 11),
        ("%Y-%m-%dT%H:%M:%S.000Z", 11),
        ("%Y/%m/%d %H:%M", 11),
        ("%d/%m/%Y %H:%M", 11),
        ("%-m/%-d/%y %-I:%M %p", 11),
        ("%d.%m.%Y %H.%M.%S", 11),
        ("%d.%m.%y", 24),
        ("%d-%b-%Y", 24),
        ("%A, %B %-d, %Y", 24),
        ("%a %d %b %Y %H:%M:%S GMT", 11),
        ("%Y%m%d", 24),
        ("%Y%m%dT%H%M%S", 11),
        ("%G-W%V", 168),
        ("%d/%m/%Y;%H.%M.%S", 11),
        ("%Y;%-m;%-d;%-H", 11),
    ],
)
def test_every_spelling_gives_the_same_times_and_added_ones_are_spelled_alike(spelling, hours):
    times = [START + timedelta(hours=hours * at) for at in range(16)]
    stamps = [time.strftime(spelling) for time in times]
    header = {0: "date", 1: "date;time", 3: "year;month;day;hour"}[spelling.count(";")]
    holed = series(stamps[:3] + stamps[5:12] + stamps[13:], header)
    measurements = read(holed, add_times=True).measurements
    assert (measurements.times.tolist(), measurements.dated) == ([time.timestamp() for time in times], True)
    assert np.flatnonzero(np.isnan(measurements.values)).tolist() == [3, 4, 12]
    assert saved(by_means(holed, add_times=True)).decode() == series(stamps, header)


@pytest.mark.parametrize(
    "stamps",
    [
        ["2024-11", "2024-12", "2025-01", "2025-02", "2025-03"],
        ["2023-12-31", "2024-01-31", "2024-02-29", "2024-03-31", "2024-04-30"],
        ["2024Q2", "2024Q3", "2024Q4", "2025Q1", "2025Q2"],
        ["Nov 2024", "Dec 2024", "Jan 2025", "Feb 2025", "Mar 2025"],
        ["2025-03-05", "2025-03-04", "2025-03-03", "2025-03-02", "2025-03-01"],
        [f"2025-03-{day:02}" for day in (3, 4, 5, 6, 7, 10, 11, 12, 13, 14, 17, 18)],
        [f"2025-03-30 0{hour}:00+05:30" for hour in range(5)],
        ["08:00", "08:15", "08:30", "08:45", "09:00"],
        ["0.1", "0.2", "0.3", "0.4", "0.5"],
        ["45684", "45684.25", "45684.5", "45684.75", "45685"],
        [str(1737936000 + 60 * at) for at in range(5)],
    ],
    ids=lambda stamps: stamps[2],
)
def test_the_absent_step_is_added_on_request_only(stamps):
    holed = series(stamps[:2] + stamps[3:], "time")
    assert saved(by_means(holed, add_times=True)).decode() == series(stamps, "time")
    filled = by_means(holed)
    assert saved(filled).decode() == holed
    assert "Set add_times" in filled.result.input.notes[-1]


def test_zones_and_a_bare_midnight_are_read():
    stamps = ["2025-01-27", "2025-01-27 02:00:00+01:00", "2025-01-26 21:00:00.5-0500"]
    assert (read(series(stamps)).measurements.times - START.timestamp()).tolist() == [0, 3600, 7200.5]


@pytest.mark.parametrize(("spelling", "first"), [("%d/%m/%Y", "day"), ("%m/%d/%Y", "month")])
def test_dates_that_read_both_ways_take_the_evener_steps_with_a_warning(spelling, first):
    times = [datetime(2024 + at // 12, at % 12 + 1, 1, tzinfo=UTC) for at in range(18)]
    text = series(time.strftime(spelling) for time in times)
    assert read(text).measurements.times.tolist() == [time.timestamp() for time in times]
    assert f"{first} first" in by_means(text).result.warnings[0]


@pytest.mark.parametrize("stamp", ["", "2025-02-30", "noon"])
def test_a_row_with_no_time_leaves_the_table_unordered_with_a_warning(stamp):
    text = series(["2025-01-01", stamp, *(f"2025-01-{day}" for day in range(10, 20))])
    assert read(text).measurements.times is None
    filled = by_means(text)
    assert "no time at line 3" in filled.result.warnings[0]
    assert filled.table["when"][1].as_py() == (stamp or None)


def test_excels_day_numbers_are_dates():
    measurements = read(series([f"{45684 + hour / 24:.5f}" for hour in range(6)], "time")).measurements
    assert measurements.times.tolist() == [START.timestamp() + 3600 * hour for hour in range(6)]


def test_an_added_row_gets_what_every_row_has():
    lines = [f"2025-01-0{day},Oslo,2.5,{'checked' * (day == 1)}\n" for day in range(1, 6)]
    holed, whole = ("day,station,x,note\n" + "".join(some) for some in (lines[:2] + lines[3:], lines))
    assert saved(by_means(holed, add_times=True)).decode() == whole


def test_a_garbled_first_reading_is_no_row_of_units():
    filled = by_means("day,x\n2025-01-01,broken\n" + "".join(f"2025-01-0{day},2\n" for day in range(2, 9)))
    assert len(filled.table) == 8 and "'broken' at line 2" in filled.result.warnings[0]


def test_time_column_chooses_among_columns():
    text = "born,Visit Day,x\n1980-01-01,9,1.5\n1990-01-01,2,\n1970-01-01,5,2.5\n"
    measurements = read(text, time_column="visit_day").measurements
    assert (measurements.times.tolist(), measurements.dated, measurements.names) == ([9, 2, 5], False, ["x"])


@pytest.mark.parametrize("header", ["2001,2002,2003,2004", "2025-01-01,2025-01-02,2025-01-03,2025-01-04"])
def test_times_across_the_header_make_each_row_a_series(header):
    text = f"land,{header}\nPeru,1.5,,2.5,\nChad,10,30,,\nNauru,,,,\n"
    measurements = read(text).measurements
    assert (measurements.names, measurements.kinds) == (["Peru", "Chad"], ["number", "whole"])
    assert measurements.values.shape == (4, 2) and (np.diff(measurements.times) > 0).all()
    filled = by_means(text, [Suspect(row=1, column="Chad", value=30, expected=12)])
    assert saved(filled).decode() == f"land,{header}\nPeru,1.5,2,2.5,2\nChad,10,30,20,20\nNauru,,,,\n"
    assert filled.result.suspects[0].row == header.split(",")[1]
    assert kinds(filled) == {"land": "label", "Peru": "number", "Chad": "whole", "Nauru": "empty"}
    cell = {"row": "Peru", "column": header.split(",")[1], "value": 2, "lower": 1, "upper": 3}
    assert filled.cells().to_pylist()[0] == cell


LONG = [
    (f"2025-01-0{day}", meter, unit, value)
    for day in range(1, 7)
    for meter, unit, value in (("west", "kW", (1, 2, 3, 2, 2, 2)[day - 1]), ("east", "MW", 50))
]
ABSENT = [LONG[1], LONG[6], LONG[7], LONG[10]]


def long_form(lines):
    return "day,meter,unit,value\n" + "".join(",".join(map(str, line)) + "\n" for line in lines)


@pytest.mark.parametrize(
    "order",
    [list, lambda lines: lines[::-1], lambda lines: sorted(lines, key=lambda line: line[1])],
    ids=["by time", "latest first", "by meter"],
)
def test_the_long_form_gains_a_line_in_its_place_for_each_absent_reading(order):
    holed = long_form(line for line in order(LONG) if line not in ABSENT)
    assert saved(by_means(holed, add_times=True)).decode() == long_form(order(LONG))
    filled = by_means(holed)
    assert saved(filled).decode() == long_form(line for line in order(LONG) if line[0] != "2025-01-04")
    assert sorted(filled.cells()["column"].to_pylist()) == ["east", "west"]
    assert sum(filled.filled["value"].to_pylist()) == 2 and not any(filled.filled["meter"].to_pylist())


def test_unsorted_lines_keep_their_order_and_the_added_ones_follow():
    given = [LONG[at] for at in (5, 0, 9, 2, 11, 4, 3, 8, 10, 7, 6)]
    assert saved(by_means(long_form(given))).decode() == long_form([*given, LONG[1]])


def test_a_long_form_may_have_numbered_sensors_and_several_readings_a_line():
    lines = [f"2025-01-0{day},{at},{day + at}.5,{day * at}\n" for day in range(1, 6) for at in (7, 9)]
    filled = by_means("day,sensor,heat,damp\n" + "".join(lines[:4] + lines[5:]))
    assert list(kinds(filled)) == ["day", "sensor", "7 heat", "9 heat", "7 damp", "9 damp"]
    assert saved(filled).decode().splitlines(True)[1:] == lines
    assert filled.table["sensor"].to_pylist() == [7, 9] * 5


def test_a_repeated_reading_of_the_long_form_is_kept():
    lines = [f"2025-01-01 00:{at // 2:02},{'ab'[at % 2]},{at}\n" for at in range(100)]
    text = "time,meter,value\n" + "".join([*lines[:50], lines[49].replace("49", "-5"), *lines[50:]])
    assert read(text).measurements.values.shape == (51, 2)
    assert saved(by_means(text)).decode() == text


def test_a_mistyped_name_in_the_long_form_gets_a_warning():
    lines = [f"2025-01-01 00:{at // 2:02},{'ab'[at % 2] if at else 'A'},{at % 9}\n" for at in range(40)]
    assert "Few lines belong to 'A'" in by_means("time,meter,value\n" + "".join(lines)).result.warnings[0]


def test_records_with_dates_are_no_long_form():
    text = "day,shop,sum\n" + "".join(
        f"2025-01-0{at % 4 + 1},{'ab'[at % 3 > 0]},{at}.5\n" for at in range(30)
    )
    assert read(text).measurements.names == ["shop", "sum"]


def test_suspects_are_named_by_the_tables_own_times_and_labels():
    suspects = [Suspect(row=2, column="a", value=7.5, expected=1)]
    for text, row in (
        (series(["27/01/2025", "28/01/2025", "29/01/2025"]), "29/01/2025"),
        (series(["P1", "P2", "P3"]), "P3"),
        (series([1.5, 0.5, 4.5]), 2),
    ):
        assert by_means(text, suspects).result.suspects[0].row == row


def test_the_preview_of_a_long_series_keeps_its_peak_and_its_gap():
    values = ["" if at == 1234 else "900.5" if at == 2345 else f"{at % 7}.5" for at in range(5000)]
    values[2] = ""
    preview = by_means("t,a\n" + "".join(f"{at},{value}\n" for at, value in enumerate(values))).preview()
    assert (preview.shape, preview.filled_cells, len(preview.rows)) == ((5000, 2), 2, 50)
    assert (preview.rows[2], preview.filled[2]) == (["2", "3.7"], [False, True])
    (line,) = preview.series
    assert len(line.times) <= 600 and max(line.values) == 900.5
    assert [time for time, filled in zip(line.times, line.filled, strict=True) if filled] == [2, 1234]
    assert [bound is not None for bound in line.upper] == line.filled


def test_an_added_time_has_the_zone_of_its_season():
    hours = ["01:00+02:00", "02:00+02:00", "02:00+01:00", "03:00+01:00", "05:00+01:00"]
    text = "time,load\n" + "".join(f"2025-10-26T{hour},{at}.5\n" for at, hour in enumerate(hours))
    assert saved(by_means(text, add_times=True)).splitlines()[5] == b"2025-10-26T04:00+01:00,2.5"
