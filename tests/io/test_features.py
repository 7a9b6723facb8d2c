"""Feature tables: what each column is taken for, and that a new row gets what a row of the table has."""

import gzip
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.io
import scipy.sparse

from lrbpdn import InputError
from lrbpdn.data.features import Encoder
from lrbpdn.data.ids import united
from lrbpdn.io import check_header, read_features
from lrbpdn.options import Options
from tests.io.saving import npy, npz

GENRES = ["Action", "Comedy", "Film-Noir", "Western", "Sci Fi"]


def films(count=60):
    rng = np.random.default_rng(0)
    genres = [rng.choice(GENRES, rng.integers(1, 4), replace=False).tolist() for _ in range(count)]
    frame = pd.DataFrame(
        {
            "film": rng.permutation(count) * 3 + 1,
            "title": [f"Story {n}, The ({1990 + n % 7})" for n in range(count)],
            "genres": ["|".join(some) for some in genres],
            "tags": genres,
            "price": rng.lognormal(2, 2, count).round(2),
            "shop": rng.choice(["a", "b", "corner shop"], count),
            "stocked": rng.random(count) < 0.5,
            "released": np.datetime64("2020-01-01") + rng.integers(0, 900, count).astype("m8[D]"),
            "plot": list(rng.normal(3, 2, (count, 4)).round(3)),
            "url": [f"https://example.org/{n}" for n in range(count)],
            "imdbId": rng.permutation(count) + 1000,
            "studio_id": rng.integers(0, 4, count),
        }
    )
    for at, name in enumerate(["title", "genres", "tags", "price", "shop", "released", "plot"]):
        frame.loc[at, name] = None
    return frame


FILMS = films()
TAKEN = {
    "title": "text", "genres": "list", "tags": "list", "price": "number", "shop": "category",
    "stocked": "category", "released": "date", "plot": "vector", "url": "unused", "imdbId": "unused",
    "studio_id": "category",
}  # fmt: skip


def features(source, role="col_features", **options):
    return read_features(source, Options.parse(options), role)


def through_a_file(part):
    with np.load(io.BytesIO(npz(**part.to_arrays())), allow_pickle=False) as arrays:
        return type(part).from_arrays(arrays)


@pytest.mark.parametrize(
    "save",
    [
        lambda frame: frame.to_dict("list"),
        lambda frame: frame.set_index("film").rename_axis(None),
        lambda frame: frame.sample(frac=1, random_state=0),
        lambda frame: frame.astype({"shop": "category"}).to_parquet(),
        lambda frame: pa.Table.from_pandas(frame.set_index("film")),
        lambda frame: frame.to_csv().encode(),
        lambda frame: gzip.compress(frame.to_csv(index=False, sep="\t").encode("utf-16")),
        lambda frame: b"Films\n\n" + frame.to_csv(sep=";", decimal=",", date_format="%d/%m/%Y").encode(),
    ],
    ids=["dict", "index", "shuffled", "parquet", "arrow", "csv", "packed", "european"],
)
def test_every_form_gives_the_same_features(save):
    found, expected = features(save(FILMS)), features(FILMS)
    assert (found.taken, found.ids.tolist(), found.warnings) == (TAKEN, sorted(FILMS["film"]), ())
    assert (found.matrix.dtype, found.matrix.format, found.catalogue.title) == (np.float32, "csr", "title")
    np.testing.assert_allclose(found.matrix.toarray(), expected.matrix.toarray(), atol=1e-5)


def test_each_block_has_rows_of_norm_one_and_nothing_where_a_cell_is_missing():
    found, frame = features(FILMS), FILMS.sort_values("film")
    assert list(found.blocks) == [name for name, kind in TAKEN.items() if kind != "unused"]
    for name, columns in found.blocks.items():
        block, missing = found.matrix[:, columns].toarray(), frame[name].isna().to_numpy()
        assert not block[missing].any()
        assert np.mean(np.sum(block[~missing] ** 2, axis=1)) == pytest.approx(1, rel=1e-4)
        assert (np.abs(block.sum(axis=0)).max() < 1e-3) == (TAKEN[name] in ("number", "date", "vector"))


def test_words_are_weighed_by_rarity_and_those_that_come_once_or_always_are_dropped():
    found = features(
        {"id": range(4), "text": ["The red red fox", "the red 1995", "the (1995)", "the red hen"]}
    )
    rare, common = np.log1p(4 / 2), np.log1p(4 / 3)
    expected = [[0, 1], np.array([rare, common]) / np.hypot(rare, common), [1, 0], [0, 1]]
    np.testing.assert_allclose(found.matrix.toarray(), expected, rtol=1e-6)


