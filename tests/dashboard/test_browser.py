import re
import signal

import numpy as np
import pytest
import segyio
from playwright.sync_api import expect

from lrbpdn.options import Options
from tests.harness import ENDLESS, QUICK, Cluster, npz, sample
from tests.seismic.surveys import fixed_spread, small_line, write_kept

MARKUP = "<img src=x onerror=alert(1)>"


def choose(page, data, name="ratings.npz"):
    page.get_by_label("Data file").set_input_files({"name": name, "mimeType": "text/plain", "buffer": data})


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def shown_job(page):
    page.wait_for_url(re.compile("#/jobs/"))
    return page.url.rpartition("/")[2]


def status(page):
    return page.locator(".job-head .pill")


def downloaded(page):
    with page.expect_download() as download:
        press(page, "Download factors")
    return download.value.path().read_bytes()


def test_a_dropped_file_becomes_a_model_to_query_name_and_download(visit, server):
    page = visit(server)
    expect(page.get_by_label("Rank", exact=True)).to_be_visible()
    assert set(Options.model_fields) <= set(page.evaluate("[...document.forms[0].elements].map(e => e.name)"))
    text = "user,item,rating\n" + "\n".join(
        f"{i},{j},{x}" for i, j, x in zip(*sample(noise=0.3).values(), strict=True)
    )
    files = page.evaluate_handle(
        "text => { const t = new DataTransfer(); t.items.add(new File([text], 'dropped.csv')); return t }",
        text,
    )
    page.locator(".drop").dispatch_event("drop", {"dataTransfer": files})
    press(page, "Complete the matrix")
    job = server.wait(job_id := shown_job(page))
    result, model = job["result"], server.model(job_id)

    expect(page.get_by_role("heading", name="dropped.csv")).to_be_visible()
    expect(page.locator(".headline")).to_contain_text(f"Completed: rank {result['rank']}")
    errors = [float(text) for text in page.locator(".bars strong").all_inner_texts()]
    assert errors == pytest.approx(
        [result["held_out"][f"{name}rmse"] for name in ("", "biases_", "mean_")], 1e-3
    )
    expect(page.locator(".pareto .point")).not_to_have_count(0)
    expect(page.locator(".spectrum .point")).to_have_count(result["rank"])
    expect(page.locator(".heat image")).to_have_count(2)
    assert downloaded(page) == server.factors(job_id)

    page.get_by_label("Row", exact=True).fill("3")
    page.get_by_label("Column", exact=True).fill("7")
    press(page, "Predict")
    assert float(page.locator(".answer .value").inner_text()) == pytest.approx(model.predict(3, 7)[0], 1e-3)
    expect(page.locator(".answer")).to_contain_text("90% interval")

    page.get_by_label("Model name").fill("from-the-page")
    press(page, "Set name")
    expect(page.locator(".names")).to_contain_text("from-the-page")
    assert server.http.get("/v1/models/from-the-page").json()["job"] == job_id
    press(page, "Remove the name from-the-page")
    expect(page.locator(".names li")).to_have_count(0)


def test_the_curve_gains_points_and_a_job_is_canceled_and_deleted(visit, server):
    job_id = server.submit(sample((1500, 1000), share=0.2), **ENDLESS)
    solver = None
    try:
        next(event for event in server.events(job_id) if event["data"]["phase"] == "solving")
        # The solver is held still, so that the page is sure to show the curve at two lengths.
        solver = server.process.solver()
        solver.send_signal(signal.SIGSTOP)
        page = visit(server, job_id)
        points = page.locator(".pareto .point")
        expect(points).not_to_have_count(0)
        before = points.count()
        solver.send_signal(signal.SIGCONT)
        expect(points.nth(before)).to_be_attached()
        expect(status(page)).to_have_text("running")
        press(page, "Cancel job")
        expect(status(page)).to_have_text("canceled")
        assert server.job(job_id)["status"] == "canceled"
    finally:
        if solver:
            solver.send_signal(signal.SIGCONT)
        server.http.post(f"/v1/jobs/{job_id}/cancel")
    press(page, "Delete")
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(page.get_by_role("heading", name="New job")).to_be_visible()
    assert server.http.get(f"/v1/jobs/{job_id}").status_code == 404


