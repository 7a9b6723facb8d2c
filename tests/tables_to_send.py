"""Small tables and event logs, for the tests of each way to send them."""

import io

import numpy as np
import openpyxl
import pandas as pd

NOTE = "=1+1<b>"


def parts(rows=60):
    """Measurements in mixed units with labels and notes, a few gaps, and one wild `price` at P007."""
    rng = np.random.default_rng(0)
    size = rng.normal(size=(rows, 1)) + 0.1 * rng.normal(size=(rows, 4))
    frame = pd.DataFrame(([0.4, 13, 5000, 900] + size * [0.05, 1.5, 800, 90]).round(3))
    frame.columns = ["length_m", "bore_mm", "weight", "price"]
    gaps = rng.random(frame.shape) < 0.1
    gaps[7], frame.loc[7, "price"] = False, frame.price[7] + 400
    frame = frame.mask(gaps)
    frame.insert(0, "part", [f"P{row:03}" for row in range(rows)])
    return frame.assign(note=[NOTE] + [None] * (rows - 1))


def meters(hours=96):
    rng = np.random.default_rng(1)
    wave = np.sin(np.arange(hours)[:, None] * np.pi / 12)
    readings = ([40, 55] + wave * [10, 20] + rng.normal(size=(hours, 2))).round(1)
    times = pd.date_range("2025-01-27", periods=hours, freq="h", name="time")
    return pd.DataFrame(readings, times, ["west", "east"]).mask(rng.random(readings.shape) < 0.15)


def workbook(frame):
    """With a title above the header."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["Inspection"], [], list(frame), *frame.astype(object).where(frame.notna(), None).values]:
        book.active.append(list(row))
    book.save(file)
    return file.getvalue()


def clicks():
    """Three tastes, with a time for each event. An item's number modulo 3 is its taste."""
    rng = np.random.default_rng(2)
    user = rng.integers(60, size=700)
    return pd.DataFrame({"user": user, "item": 3 * rng.integers(14, size=700) + user % 3, "seen": range(700)})


ITEMS = pd.DataFrame(
    {"item": range(45), "genre": ["abc"[j % 3] for j in range(45)], "year": range(1950, 1995)}
)