def test_an_outlier_does_not_flatten_the_other_numbers():
    trend = features({"id": range(100), "x": [*range(99), 1e12]}).matrix.toarray()[:, 0]
    assert np.corrcoef(trend[:99], range(99))[0, 1] > 0.99
    assert trend[:99].std() > 0.7


def test_a_new_row_gets_the_features_of_the_same_row_in_the_table():
    found = features(FILMS)
    encoder = through_a_file(found.encoder)
    for position, record in enumerate(FILMS.sort_values("film").drop(columns="film").to_dict("records")):
        indices, values = encoder.encode(record)
        row = found.matrix[[position]]
        assert indices.tolist() == row.indices.tolist()
        np.testing.assert_allclose(values, row.data, rtol=1e-5)
    as_list, as_text = (
        encoder.encode({"genres": x}) for x in (["western", "Action", "new"], "Action|Western")
    )
    np.testing.assert_array_equal(as_list, as_text)
    assert len(encoder.encode({"shop": "unheard of", "title": "zzz", "url": "x", "price": None})[0]) == 0


@pytest.mark.parametrize(
    ("record", "words"),
    [
        ({"pric": 1}, "'title', 'genres'.*Did you mean 'price'"),
        ({"price": "dear"}, "takes a number"),
        ({"released": 1995}, "takes a date"),
        ({"plot": [1, 2]}, "takes 4 finite numbers"),
        ({"shop": {"a": 1}}, "takes text"),
        (["price"], "a value for each column"),
    ],
)
def test_a_record_that_does_not_fit_the_table_is_refused(record, words):
    with pytest.raises(InputError, match=words) as caught:
        features(FILMS).encoder.encode(record)
    assert (caught.value.code, caught.value.field) == ("invalid_query", "features")


def test_a_later_format_is_refused():
    with pytest.raises(InputError, match="format 2"):
        Encoder.from_arrays({"json": np.frombuffer(b"[2,[]]", np.uint8)})


@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        (["$1,200.50", "$3", "NA", "$4.5"], "number"),
        (["1995", "unknown", "1980", "2001"], "number"),
        (["(7.5)", "#DIV/0!", "2-", "\uff11"], "number"),
        (["02134", "02134", "10001", "10001"], "category"),
        (["a, b", "b, c", "a, c", "c"], "list"),
        (["1|2", "2", "1|3", "3"], "list"),
        (["['a' 'b']", "['b']", "[]", "['a' 'c']"], "list"),
        ([[1, 2], [2, 3], [1, 3], None], "list"),
        ([["a", "b"], "a", {"b"}, np.nan], "list"),
        (["0.1 2", "3 -4.5 ", "", "1.5 1"], "vector"),
        ([[0, 0, 1], [0, 1, 0], [1, 1, 0], []], "vector"),
        (["Good, the film", "Bad, a film", "Up", "So so"], "text"),
        (["東京物語", "東京の宿", "晩春", "早春"], "text"),
        (["x1", "x2", "x3", "x4"], "unused"),
        ([2**60, 2**60 + 1, 2**60 + 2, 5], "unused"),
        ([7, 7, 7, 7], "unused"),
        ([None] * 4, "unused"),
        ([{"a": 1}] * 4, "unused"),
    ],
)
def test_a_column_is_taken_for_what_it_holds(cells, kind):
    assert features({"id": range(4), "x": cells}).taken == {"x": kind}


@pytest.mark.parametrize(
    ("source", "options", "ids"),
    [
        (b"title,movieId\nUp,2.0\nIt,1.0\n", {}, [1, 2]),
        (b"code,genres\n007,a|b|c\n7,a|b|d\n", {}, ["007", "7"]),
        (b"2::Up (2009)::a|b\n1::It, The (2017)::a\n", {"col_column": "2"}, [1, 2]),
        (b"item,what\n5,b\n6,a\n", {"col_column": "what"}, ["a", "b"]),
        (b"uri,artist\nx,Abba\ny,Abba\n", {}, ["x", "y"]),
        (b"user,x\n5,b\n6,a\n", {"role": "row_features", "row_column": "who"}, [5, 6]),
        (pd.DataFrame({"code": [9, 8], "x": [1, 2]}), {}, [8, 9]),
        (pd.DataFrame({"x": [0.5, 1.5]}), {}, [0, 1]),
        (npz(vectors=np.eye(2), names=["b", "a"]), {}, ["a", "b"]),
        (npy(np.eye(2)), {}, [0, 1]),
    ],
    ids=range(10),
)
def test_the_ids_are_found_and_read_as_those_of_entries_are(source, options, ids):
    assert features(source, **options).ids.tolist() == ids