def test_a_job_is_run_again_and_a_name_goes_back(visit, server):
    first = server.solve(name="Monday", **QUICK)["id"]
    options = {"name": "Tuesday", "warm_start": first, "penalty": "huber", "biases": True, **QUICK}
    second = server.solve(**options)["id"]
    for job_id in (first, second):
        server.http.put("/v1/models/weekly", json={"job": job_id}).raise_for_status()
    page = visit(server, second)
    expect(page.get_by_role("link", name=f"job {first[:8]}")).to_have_attribute("href", f"#/jobs/{first}")
    page.get_by_role("link", name="Run again").click()
    expect(page.get_by_role("combobox", name="Penalty")).to_have_value("huber")
    assert "`" not in page.locator("main").text_content()
    choose(page, npz(sample()))
    press(page, "Complete the matrix")
    assert server.wait(shown_job(page))["options"] == options

    page.get_by_role("link", name="Models").click()
    history = page.get_by_role("region", name="weekly")
    history.get_by_role("button", name="Go back to this").click()
    press(page, "Go back")
    expect(history.get_by_role("link")).to_have_text(["Monday", "Tuesday", "Monday"])
    assert server.job("weekly")["id"] == first
    server.http.delete("/v1/models/weekly")


def test_an_event_source_gets_the_job_once_and_stops(visit, server):
    listen = """id => new Promise(resolve => {
        const [source, jobs] = [new EventSource(`v1/jobs/${id}/events`), []];
        source.addEventListener("job", ({data}) => jobs.push(JSON.parse(data).status) > 1 && resolve(jobs));
        source.onerror = () => source.readyState === EventSource.CLOSED && resolve(jobs);
    })"""
    assert visit(server).evaluate(listen, server.solve(**QUICK)["id"]) == ["succeeded"]


def test_errors_show_beside_their_field_or_on_the_failed_job(visit, server):
    page = visit(server, failing="422")
    choose(page, no_cols := npz({"row": [0], "value": [0]}))
    press(page, "Complete the matrix")
    expect(page.get_by_label("Data file")).to_have_accessible_description(
        server.post(no_cols).json()["detail"]
    )

    choose(page, npz({"row": [0, 1], "col": [0, 1], "value": [1, np.inf]}))
    page.get_by_text("More options").click()
    (seed := page.get_by_label("seed")).fill("-1")
    page.get_by_text("More options").click()
    press(page, "Complete the matrix")
    expect(seed).to_be_focused()
    expect(seed).to_have_accessible_description(re.compile("seed is '-1'"))

    seed.fill("")
    press(page, "Complete the matrix")
    expect(page.locator(".sentence")).to_have_text(server.wait(shown_job(page))["error"]["detail"])


def test_a_key_is_asked_for_and_stays_out_of_addresses(visit, keyed_server):
    job_id, key = keyed_server.solve(**QUICK)["id"], keyed_server.keys["ann"]
    page, addresses = visit(keyed_server, job_id, failing="401"), []
    page.on("request", lambda request: addresses.append(request.url))
    for typed, shown in (("wrong", "does not know that key"), (key, "Completed: rank")):
        page.get_by_label("API key").fill(typed)
        page.keyboard.press("Enter")
        expect(page.get_by_text(shown)).to_be_visible()
    assert downloaded(page) == keyed_server.factors(job_id)
    assert not any(key in address for address in addresses)
    page.reload()
    expect(status(page)).to_have_text("succeeded")
    press(page, "Forget key")
    expect(page.get_by_label("API key")).to_be_visible()


def test_markup_shows_as_text_and_large_ids_stay_exact_on_a_phone(visit, server):
    data = sample((12, 30))
    data = data | {"row": [f"<b>{row}</b>{MARKUP}" for row in data["row"]], "col": data["col"] + 2**53 + 1}
    files = {"entries": (f"{MARKUP}.npz", npz(data))}
    job_id = server.http.post("/v1/jobs", files=files, data={"name": MARKUP * 8, **QUICK}).json()["id"]
    server.wait(job_id)
    page = visit(server, viewport={"width": 360, "height": 700}, color_scheme="dark")
    fits = "document.documentElement.scrollWidth <= innerWidth"
    page.get_by_label("Filter by name or id").fill("ONERROR")
    expect(page.locator(".jobs .title")).to_have_text([MARKUP * 8])
    assert page.evaluate(fits)

    page.locator(".jobs a").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP * 8)
    expect(page.locator(".job-head")).to_contain_text(f"{MARKUP}.npz")
    page.locator(".heat .nsewdrag").last.hover(force=True)
    expect(page.locator(".heat .hovertext")).to_contain_text(re.compile(rf"<b>\d+</b>{re.escape(MARKUP)}"))
    row = f"<b>1</b>{MARKUP}"
    page.get_by_label("Top 10 of a row").check()
    page.get_by_label("Row", exact=True).fill(row)
    press(page, "Recommend")
    model = server.model(job_id)
    expect(page.locator(".ranking bdi")).to_have_text(list(map(str, model.recommend(row).ids)))
    page.get_by_label("Similar columns").check()
    page.get_by_label("Column", exact=True).fill(str(2**53 + 1))
    press(page, "Find similar")
    expect(page.locator(".ranking bdi")).to_have_text(list(map(str, model.similar(col=2**53 + 1).ids)))
    expect(page.locator("main img")).to_have_count(0)
    assert page.evaluate(fits)


