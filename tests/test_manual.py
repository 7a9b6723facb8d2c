"""The README's examples run as written, and the manual keeps up with the code."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import segyio

import lrbpdn
from lrbpdn_service.dashboard.sample import ratings
from tests import option_tables
from tests.seismic.stacks import cube_headers, most, write_stack
from tests.tables_to_send import ITEMS, clicks

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = re.findall(r"```(sh|python)\n(.*?)```", PAGES[0].read_text(), re.DOTALL)


def run_example(word, folder, server=None):
    """The one that has this word."""
    ((language, code),) = [example for example in EXAMPLES if word in example[1]]
    code = code.replace("localhost:8000", server.url if server else "")
    command = ["sh", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.check_output(command, cwd=folder, text=True, env=os.environ | {"PATH": path})


def test_the_readme_lists_titles_that_are_in_stock(tmp_path):
    clicks()[["user", "item"]].to_parquet(tmp_path / "clicks.parquet")
    items = ITEMS.assign(title=[f"Film {item}" for item in ITEMS.item], in_stock=ITEMS.item % 2 == 0)
    items.to_csv(tmp_path / "items.csv", index=False)
    titles = ast.literal_eval(run_example("recommend", tmp_path))
    assert len(titles) == 10 and all(item % 2 == 0 and titles[item] == f"Film {item}" for item in titles)


def test_the_readme_fills_a_workbook(tmp_path):
    whole = pd.DataFrame(np.outer(np.random.default_rng(0).uniform(1, 9, 80), [1, 2, 5]), columns=[*"abc"])
    whole.mask(np.eye(80, 3, -7, bool), -999).to_excel(tmp_path / "meters.xlsx", index=False)
    run_example("meters.xlsx", tmp_path)
    np.testing.assert_allclose(pd.read_excel(tmp_path / "whole.xlsx"), whole, rtol=0.05)


def test_the_readme_fills_a_cube(tmp_path):
    traces = np.broadcast_to(np.sin(np.arange(32), dtype=np.float32), (12, 9, 32))
    write_stack(tmp_path / "cube.sgy", traces, cube_headers((12, 9)), most((12, 9)))
    run_example("cube.sgy", tmp_path)
    np.testing.assert_allclose(segyio.tools.cube(tmp_path / "filled.sgy"), traces, atol=0.05)


def test_the_readme_gets_factors_with_curl(server, tmp_path):
    (tmp_path / "lrbpdn-data").mkdir()
    pq.write_table(ratings()[0], tmp_path / "lrbpdn-data" / "sample.parquet")
    run_example("curl", tmp_path, server)
    assert lrbpdn.load(tmp_path / "factors.npz").result.converged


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
