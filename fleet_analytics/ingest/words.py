"""A column's name as plain English words and a unit, whatever its case and abbreviations."""

import functools
import re
import unicodedata
from typing import NamedTuple

from fleet_analytics.ingest.units import is_unit, tidy

# A word, then its other spellings. `+` joins the words that one spelling stands for.
_SPELLINGS = """
mean avg ø average ave av mittel mittelwert moy moyenne media medio promedio
max maximum maximal | min minimum minimal | std sd stdev stddev dev deviation sigma stdv
standard | variance | count counter cumulative accumulated cum lifetime | median | rms
power pwr pow leistung puissance potencia potenza effekt vermogen | active act activa ativa attiva
active+power wirkleistung | reactive react reactiva | reactive+power blindleistung
energy energie energia ertrag yield | production prod produced produktion | export exported
wind wnd wd vent viento vento vind | wind+speed ws windgeschwindigkeit vindhastighed
speed spd velocity vel vitesse velocidad velocidade velocita geschwindigkeit snelheid drehzahl
direction dir richtung direccion direcao | flow | water wtr | current cur curr strom courant
tidal tide | stream | inflow | horizontal hor horiz | absolute abs | relative rel | true
rotor rot rtr | generator gen gn generador generatrice | rpm | pitch pth ptch | angle ang winkel
blade blades bl bld blds blatt | position pos | value val wert valeur valor | actual | real
temperature temp tmp temperatur temperatura temperatuur
ambient amb ambie ambiente umgebung umgebungs
outdoor outside external ext exterior exterieure aussen | environment env | air luft | sea
pressure pres press druck pression | atmospheric atm barometric baro
setpoint sp spt sollwert | set | point | limit | reference ref | demand dmd command cmd
bearing bear brg lager palier | gear | gearbox gbx getriebe | oil ol oel | nacelle nac gondel
transformer trafo trf transfo | hydraulic hyd | controller cont ctrl | grid grd netz | phase ph
inverter inv | converter conv cnv | spinner spin | slip | ring | busbar | hub | top | stator stat
choke+coil chokcoil | winding | main | front | rear | shaft | inlet | cooling | tower | base | hv
turbine tur wtg wec wea anlage | total tot | latest | output | electrical electric elec | net
gross
torque tq trq drehmoment | voltage volt | dc | link | bus | omega | measured meas | yaw
estimated est | possible psble available avail potential theoretical expected | apparent | factor
time zeit uhrzeit heure hora tid | date datum fecha | stamp | time+stamp ts zeitstempel horodatage
utc gmt | local | start begin from | end ending to | format | interval period | name nam | id
number no | tag | signal | variable | parameter | channel | quality | unit units | status
asset | station
wtur | wmet | wrot | wgen | wnac | wtrm | wcnv | wtrf | sensor | anemometer | mast
of de du del
wind+speed acwindsp | pitch+a pitcposa | gear+oil geoil | rotor+rpm mainsrpm | wtc
"""
WORDS: dict[str, tuple[str, ...]] = {
    spelling: tuple(entry.split()[0].split("+"))
    for entry in re.split(r"[|\n]", _SPELLINGS.strip())
    for spelling in entry.replace("+", "").split()
}
NOT_MEANS = frozenset({"max", "min", "std", "standard", "variance", "count", "median"})
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_TAIL = re.compile(
    r"(?i)(?:[ _,/.-]+in)?[ _,/.-]+((?:deg[ _]?|°)[cf]|m[/_]s|km/h|rad/s|[^\W_]+|°|%)$"
)
# After a name these are more often a phase, a blade or a statistic than a unit.
_NOT_TAILS = {"a", "m", "g", "h", "min", "rpm", "ts", "utc", "count", "counts", "va", "rn", "j"}
_GLUED = re.compile(r"(?i)(?<=[a-z]{5})(kwh|mwh|kw|mw|degc)$")


class Name(NamedTuple):
    words: tuple[str, ...]
    unit: str
    label: str  # in lower case, without its unit


@functools.lru_cache(maxsize=2**16)
def parse(name: str) -> Name:
    label, unit = _without_unit(unicodedata.normalize("NFKC", name[:200]).strip())
    plain = unicodedata.normalize("NFKD", label.lower().replace("ß", "ss"))
    plain = re.sub(
        r"[\u0300-\u036f]|(?<=\.) \(\d+\)$|^\d+-(?=[a-z])|^\d+[ _](?=time$)|(?<=[a-z])\.\d$",
        "",
        plain,
    )
    words = [word for run in re.findall(r"[^\W\d_]+|\d+", plain) for word in _segmented(run)]
    return Name(tuple(words), unit, plain.strip())


def is_statistic(text: str) -> bool:
    words = parse(text).words
    return bool(words) and set(words) <= {"mean", *NOT_MEANS}


def _without_unit(name: str) -> tuple[str, str]:
    for found in reversed(list(_BRACKETS.finditer(name))):
        inside = found[1].strip()
        strange = 0 < len(inside) <= 6 and not re.search(r"\d", inside) and found.end() == len(name)
        if inside.lower() not in ("min", "utc") and (
            is_unit(inside) or (strange and len(inside) > 1 and inside.lower() not in WORDS)
        ):
            unit = "" if inside == "-" else tidy(inside)
            return name[: found.start()] + name[found.end() :], unit
    if ending := _TAIL.search(name) or _GLUED.search(name):
        tail, rest = ending[1], name[: ending.start()]
        letter = tail.lower() in ("c", "f", "k", "w", "v", "s")
        if tail.lower() not in _NOT_TAILS and is_unit(tail) and not letter:
            speed = tail.lower() == "ms" and not re.search(
                r"(?i)time|^t$|stamp|epoch|elapsed", rest
            )
            return rest, "m/s" if speed else tidy(tail)
        # One letter is a unit only right after its quantity: `winding_temp_w` is a phase.
        quantity = {"w": r"power|pwr|^p", "s": r"time|^t|elapsed"}.get(tail.lower(), "temp[a-z]*")
        if letter and tail.lower() != "v" and re.search(rf"(?i)(?:{quantity})$", rest):
            return rest, tail
    return name, ""


@functools.lru_cache(maxsize=4096)
def _segmented(run: str) -> tuple[str, ...]:
    """`horwdspd` as three words. What is not wholly made of known words stays in one piece."""
    fewest: dict[int, list[str]] = {0: []}
    for end in range(1, len(run) + 1):
        ways = [
            [*before, run[start:end]] for start, before in fewest.items() if run[start:end] in WORDS
        ]
        if ways:
            fewest[end] = min(ways, key=len)
    pieces = fewest.get(len(run))
    # Short spellings would find words in anything: `spin` is not `sp` and `in`.
    if pieces and (len(pieces) == 1 or max(map(len, pieces)) > 2):
        return tuple(word for piece in pieces for word in WORDS[piece])
    if found := re.fullmatch(r"(.{3,}?)(temp(?:eratur.?)?|tmp)(avg|mean|max|min|std|sd)?", run):
        return tuple(word for part in found.groups() if part for word in _segmented(part))
    return (run,)
