"""`serve --demo`: one job from end to end, on made-up ratings."""

import shlex
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from lrbpdn_client.client import Client
from lrbpdn_client.commands.output import number, say
from lrbpdn_client.commands.progress import Display
from lrbpdn_client.commands.results import print_result
from lrbpdn_client.errors import Error
from lrbpdn_jobs.settings import Settings
from lrbpdn_service.dashboard.sample import GIVEN, HIDDEN, ITEMS, NOISE, USERS, ratings


def run_demo(url: str, data_dir: Path | None) -> None:
    """A fault is shown, and leaves the service running."""
    settings = Settings.load(data_dir=data_dir)
    sample = settings.data_dir / "sample.parquet"
    key = next(iter(settings.api_keys), None)  # With keys set, the demo is the first owner's job.
    try:
        with Client(url, key, retry_for=10) as client:
            _complete(client, sample)
    except (Error, OSError) as error:
        say(f"The demo stopped: {error}", "red", stderr=True)
        return
    bearer = ' -H "Authorization: Bearer $LRBPDN_API_KEY"' if key else ""
    say()
    say("Try it yourself, in another terminal. This one sets the error level and the rank:", "bold")
    say(f"  curl{bearer} -F {shlex.quote(f'entries=@{sample}')} -F eta=0.08 -F rank=20 {url}/v1/jobs")
    say()


def _complete(client: Client, sample: Path) -> None:
    given, hidden = ratings()
    pq.write_table(given, sample)
    say()
    say(f"The sample: {GIVEN:,} made-up ratings by {USERS:,} users of {ITEMS} items, in {sample}.")
    with Display("Uploading", keep=True) as display:
        validation = tuple(column.to_numpy() for column in hidden.columns)
        job = client.submit(sample, validation=validation, name="Sample ratings")
        display.stage("Queued")
        job.wait(display.report)
    assert job.result and job.result.validation
    print_result(job.result, ("job", f"{client.url}/#/jobs/{job.id}"))
    guess = np.sqrt(np.mean((hidden["value"].to_numpy() - given["value"].to_numpy().mean()) ** 2))
    say(
        f"On {HIDDEN:,} hidden ratings the error (RMSE) is {number(job.result.validation.rmse)}. "
        f"Guessing the mean gives {number(guess)}, and the noise alone is {NOISE}."
    )
