"""A whole volume in one process. Workers run the same steps apart, with the same outcome."""

from typing import Any

from lrbpdn.monitor import Monitor
from lrbpdn.options import Options
from lrbpdn.seismic.assembly import assemble
from lrbpdn.seismic.bands import Tally, fill_band
from lrbpdn.seismic.filled import FilledVolume
from lrbpdn.seismic.planning import plan
from lrbpdn.seismic.reading import read_volume
from lrbpdn.seismic.settings import check_options
from lrbpdn.seismic.spectra import Spectra
from lrbpdn.seismic.tuning import Score, score, settle


def fill(source: Any, options: Options, monitor: Monitor, tally: Tally) -> FilledVolume:
    check_options(options)
    volume = read_volume(source)
    planned = plan(volume, options)
    spectra = Spectra.of(volume, planned.sound(volume), sorted(planned.amplitudes))
    scores: list[Score] = []
    for candidates in planned.rounds:
        scores += [score(planned, spectra, candidate, scores, monitor) for candidate in candidates]
    settled = settle(planned, scores)[0]
    bands = (fill_band(planned, spectra.only(bins), settled, monitor, tally) for bins in planned.bands)
    return assemble(volume, planned, scores, bands, lambda: monitor.elapsed)
