"""Plans what is due, computes it on Dask and commits it."""
