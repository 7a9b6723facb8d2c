"""What each column is: measurements, yes or no, a category, times, labels, notes, or empty."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrbpdn.data import Array
from lrbpdn.io.arrow import from_numpy, matches, to_numpy
from lrbpdn.io.names import is_index
from lrbpdn.io.tables.cells import TEXT, among, as_text, chosen, coded, floats, is_numeric, is_text, lengths
from lrbpdn.io.tables.codes import Codes
from lrbpdn.io.tables.numerals import NO_NUMBER, Style, decimal_mark, read_numbers
from lrbpdn.io.tables.source import Body
from lrbpdn.io.tables.times import Times, read_times
from lrbpdn.io.text_numbers import NO_VALUE

FILLED_KINDS = ("number", "whole", "yes_no", "category")
_NO_YES = {
    ("no", "yes"), ("n", "y"), ("false", "true"), ("f", "t"), ("off", "on"), ("nein", "ja"), ("non", "oui"),
    ("no", "si"), ("no", "sí"), ("falsch", "wahr"), ("нет", "да"),
}  # fmt: skip
_ID_NAME = re.compile(
    r"(?i:(.*[\W_])?(id|uuid|key|code|zip|zipcode|postcode|phone|sku|isbn|ean|no\.?|nr\.?|#)"
    r"|index|idx|row|serial|(serial|part|order|account|item|phone|row|sample|case)[\W_]?number)|.*[a-z]I[dD]"
)
_GASES = ("NO", "NR")
_NOTE_NAME = re.compile(r"(?i)(\b|_)(note|comment|remark|descr|memo|bemerk|kommentar|notiz|примеч|коммент)")
_MOST_CATEGORIES = 20
"""Each is a column of the fit. Beyond this many they are names more often than classes."""
_REPEATS = 3
"""The values of a category come this many times on average, or more."""
_LONGEST_CATEGORY = 48
"""Bytes. Longer text is a sentence."""


@dataclass(frozen=True)
class Field:
    """A column, and what it was taken to be."""

    name: str
    cells: Any
    kind: str
    numbers: Array | None = None
    """NaN where a cell is empty, and infinite where it holds something else that is to stay."""
    style: Style | None = None
    """Where numbers are written as text."""
    examples: Array | None = None
    """For yes/no in words and for categories: a row that holds each, in the order of their numbers."""
    times: Times | None = None

    @property
    def is_numeric(self) -> bool:
        return self.numbers is not None and self.examples is None

    def written(self, numbers: Array) -> tuple[Array, Any]:
        """Numbers as this column can hold them, and as its cells."""
        if self.examples is not None:
            places = np.clip(np.rint(numbers), 0, len(self.examples) - 1).astype(int)
            return places, self.cells.take(from_numpy(self.examples[places]))
        if self.style:
            return self.style.written(numbers)
        kind = self.cells.type
        if pa.types.is_decimal(kind):
            numbers, cells = Style(max(kind.scale, 0)).written(numbers)
        elif pa.types.is_floating(kind):
            cells = from_numpy(numbers).cast(kind, safe=False)
            return floats(cells), cells
        else:
            cells = from_numpy(numbers)
        try:
            return numbers, cells.cast(kind)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return numbers, from_numpy(numbers)


def kind_of(numbers: Array) -> str:
    given = numbers[np.isfinite(numbers)]
    if not len(given):
        return "empty"
    if (given != np.rint(given)).any():
        return "number"
    return "yes_no" if (given.min(), given.max()) == (0, 1) else "whole"


def read_fields(body: Body, codes: Codes) -> list[Field]:
    mark = decimal_mark(body) if body.lines is not None else None
    fields = []
    for at, (name, cells) in enumerate(zip(body.names, body.cells, strict=True)):
        field = _field(name, cells, body, codes, mark)
        if at in body.computed:
            told = (
                body.warnings if field.numbers is not None and np.isnan(field.numbers).any() else body.notes
            )
            told.append(
                f"Column {name!r:.80} has formulas, and was left alone. To have it filled, paste values."
            )
            field = replace(field, kind="time" if field.times else "text")
        elif field.kind != "time" and (at in body.index or (not body.bare and _numbers_label(field, at))):
            field = replace(field, kind="label")
        fields.append(field)
    return fields


def _field(name: str, cells: Any, body: Body, codes: Codes, mark: str | None) -> Field:
    kind = cells.type
    if pa.types.is_boolean(kind) or pa.types.is_null(kind):
        return Field(name, cells, "empty" if cells.null_count == len(cells) else "yes_no", floats(cells))
    if is_numeric(kind):
        numbers = codes.blanked(floats(cells), kind == pa.float32())
        return Field(name, cells, kind_of(numbers), numbers)
    if not is_text(kind) and not pa.types.is_dictionary(kind):
        times = read_times(cells)
        return Field(name, cells, "time" if times else "text", times=times)
    words = pc.utf8_trim_whitespace(as_text(cells))
    if codes.words:
        words = chosen(among(words, codes.words), "", words)
    if among(words, NO_NUMBER).all():
        return Field(name, cells, "empty", np.full(len(words), np.nan), Style())
    # Eight digits may spell a date, but only a column's name can say so.
    if not matches(words[:100], r"^\d+$").any() and (times := read_times(words)):
        return Field(name, cells, "time", times=times)
    if not pa.types.is_dictionary(kind):
        padded = matches(words[:1000], r"^0\d+$").any() and not matches(words[:1000], r"[.,]").any()
        if padded:
            return Field(name, cells, "label")
        if found := read_numbers(name, words, body, mark):
            numbers = codes.blanked(found[0])
            return Field(name, cells, kind_of(numbers), numbers, found[1])
    return _of_words(name, cells, words)


def _numbers_label(field: Field, at: int) -> bool:
    """Whether whole numbers name the rows: by the column's name, their length, or by counting them."""
    if field.kind != "whole" or field.numbers is None:
        return False
    numbers = field.numbers[np.isfinite(field.numbers)]
    complete = len(numbers) == len(field.numbers)
    if _ID_NAME.fullmatch(field.name) and field.name.split("_")[-1] not in _GASES:
        return True
    # A measurement has no 16 digits that count.
    if np.median(np.abs(numbers)) > 1e15 and matches(as_text(field.cells), r"^\d{15,}[1-9]$").any():
        return True
    if not complete or len(np.unique(numbers)) < len(numbers):
        return False
    counts = len(numbers) > 4 and (np.diff(numbers) == 1).all()
    return bool(counts or (at == 0 and is_index(field.name)))


