"""A stack and its noise, through the command, the service and a real browser."""

import numpy as np
from playwright.sync_api import expect

from tests.client.test_commands import run
from tests.dashboard.test_analysts import saved
from tests.dashboard.test_browser import choose, press, shown_job
from tests.harness import refusal
from tests.seismic.stacks import as_su, cube_headers, most, write_stack
from tests.seismic.test_stacks import events, noisy

SHAPE = (10, 9)


def test_the_noise_is_a_second_download_of_a_job_with_denoise(visit, server, tmp_path):
    kept = most(SHAPE)
    traces = noisy(events(SHAPE, 48), 0.5)
    file = as_su(write_stack(tmp_path / "cube.sgy", traces, cube_headers(SHAPE), kept))
    flags, noises = ["--denoise", "--ridge", 0.1], []
    for command, *where in (["solve"], ["submit", "--url", server.url]):
        shown = run(command, file, *flags, "--noise", out := tmp_path / f"{command}.su", *where).stdout
        assert "10 × 9 traces" in shown and f"{np.sum(~kept)} traces, from {kept.sum()}" in shown
        noises.append(out.read_bytes())
    assert noises[0] == noises[1]

    page = visit(server, server.http.get("/v1/jobs?limit=1").json()["jobs"][0]["id"])
    expect(page.locator(".sentence")).to_contain_text("replaced by their fit")
    expect(page.locator(".figures")).to_contain_text("10 × 9")
    name, data = saved(page, "Download noise")
    assert name.endswith("noise.su") and data == noises[0]

    page = visit(server)
    choose(page, file.read_bytes(), "cube.su")
    expect(page.get_by_label("Highest frequency")).to_be_visible()
    for field, value in zip(page.locator(".at-hand input").all(), ("0.3", "5", "60"), strict=True):
        field.fill(value)  # A stack takes every option that is at hand.
    press(page, "Complete the matrix")
    plain = server.wait(shown_job(page))
    assert (plain["status"], plain["options"]) == ("succeeded", {"eta": 0.3, "fmin": 5, "fmax": 60})
    response = server.http.get(f"/v1/jobs/{plain['id']}/traces?part=noise")
    assert refusal(response) == (409, "no_noise") and "denoise" in response.json()["detail"]
