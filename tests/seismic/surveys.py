"""Small modelled surveys, as arrays and as SEG-Y that segyio writes."""

import numpy as np
import segyio

from benchmarks import wavefield
from lrbpdn.io import open_traces
from lrbpdn.options import Options

QUICK = {"eta": 0.02, "smooth_rows": 8, "tolerance": 0.2, "fmax": 60}
"""Options that fill a small line in well, with no search."""


def small_line(stations=24, samples=64, seed=0):
    """The whole line, and a volume with half its shots."""
    truth, kept = wavefield.line(stations, samples), wavefield.fired(stations, seed=seed)
    return truth, {"traces": truth * kept[:, None, None], "dt": wavefield.DT, "mask": kept}


def header(shot, channel, source, receiver, scalar=-100):
    """For positions given as x + iy."""
    unit = -scalar if scalar < 0 else 1 / max(scalar, 1)
    spots = {"Source": source, "Group": receiver, "CDP_": (source + receiver) / 2}
    fields = {f"{name}X": spot.real * unit for name, spot in spots.items()}
    fields |= {f"{name}Y": spot.imag * unit for name, spot in spots.items()}
    fields |= {"FieldRecord": 101 + shot, "TraceNumber": 1 + channel, "SourceGroupScalar": scalar}
    fields |= {"offset": np.copysign(abs(receiver - source), (receiver - source).real)}
    fields |= {"TraceIdentificationCode": 1, "ReceiverGroupElevation": 300 + round(receiver.real) % 7}
    return {name: round(value) for name, value in fields.items()} | {"YearDataRecorded": 1999}


def write_segy(path, traces, headers, sample_format=5, endian="big", dt=4000, extended=0):
    spec = segyio.spec()
    spec.format, spec.endian, spec.ext_headers = sample_format, endian, extended
    spec.samples, spec.tracecount = np.arange(len(traces[0])) * dt / 1000, len(traces)
    with segyio.create(path, spec) as file:
        file.text[0] = segyio.tools.create_text_header({1: "A MODELLED LINE", 40: "END"})
        file.bin.update(jobid=77, hdt=dt)
        for place, (trace, fields) in enumerate(zip(traces, headers, strict=True)):
            file.header[place] = {getattr(segyio.TraceField, name): value for name, value in fields.items()}
            file.trace[place] = np.array(trace, file.dtype)
    return path


def fixed_spread(truth, origin=5000 + 9000j, way=1, scalar=-100):
    """Every trace and header of a line, by shot."""
    spots = origin + way * wavefield.SPACING * np.arange(len(truth))
    headers = [header(s, r, spots[s], spots[r], scalar) for s, r in np.ndindex(truth.shape[:2])]
    return truth.reshape(len(headers), -1), headers


def write_kept(path, traces, headers, kept, **format):
    """Only the traces of the shots that are kept."""
    chosen = [place for place, fields in enumerate(headers) if kept.flat[fields["FieldRecord"] - 101]]
    return write_segy(path, traces[chosen], [headers[place] for place in chosen], **format)


def read_volume(source):
    with open_traces(source, Options()) as volume:
        return volume


def read_segy(path, names=(), endian="big"):
    """The samples, and these fields of each trace."""
    with segyio.open(path, ignore_geometry=True, endian=endian) as file:
        fields = [{name: each[getattr(segyio.TraceField, name)] for name in names} for each in file.header]
        return file.trace.raw[:], fields
