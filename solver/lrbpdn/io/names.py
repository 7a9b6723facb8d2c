"""Which column holds the rows, the columns, the values and the weights, going by names."""

import re
from collections.abc import Iterable, Sequence

from lrbpdn.errors import InputError, nearest
from lrbpdn.io.events import RANKING, Peek, holds_no_values, may_be_values, numbers_in
from lrbpdn.io.faults import listed
from lrbpdn.io.wide import FILL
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
# Words that name ids where no column has a usual name, even as its last word: see `likely_role`.
_RARER = {
    "row": _ids("session account client shopper buyer listener viewer reader player playlist"),
    "col": _ids("video film album page post news content venue poi app recipe course offer listing"),
}
_TIMES = _words("t time datetime unixtime eventtime epoch hour day week month year")
_TIME_ENDINGS = _words("timestamp timestamps ts date at")
"""Not `time`: a watch_time is a strength."""
_TYPED = re.compile(r":(token|float)(_seq)?$")
_IMAGINARY = _words("imag imaginary")
_INDEX = re.compile(r"|Unnamed: \d+(\.\d+)?|__index_level_\d+__")


def plain(name: str) -> str:
    """`User-ID`, `user_id`, `userId` and RecBole's `user_id:token` are one name."""
    return re.sub(r"[\W_]+", "", _TYPED.sub("", name).casefold())


def words_of(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _TYPED.sub("", name)[:300])
    return re.findall(r"[^\W_]+", spaced.casefold())


def usual_role(name: str) -> str | None:
    key = plain(name)
    return next((role for role, tiers in _USUAL.items() if any(key in tier for tier in tiers)), None)


def likely_role(name: str) -> str | None:
    """The usual role, or that of a rarer word for ids, or of the name's end, as in `parent_asin`."""
    words = words_of(name)
    # A plural at the end, as in `num_items`, counts something.
    endings = [] if name.endswith("s") else ["".join(words[at:]) for at in range(1, len(words))]
    for role, rarer in _RARER.items() if usual_role(name) is None else ():
        if plain(name) in rarer or _USUAL[role][0].intersection(endings):
            return role
    return usual_role(name)


def names_time(name: str) -> bool:
    return plain(name) in _TIMES or not _TIME_ENDINGS.isdisjoint(words_of(name)[-1:])


def is_index(name: str) -> bool:
    """Whether this is what pandas or R calls the column of row numbers that it adds."""
    return bool(_INDEX.fullmatch(name))


def chosen_by(options: Options) -> dict[str, str]:
    given = {role: getattr(options, f"{role}_column") for role in _USUAL}
    return {role: name for role, name in given.items() if name is not None}


def find_columns(names: Sequence[str], options: Options, peek: Peek | None = None) -> dict[str, int]:
    """The place in `names` of row, col and value, and of weight, imag and time where they are.

    With `peek`, and options that allow it, there may be no value.
    """
    if options.layout == "grid":
        raise InputError(
            "layout=grid is for a matrix, and this input is in columns. Leave it out.", "unused_option"
        )
    found = {role: place_of(names, name, role) for role, name in chosen_by(options).items()}
    if len(set(found.values())) < len(found):
        detail = (
            f"The options give one column two roles: {chosen_by(options)!r:.300}. Name a column for each."
        )
        raise InputError(detail, "ambiguous_input")
    if all(names.count(role) == 1 for role in REQUIRED):
        free = [role for role in REQUIRED if names.index(role) not in found.values()]
        found = {role: names.index(role) for role in free} | found
    for role in _USUAL:
        if role not in found and (place := usual_place(names, role, found)) is not None:
            found[role] = place
    if options.time_column is not None:
        found["time"] = place_of(names, options.time_column, "time")
        if found["time"] in (found.get("value"), found.get("weight")):
            detail = (
                f"time_column is {options.time_column!r}, which holds the values or weights. Name another."
            )
            raise InputError(detail, "ambiguous_input")
    needed = REQUIRED[:2] if peek and options.may_rank else REQUIRED
    if any(role not in found for role in needed):
        raise _missing(names, [role for role in REQUIRED if role not in found], options)
    if "value" in found:
        imag = _usual(names, "value", (_IMAGINARY,), found)
        if imag is not None and (options.value_column is None or plain(options.value_column) == "real"):
            found["imag"] = imag
    elif peek and options.objective != "ranking":
        _refuse_unread_numbers(names, found, peek)
    return {role: found[role] for role in (*_USUAL, "imag", "time") if role in found}


