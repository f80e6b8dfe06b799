"""Reads any Zarr store of turbine data, and writes our own."""
