"""Small generated problems."""

from dataclasses import dataclass

import numpy as np

import lrbpdn


def gaussian(rng, shape, complex_data=False):
    X = rng.standard_normal(shape)
    return (X + 1j * rng.standard_normal(shape)) / np.sqrt(2) if complex_data else X


def snr(truth, estimate):
    return 20 * np.log10(np.linalg.norm(truth) / np.linalg.norm(truth - estimate))


@dataclass
class Sample:
    U: np.ndarray
    V: np.ndarray
    row: np.ndarray
    col: np.ndarray
    value: np.ndarray

    @property
    def truth(self):
        return self.U @ self.V.conj().T

    @property
    def entries(self):
        return self.row, self.col, self.value

    @property
    def shape(self):
        return len(self.U), len(self.V)

    def solve(self, **options):
        return lrbpdn.solve(self.entries, shape=self.shape, **options)

    def snr(self, model):
        return snr(self.truth, model.matrix())


def low_rank(shape=(60, 50), rank=3, share=0.5, noise=0.0, complex_data=False, seed=0):
    """A product of Gaussian factors, with `share` of its cells sampled."""
    rng = np.random.default_rng(seed)
    U, V = (gaussian(rng, (size, rank), complex_data) for size in shape)
    cells = rng.permutation(shape[0] * shape[1])[: round(share * shape[0] * shape[1])]
    row, col = np.divmod(cells, shape[1])
    value = (U[row] * V[col].conj()).sum(axis=1) + noise * gaussian(rng, len(row), complex_data)
    return Sample(U, V, row, col, value)