def usual_place(names: Sequence[str], role: str, taken: dict[str, int]) -> int | None:
    """Of the one column whose name fits a role best."""
    place = _usual(names, role, _USUAL[role], taken)
    if place is not None or role not in _RARER:
        return place
    return _usual(names, role, [frozenset(plain(name) for name in names if likely_role(name) == role)], taken)


def by_position(
    width: int, options: Options, peek: Peek | None = None, names: Sequence[str] = ()
) -> dict[str, int]:
    """With no header, columns are called 1, 2, 3 …, and the first that no option takes fill the roles."""
    names = names or [str(number + 1) for number in range(width)]
    given = chosen_by(options)
    free = [name for name in names if name not in (*given.values(), options.time_column)]
    rest = dict(zip([f"{role}_column" for role in REQUIRED if role not in given], free, strict=False))
    if peek and "value_column" in rest and holds_no_values(cells := peek(names.index(rest["value_column"]))):
        later = (peek(names.index(name)) for name in free[len(rest) :])
        if options.may_rank and (options.objective or not any(map(may_be_values, later))):
            del rest["value_column"]
        elif not numbers_in(cells):
            detail = (
                f"Column {rest['value_column']!r} holds {listed(cells, 2)}, which are not numbers. "
                f"Name the values with value_column. {RANKING}"
            )
            raise InputError(detail, "invalid_value")
    return find_columns(names, options.updated(**rest), peek)


def _missing(names: Sequence[str], roles: list[str], options: Options) -> InputError:
    detail = (
        f"There is no column for {' or '.join(roles)}: the columns are {listed(names)}. Call them row, "
        f"col and value, or name them with {' and '.join(f'{role}_column' for role in roles)}."
    )
    if len(roles) > 1 and len(names) > 2:
        detail += " If it is a spreadsheet with labels, set layout=grid."
    if "value" in roles:
        detail += " Events, such as clicks, need no value." if options.may_rank else f" {RANKING}"
    return InputError(detail + f" {FILL}" * (len(roles) > 1 or len(names) > 3), "missing_column")


def _refuse_unread_numbers(names: Sequence[str], found: dict[str, int], peek: Peek) -> None:
    """Ratings under an unusual name must not pass for clicks."""
    for at, name in enumerate(names):
        if at not in found.values() and not is_index(name) and not names_time(name):
            if not may_be_values(peek(at)):
                continue
            detail = (
                f"There is no column for value among {listed(names)}, and {name!r:.80} holds numbers that "
                "are not read. Name the values with value_column, or timestamps with time_column. "
            )
            raise InputError(detail + RANKING + f" {FILL}" * (len(names) > 4), "missing_column")


def unread(names: Sequence[str], used: Iterable[int]) -> list[str]:
    """A note on the columns that have no role."""
    taken = set(used)
    rest = [name for at, name in enumerate(names) if at not in taken and not is_index(name)]
    return [f"Not read: {listed(rest)}."] if rest else []


def refuse_columns(options: Options, what: str) -> None:
    if given := [*chosen_by(options), *["time"] * (options.time_column is not None)]:
        detail = f"{given[0]}_column names a column of entries, and this is {what}. Leave it out."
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


def place_of(names: Sequence[str], name: str, role: str) -> int:
    """Of the column that the option for a role names."""
    places = [at for at, other in enumerate(names) if other == name] or [
        at for at, other in enumerate(names) if plain(other) == plain(name) != ""
    ]
    if len(places) == 1:
        return places[0]
    if places:
        detail = f"{len(places)} columns are called {name!r}, which {role}_column names. Rename all but one."
        raise InputError(detail, "ambiguous_input")
    fix = f"Did you mean {near!r:.300}?" if (near := nearest(name, names)) else "Name one of them."
    detail = f"{role}_column is {name!r}, but the columns are {listed(names)}. {fix}"
    raise InputError(detail, "missing_column")
