"""Which column holds the rows, the columns, the values and the weights, going by names."""

import difflib
import re
from collections.abc import Sequence

from lrbpdn.errors import InputError
from lrbpdn.formats.faults import listed
from lrbpdn.options import Options

REQUIRED = ("row", "col", "value")

_ID_ENDINGS = ("", "s", "id", "ids", "idx", "index", "indices", "ind", "key", "name", "no", "number", "code")


def _ids(words: str) -> frozenset[str]:
    stems = words.split()
    return frozenset([stem + end for stem in stems for end in _ID_ENDINGS] + ["id" + stem for stem in stems])


def _words(words: str) -> frozenset[str]:
    return frozenset(words.split())


# For each role, tiers of names: a later tier counts only where no column is in an earlier one.
_USUAL = {
    "row": (
        _words("row"),
        _ids("row user customer member reviewer visitor source") | _words("uid"),
        _words("i u"),
    ),
    "col": (
        _words("col"),
        _ids("col column item movie product book anime song track artist game joke business article receiver")
        | _words("iid isbn asin sku"),
        _words("j"),
    ),
    "value": (
        _words("value"),
        _words("values val vals data rating ratings score scores stars bookrating userrating overall real"),
        _words("v"),
    ),
    "weight": (_words("weight"), _words("weights")),
}
_IMAGINARY = _words("imag imaginary")
_INDEX = re.compile(r"|Unnamed: \d+(\.\d+)?|__index_level_\d+__")


def plain(name: str) -> str:
    """`User-ID`, `user_id` and `userId` are one name."""
    return re.sub(r"[\W_]+", "", name.casefold())


def usual_role(name: str) -> str | None:
    key = plain(name)
    return next((role for role, tiers in _USUAL.items() if any(key in tier for tier in tiers)), None)


def is_index(name: str) -> bool:
    """Whether this is what pandas or R calls the column of row numbers that it adds."""
    return bool(_INDEX.fullmatch(name))


def chosen_by(options: Options) -> dict[str, str]:
    given = {role: getattr(options, f"{role}_column") for role in _USUAL}
    return {role: name for role, name in given.items() if name is not None}


def find_columns(names: Sequence[str], options: Options) -> dict[str, int]:
    """The place in `names` of row, col and value, and of weight and imag where they are."""
    found = {role: _named(names, name, role) for role, name in chosen_by(options).items()}
    if len(set(found.values())) < len(found):
        detail = (
            f"The options give one column two roles: {chosen_by(options)!r:.300}. Name a column for each."
        )
        raise InputError(detail, "ambiguous_input")
    for role, tiers in _USUAL.items():
        if role not in found and (place := _usual(names, role, tiers, found)) is not None:
            found[role] = place
    if missing := [role for role in REQUIRED if role not in found]:
        detail = (
            f"There is no column for {' or '.join(missing)}: the columns are {listed(names)}. Call them row, "
            f"col and value, or name the right ones with {' and '.join(f'{role}_column' for role in missing)}."
        )
        raise InputError(detail, "missing_column")
    imag = _usual(names, "value", (_IMAGINARY,), found)
    if imag is not None and (options.value_column is None or plain(options.value_column) == "real"):
        found["imag"] = imag
    return {role: found[role] for role in (*_USUAL, "imag") if role in found}


def by_position(width: int, options: Options) -> dict[str, int]:
    """With no header, columns are called 1, 2, 3 …, and the first that no option takes fill the roles."""
    names = [str(number + 1) for number in range(width)]
    given = chosen_by(options)
    free = [name for name in names if name not in given.values()]
    rest = dict(zip([f"{role}_column" for role in REQUIRED if role not in given], free, strict=False))
    return find_columns(names, options.but(**rest))


def _usual(
    names: Sequence[str], role: str, tiers: Sequence[frozenset[str]], taken: dict[str, int]
) -> int | None:
    for tier in tiers:
        places = [at for at, name in enumerate(names) if plain(name) in tier and at not in taken.values()]
        if len(places) > 1:
            detail = (
                f"The columns {listed(names[at] for at in places)} could each be the {role}. "
                f"Choose one with {role}_column."
            )
            raise InputError(detail, "ambiguous_input")
        if places:
            return places[0]
    return None


def _named(names: Sequence[str], name: str, role: str) -> int:
    places = [at for at, other in enumerate(names) if other == name] or [
        at for at, other in enumerate(names) if plain(other) == plain(name) != ""
    ]
    if len(places) == 1:
        return places[0]
    if places:
        detail = f"{len(places)} columns are called {name!r}, which {role}_column names. Rename all but one."
        raise InputError(detail, "ambiguous_input")
    nearest = difflib.get_close_matches(name, [other[:300] for other in names[:1000]], n=1)
    fix = f"Did you mean {nearest[0]!r}?" if nearest else "Name one of them."
    detail = f"{role}_column is {name!r}, but the columns are {listed(names)}. {fix}"
    raise InputError(detail, "missing_column")
