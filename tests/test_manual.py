"""The README's examples run as written, and the manual keeps up with the code."""

import re
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import lrbpdn
from lrbpdn_service.dashboard.sample import ratings
from tests import option_tables

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = re.findall(r"```(sh|python)\n(.*?)```", PAGES[0].read_text(), re.DOTALL)


@pytest.mark.parametrize(("language", "code"), EXAMPLES, ids=[language for language, _ in EXAMPLES])
def test_a_readme_example_gives_a_fitted_model(language, code, server, tmp_path):
    (tmp_path / "lrbpdn-data").mkdir()
    pq.write_table(ratings()[0], tmp_path / "lrbpdn-data" / "sample.parquet")
    code = code.replace("localhost:8000", server.url.removeprefix("http://"))
    command = ["sh", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
    output = subprocess.check_output(command, cwd=tmp_path, text=True)
    if "factors.npz" in code:
        assert lrbpdn.load(tmp_path / "factors.npz").result.converged
    else:
        assert float(output) == pytest.approx(0.08, rel=0.003)


def test_the_tables_of_options_are_those_that_make_docs_writes():
    assert option_tables.PAGE.read_text() == option_tables.page()


def test_every_result_field_is_described():
    page = option_tables.PAGE.read_text()
    assert [name for name in lrbpdn.Result.model_fields if f"`{name}`" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
