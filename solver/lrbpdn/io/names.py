"""Which column holds the rows, the columns, the values and the weights, going by names."""

import difflib
import re
from collections.abc import Iterable, Sequence

from lrbpdn.errors import InputError
from lrbpdn.io.faults import listed
from lrbpdn.options import Options

REQUIRED = ("row", "col", "value")

_ID_ENDINGS = ("", "s", "id", "ids", "idx", "index", "indices", "ind", "key", "name", "no", "number", "code")


def _ids(words: str) -> frozenset[str]:
    stems = words.split()
    return frozenset([stem + end for stem in stems for end in _ID_ENDINGS] + ["id" + stem for stem in stems])


def _words(words: str) -> frozenset[str]:
    return frozenset(words.split())


# For each role, its usual names, and then those that count only where no column has a usual one.
_USUAL = {
    "row": (_ids("row user customer member reviewer visitor source") | _words("uid"), _words("i")),
    "col": (
        _ids("col column item movie product book anime song track artist game joke business article receiver")
        | _words("iid isbn asin sku"),
        _words("j"),
    ),
    "value": (
        _words(
            "value values val vals data rating ratings score scores stars bookrating userrating overall real"
        ),
        _words("v"),
    ),
    "weight": (_words("weight weights"),),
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
    if options.layout == "grid":
        raise InputError(
            "layout=grid is for a matrix, and this input is in columns. Leave it out.", "unused_option"
        )
    found = {role: _named(names, name, role) for role, name in chosen_by(options).items()}
    if len(set(found.values())) < len(found):
        detail = (
            f"The options give one column two roles: {chosen_by(options)!r:.300}. Name a column for each."
        )
        raise InputError(detail, "ambiguous_input")
    if all(names.count(role) == 1 for role in REQUIRED):
        free = [role for role in REQUIRED if names.index(role) not in found.values()]
        found = {role: names.index(role) for role in free} | found
    for role, tiers in _USUAL.items():
        if role not in found and (place := _usual(names, role, tiers, found)) is not None:
            found[role] = place
    if missing := [role for role in REQUIRED if role not in found]:
        detail = (
            f"There is no column for {' or '.join(missing)}: the columns are {listed(names)}. Call them row, "
            f"col and value, or name them with {' and '.join(f'{role}_column' for role in missing)}."
        )
        grid = " If it is a spreadsheet with labels, set layout=grid." * (len(missing) > 1 and len(names) > 2)
        raise InputError(detail + grid, "missing_column")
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
    return find_columns(names, options.updated(**rest))


def unread(names: Sequence[str], used: Iterable[int]) -> list[str]:
    """A note on the columns that have no role."""
    taken = set(used)
    rest = [name for at, name in enumerate(names) if at not in taken and not is_index(name)]
    return [f"Not read: {listed(rest)}."] if rest else []


def refuse_columns(options: Options, what: str) -> None:
    if given := chosen_by(options):
        detail = f"{next(iter(given))}_column names a column of entries, and this is {what}. Leave it out."
        raise InputError(detail, "unused_option")


def refuse_as_grid(names: Sequence[str], options: Options) -> None:
    refuse_columns(options, "a grid")
    if set(REQUIRED) <= {usual_role(name) for name in names if len(name) > 1} and len(names) <= 8:
        detail = f"layout=grid is for a matrix, and {listed(names)} are the columns of entries. Leave it out."
        raise InputError(detail, "unused_option")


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
