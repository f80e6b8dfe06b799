"""Tells a file's format, and opens its tables."""

import contextlib
from collections.abc import Iterator

from fleet_analytics.config.ingest import Reading
from fleet_analytics.errors import InputError
from fleet_analytics.ingest.delimited import DelimitedTable
from fleet_analytics.ingest.sources import Source
from fleet_analytics.ingest.table import NoMeasurementsError, Table

PHOTOGRAPH = "photograph"
_SIGNATURES = {
    b"PAR1": "parquet",
    b"TDSm": "tdms",
    b"PK\x03\x04": "xlsx",
    b"\xd0\xcf\x11\xe0": "xls",
    b"\xff\xd8\xff": PHOTOGRAPH,
    b"\x89PNG": PHOTOGRAPH,
    b"II*\0": PHOTOGRAPH,
    b"MM\0*": PHOTOGRAPH,
}
_SUFFIXES = {
    suffix: name
    for name, suffixes in {
        "text": ".csv .tsv .tab .txt .dat .asc .prn .out .log .lvm",
        "parquet": ".parquet .pq .parq",
        "tdms": ".tdms",
        "xlsx": ".xlsx .xlsm",
        "xls": ".xls",
        "comtrade": ".cfg .cff",
        PHOTOGRAPH: ".jpg .jpeg .png .tif .tiff",
    }.items()
    for suffix in suffixes.split()
}


def recording_of(source: Source) -> Source:
    """A COMTRADE recording is known by its .cfg, whichever of its files is given."""
    configuration = source.companion(".cfg") if source.suffix in (".dat", ".hdr", ".inf") else None
    return configuration or source


def format_of(source: Source) -> str:
    by_suffix = _SUFFIXES.get(source.suffix)
    about = source.plain.stem.lower() in ("readme", "license", "licence")
    if (by_suffix is None or about) and not source.named:
        raise NoMeasurementsError(f"{source.name}: not a kind of file that holds measurements")
    head = source.head(8)
    if not head:
        raise NoMeasurementsError(f"{source.name}: it is empty")
    signed = next((name for magic, name in _SIGNATURES.items() if head.startswith(magic)), None)
    # Many a portal's `.xls` is delimited text.
    return signed or (by_suffix if by_suffix and by_suffix != "xls" else "text")


@contextlib.contextmanager
def open_tables(source: Source, kind: str, reading: Reading) -> Iterator[list[Table]]:
    """A file's one table, or a workbook's sheets."""
    if kind == "text":
        yield [_delimited(source, reading)]
    elif kind == "comtrade":
        from fleet_analytics.ingest.comtrade import ComtradeTable

        yield [ComtradeTable(source, reading)]
    elif kind == "parquet":
        from fleet_analytics.ingest.parquet import open_parquet

        with source.on_disk() as path, open_parquet(source.name, path) as table:
            yield [table]
    elif kind == "tdms":
        from fleet_analytics.ingest.tdms import open_tdms

        with source.on_disk() as path, open_tdms(source.name, path) as table:
            yield [table]
    else:
        from fleet_analytics.ingest.excel import open_sheets

        with (
            source.on_disk() as path,
            open_sheets(source.name, path, kind, reading.sheet) as sheets,
        ):
            yield sheets


def _delimited(source: Source, reading: Reading) -> Table:
    head = source.head(32) if source.suffix == ".dat" else b""
    numbered = head[:4] in (b"\0\0\0\0", b"\1\0\0\0") or (
        head.replace(b" ", b"").startswith(b"1,") and not reading.map
    )
    if numbered:
        raise InputError(
            f"{source.name}: looks like COMTRADE data, but {source.plain.stem}.cfg is not beside it"
        )
    return DelimitedTable(source, reading.encoding)
