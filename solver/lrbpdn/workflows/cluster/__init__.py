"""A job of entries on a Dask cluster. `job` is the way in; only `link` imports Dask."""
