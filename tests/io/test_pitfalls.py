"""Inputs that other matrix factorisation libraries get wrong, each with its right result."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import lrbpdn
from lrbpdn import InputError
from lrbpdn.data import ids
from tests.io.saving import named, npz, parquet, read, triples

RNG = np.random.default_rng(1)
TRUTH = 3 + RNG.normal(size=(30, 3)) @ RNG.normal(size=(3, 20))
ROW, COL = np.nonzero(RNG.random(TRUTH.shape) < 0.7)
VALUE = TRUTH[ROW, COL]


def completed(model):
    return model.L @ model.R.conj().T


def warned(model, words):
    return any(words in warning for warning in model.result.warnings)


@pytest.mark.parametrize(
    "labels",
    [
        [1, 9007199254740992, 9007199254740993],
        [0, 2**64 - 2, 2**64 - 1],
        ["007", "0104257", "7"],
        ["NA", "nan", "東京"],
    ],
)
def test_ids_are_kept_exactly_through_the_factors_file_and_json(labels):
    csv = "user,item,rating\n" + "".join(f"{label},1,{at + 1}\n" for at, label in enumerate(labels))
    lrbpdn.solve(csv.encode(), eta=0, rank=1).save(file := io.BytesIO())
    model = lrbpdn.load(io.BytesIO(file.getvalue()))
    assert model.row_ids.tolist() == labels
    as_text = json.loads(json.dumps(ids.to_json(model.row_ids, model.row_ids)))
    assert as_text == [str(label) for label in labels]
    for query in (labels, as_text):
        np.testing.assert_allclose(model.predict(query, [1] * 3), [1, 2, 3], rtol=1e-2)


def test_integers_that_no_one_type_holds_stay_exact_as_text():
    assert read(([-1, 2**64 - 1], [1, 1], [1, 2])).row_ids.tolist() == ["-1", "18446744073709551615"]


def test_two_ids_far_apart_are_two_rows():
    model = lrbpdn.solve(([1, 4_000_000_000], [1, 1], [1, 2]), eta=0.1)
    assert (len(model.L), model.row_ids.tolist()) == (2, [1, 4_000_000_000])


def test_whole_floats_are_ids_and_a_fraction_is_never_truncated():
    for save in (lambda t: npz(**t), parquet, pd.DataFrame, dict):
        assert triples(read(save(named([1.0, 2.0], [1, 1], [3, 4])))) == [(1, 1, 3), (2, 1, 4)]
        with pytest.raises(InputError, match=r"1\.5 at entry 1"):
            read(save(named([1.0, 1.5], [1, 1], [3, 4])))


def test_a_row_of_zeros_is_observed():
    model = lrbpdn.solve((ROW, COL, np.where(ROW == 0, 0, VALUE)), eta=0.01, biases=True)
    seen = COL[ROW == 0]
    assert model.result.entries == len(ROW)
    assert model.known([0] * len(seen), seen).all()
    assert np.abs(model.predict([0] * len(seen), seen)).max() < 0.2


@pytest.mark.parametrize(("duplicates", "expected"), [(None, 3), ("mean", 3), ("last", 2), ("sum", 9)])
def test_a_cell_given_three_times_is_merged_and_counted(duplicates, expected):
    model = lrbpdn.solve(b"5,5,1\n5,6,4\n5,5,6\n5,5,2\n", eta=0, duplicates=duplicates)
    assert model.predict([5], [5]) == pytest.approx(expected, rel=1e-2)
    assert (model.result.entries, model.result.input.merged, warned(model, "2 duplicate")) == (2, 2, True)


def test_a_cell_given_twice_may_be_an_error():
    with pytest.raises(InputError, match="row 'a', column 5"):
        lrbpdn.solve(b"a,5,1\na,5,2\n", eta=0, duplicates="error")


@pytest.mark.parametrize(
    "save",
    [lambda t: tuple(t.values()), parquet, pd.DataFrame, lambda t: pd.DataFrame(t).to_csv().encode()],
    ids=["lists", "parquet", "pandas", "csv"],
)
def test_no_value_is_not_observed_and_infinity_or_no_id_is_an_error(save):
    model = lrbpdn.solve(save(named([1, 1, 2], [1, 2, 2], [np.nan, 3, None])), eta=0.1)
    assert (model.result.entries, model.result.input.dropped, warned(model, "2 entries")) == (1, 2, True)
    with pytest.raises(InputError, match=r"has -inf at (entry 1|line 3)"):
        read(save(named([1, 2], [1, 2], [1, -np.inf])))
    for row in ([1, None], ["a", ""], ["a", None], [1.0, np.nan]):
        with pytest.raises(InputError, match=r"(is empty|has nan) at (entry 1|line 3)"):
            read(save(named(row, [1, 2], [1, 2])))


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_result_scales_with_the_data(scale):
    plain, scaled = (lrbpdn.solve((ROW, COL, VALUE * unit), eta=0.1, rank=5) for unit in (1, scale))
    np.testing.assert_allclose(completed(scaled) / scale, completed(plain), atol=1e-3)
    assert scaled.result.tau / scale == pytest.approx(plain.result.tau, rel=1e-4)


def test_the_order_of_weighted_entries_changes_nothing():
    table, order = (
        (ROW, COL, VALUE, np.linspace(0.5, 2, len(ROW))),
        np.random.default_rng(0).permutation(len(ROW)),
    )
    first, second = (lrbpdn.solve(t, eta=0.1, rank=5) for t in (table, tuple(x[order] for x in table)))
    np.testing.assert_array_equal(completed(first), completed(second))


def test_a_rank_above_the_shape_is_capped():
    model = lrbpdn.solve(TRUTH[:10, :10], eta=0.01, rank=15)
    assert model.result.rank <= 10
    assert warned(model, "capped at 10")


@pytest.mark.parametrize(("value", "eta"), [(VALUE, 1), (VALUE, 2.5), (0 * VALUE, 0.1)])
def test_nothing_to_fit_gives_the_zero_solution(value, eta):
    model = lrbpdn.solve((ROW, COL, value), eta=eta)
    assert model.result.stop_reason == "zero_solution"
    assert not completed(model).any()


def test_a_rank_too_low_says_so_with_the_misfit_that_it_reached():
    model = lrbpdn.solve((ROW, COL, VALUE), eta=0.01, rank=1)
    reached = np.linalg.norm(model.predict(ROW, COL) - VALUE) / np.linalg.norm(VALUE)
    assert (model.result.stop_reason, model.result.converged) == ("rank_too_low", False)
    assert model.result.misfit == pytest.approx(reached, rel=1e-3)
    assert model.result.sweeps < 100


@pytest.mark.parametrize("options", [{"eta": 0.1}, {}], ids=["eta", "auto"])
@pytest.mark.parametrize(
    "table",
    [
        ([7], [9], [2.5]),
        ([0] * 40, range(40), np.linspace(1, 5, 40)),
        ([0] * 200 + list(range(1, 201)), list(range(200)) * 2, np.linspace(1, 5, 400)),
    ],
    ids=["one entry", "one row", "a row with half"],
)
def test_lopsided_data_gets_a_finite_answer(table, options):
    model = lrbpdn.solve(table, **options)
    assert np.isfinite(completed(model)).all()
    error = np.linalg.norm(model.predict(table[0], list(table[1])) - table[2]) / np.linalg.norm(table[2])
    assert error < (0.101 if options else 0.5)


def test_more_cells_than_32_bits_can_count():
    # Numbered row by row in 32 bits, the first two cells would be one.
    row, col, value = [0, 65_536, 69_999], [5, 5, 65_535], [1.0, 2.0, 3.0]
    model = lrbpdn.solve((row, col, value), shape=(70_000, 65_536), eta=0.001, rank=2)
    assert (model.result.entries, model.result.shape) == (3, (70_000, 65_536))
    np.testing.assert_allclose(model.predict(row, col), value, atol=0.01)


def test_a_complex_array_with_no_imaginary_part_stays_complex():
    for source in (
        (ROW, COL, VALUE + 0j),
        npz(X=TRUTH + 0j),
        parquet({"i": ROW, "j": COL, "real": VALUE, "imag": 0 * VALUE}),
    ):
        assert lrbpdn.solve(source, eta=0.5, rank=2).L.dtype.kind == "c"


def test_an_unseen_id_gets_the_fallback_from_the_biases():
    model = lrbpdn.solve((ROW, COL, 3.0 + COL), eta=0.05, biases=True)
    rows, cols = ["new", 99, 99, 0], [0, 19, "new", 0]
    assert model.known(rows, cols).tolist() == [False, False, False, True]
    np.testing.assert_allclose(model.predict(rows, cols), [3, 22, 12.5, 3], atol=1.5)


def test_an_empty_row_and_a_disconnected_block_each_get_a_warning():
    model = lrbpdn.solve(([0, 0, 1], [0, 1, 2], [1, 2, 3]), shape=(3, 3), eta=0.1)
    assert warned(model, "1 row has no entries, such as row 2")
    assert warned(model, "2 disconnected blocks")


def test_the_top_50_of_three_remaining_columns_are_those_three():
    table = [0, 0, 1, 1, 1, 1, 1], [0, 1, 0, 1, 2, 3, 4], [5, 4, 5, 4, 1, 3, 2]
    model = lrbpdn.solve(table, shape=(2, 8), eta=0.05)
    assert list(model.recommend(0, n=50).ids) == [3, 4, 2]


def test_one_seed_gives_the_same_factors_on_any_thread_count(monkeypatch):
    rng = np.random.default_rng(2)
    table = rng.integers(0, 2000, 200_000), rng.integers(0, 1000, 200_000), rng.normal(3, 1, 200_000)
    factors = []
    for threads in ("1", "3"):
        monkeypatch.setenv("LRBPDN_THREADS", threads)
        factors.append(lrbpdn.solve(table, eta=0.31, rank=8, seed=5, max_sweeps=6).L)
    np.testing.assert_array_equal(*factors)


@pytest.mark.parametrize(
    ("shape", "words"), [((29, 3), r"\(29, 3\).*\(30, 20\)"), ((3, 30), r"\(3, 30\).*\(30, 20\).*Transpose")]
)
def test_priors_of_the_wrong_shape_get_a_message_with_both_shapes(shape, words):
    with pytest.raises(InputError, match=words):
        lrbpdn.solve((ROW, COL, VALUE), eta=0.1, priors=npz(U=np.ones(shape)))


def test_rank_deficient_priors_are_reduced():
    U = np.linalg.svd(TRUTH)[0][:, :2]
    full, deficient = (
        lrbpdn.solve((ROW, COL, VALUE), eta=0.1, rank=6, priors=(prior, None))
        for prior in (U, np.column_stack([U, U.sum(axis=1), 0 * U[:, 0]]))
    )
    assert deficient.result.tau == pytest.approx(full.result.tau, rel=2e-3)
    np.testing.assert_allclose(completed(deficient), completed(full), atol=0.05)