def test_words_among_numbers_get_a_warning():
    found = features({"id": range(5), "x": ["1,200", "unknown", "(3)", "4", "5"], "y": [*"1234", "about 5"]})
    assert [row["x"] for row in found.catalogue.shown(range(5), ["x"])] == [1200, None, -3, 4, 5]
    for warning, words in zip(found.warnings, ("'unknown'", "thousands", "'about 5'"), strict=True):
        assert words in warning


def test_sparse_features_stay_sparse():
    matrix = scipy.sparse.random_array((50, 50_000), density=1e-4, rng=0, format="csr")
    scipy.sparse.save_npz(saved := io.BytesIO(), matrix)
    scipy.io.mmwrite(market := io.BytesIO(), matrix)
    for source in (matrix, {"id": range(50), "tags": matrix}, saved.getvalue(), market.getvalue()):
        found = features(source).matrix
        assert (found.shape, found.nnz) == (matrix.shape, matrix.nnz)
        assert np.corrcoef(found.data, matrix.data)[0, 1] == pytest.approx(1)
    assert features({"id": range(50), "tag": np.arange(50) % 10 // 9}).matrix.nnz == 5


@pytest.mark.parametrize(
    ("source", "words", "in_header"),
    [
        (b"item\n1\n2\n", "at least one more", True),
        (b"item,x\n", "no rows", True),
        (b"item,x,x\n1,2,3\n", "2 columns are called 'x'", True),
        (FILMS.to_parquet()[:-9], "cut off", True),
        (b"item,x\n7,a\n8,b\n7,c\n", "'7' at line 2.*more than once", False),
        (b"item,x\n7,a\n,b\n", "empty at line 3", False),
        ({"item": [1, 2], "x": [1]}, "differ in length", False),
        ({"item": [1, 2]}, "only the ids", False),
        ({"item": [1, 2], "x": [[0.5], [0.5, 1]]}, "vectors of 1 and of 2", False),
        ({"item": [1, 2], "x": [[0.5], [np.inf]]}, "not finite", False),
        (7, "no table", False),
    ],
    ids=range(11),
)
def test_a_faulty_table_is_refused_under_its_role(source, words, in_header):
    for action in (read_features, check_header)[: 1 + in_header]:
        with pytest.raises(InputError, match=words) as caught:
            action(source, Options(), "col_features")
        assert caught.value.field == "col_features"


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        ([2, 10], [1, 2], [1, 2, 10]),
        ([2, 10], ["02", "2", "a"], ["02", "10", "2", "a"]),
        ([1], [2**64 - 1], [1, 2**64 - 1]),
        ([-1], [2**64 - 1], ["-1", str(2**64 - 1)]),
    ],
)
def test_a_union_of_ids_has_each_once_and_rounds_none(a, b, expected):
    assert united(np.array(a), np.array(b)).tolist() == united(np.array(b), np.array(a)).tolist() == expected


def test_a_workbook_gives_the_features_of_its_csv():
    frame, file = films().drop(columns=["tags", "plot"]), io.BytesIO()
    with pd.ExcelWriter(file) as book:
        pd.DataFrame(columns=["Our films"]).to_excel(book, sheet_name="Cover", index=False)
        frame.to_excel(book, sheet_name="Films", index=False, startrow=2)
        book.sheets["Films"]["A1"] = "Catalogue, 2024"
    check_header(file, Options(), "col_features")
    found, expected = (
        read_features(one, Options(), "col_features") for one in (file, frame.to_csv(index=False).encode())
    )
    assert found.ids.tolist() == expected.ids.tolist() and found.taken == expected.taken
    assert (found.matrix != expected.matrix).nnz == 0 and found.warnings == expected.warnings
    with pytest.raises(InputError, match="workbook"):
        check_header(file, Options(), "entries")


def test_rows_of_units_and_of_totals_are_no_items():
    rows = "1,2.5,a\n2,4.5,b\n3,9.5,a\n4,1.5,b\n"
    plain, found = (
        read_features(f"id,price,shop\n{body}".encode(), Options(), "col_features")
        for body in (rows, f",$,\n{rows}Total,18,\n")
    )
    assert found.ids.tolist() == [1, 2, 3, 4] and (found.matrix != plain.matrix).nnz == 0
    assert ["units" in found.warnings[0], "totals" in found.warnings[1]] == [True, True]
    named = read_features(b"id,year\nUp,2009\nHer,2013\nTotal,1990\n", Options(), "col_features")
    assert "Total" in named.ids
