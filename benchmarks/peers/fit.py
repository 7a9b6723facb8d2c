"""One fit by a peer, in the peers' own environment: python fit.py SPLIT.npz PEER SETTINGS REPEATS THREADS

Prints its time from arrays in memory, and its error on the unseen entries.
"""

import json
import statistics
import sys
import time

import numpy as np


def libmf(row, col, value, threads, centred, **settings):
    from libmf import mf

    mean = value.mean() if centred else 0
    data = np.column_stack([row, col, value - mean]).astype(np.float32)
    ridge = settings.pop("ridge")

    def fit():
        penalties = {"lambda_p1": 0, "lambda_q1": 0, "lambda_p2": ridge, "lambda_q2": ridge}
        model = mf.MF(nr_threads=threads, nr_bins=20, quiet=True, **penalties, **settings)
        model.fit(data)
        return lambda i, j: mean + np.einsum("et,et->e", model.p_factors()[i], model.q_factors()[j])

    return fit


def cmfrec(row, col, value, threads, ridge, **settings):
    import scipy.sparse
    from cmfrec import CMF

    data = scipy.sparse.coo_matrix((value, (row, col)))
    for_biases = ridge / 10 if settings["scale_lam"] else 5.0

    def fit():
        ridges = np.array([for_biases, for_biases, ridge, ridge, ridge, ridge])
        model = CMF(
            lambda_=ridges, nthreads=threads, verbose=False, precompute_for_predictions=False, **settings
        )
        return model.fit(data).predict

    return fit


def spark(row, col, value, threads, ridge, **settings):
    """From a frame that Spark already holds in memory."""
    import pandas as pd
    from pyspark.ml.recommendation import ALS
    from pyspark.sql import SparkSession

    local = {"spark.driver.memory": "12g", "spark.ui.enabled": "false", "spark.driver.host": "127.0.0.1"}
    local |= {"spark.master": f"local[{threads}]", "spark.driver.bindAddress": "127.0.0.1"}
    session, mean = SparkSession.builder.config(map=local).getOrCreate(), value.mean()
    path = f"{sys.argv[1]}.parquet"
    pd.DataFrame({"user": row, "item": col, "rating": value - mean}).to_parquet(path)
    (data := session.read.parquet(path).repartition(threads).cache()).count()

    def whole(frame, size):
        rows, X = frame.collect(), np.zeros((size + 1, settings["rank"]))
        X[[one.id for one in rows]] = [one.features for one in rows]
        return X

    def fit():
        model = ALS(regParam=ridge, numUserBlocks=threads, numItemBlocks=threads, **settings).fit(data)
        return lambda i, j: (
            mean
            + np.einsum(
                "et,et->e", whole(model.userFactors, row.max())[i], whole(model.itemFactors, col.max())[j]
            )
        )

    return fit


def main():
    path, peer, settings, repeats, threads = sys.argv[1:]
    data, times = np.load(path), []
    fit = {"LIBMF": libmf, "cmfrec": cmfrec, "Spark": spark}[peer](
        data["row"], data["col"], data["value"], int(threads), **json.loads(settings)
    )
    for _ in range(int(repeats)):
        began = time.perf_counter()
        predict = fit()
        times.append(time.perf_counter() - began)
    errors = predict(data["unseen_row"], data["unseen_col"]).astype(np.float64) - data["unseen_value"]
    print(json.dumps({"seconds": statistics.median(times), "rmse": float(np.sqrt(np.mean(errors**2)))}))


if __name__ == "__main__":
    main()
