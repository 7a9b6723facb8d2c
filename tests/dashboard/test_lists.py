"""The query panel, for a ranking model whose titles look like a formula and like markup."""

import pandas as pd
from playwright.sync_api import expect

from tests.dashboard.test_browser import press
from tests.shop import TITLES, shop


def test_lists_show_titles_as_text_with_reasons_and_a_filter(server, visit):
    model, page = server.model(shop(server)), visit(server, shop(server))

    def shows(ranking):
        expect(page.locator(".ranking bdi")).to_have_text([TITLES[col] for col in ranking.ids])

    expect(page.get_by_label("Row", exact=True)).not_to_be_empty()  # The page suggests an id.
    page.get_by_label("Row", exact=True).fill("u7")
    press(page, "Recommend")
    shows(top := model.recommend("u7", explain=2))
    reasons = " · ".join(TITLES[col] for col in top.because[0])
    expect(page.locator(".ranking .hint").first).to_have_text(f"because of {reasons}")
    expect(page.locator(".answer b")).to_have_count(0)

    page.get_by_label("Only where").select_option("year")
    page.get_by_label("is", exact=True).fill("..1940")
    page.get_by_label("A new row").check()
    page.get_by_label("Its columns").fill("1, 5, constructor,")
    press(page, "Recommend")
    shows(model.recommend(entries=[1, 5], where={"year": {"max": 1940}}))
    expect(page.locator(".answer .caution")).to_contain_text("does not have them: constructor")

    page.get_by_label("Similar columns").check()
    page.get_by_label("Column", exact=True).fill("2")
    page.get_by_label("Only where").select_option("genres")
    page.get_by_label("is", exact=True).fill("size 1")
    press(page, "Find similar")
    shows(model.similar(col=2, where={"genres": "size 1"}))
    expect(page.locator(".answer")).to_contain_text(f"Like {TITLES[2]}")

    page.get_by_label("A score").check()
    press(page, "Predict")
    expect(page.locator(".answer")).to_have_text(f"{model.predict('u7', 2)[0]:.4g}")
    with page.expect_download() as saved:
        press(page, "Download every row’s top 10")
    assert len(pd.read_csv(saved.value.path())) == 10 * len(model.L)
