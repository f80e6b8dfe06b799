"""Looks at stores as a user's own script would."""

import xarray as xr


def open_stream(store, stream):
    return xr.open_zarr(store, group=stream, consolidated=False, chunks=None).load()


def snapshot(folder):
    """Every file's bytes and modification time."""
    return {
        str(path.relative_to(folder)): (path.read_bytes(), path.stat().st_mtime_ns)
        for path in folder.rglob("*")
        if path.is_file()
    }
