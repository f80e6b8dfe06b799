"""Whose data a file holds, where no column says it: from names of columns, files and folders."""

import re
from collections.abc import Collection, Sequence
from pathlib import PurePosixPath

from fleet_analytics.ingest import channels
from fleet_analytics.ingest.table import Column, Table

TURBINE_ID = re.compile(r"(?:wtg|wt|wea|wec|turbine|t)[ _-]?[a-z]?\d{1,5}[a-z]?", re.IGNORECASE)
_IN_NAME = re.compile(
    r"(?<![a-z\d])(?:turbine[ _-]?(?:id[ _=-]?|=)(?P<after>[a-z]*\d+)|"
    r"turbine[ _-](?P<spaced>[a-z]+\d+)|"
    r"(?P<whole>(?:wtg|wt|wea|wec|turbine)[ _-]?(?!(?:19|20)\d\d)\d{1,4}|t\d{1,3}))(?![a-z\d])",
    re.IGNORECASE,
)
_GREENBYTE_FILE = re.compile(r"Turbine_Data_(.+?)_\d{4}-\d\d-\d\d_-_", re.IGNORECASE)
_DECLARED = re.compile(
    r"(?i)(?:wind )?(?:turbine|wtg|wea|anlage|asset)(?:[ _]?(?:name|id))?"
    r"(?:\s*[:=]\s*(\S.*)|\s+(\S*\d\S*))"
)
_VITAL = ("power", "flow_speed")
_JOINTS = " _.:/\\|,'\"()-"


def named_in(text: str, known: Collection[str]) -> list[str]:
    """The turbines that a name mentions: those of the fleet, or else what looks like an id."""
    squeezed = re.sub(r"[\s_]+", " ", text).lower()
    found = [
        name
        for name in known
        # A bare number in a file's name is more often a date or a counter.
        if (plain := name.replace("_", " ").lower()) in squeezed
        and (plain == squeezed or not plain.isdigit())
        and re.search(rf"(?<![^\W_]){re.escape(plain)}(?![^\W_])", squeezed)
    ]
    found = [name for name in found if not any(name != o and name in o for o in found)]
    guessed = [m["after"] or m["spaced"] or m["whole"] for m in _IN_NAME.finditer(text)]
    return found or list(dict.fromkeys(guessed))


def owner(
    path: PurePosixPath, table: Table | None, known: Collection[str]
) -> tuple[str, str] | None:
    """The one turbine of a file, and where that was read."""
    for line in table.preamble if table else ():
        if found := _DECLARED.fullmatch(line):
            return (found[1] or found[2]).strip("\"' "), "the lines above the header"
    places = [(table.title, "the sheet's name")] if table and table.title else []
    if greenbyte := _GREENBYTE_FILE.match(path.name):
        return greenbyte[1].replace("_", " "), "the file's name"
    for text, place in (*places, (path.stem, "the file's name")):
        if names := named_in(text, known):
            return (names[0], place) if len(names) == 1 else None
    for folder in path.parts[-2:-5:-1]:
        folder = folder.removesuffix(".zip")
        if found := re.fullmatch(r"(?i)turbine(?:_?id|_?name)?=(.+)", folder):
            return found[1], "the folder's name"
        if folder in known or _IN_NAME.fullmatch(folder):
            return folder if folder in known else named_in(folder, ())[0], "the folder's name"
    return None


def by_turbine(columns: Sequence[Column], known: Collection[str]) -> dict[str, list[Column]]:
    """Columns such as `T01_Power` by turbine, without its id. The others come under ``""``."""
    ids = _ids(columns, known)
    if not ids:
        return {"": list(columns)}
    either = "|".join(map(re.escape, sorted(ids, key=len, reverse=True)))
    pattern = re.compile(rf"(?<![^\W_])(?:{either})(?![^\W_])", re.IGNORECASE)
    spellings = {name.lower(): name for name in reversed(ids)}
    groups: dict[str, list[Column]] = {"": []}
    for column in columns:
        found = pattern.search(column.name)
        if not found or found[0].lower() not in spellings:
            groups[""].append(column)
            continue
        rest = _without(column.name, found.start(), found.end())
        groups.setdefault(spellings[found[0].lower()], []).append(
            Column(column.index, rest, column.unit)
        )
    return groups


def _without(name: str, start: int, end: int) -> str:
    """What follows an id names the signal; what comes before is a site, unless nothing follows."""
    after = name[end:].lstrip(_JOINTS.replace("(", "")).removesuffix("')")
    if re.match(r"[^\W\d]", after):
        return after
    return f"{name[:start].rstrip(_JOINTS).lstrip('(' + chr(39))} {after}".strip()


def _channel(name: str, unit: str) -> str | None:
    found = channels.match(Column(0, name, unit), "scada")
    return found.channel if found and found.rank < channels.LOOSE else None


def _ids(columns: Sequence[Column], known: Collection[str]) -> list[str]:
    plain = any(_channel(c.name, c.unit) in _VITAL for c in columns)
    usual: dict[str, None] = {}
    powered: dict[str, None] = {}
    for column in columns:
        for name in named_in(column.name, known)[:1]:
            # Beside a plain `Power`, `T1 temperature` is a sensor and `Pitch A` is a blade.
            found = re.search(rf"(?i)(?<![^\W_]){re.escape(name)}(?![^\W_])", column.name)
            rest = _without(column.name, *found.span()) if found else ""
            if (not plain and len(name) > 2) or _channel(rest, column.unit) in _VITAL:
                usual[name] = None
        powered |= dict.fromkeys(_beside_a_power(column))
    if usual:
        return [*usual, *(name for name in powered if not named_in(name, usual))]
    return list(powered) if len(powered) > 1 and not plain else []


def _beside_a_power(column: Column) -> list[str]:
    """An id of any form, where the rest of the name is a power's: the shortest such."""
    names = []
    for joint in re.finditer(r"[ _.:/\\|,-]+", column.name[:200]):
        before, after = column.name[: joint.start()], column.name[joint.end() :]
        for name, rest in ((before, after), (after, before)):
            name = re.split(r"[.:/\\|]", re.sub(r"\s[(\[].*", "", name))[-1].strip(_JOINTS)
            if _could_be_id(name) and _channel(rest.strip("')"), column.unit) == "power":
                names.append(name)
    return sorted(names, key=len)[:1]


def _could_be_id(name: str) -> bool:
    part = re.search(r"(?i)^(?:l|ph|phase|gen|generator|conv|converter)[ _]?\d$|\d ?min", name)
    return bool(re.search(r"[^\W\d_].*\d$|^\d\d+$", name)) and not part and len(name) <= 40
