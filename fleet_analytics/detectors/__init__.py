"""Detectors: samples to measures, and measures to verdicts. They know no store and no Dask."""
