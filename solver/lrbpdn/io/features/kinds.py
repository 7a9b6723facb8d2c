"""What a column of a feature table holds: numbers, dates, categories, lists, text or vectors."""

import ast
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np
import pyarrow.compute as pc

from lrbpdn.data import Array
from lrbpdn.data.attributes import Attribute, Spelling, as_text, is_list
from lrbpdn.errors import InputError
from lrbpdn.io.arrow import from_numpy, matches
from lrbpdn.io.column import Column
from lrbpdn.io.names import is_index, words_of
from lrbpdn.io.text_numbers import are_no_value, parsed
from lrbpdn.io.times import dates_of, order_in_doubt

_NEARLY_ALL = 0.9
"""The share of cells that decides. Real tables have an "unknown" among their years, and a title twice."""
_SAMPLED = 2000
"""Cells enough to tell lists from prose."""
_LONGEST_NAME = 4
"""Words in a category or a list's item, on average. Longer ones are sentences."""
_RECURRING = 0.3
"""Categories have a long tail, such as the authors of one book, but this share of rows has company."""
_CODE_WORDS = {"id", "ids", "uuid", "key", "code", "isbn", "ean", "upc", "sku", "zip", "zipcode", "postcode"}
_EMPTY = r"^(\\N|#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!))?$"
"""With what databases and spreadsheets write where they have nothing."""
_UNITS = r"^[$€£¥]\s*|\s*[$€£¥%]$"
_NUMBER = r"^[-+−]?([0-9]+|[0-9]{1,3}([.,' ’][0-9]{3})+)?([.,][0-9]*)?([eE][+-]?[0-9]+)?$"
_THOUSANDS = r"^[^,]*$|^[-+]?[1-9][0-9]{0,2},[0-9]{3}$"


@dataclass(frozen=True)
class Taken:
    """A column, and what it is taken for."""

    kind: str
    attribute: Attribute | None = None
    vectors: Any = None
    """Dense with NaN where missing, or sparse."""
    warnings: list[str] = field(default_factory=list)


def of_numbers(name: str, numbers: Array) -> Taken:
    """Under a name such as author_id they are labels, whose size means nothing."""
    attribute = Attribute(Spelling("number"), np.where(np.isfinite(numbers), numbers, np.nan))
    given = numbers[np.isfinite(numbers)]
    if is_index(name) or (_CODE_WORDS.intersection(words_of(name)[-1:]) and (given % 1 == 0).all()):
        return Taken("unused" if len(np.unique(given)) > _NEARLY_ALL * len(given) else "category", attribute)
    return Taken("number", attribute)


