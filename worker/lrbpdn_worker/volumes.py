"""A job of traces, in parts: `plan`, the trials of each round, the bands, and `assemble`.

Only the first and the last read the upload. Each of the others is given the few slices that it needs.
"""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel

from lrbpdn.options import Options
from lrbpdn.pipeline import running
from lrbpdn.seismic import assembly, planning, tuning
from lrbpdn.seismic.bands import Band, Tally, fill_band
from lrbpdn.seismic.gathers import gathers
from lrbpdn.seismic.planning import Plan
from lrbpdn.seismic.reading import read_volume
from lrbpdn.seismic.spectra import Spectra
from lrbpdn.seismic.tuning import Score
from lrbpdn.seismic.volume import Volume
from lrbpdn_jobs.attempts import Outcome
from lrbpdn_worker.attempt import Attempt

T = TypeVar("T")
Stored = TypeVar("Stored", bound=BaseModel)


def plan(attempt: Attempt) -> Outcome:
    options, volume = Options.parse(attempt.claim.job.options), _volume(attempt)
    with running(attempt.report, options):
        planned = planning.plan(volume, options)
    spectra = Spectra.of(volume, planned.sound(volume), sorted(planned.amplitudes))
    needs = {"probes": planned.probe_bins, **dict(zip(_bands(planned), planned.bands, strict=True))}
    outputs = {
        f"slices-{name}": attempt.write(f"slices-{name}.npz", spectra.only(bins).save)
        for name, bins in needs.items()
    }
    stages = [stage for stage in (*_rounds(planned), _bands(planned), ["assemble"]) if stage]
    return Outcome(outputs | {"plan": _write(attempt, "plan", planned)}, stages=stages)


def trial(attempt: Attempt) -> Outcome:
    planned, name = _stored(attempt, "plan", Plan), attempt.claim.part
    number, place = map(int, name.split("-")[1:])
    spectra, earlier = _output(attempt, "slices-probes", Spectra.load), _scores(attempt, planned, number)
    with running(attempt.report, planned.options) as monitor:
        score = tuning.score(planned, spectra, planned.rounds[number][place], earlier, monitor)
    return Outcome({name: _write(attempt, "score", score)})


def band(attempt: Attempt) -> Outcome:
    planned, name, tally = _stored(attempt, "plan", Plan), attempt.claim.part, Tally(attempt.report)
    options = tuning.settle(planned, _scores(attempt, planned))[0]
    spectra = _output(attempt, f"slices-{name}", Spectra.load)
    with running(tally, options) as monitor:
        filled = fill_band(planned, spectra, options, monitor, tally)
    return Outcome({name: attempt.write("band.npz", filled.save)})


def assemble(attempt: Attempt) -> Outcome:
    began = time.monotonic() - (attempt.claim.job.progress or {}).get("elapsed", 0)
    planned, volume = _stored(attempt, "plan", Plan), _volume(attempt)
    bands = (_output(attempt, name, Band.load) for name in _bands(planned))
    filled = assembly.assemble(
        volume, planned, _scores(attempt, planned), bands, lambda: time.monotonic() - began
    )
    name = "traces.sgy" if volume.reading.format == "segy" else "traces.npz"
    outputs = {
        "traces": attempt.write(name, filled.save),
        "gathers": _write(attempt, "gathers", gathers(volume, filled)),
    }
    return Outcome(outputs, filled.result.model_dump_json())


def _rounds(planned: Plan) -> list[list[str]]:
    return [
        [f"trial-{number}-{place}" for place in range(len(candidates))]
        for number, candidates in enumerate(planned.rounds)
    ]


def _bands(planned: Plan) -> list[str]:
    """The queue hands out a job's parts in the order of their names."""
    return [f"band-{place:04}" for place in range(len(planned.bands))]


def _scores(attempt: Attempt, planned: Plan, rounds: int | None = None) -> list[Score]:
    return [_stored(attempt, name, Score) for names in _rounds(planned)[:rounds] for name in names]


def _volume(attempt: Attempt) -> Volume:
    return _read(attempt, attempt.claim.job.uploads["traces"].key, read_volume)


def _stored(attempt: Attempt, name: str, kind: type[Stored]) -> Stored:
    return _output(attempt, name, lambda path: kind.model_validate_json(path.read_bytes()))


def _output(attempt: Attempt, name: str, load: Callable[[Path], T]) -> T:
    return _read(attempt, attempt.claim.job.outputs[name], load)


def _read(attempt: Attempt, key: str, load: Callable[[Path], T]) -> T:
    def once() -> T:
        with attempt.backend.storage.local(key) as path:
            return load(path)

    return attempt.patiently(once)


def _write(attempt: Attempt, name: str, value: BaseModel) -> str:
    return attempt.write(f"{name}.json", lambda file: file.write(value.model_dump_json().encode()))
