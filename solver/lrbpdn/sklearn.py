"""The imputer for scikit-learn's pipelines. It needs the extra `lrbpdn[sklearn]`."""

from typing import Any, Self

import numpy as np

from lrbpdn.data import Array
from lrbpdn.options import Options
from lrbpdn.workflows.table.imputing import Imputer
from lrbpdn.workflows.table.rows import NEIGHBOURS

try:
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError("lrbpdn.sklearn needs scikit-learn. Install the extra lrbpdn[sklearn].") from error

__all__ = ["LowRankImputer"]


class LowRankImputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Fills NaN from the rest of each row, and from the fitted rows that are most like it.

    New rows need no refit. `neighbours` is how many rows count, and `seed` chooses the cells that are held
    out to weigh them. A column that had no value in the fit is filled with 0.
    """

    def __init__(self, neighbours: int = NEIGHBOURS, seed: int = 0) -> None:
        self.neighbours = neighbours
        self.seed = seed

    def fit(self, X: Any, y: Any = None) -> Self:
        options = Options.parse({"neighbours": self.neighbours, "seed": self.seed})
        X = validate_data(self, X, dtype=np.float64, ensure_all_finite="allow-nan")
        self.imputer_ = Imputer.of(X, options)
        return self

    def transform(self, X: Any) -> Array:
        check_is_fitted(self)
        X = validate_data(self, X, dtype=[np.float64, np.float32], ensure_all_finite="allow-nan", reset=False)
        return self.imputer_.fill(X)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