def _of_words(name: str, cells: Any, words: Any) -> Field:
    empty = among(words, {*NO_VALUE, "?"} - {"None", "NA"})
    # Beside empty cells, or among codes such as EU, NA is a value.
    if not (lengths(words) == 0).any() and not matches(words, "^[A-Z]{2,4}$").all():
        empty = empty | among(words, ["NA"])
    rows = np.flatnonzero(~empty)
    places, distinct = coded(pc.utf8_lower(pc.utf8_normalize(words.filter(from_numpy(~empty)), "NFC")))
    if 2 <= len(distinct) <= _MOST_CATEGORIES:
        order = to_numpy(pc.sort_indices(distinct)).astype(int)
        classes = tuple(distinct.take(from_numpy(order)).to_pylist())
        yes_no = classes in _NO_YES or classes[::-1] in _NO_YES
        order = order[::-1] if classes[::-1] in _NO_YES else order
        if yes_no or _is_category(name, distinct, places, len(words)):
            numbers = np.full(len(words), np.nan)
            numbers[rows] = np.argsort(order)[places]
            examples = rows[np.unique(numbers[rows], return_index=True)[1]]
            return Field(name, cells, "yes_no" if yes_no else "category", numbers, examples=examples)
    names_rows = not empty.any() and not _NOTE_NAME.search(name) and 2 * len(distinct) > len(words)
    return Field(name, cells, "label" if names_rows else "text")


def _is_category(name: str, distinct: Any, places: Array, length: int) -> bool:
    """Notes repeat too, but most rows have none, and an empty note is no gap."""
    once = np.count_nonzero(np.bincount(places) == 1)
    return bool(
        2 * len(places) > length
        and len(places) >= _REPEATS * len(distinct)
        and 2 * once <= len(distinct)
        and lengths(distinct.cast(TEXT)).max() <= _LONGEST_CATEGORY
        and not matches(distinct, r"^[=@]|\n|(\S+\s+){4}").any()
        and not _NOTE_NAME.search(name)
    )
