"""`serve --demo`: one job from end to end, on made-up ratings."""

import os
import shlex
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lrbpdn_client.client import Client
from lrbpdn_client.commands.output import number, print_result, say
from lrbpdn_client.commands.progress import Display
from lrbpdn_client.errors import Error

_USERS, _ITEMS, _TASTES, _GIVEN, _HIDDEN, _NOISE = 1000, 600, 5, 60_000, 10_000, 0.3
_OPTIONS = {"eta": 0.08, "rank": 20}
"""η is the noise over the size of a rating."""


def run_demo(url: str, data_dir: Path) -> None:
    """A fault is shown, and leaves the service running."""
    sample = data_dir / "sample.parquet"
    # With keys set, the demo is the first owner's job.
    key = os.environ.get("LRBPDN_API_KEYS", "").split(",")[0].partition(":")[2]
    try:
        with Client(url, key, retry_for=10) as client:
            _complete(client, sample)
    except (Error, OSError) as error:
        say(f"The demo stopped: {error}", "red", stderr=True)
        return
    fields = " ".join(f"-F {name}={value}" for name, value in _OPTIONS.items())
    bearer = ' -H "Authorization: Bearer $LRBPDN_API_KEY"' if key else ""
    say()
    say("Try it yourself, in another terminal:", "bold")
    say(f"  curl{bearer} -F {shlex.quote(f'entries=@{sample}')} {fields} {url}/v1/jobs")
    say()


def _complete(client: Client, sample: Path) -> None:
    table = _ratings()
    given, hidden = table.slice(0, _GIVEN), table.slice(_GIVEN)
    pq.write_table(given, sample)
    say()
    say(f"The sample: {_GIVEN:,} made-up ratings by {_USERS:,} users of {_ITEMS} items, in {sample}.")
    with Display("Uploading", keep=True) as display:
        job = client.submit(sample, validation=hidden, name="Sample ratings", **_OPTIONS)  # type: ignore[arg-type]
        display.stage("Queued")
        job.wait(display.report)
    assert job.result and job.result.validation
    print_result(job.result, ("job", f"{client.url}/#/jobs/{job.id}"))
    guess = np.sqrt(np.mean((hidden["value"].to_numpy() - given["value"].to_numpy().mean()) ** 2))
    say(
        f"On {_HIDDEN:,} hidden ratings the error (RMSE) is {number(job.result.validation.rmse)}. "
        f"Guessing the mean gives {number(guess)}, and the noise alone is {_NOISE}."
    )


def _ratings() -> pa.Table:
    """Around 3.5, from a few tastes and some noise, at distinct cells in random order."""
    rng = np.random.default_rng(0)
    row, col = np.divmod(rng.choice(_USERS * _ITEMS, _GIVEN + _HIDDEN, replace=False), _ITEMS)
    users, items = (rng.normal(size=(count, _TASTES)) for count in (_USERS, _ITEMS))
    liking = np.einsum("et,et->e", users[row], items[col]) / np.sqrt(_TASTES)
    value = 3.5 + 0.8 * liking + rng.normal(scale=_NOISE, size=len(row))
    return pa.table({"row": row, "col": col, "value": value.round(2)})
