"""The diagnoses that backfills replaced, kept as Parquet beside the ledger until pruned."""

import io
from collections.abc import Sequence

import numpy as np
import pandas as pd

from fleet_analytics.results.ledger import BOOKKEEPING, DamagedResults, Earlier, Ledger
from fleet_analytics.results.snapshot import Snapshot
from fleet_analytics.timegrid import Period, day_numbers, iso, now, to_utc


def key(kept: Earlier) -> str:
    return f"{BOOKKEEPING}/earlier/{kept.file}"


def set_aside(old: Snapshot, ledger: Ledger, days: Sequence[int]) -> dict[str, bytes]:
    """The file that keeps these days' present rows. It is entered in the new ledger."""
    if not days:
        return {}
    kept = Earlier(file=f"{ledger.revision}.parquet", replaced=iso(now()), days=list(days))
    ledger.earlier = [*ledger.earlier, kept]
    return {key(kept): old.days(days, list(old.ledger.columns)).to_parquet(compression="zstd")}


def replaced_rows(
    snapshot: Snapshot, period: Period, as_of: pd.Timestamp | None = None
) -> tuple[list[int], list[pd.DataFrame]]:
    """The days that backfills replaced, and their rows before the last one, or at a moment."""
    records = snapshot.ledger.earlier
    if as_of is not None:
        records = [kept for kept in reversed(records) if to_utc(kept.replaced) > as_of]
    source = {day: kept.file for kept in records for day in kept.days if day in period.days}
    tables = []
    for kept in records:
        if days := [day for day in kept.days if source.get(day) == kept.file]:
            try:
                table = pd.read_parquet(io.BytesIO(snapshot.file(key(kept))))
            except (ValueError, OSError):
                raise DamagedResults(snapshot.group / key(kept), snapshot.group) from None
            tables.append(period.rows(table[np.isin(day_numbers(table.index), days)]))
    return sorted(source), tables
