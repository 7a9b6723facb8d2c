"""Which header fields number the traces of a cube, a section or a gather."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, compress

import numpy as np

from lrbpdn.data import Array
from lrbpdn.errors import InputError
from lrbpdn.io.seismic import trace_file as header
from lrbpdn.io.seismic.numbering import SPARSEST, Key, step_of
from lrbpdn.io.seismic.positions import lines_of_cdps, misfit, stations_along
from lrbpdn.io.seismic.trace_file import CDP, CHANNEL, CROSSLINE, INLINE, OFFSET, RECORD, Field, TraceFile

Pair = tuple[Field, Field]

_CUSTOMARY = (
    (189, 193), (189, 21), (221, 225), (221, 21), (9, 21), (17, 21), (9, 17), (5, 21), (9, 13), (181, 185),
)  # fmt: skip
"""Where programs put the inline and the crossline number, with the likelier first."""
_COUNTERS = (CDP, CHANNEL, header.SOURCE_POINT, RECORD, header.SHOT_POINT, header.SEQUENCE)
_FIELDS = [Field(byte, size) for size in (4, 2) for byte in range(1, 240, size) if not 37 <= byte < 41]
"""Where a line number may be: anywhere but in the offset."""
_SAMPLED = 4096
_ON_THE_GRID = 0.25
"""Coordinates bear out a pair of fields if they are this near to its grid, in steps."""


@dataclass(frozen=True)
class Sample:
    """The headers of a few thousand live traces from all over the file, with the first and the last."""

    rows: Array
    headers: Array
    endian: str
    total: int
    """Of all live traces."""

    @classmethod
    def of(cls, file: TraceFile, live: Array) -> "Sample":
        rows = every = np.flatnonzero(live)
        if len(every) > _SAMPLED:
            rows = np.union1d(np.random.default_rng(0).choice(every, _SAMPLED), every[[0, -1]])
        return cls(rows, file.headers(rows), file.endian, len(every))

    def __getitem__(self, field: Field) -> Array:
        return field.of(self.headers, self.endian).astype(np.int64)

    def varies(self, *fields: Field) -> bool:
        return any(np.ptp(self[field]) for field in fields)

    def distinct(self, *fields: Field) -> bool:
        """Whether they tell nearly all traces apart. A few repeats are for `place` to name."""
        joined = sum(self[field] << (32 * place) for place, field in enumerate(fields))
        return len(np.unique(joined)) >= 0.9 * len(self.rows)

    def size(self, field: Field) -> float:
        """The steps that the field runs through, whatever a few wild numbers do."""
        values = np.sort(self[field])
        spare = max(len(values) // 100, len(values) > 5)
        values = values[spare : len(values) - spare]
        return float(values[-1] - values[0]) / step_of(values) + 1

    def spots(self) -> tuple[Pair, Array] | None:
        """The first coordinates that vary, as x + iy."""
        for pair in (header.MIDPOINT, header.RECEIVER, header.SOURCE):
            if self.varies(*pair):
                return pair, (self[pair[0]] + 1j * self[pair[1]]) * header.unit_of(self[header.SCALAR])
        return None


def find_keys(file: TraceFile, sample: Sample, live: Array, given: Sequence[int | None]) -> list[Key]:
    """`given` is inline_byte and crossline_byte. Raises InputError, with the likely bytes, if in doubt."""
    if any(given):
        return _lines(file, live, _as_given(sample, given))
    if _is_grid(sample, (INLINE, CROSSLINE)):
        return _lines(file, live, (INLINE, CROSSLINE))
    grouped = [field for field in (INLINE, CROSSLINE, RECORD, CDP) if sample.size(field) > 1]
    grouped = [field for field in grouped if not sample.distinct(field)]
    spread = sample.varies(*header.RECEIVER) or (sample.varies(OFFSET) and not grouped)
    gather = spread and not sample.varies(*header.SOURCE, RECORD)
    likely = _likely_pairs(sample)
    if pair := _sure_pair(sample, likely):
        return _lines(file, live, pair)
    if not gather and sample.varies(CDP) and sample.distinct(CDP):
        return _cdps(file, sample)
    if gather or not (likely or grouped):
        return [_along(file, sample, live, gather)]
    if not likely and {INLINE, CROSSLINE} & set(grouped):
        return _lines(file, live, (INLINE, CROSSLINE))  # `place` says what is wrong with them.
    raise _no_grid(sample, likely)


def _as_given(sample: Sample, given: Sequence[int | None]) -> Pair:
    if given[0] == given[1]:
        detail = f"inline_byte and crossline_byte are both {given[0]}. Give each its own, or leave one out."
        raise InputError(detail, "invalid_geometry")
    inline, crossline = (_field_at(sample, byte, given) if byte else None for byte in given)
    likely = _likely_pairs(sample)
    if inline and crossline:
        pair = inline, crossline
    else:
        (known,) = filter(None, (inline, crossline))
        others = [b if a == known else a for a, b in likely if known in (a, b)]
        other = others[0] if others else CROSSLINE if inline else INLINE
        pair = (known, other) if inline else (other, known)
    unset = any(field and not sample[field].any() for field in (inline, crossline))
    if not _is_grid(sample, pair) and (likely or unset or not sample.varies(*pair)):
        raise _no_grid(sample, likely, pair)
    return pair


def _field_at(sample: Sample, byte: int, given: Sequence[int | None]) -> Field:
    """Four bytes, unless only two are free, or the other two would make the numbers absurd."""
    short = Field(byte, 2)
    if byte + 3 > header.HEADER or byte + 2 in given:
        return short
    values = sample[long := Field(byte)]
    absurd = sample.size(long) > SPARSEST * sample.total or step_of(values) % (1 << 16) == 0
    return short if absurd and sample.varies(short) else long


def _is_grid(sample: Sample, pair: Sequence[Field]) -> bool:
    places = math.prod(map(sample.size, pair))
    return sample.distinct(*pair) and sample.total / 3 <= places <= sample.total * SPARSEST


def _counts(sample: Sample, field: Field) -> bool:
    return _is_grid(sample, [field]) and sample.varies(field)


def _likely_pairs(sample: Sample) -> list[Pair]:
    """One for each different grid that two fields make: the one that fits the coordinates best first."""
    fields: list[Field] = []
    for field in _FIELDS:
        half = Field(field.byte - (field.byte - 1) % 4) in fields
        if 1 < sample.size(field) <= sample.total * 4 and not (half or sample.distinct(field)):
            fields.append(field)
    pairs = [pair for pair in combinations(fields, 2) if _is_grid(sample, pair)]
    pairs = [(b, a) if _rank((b, a)) < _rank((a, b)) else (a, b) for a, b in pairs]
    ranks = {field: np.unique(sample[field], return_inverse=True)[1].tobytes() for field in fields}
    grids: dict[frozenset[bytes], Pair] = {}
    for pair in sorted(pairs, key=_rank):
        grids.setdefault(frozenset(ranks[field] for field in pair), pair)
    return sorted(grids.values(), key=lambda pair: round(min(_misfit(sample, pair), _ON_THE_GRID), 2))


def _rank(pair: Pair) -> tuple[int, int]:
    starts = pair[0].byte, pair[1].byte
    return _CUSTOMARY.index(starts) if starts in _CUSTOMARY else len(_CUSTOMARY), starts[0]


def _misfit(sample: Sample, pair: Pair) -> float:
    if (found := sample.spots()) is None:
        return np.inf
    return misfit(found[1], *(sample[field] / step_of(sample[field]) for field in pair))


def _sure_pair(sample: Sample, likely: list[Pair]) -> Pair | None:
    """Without coordinates to bear it out, a pair may be shot and channel, or hold a mere counter."""
    if not likely or _misfit(sample, likely[0]) < _ON_THE_GRID:
        return likely[0] if likely else None
    unrivalled = len(likely) == 1 or _rank(likely[0])[0] < len(_CUSTOMARY)
    return likely[0] if unrivalled and CHANNEL not in likely[0] and not sample.varies(OFFSET) else None


def _key(name: str, numbers: Array, field: Field) -> Key:
    return Key(name, numbers, f"byte {field.byte}", field)


def _lines(file: TraceFile, live: Array, pair: Pair) -> list[Key]:
    """A single line of a cube is a section."""
    keys = list(map(_key, ("inline", "crossline"), file.columns(*pair), pair))
    several = [np.unique(key.numbers[live]).size > 1 for key in keys]
    return list(compress(keys, several)) or keys[1:]


def _cdps(file: TraceFile, sample: Sample) -> list[Key]:
    """A section, unless the coordinates show that the numbers run through one line after another."""
    (cdps,), found = file.columns(CDP), sample.spots()
    if found and (folded := lines_of_cdps(sample[CDP], found[1])):
        lines = np.divmod(cdps.astype(np.int64) - folded[0], folded[1])
        numbered = (np.where(cdps, numbers + 1, 0) for numbers in lines)
        return [
            Key(*each, "counted from the CDP numbers")
            for each in zip(("inline", "crossline"), numbered, strict=True)
        ]
    return [_key("CDP", cdps, CDP)]


def _along(file: TraceFile, sample: Sample, live: Array, gather: bool) -> Key:
    """Channels, unless they were counted afresh when traces were taken out; then positions; then counters."""
    counters = [field for field in _COUNTERS if _counts(sample, field)]
    if CHANNEL in counters:
        channels = _key("channel", file.columns(CHANNEL)[0], CHANNEL)
        if np.ptp(channels.numbers) >= len(live) * step_of(np.unique(channels.numbers)):
            return channels
    sides = [pair for pair in (header.RECEIVER, header.SOURCE, header.MIDPOINT) if sample.varies(*pair)]
    if sides or sample.varies(OFFSET):
        fields = (*sides[0], header.SCALAR) if sides else (OFFSET,)
        x, *rest = file.columns(*fields)
        spots = (x + 1j * rest[0]) * header.unit_of(rest[1]) if sides else x + 0j
        if (stations := stations_along(spots, live)) is not None:
            return Key("station", stations, "counted from the " + ("coordinates" if sides else "offsets"))
        if gather and sides and not sample.distinct(*sides[0]):
            raise _no_grid(sample, [])
    if CHANNEL in counters:
        return channels
    if counters:
        return _key("trace", file.columns(counters[0])[0], counters[0])
    return Key("trace", np.arange(1, len(live) + 1), "the order of the file")


def _no_grid(sample: Sample, likely: list[Pair], tried: Pair = (INLINE, CROSSLINE)) -> InputError:
    def told(field: Field) -> str:
        low, high = sample[field].min(), sample[field].max()
        return f"{field.byte} ({low}{f' to {high}' * bool(high > low)})"

    detail = f"The traces fit no grid by header bytes {told(tried[0])} and {told(tried[1])}. "
    if likely:
        pairs = "; or ".join(f"inline_byte={told(a)}, crossline_byte={told(b)}" for a, b in likely[:4])
        detail += f"If this is a stacked cube, its line numbers are likely at {pairs}. "
    else:
        detail += "If this is a stacked cube, give inline_byte and crossline_byte. "
    detail += (
        "If it is several gathers, SourceX, SourceY, GroupX and GroupY do not say where their sources and "
        "receivers stood: set those, or send one gather at a time."
    )
    return InputError(detail, "invalid_geometry")
