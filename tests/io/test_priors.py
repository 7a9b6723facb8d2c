import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import lrbpdn
from lrbpdn.io import check_header, read_priors
from lrbpdn.options import Options
from tests.io.saving import npy, npz

U = np.arange(6.0).reshape(3, 2)


@pytest.mark.parametrize(
    "source",
    [
        (U, None),
        [U.tolist(), None],
        {"U": U},
        npz(u=U.astype(">i4")),
        (scipy.sparse.csr_array(U), None),
        (pd.DataFrame(U), None),
    ],
    ids=["tuple", "lists", "dict", "npz", "sparse", "frame"],
)
def test_one_side_is_enough(source):
    priors = read_priors(source)
    np.testing.assert_array_equal(priors.U, U, strict=True)
    assert (priors.V, priors.row_ids) == (None, None)


def test_a_vector_is_one_direction():
    assert read_priors((None, [1, 2, 3])).V.shape == (3, 1)


def test_ids_keep_their_order_and_plain_integers_become_integers():
    priors = read_priors(npz(U=U, V=U, row_ids=["30", "1", "2"], col_ids=["7", "007", "a"]))
    assert (priors.row_ids.tolist(), priors.col_ids.tolist()) == ([30, 1, 2], ["7", "007", "a"])


def test_a_factors_file_is_a_priors_file_and_not_entries(tmp_path):
    model = lrbpdn.solve((["b", "a", "a"], [1, 2, 1], [1, 2, 3]), eta=0.1, rank=2)
    model.save(path := tmp_path / "factors.npz")
    check_header(path, Options(), "priors")
    priors = read_priors(path)
    np.testing.assert_array_equal(priors.V, model.R)
    assert priors.row_ids.tolist() == ["a", "b"]
    with pytest.raises(lrbpdn.InputError, match="as priors"):
        check_header(path, Options(), "entries")


@pytest.mark.parametrize(
    ("source", "words", "in_header"),
    [
        (npz(W=U), "no U or V.*'W'", True),
        (npz(U=U, Vt=U.T), "V=Vt", True),
        (npz(U=U[None]), r"\(1, 3, 2\)", True),
        (npz(U=U, row_ids=[1, 2]), r"\(2,\).*\(3, 2\)", True),
        (npy(U), "np.savez", True),
        (npz(U=U)[:-9], "cut off", True),
        (npz(U=U, row_ids=[1, 2, 1]), "1 at entry 0.*more than once", False),
        (npz(V=np.where(U == 3, np.nan, U)), "V .* row 1, column 1", False),
        (U, r"\(U, None\)", False),
        (([[1, 2], [3]], None), "not a matrix of numbers", False),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_bad_priors_are_refused(source, words, in_header):
    with pytest.raises(lrbpdn.InputError, match=words) as caught:
        check_header(source, Options(), "priors") if in_header else read_priors(source)
    assert caught.value.field == "priors"