def of_text(column: Column, decimal_commas: bool) -> Taken:
    words = pc.utf8_trim_whitespace(column.words)
    empty = matches(words, _EMPTY)
    absent = empty[column.data] | (False if column.missing is None else column.missing)
    column = replace(column, words=words, missing=absent)
    places = np.where(absent, -1, column.data.astype(np.int32))
    counts = np.bincount(places[~absent], minlength=len(words))
    # NA is no value among numbers, but among words it may be Namibia.
    valued = counts * ~are_no_value(words)
    if not valued.any():
        return Taken("unused", _attribute(Spelling("text"), np.full(len(places), -1), []))
    if taken := _as_numbers(column, valued, decimal_commas) or _as_dates(column, places, valued):
        return taken
    cells = words.to_pylist()
    if matches(words, "^(?i:true|false)$")[valued > 0].all():
        truths = [cell.lower() == "true" for cell in cells]
        return Taken("category", _attribute(Spelling("text"), _only(places, valued > 0), truths))
    if (lists := _written_lists(column, cells, valued)) is not None:
        return of_lists(column.name, lists, _only(places, valued > 0))
    sample = [cells[at] for at in places[~absent][:: max(1, len(places) // _SAMPLED)]]
    separator = (
        " " if column.name.endswith(":token_seq") and "title" not in column.name else _separator(sample)
    )
    kind = "list" if separator else _kind_of_words(sample, counts)
    warnings = []
    stray = ~matches(words, _NUMBER) & (valued > 0)
    if not separator and 0 < 2 * valued[stray].sum() < valued.sum() and kind != "category":
        warnings = [column.remark(stray[column.data], "Most cells are numbers, but all were taken as words.")]
    return Taken(kind, _attribute(Spelling("text", separator), places, cells), warnings=warnings)


def of_lists(name: str, lists: list[list[Any]], places: Array) -> Taken:
    """Lists of numbers are vectors, unless they could be sets of labels."""
    full = [items for items in lists if items]
    kinds = set(map(type, chain.from_iterable(full))) - {type(None)}
    if kinds and kinds <= {int, float}:
        lengths = set(map(len, full))
        given = ([item for item in items if item is not None] for items in full)
        if len(lengths) == 1 and (
            float in kinds or any(len(set(x)) < len(x) or min(x, default=0) < 0 for x in given)
        ):
            blank = [None] * len(full[0])
            return of_vectors(name, np.array([items or blank for items in (*lists, [])], float)[places])
        if any(item % 1 > 0 for item in chain.from_iterable(full) if item):
            detail = (
                f"Column {name!r:.80} has vectors of {min(lengths)} and of {max(lengths)} numbers. "
                "Give them one length, or leave a cell empty."
            )
            raise InputError(detail, "uneven_arrays")
    if not kinds <= {str, int}:
        lists = [[as_text(item) for item in items] for items in lists]
    return Taken("list", _attribute(Spelling("text"), places, lists))


def of_vectors(name: str, vectors: Any) -> Taken:
    numbers = vectors if isinstance(vectors, np.ndarray) else vectors.data
    if numbers.dtype.kind != "f" or np.isinf(numbers).any():
        detail = f"Column {name!r:.80} has vectors that are not finite and real. Make what is unknown NaN."
        raise InputError(detail, "invalid_value")
    return Taken("vector", vectors=vectors)


def _attribute(spelling: Spelling, places: Array, cells: list[Any]) -> Attribute:
    """With only the cells that some row has, in the narrowest type."""
    used = np.flatnonzero(np.bincount(places[places >= 0], minlength=len(cells)))
    renumbered = np.full(len(cells) + 1, -1, np.min_scalar_type(-len(used) - 1))
    renumbered[used] = np.arange(len(used))
    return Attribute(spelling, renumbered[places], [cells[at] for at in used.tolist()])


def _only(places: Array, kept: Array) -> Array:
    return np.where(kept[places], places, -1)


def _strays(column: Column, stray: Array, what: str) -> list[str]:
    wrong = stray[column.data]
    return [column.remark(wrong, f"That is no {what}, and was taken as missing.")] if wrong.any() else []


def _as_numbers(column: Column, valued: Array, decimal_commas: bool) -> Taken | None:
    # Accountants write −7.5 as (7.5) or 7.5-.
    words = pc.replace_substring_regex(pc.utf8_normalize(column.words, "NFKC"), _UNITS, "")
    words = pc.replace_substring_regex(words, r"^\(([0-9.,]+)\)$|^([0-9.,]+)-$", r"-\1\2")
    good = matches(words, _NUMBER) & matches(words, "^[^eE]*[0-9]") & (valued > 0)
    stray = (valued > 0) & ~good
    # A few words, such as "unknown", may stand for many missing cells; many words are a column of labels.
    few = (
        np.count_nonzero(stray) == 1
        and np.count_nonzero(good) > 2
        and not matches(words, "[0-9]")[stray].any()
    )
    if valued[good].sum() < _NEARLY_ALL * valued.sum() and not few:
        return None
    # A leading zero, or more digits than a float holds, marks a label. So does a list among single numbers.
    if matches(words, r"^0[0-9]+$|^-?[0-9]{16,}$|^[0-9]+([|;, ]+[0-9]+)+$")[
        stray | (good & ~matches(words, "[, ]"))
    ].any():
        return None
    warnings = _strays(column, stray, "number")
    if (
        not decimal_commas
        and matches(words, _THOUSANDS)[good].all()
        and (commas := matches(words, ",") & good).any()
    ):
        warnings.append(column.remark(commas[column.data], "That comma was read as marking thousands."))
        words = pc.replace_substring(words, ",", "")
    try:
        numbers = parsed(
            replace(column, words=words, missing=~good[column.data]), "cell", decimal_commas, [], warnings
        )
    except InputError:
        return None
    return replace(of_numbers(column.name, numbers), warnings=warnings)


def _as_dates(column: Column, places: Array, valued: Array) -> Taken | None:
    given = np.flatnonzero(valued)
    if np.isnan(dates_of(column.words.take(from_numpy(given[:20]))).seconds).all():
        return None
    dates, good = dates_of(column.words.take(from_numpy(given))), np.zeros(len(valued), bool)
    good[given] = ~np.isnan(dates.seconds)
    if valued[good].sum() < _NEARLY_ALL * valued.sum():
        return None
    spelling = Spelling("date", day_first=dates.day_first)
    warnings = _strays(column, (valued > 0) & ~good, "date") + order_in_doubt(column.name, dates)
    return Taken(
        "date", _attribute(spelling, _only(places, good), column.words.to_pylist()), warnings=warnings
    )


def _written_lists(column: Column, cells: list[str], valued: Array) -> list[list[Any]] | None:
    """As pandas and NumPy write lists and vectors into text: ['a', 'b'], [0.1 0.2], or the bare numbers."""
    number = r"(-?[0-9]*\.?[0-9]+\.?([eE][+-]?[0-9]+)?|nan)"
    numeric = matches(column.words, rf"^[\[(]?\s*({number}([\s,;|]+{number})*)?\s*[\])]?$")
    bracketed = matches(column.words, r"(?s)^\[.*\]$")
    several = matches(column.words, r"[\s,;|]")[valued > 0].all() and matches(column.words, r"\.").any()
    if numeric[valued > 0].all() and (several or bracketed[valued > 0].all()):
        found = (
            re.findall(r"[^\s,;|\[\]()]+", cell) if count else []
            for cell, count in zip(cells, valued, strict=True)
        )
        return [
            [int(item) if re.fullmatch("-?[0-9]{1,18}", item) else float(item) for item in items]
            for items in found
        ]
    if 2 * valued[bracketed].sum() <= valued.sum():
        return None
    try:
        lists = [_literal(cell) if inside else [cell] for cell, inside in zip(cells, bracketed, strict=True)]
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None
    return (
        None if any(isinstance(item, dict) or is_list(item) for item in chain.from_iterable(lists)) else lists
    )


def _literal(cell: str) -> list[Any]:
    """NumPy puts no commas between its words, and Python would join them into one."""
    return list(ast.literal_eval(re.sub(r"""(?<=['"])\s+(?=['"])""", ",", cell)))


def _separator(sample: list[str]) -> str:
    """What stands between the items of lists, or "". Commas are in titles too, whose parts do not recur."""
    for mark in "|;,":
        lists = [Spelling("text", mark).items(cell) for cell in sample if mark in cell]
        items = list(chain.from_iterable(lists))
        if not items or (length := _mean_words(items)) > _LONGEST_NAME:
            continue
        seen = Counter(chain.from_iterable(map(Spelling("text", mark).items, set(sample))))
        recurring = np.mean([seen[item] > 1 for item in items])
        common = 2 * len(lists) >= len(sample)
        if recurring > 2 / 3 or (common and (mark == "|" or (length < 2 and len(items) > 2 * len(lists)))):
            return mark
        if mark == "|" and length < 2:
            return mark
    return ""


def _kind_of_words(sample: list[str], counts: Array) -> str:
    if np.mean([bool(re.match(r"\w+://|www\.", cell)) for cell in sample]) > 0.5:
        return "unused"
    recurring = counts[counts > 1].sum() / counts.sum()
    if recurring >= _RECURRING and _mean_words(sample) <= _LONGEST_NAME:
        return "category"
    if np.mean([cell.isascii() and " " not in cell for cell in sample]) < _NEARLY_ALL:
        return "text"
    return "category" if recurring > 1 - _NEARLY_ALL else "unused"


def _mean_words(texts: list[str]) -> float:
    return sum(len(text.split()) for text in texts) / len(texts)
