"""Trace headers for the places of a stack that its file did not have."""

from collections.abc import Sequence

import numpy as np

from lrbpdn.data import Array
from lrbpdn.io.seismic import trace_file as header
from lrbpdn.io.seismic.line_numbers import Sample
from lrbpdn.io.seismic.numbering import Placing
from lrbpdn.io.seismic.trace_file import SCALAR, Field, TraceFile, unit_of

COORDINATES = (*header.SOURCE, *header.RECEIVER, *header.MIDPOINT)
_WORDS = [Field(byte) for byte in range(1, header.HEADER, 4)]
_COUNTERS = (header.SEQUENCE, header.SEQUENCE_IN_FILE)


class NewHeaders:
    """Each is a copy of a live neighbour's, with the fields that follow the grid set anew.

    Those are the coordinates, the offset, the CDP and any other that is linear in the place. A field gets
    its linear rule, plus what the live traces on either side depart from that: so a crooked line is followed.
    """

    def __init__(
        self, file: TraceFile, placing: Placing, live: Array, sample: Sample, fields: Sequence[Field | None]
    ) -> None:
        self._file, self._placing, self._fields = file, placing, fields
        self._live = np.flatnonzero(live)
        rows = placing.row.ravel()[self._live]
        chosen = np.flatnonzero(np.isin(rows, sample.rows))
        terms = self._terms(self._live[chosen[np.argsort(rows[chosen])]])
        terms -= terms.mean(axis=0)
        solver = np.linalg.pinv(terms)
        self._slopes: dict[Field, Array] = {}
        self._fresh: dict[Field, int] = {}
        for field in filter(sample.varies, _WORDS):
            values = self._values(field, sample.headers)
            slope = solver @ (values := values - values.mean())
            error = np.abs(terms @ slope - values).max()
            if field in _COUNTERS and error > 1e-3:
                self._fresh[field] = int(sample[field].max())
            elif error < 1 or field in (*COORDINATES, header.OFFSET, header.CDP):
                self._slopes[field] = slope

    def at(self, places: Array) -> Array:
        after = np.searchsorted(self._live, places)
        sides = [self._live.take(after + shift, mode="clip") for shift in (-1, 0)]
        ways = [self._terms(places) - self._terms(side) for side in sides]
        apart = [np.linalg.norm(way, axis=1) for way in ways]
        weights = [distance / (apart[0] + apart[1]) for distance in apart[::-1]]
        known = [self._file.headers(self._placing.row.ravel()[side]) for side in sides]
        new, endian = np.where((apart[0] <= apart[1])[:, None], *known), self._file.endian
        unit = unit_of(SCALAR.of(new, endian))
        for field, slope in self._slopes.items():
            guesses = (self._values(field, each) + way @ slope for each, way in zip(known, ways, strict=True))
            values = sum(map(np.multiply, weights, guesses))
            field.put(new, endian, values / (unit if field in COORDINATES else np.ones(1)))
        for field, last in self._fresh.items():
            field.put(new, endian, last + 1 + places - after)
        for key, axis, index in zip(self._fields, self._placing.axes, self._terms(places).T, strict=True):
            if key:
                key.put(new, endian, axis.first + axis.step * index)
        return new

    def _terms(self, places: Array) -> Array:
        return np.column_stack(np.unravel_index(places, self._placing.row.shape)).astype(float)

    def _values(self, field: Field, headers: Array) -> Array:
        values = field.of(headers, self._file.endian).astype(float)
        return values * unit_of(SCALAR.of(headers, self._file.endian)) if field in COORDINATES else values
