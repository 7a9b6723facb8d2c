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


def ratings(shape=(600, 300), seed=0):
    """Offsets, tastes and noise. Some rows and columns have many entries, and people rate what they like."""
    rng = np.random.default_rng(seed)
    U, V = (gaussian(rng, (size, 4)) * [0.8, 0.6, 0.5, 0.4] for size in shape)
    taste, (a, c) = U @ V.T, (gaussian(rng, (size, 1)) * 0.4 for size in shape)
    active, popular = (rng.lognormal(0, 1, size) for size in shape)
    row, col = np.nonzero(rng.random(shape) < 0.05 * np.outer(active, popular) * np.exp(taste))
    U, V = np.hstack([U, 3 + a, np.ones_like(a)]), np.hstack([V, np.ones_like(c), c])
    return Sample(U, V, row, col, (U[row] * V[col]).sum(axis=1) + 0.5 * gaussian(rng, len(row)))


def split(entries, share=0.9):
    fitted = np.random.default_rng(0).random(len(entries[0])) < share
    return tuple(part[fitted] for part in entries), tuple(part[~fitted] for part in entries)


class Kept:
    """Checkpoints in memory, each of them due."""

    def __init__(self, data=None):
        self.data = data

    def load(self):
        return self.data

    def due(self):
        return True

    def save(self, data):
        self.data = data


def clicks(shape=(300, 120), tastes=4, seed=0):
    """Rows and columns of one taste, which is the position modulo `tastes`, meet ten times as often."""
    rng = np.random.default_rng(seed)
    same = np.arange(shape[0])[:, None] % tastes == np.arange(shape[1]) % tastes
    return np.nonzero(rng.random(shape) < np.where(same, 0.3, 0.03) * rng.lognormal(0, 0.5, shape[1]))
