"""Tables, events and features in a real browser."""

import io
import zipfile

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.dashboard.test_browser import choose, press, shown_job
from tests.harness import npz, sample
from tests.tables_to_send import ITEMS, NOTE, clicks, meters, parts, workbook


def saved(page, name):
    with page.expect_download() as download:
        press(page, name)
    return download.value.suggested_filename, download.value.path().read_bytes()


def test_a_table_is_dropped_shown_and_downloaded_with_no_option(visit, server):
    page = visit(server)
    choose(page, parts().to_csv(index=False).encode(), "parts.csv")
    expect(page.get_by_label("Codes for no value")).to_be_visible()
    words = page.locator("body").inner_text()
    press(page, "Fill in the table")
    job = server.wait(job_id := shown_job(page))
    gaps = parts().iloc[:, 1:5].isna()
    expect(page.locator(".headline")).to_have_text(f"Filled in {gaps.sum().sum()} cells in 4 columns.")
    rows = page.get_by_role("group", name="Rows")
    expect(rows.locator("mark")).to_have_count(int(gaps[:50].sum().sum()))
    expect(rows.get_by_role("cell", name=NOTE)).to_be_visible()
    error = page.get_by_role("group", name="Columns").get_by_role("row", name="weight").locator("td").nth(3)
    assert float(error.inner_text()[1:]) == pytest.approx(job["result"]["columns"][3]["rmse"], rel=0.01)
    expect(page.get_by_role("group", name="Suspects").locator("td").first).to_have_text("P007")
    assert not {"η", "τ"} & set(words + page.locator("body").inner_text())
    name, data = saved(page, "Download table")
    assert name.endswith(".csv") and data == server.http.get(f"/v1/jobs/{job_id}/table").content


def test_a_series_in_parquet_is_drawn_with_its_gaps_and_bounds(visit, server):
    page = visit(server, failing="422")
    meters().to_parquet(file := io.BytesIO())
    choose(page, file.getvalue(), "meters.parquet")
    press(page, "Complete the matrix")
    gaps = int(meters().west.isna().sum())
    west = page.get_by_role("img", name=f"west: 96 points, of which {gaps} filled in.")
    expect(west.locator(".yerror")).to_have_count(gaps)
    page.get_by_text("Other files").click()
    assert saved(page, "Filled cells and their bounds, CSV")[1].startswith(b"row,column,value,lower,upper")


def test_clicks_with_features_are_told_of_as_lists(visit, server):
    page = visit(server)
    choose(page, clicks()[["user", "item"]].to_csv(index=False).encode(), "clicks.csv")
    page.get_by_text("More options").click()
    items = {"name": "items.csv", "mimeType": "text/csv", "buffer": ITEMS.to_csv(index=False).encode()}
    page.get_by_label("Column features", exact=True).set_input_files(items)
    press(page, "Complete the matrix")
    held = server.wait(shown_job(page))["result"]["held_out"]
    expect(page.locator(".sentence")).to_contain_text(f"nDCG of {held['ndcg']:.3g}")
    expect(page.locator(".bars strong").last).to_have_text(f"{held['popular_recall']:.3g}")
    expect(page.get_by_role("region", name="Column features")).to_contain_text("genrecategory")
    scores = server.http.get(f"/v1/jobs/{shown_job(page)}/preview").json()["completed"]
    brightest = page.locator(".heat-maps + .legend").inner_text().split()[-1]
    assert float(brightest) == pytest.approx(np.quantile(scores, 0.99), rel=0.02)
    page.get_by_role("link", name="All jobs").click()
    expect(page.locator(".jobs .brief").first).to_contain_text("held-out nDCG")


def test_the_kind_of_a_file_is_told_by_its_content(visit, server):
    long = meters().stack().rename("kwh").dropna()
    ratings = clicks().assign(rating=[None, *range(699)])[["user", "item", "rating", "seen"]]
    tables = [
        workbook(parts()),
        parts().to_csv(index=False, sep=";", decimal=",").encode("utf-16"),
        b"Inspection\n" + parts().iloc[:, 1:4].to_csv(index=False, header=False).encode(),
        meters().fillna(-200).to_csv(date_format="%d/%m/%Y %H:%M").encode(),
        long.to_csv().encode(),
    ]
    entries = [
        npz(sample()),
        ratings.to_csv(index=False, header=False, sep="\t").encode(),
        ratings.assign(day="2025-01-01")[["day", *ratings]].to_csv(index=False).encode(),
        b"1:\n3,4,2025-03-03\n7,4,2025-03-07\n2:\n3,5,2025-03-04\n",
    ]
    sniff = "async bytes => (await import('./dashboard/sniff.js')).kindOf(new Blob([new Uint8Array(bytes)]))"
    page = visit(server)
    with zipfile.ZipFile(shots := io.BytesIO(), "w") as archive:
        for name in ("line/README.txt", "line/1.SGY", "line/2.SGY"):
            archive.writestr(name, "")
    kinds = [page.evaluate(sniff, list(file)) for file in (*tables, *entries, shots.getvalue())]
    assert kinds == ["table"] * len(tables) + ["entries"] * len(entries) + ["traces"]
