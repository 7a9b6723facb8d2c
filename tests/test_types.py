"""What an editor and mypy make of the public names."""

import subprocess
import sys

PROGRAM = """
import lrbpdn
from lrbpdn_client import Client

model = lrbpdn.solve(([0], [0], [1.0]), eta=0.1, rank="auto")
top: lrbpdn.Ranking = model.recommend(0)
scores: tuple[lrbpdn.HeldOut | None, lrbpdn.Score | None] = model.result.held_out, model.result.validation
lrbpdn.solve("a.csv", eta=0.1, rank="auto")
Client().submit("a.csv", eta=0.1, rank="auto", warm_start=Client().job("id"))
Client().submit(entries_url="file:///a", base_job="movies", webhook="http://localhost/done")
lrbpdn.solve("a.csv", etaa=0.1)  # wrong
lrbpdn.solve("a.csv", penalty="l1")  # wrong
Client().submit("a.csv", etaa=0.1)  # wrong
"""


def test_mypy_knows_the_options(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", tmp_path / "program.py"]
    output = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    refused = {int(line.split(":")[1]) for line in output.splitlines() if ": error:" in line}
    assert refused == {number for number, line in enumerate(PROGRAM.split("\n"), 1) if "# wrong" in line}
