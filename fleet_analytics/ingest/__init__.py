"""Exported files to historian stores: a reader for each format, and what their columns mean."""
