"""A stack's map and sections in a real browser."""

import numpy as np
from playwright.sync_api import expect

from tests.seismic.stacks import cube, cube_headers, write_stack


def test_a_cube_is_drawn_as_a_map_and_two_sections(visit, server, tmp_path):
    kept = np.add.outer(np.arange(12), np.arange(9)) > 4
    kept[8, 4] = False
    path = write_stack(tmp_path / "in.sgy", cube(), cube_headers(kept.shape, steps=(2, 1)), kept)
    page = visit(server, server.fill(path.read_bytes(), ridge=0.01, lags=3)["id"])
    card = page.get_by_role("region", name="Before and after")
    expect(card).to_contain_text("92 live traces, 1 filled in, and 15 outside the survey.")
    expect(card).to_contain_text("Inline 116. 1 of these 9 traces was missing.")
    expect(card).to_contain_text("Crossline 304.")
    expect(card.locator(".chart image")).to_have_count(5)
    cells = np.array(card.get_by_role("img", name="A map").evaluate("chart => chart.data[0].z"))
    np.testing.assert_array_equal(cells.T == 0, kept)
    assert cells[4, 8] == 1