def test_a_job_is_submitted_by_keyboard_alone(visit, server):
    page = visit(server)
    expect(page.get_by_label("Rank", exact=True)).to_be_visible()
    # Playwright does not wait for Chromium to hand over file choosers, so a listener asks for them early.
    page.on("filechooser", lambda _: None)
    for _ in range(5):
        page.keyboard.press("Tab")
    expect(page.locator("input[type=file]:focus")).to_have_count(1)
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Space")
    chooser.value.set_files({"name": "keys.npz", "mimeType": "text/plain", "buffer": npz(sample())})
    for typed in ("0.05", "4"):
        page.keyboard.press("Tab")
        page.keyboard.type(typed)
    page.keyboard.press("Enter")
    assert server.wait(shown_job(page))["options"] == QUICK
    expect(page.get_by_role("heading", name="keys.npz")).to_be_focused()


def test_the_sample_the_live_list_and_a_lost_connection(visit, tmp_path):
    with Cluster(tmp_path) as cluster:
        page = visit(cluster, failing="net::ERR_")
        press(page, "Try the sample")
        job_id = shown_job(page)
        expect(status(page)).to_have_text("queued")
        assert cluster.job(job_id)["filename"] == "sample.parquet"

        cluster.api.destroy()
        expect(page.locator("#offline")).to_contain_text("connection to the service is lost")
        cluster.start_api()
        cluster.http.post(f"/v1/jobs/{job_id}/cancel")
        expect(status(page)).to_have_text("canceled")
        expect(page.locator("#offline")).to_be_empty()

        page.get_by_role("link", name="All jobs").click()
        titles = page.locator(".jobs .title")
        expect(titles).to_have_text(["Sample ratings"])
        for number in range(25):
            cluster.submit(name=f"job {number}", **QUICK)
        expect(titles).to_have_text([f"job {number}" for number in reversed(range(25))])
        press(page, "Show older jobs")
        expect(titles).to_have_count(26)
        page.get_by_label("Canceled").check()
        expect(titles).to_have_text(["Sample ratings"])
        page.close()


def test_a_segy_line_is_filled_in_shown_before_and_after_and_downloaded(visit, server, tmp_path):
    truth, volume = small_line(16, 32)
    line = write_kept(tmp_path / "line.sgy", *fixed_spread(truth), volume["mask"])
    page = visit(server)
    choose(page, line.read_bytes(), "line.sgy")
    press(page, "Complete the matrix")
    job_id = shown_job(page)
    expect(page.locator(".headline")).to_have_text("Filled in 128 traces from 128 recorded ones.")
    expect(page.get_by_role("img", name=re.compile("^(Recorded|Filled in): .* 32 by 16"))).to_have_count(4)
    expect(page.get_by_text("All of these 16 traces were missing.")).to_be_visible()
    slices = len(server.job(job_id)["result"]["traces"]["slices"])
    expect(page.get_by_role("img", name=f"{slices} slices, with ranks")).to_be_visible()
    with page.expect_download() as download:
        press(page, "Download traces")
    assert download.value.suggested_filename.endswith("filled.sgy")
    assert download.value.path().read_bytes() == server.traces(job_id)


def test_traces_are_told_from_entries_by_content(visit, server, tmp_path):
    segyio.tools.from_array2D(tmp_path / "line", np.ones((4, 50), np.float32))
    rows = "row,col,value\n" + "1,2,3\n" * 1000
    files = {
        (tmp_path / "line").read_bytes(): True,
        npz({"dt": 0.004, "traces": np.ones((3, 3, 8))}): True,
        npz(sample()): False,
        rows.encode("utf-16-le"): False,
        rows.replace(",", "\t").encode(): False,
    }
    sniff = """async bytes =>
        (await import("./dashboard/sniff.js")).holdsTraces(new Blob([new Uint8Array(bytes)]))"""
    page = visit(server)
    assert [page.evaluate(sniff, list(file)) for file in files] == list(files.values())
