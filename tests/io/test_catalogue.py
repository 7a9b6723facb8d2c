"""Filtering by a feature table's cells, and showing them, against pandas."""

import json

import numpy as np
import pytest

from lrbpdn import InputError
from tests.io.test_features import FILMS, features, through_a_file

FRAME = FILMS.sort_values("film")
CATALOGUE = through_a_file(features(FILMS).catalogue)
WESTERN = FRAME["genres"].str.contains("Western", na=False)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ({"genres": "Western"}, WESTERN),
        ({"genres": FRAME["genres"].iloc[1], "shop": []}, WESTERN & False),
        ({"tags": ["Sci Fi", "none"]}, FRAME["tags"].map(lambda tags: "Sci Fi" in (tags or []))),
        (
            {"shop": ["a", "corner shop"], "genres": "Western"},
            FRAME["shop"].isin(["a", "corner shop"]) & WESTERN,
        ),
        ({"shop": None}, FRAME["shop"].isna()),
        ({"title": "Story 9, The (1992)"}, FRAME.index == 9),
        ({"stocked": True}, FRAME["stocked"]),
        ({"stocked": "False"}, ~FRAME["stocked"]),
        ({"studio_id": [1, "2"]}, FRAME["studio_id"].isin([1, 2])),
        ({"price": {"min": 2, "max": FILMS["price"][0]}}, FRAME["price"].between(2, FILMS["price"][0])),
        ({"released": {"max": "1 March 2021"}}, FRAME["released"] <= "2021-03-01"),
        ({"released": FILMS["released"][0]}, FRAME["released"] == FILMS["released"][0]),
        ({}, WESTERN | True),
    ],
)
def test_a_filter_keeps_the_rows_that_pandas_keeps(where, expected):
    np.testing.assert_array_equal(CATALOGUE.matching(where), expected)


@pytest.mark.parametrize("words", [("yes", "no"), ("t", "f"), ("Y", "N")])
def test_true_finds_the_word_for_it_and_is_refused_for_other_text(words):
    catalogue = features({"id": [1, 2, 3], "stock": [*words, words[0]], "shop": ["a", "b", "n"]}).catalogue
    assert catalogue.matching({"stock": True}).tolist() == [True, False, True]
    assert catalogue.matching({"stock": False}).tolist() == [False, True, False]
    with pytest.raises(InputError, match="holds text"):
        catalogue.matching({"shop": True})


def test_cells_are_shown_as_json_in_any_order_of_rows():
    at, row = int(np.flatnonzero(FRAME.index == 9)[0]), FILMS.iloc[9]
    taken = CATALOGUE.take([-1, at])
    expected = row.drop(["film", "plot"]).to_dict() | {"released": f"{row['released']:%F}"}
    assert json.loads(json.dumps(taken.shown([1, 0], taken.names))) == [expected, dict.fromkeys(expected)]
    assert taken.matching({"price": {"min": 0}, "shop": row["shop"]}).tolist() == [False, True]


def test_one_long_cell_does_not_widen_the_others_when_stored():
    catalogue = features(
        {"id": range(500), "name": ["=1+1<b>" * 1000, *map("n{}".format, range(499))]}
    ).catalogue
    assert sum(array.nbytes for array in catalogue.to_arrays().values()) < 15_000
    assert through_a_file(catalogue).shown([0], [catalogue.title]) == [{"name": "=1+1<b>" * 1000}]


@pytest.mark.parametrize(
    ("field", "query", "words"),
    [
        ("where", {"colour": "red"}, "'title', 'genres'.*Name one"),
        ("where", {"shop": {"min": "a"}}, "for numbers and dates"),
        ("where", {"price": {"over": 1}}, "min, max or both"),
        ("where", {"price": "dear"}, "takes a number"),
        ("show", ["titel"], "'title', 'genres'.*Did you mean 'title'"),
    ],
)
def test_a_query_that_does_not_fit_the_table_is_refused(field, query, words):
    with pytest.raises(InputError, match=words) as caught:
        CATALOGUE.matching(query) if field == "where" else CATALOGUE.shown([], query)
    assert (caught.value.code, caught.value.field) == ("invalid_query", field)
