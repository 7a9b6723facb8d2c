"""A peer's lists, in the peers' own environment: python lists.py EVENTS.npz PEER SETTINGS OUT.npy THREADS

Saves each row's top 20 among the columns that it lacks, and prints the seconds of the fit and the lists.
"""

import json
import sys
import time

import numpy as np
import scipy.linalg
import scipy.sparse

N = 20


def ranked(X, scores_of):
    def lists():
        tops = []
        for first in range(0, X.shape[0], 1000):
            rows = slice(first, first + 1000)
            scores = np.array(scores_of(rows), np.float32)
            scores[X[rows].nonzero()] = -np.inf
            top = np.argpartition(-scores, N, axis=1)[:, :N]
            tops.append(np.take_along_axis(top, np.argsort(-np.take_along_axis(scores, top, 1), axis=1), 1))
        return np.vstack(tops)

    return lists


def popularity(X, threads):
    counts = np.ravel(X.sum(axis=0))
    return ranked(X, lambda rows: np.tile(counts, (X[rows].shape[0], 1)))


def knn(X, threads, weighting, K):
    from implicit import nearest_neighbours

    model = getattr(nearest_neighbours, weighting)(K=K, num_threads=threads)
    model.fit(X.astype(np.float64), show_progress=False)
    return ranked(X, lambda rows: (X[rows] @ model.similarity).toarray())


def ease(X, threads, ridge):
    """Scores are X − X P / diag(P), for P = (XᵀX + ridge)⁻¹. The smaller Gram matrix is inverted."""
    wide = X.shape[0] < X.shape[1]
    gram = (X @ X.T if wide else X.T @ X).toarray()
    gram[np.diag_indices(len(gram))] += ridge
    inverse = scipy.linalg.inv(gram, overwrite_a=True, assume_a="pos")
    if not wide:
        return ranked(X, lambda rows: -(X[rows] @ inverse) / inverse.diagonal())
    XP = (X.T @ inverse).T
    diagonal = (1 - np.ravel(X.multiply(XP).sum(axis=0))) / ridge
    return ranked(X, lambda rows: -XP[rows] / diagonal)


def als(X, threads, **settings):
    from implicit.als import AlternatingLeastSquares
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1, "blas"):
        model = AlternatingLeastSquares(num_threads=threads, random_state=0, **settings)
        model.fit(X, show_progress=False)
    return lambda: model.recommend(np.arange(X.shape[0]), X, N)[0]


def main():
    path, peer, settings, out, threads = sys.argv[1:]
    data = np.load(path)
    X = scipy.sparse.csr_matrix(
        (np.ones(len(data["row"]), np.float32), (data["row"], data["col"])), data["shape"]
    )
    import implicit.als  # noqa: F401 (so that its import is not timed)

    began = time.perf_counter()
    lists = {"popularity": popularity, "kNN": knn, "EASE": ease, "ALS": als}[peer](
        X, int(threads), **json.loads(settings)
    )
    fitted = time.perf_counter()
    top = lists()
    print(json.dumps([fitted - began, time.perf_counter() - fitted]))
    np.save(out, top)


if __name__ == "__main__":
    main()
