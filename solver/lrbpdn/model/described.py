"""What a model keeps of a table of features, for one side."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from lrbpdn.data import Array

if TYPE_CHECKING:
    from lrbpdn.data.catalogue import Catalogue
    from lrbpdn.data.features import Encoder


@dataclass(frozen=True)
class Described:
    """A factor row from features alone is `average` plus the features times `loadings`."""

    listed: Array
    """For each id, whether the table has it."""
    catalogue: "Catalogue"
    """In the order of the ids."""
    encoder: "Encoder"
    average: Array
    loadings: Array
    """Kept for rows only, since no query describes a new column."""

    def row(self, features: Mapping[str, Any]) -> Array:
        indices, values = self.encoder.encode(features)
        return self.average + np.asarray(values, self.loadings.dtype) @ self.loadings[indices]

    def to_arrays(self, prefix: str) -> dict[str, Array]:
        arrays = {"listed": self.listed, "average": self.average, "loadings": self.loadings}
        for name, part in (("catalogue", self.catalogue.to_arrays()), ("encoder", self.encoder.to_arrays())):
            arrays |= {f"{name}_{key}": array for key, array in part.items()}
        return {prefix + name: array for name, array in arrays.items()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> Self | None:
        if not arrays:
            return None
        from lrbpdn.data.catalogue import Catalogue
        from lrbpdn.data.features import Encoder

        catalogue = Catalogue.from_arrays(with_prefix(arrays, "catalogue_"))
        encoder = Encoder.from_arrays(with_prefix(arrays, "encoder_"))
        return cls(arrays["listed"], catalogue, encoder, arrays["average"], arrays["loadings"])


def with_prefix(arrays: Mapping[str, Array], prefix: str) -> dict[str, Array]:
    return {name.removeprefix(prefix): arrays[name] for name in arrays if name.startswith(prefix)}
