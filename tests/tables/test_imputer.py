"""The imputer for scikit-learn's pipelines."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from lrbpdn import OptionError
from lrbpdn.sklearn import LowRankImputer

RNG = np.random.default_rng(0)
LOADINGS, UNITS = RNG.normal(size=(2, 6)), np.array([1, 1000, 0.001, 5, 30, 0.2])
TRUTH = (RNG.normal(size=(600, 2)) @ LOADINGS + 0.2 * RNG.normal(size=(600, 6))) * UNITS
HOLES = RNG.random(TRUTH.shape) < 0.2
GIVEN = np.where(HOLES, np.nan, TRUTH)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_it_passes_the_checks_of_scikit_learn():
    results = check_estimator(LowRankImputer())
    assert sum(result["status"] == "passed" for result in results) > 40


def test_a_pipeline_keeps_the_names_and_the_index():
    frame = pd.DataFrame(GIVEN, columns=list("abcdef"), index=np.arange(600) + 1000)
    pipeline = make_pipeline(LowRankImputer(), StandardScaler(), Ridge()).set_output(transform="pandas")
    target = TRUTH[:, 0] + TRUTH[:, 3]
    assert pipeline.fit(frame[:400], target[:400]).score(frame[400:], target[400:]) > 0.9
    filled = pipeline[0].transform(frame[400:])
    pd.testing.assert_frame_equal(filled.mask(HOLES[400:]), frame[400:])
    assert filled.notna().all(axis=None)


def test_new_rows_are_filled_nearly_as_well_as_by_the_true_model():
    filled = LowRankImputer().fit(GIVEN[:400]).transform(GIVEN[400:])
    covariance, best = LOADINGS.T @ LOADINGS + 0.04 * np.eye(6), TRUTH[400:] / UNITS
    for row, gone in zip(best, HOLES[400:], strict=True):
        row[gone] = covariance[gone][:, ~gone] @ np.linalg.solve(covariance[~gone][:, ~gone], row[~gone])
    ours, least = (np.linalg.norm(each - TRUTH[400:] / UNITS) for each in (filled / UNITS, best))
    assert ours < 1.1 * least


def test_a_row_is_filled_alike_alone_or_among_others_and_changes_no_fit():
    imputer = LowRankImputer().fit(GIVEN[:400])
    before, together = pickle.dumps(imputer), imputer.transform(GIVEN[400:420])
    alone = np.vstack([pickle.loads(before).transform(row[None]) for row in GIVEN[400:420]])
    np.testing.assert_allclose(alone / UNITS, together / UNITS, atol=1e-4)
    assert pickle.dumps(imputer) == before


def test_empty_rows_and_columns_are_filled():
    given = np.column_stack([GIVEN, np.full(600, np.nan)])
    (filled,) = LowRankImputer().fit(given).transform(np.full((1, 7), np.nan))
    assert filled[6] == 0 and (np.abs(filled[:6] - TRUTH.mean(axis=0)) < TRUTH.std(axis=0) / 3).all()


def test_a_bad_parameter_is_named():
    with pytest.raises(OptionError, match="neighbours"):
        LowRankImputer(neighbours=-1).fit(GIVEN)


def test_without_the_extra_the_import_says_what_to_install():
    code = (
        "import sys; sys.modules['sklearn'] = None; import lrbpdn; print('imported'); import lrbpdn.sklearn"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert run.stdout == "imported\n"
    assert run.stderr.endswith("needs scikit-learn. Install the extra lrbpdn[sklearn].\n")
