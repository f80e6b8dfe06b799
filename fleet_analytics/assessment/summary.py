"""An assessment in a few plain sentences."""

from collections import Counter

from fleet_analytics.assessment import words
from fleet_analytics.assessment.costs import worth
from fleet_analytics.assessment.model import Action, Assessment
from fleet_analytics.timegrid import DAY

LONG_AGO = 3 * DAY
UNSEEN = {
    "silent": ("has no results", "have no results"),
    "stale": ("has stopped reporting", "have stopped reporting"),
    "watch": ("shows unconfirmed signs of a fault", "show unconfirmed signs of a fault"),
    "unsure": ("has data that cannot be judged", "have data that cannot be judged"),
    "learning": ("is still being learned", "are still being learned"),
    "idle": ("is idle", "are idle"),
}


def summarise(fleet: Assessment) -> list[str]:
    """The first sentence is the headline."""
    if fleet.empty:
        return _nothing(fleet)
    parts = (_headline, _next_visits, _tally, _unseen, _costs, _changes)
    return [sentence for part in parts if (sentence := part(fleet))]


def cautions(fleet: Assessment) -> list[str]:
    """What a reader must know before trusting the rest."""
    notes, zone = [], fleet.timezone
    if fleet.as_of is not None and fleet.latest_data is not None:
        age = fleet.generated_at - fleet.as_of
        if fleet.as_of < fleet.latest_data:
            notes.append(
                f"This is the fleet as it stood on {words.date(fleet.as_of, zone)}. "
                f"Later results exist, up to {words.date(fleet.latest_data, zone)}."
            )
        elif age > LONG_AGO and not fleet.simulated:
            notes.append(
                f"The latest data is {words.duration(age)} old. "
                f"“Now” here means {words.date(fleet.as_of, zone)}, not today."
            )
    if fleet.ahead_of_clock:
        names = words.listed(fleet.ahead_of_clock)
        notes.append(f"Data from {names} is dated after today: check the clocks.")
    if fleet.problems:
        notes.append(f"{words.count(len(fleet.problems), 'result')} could not be read.")
    if suspects := sorted({flag.turbine for flag in fleet.baseline_flags}):
        notes.append(
            f"A baseline stands out from its type on {words.listed(suspects)}, "
            "and may have learned a fault as normal."
        )
    return notes


def _nothing(fleet: Assessment) -> list[str]:
    if not fleet.turbines:
        return ["This fleet has no turbines yet.", "The ingest command adds their data."]
    if fleet.latest_data is None:
        return [
            "There are no results yet.",
            "No turbine's condition is known until the run command has analysed its data.",
        ]
    return [
        "There are no results in this period.",
        "Nothing is known of these turbines' condition in it. "
        f"The fleet's latest data is from {words.time(fleet.latest_data, fleet.timezone)}.",
    ]


def _headline(fleet: Assessment) -> str:
    first = fleet.actions[0] if fleet.actions else None
    if first is not None and first.finding is not None:
        why = words.in_sentence(first.title).rstrip(".").replace(": ", ", ")
        return f"{_order(fleet, first)}: {why}{' (acknowledged)' * _acknowledged(first)}."
    states = Counter(turbine.state for turbine in fleet.turbines)
    if states["ok"] == len(fleet.turbines):
        if fleet.as_of and fleet.generated_at - fleet.as_of > LONG_AGO:
            return f"No turbine needed a visit on {words.date(fleet.as_of, fleet.timezone)}."
        return "No turbine needs a visit."
    if any(part.state == "ok" for t in fleet.turbines for part in t.subsystems.values()):
        others = len(fleet.turbines) - states["ok"]
        return f"No fault is open, but {words.count(others, 'turbine')} cannot be called healthy."
    return "No turbine can be called healthy or faulty yet."


def _order(fleet: Assessment, action: Action) -> str:
    assert action.finding is not None
    name = action.turbine
    if not action.finding.needs_visit:
        return f"Look into {name}" + (" now" if action.urgency == "now" else "")
    tidal = any(turbine.kind == "tidal" for turbine in fleet.turbines if turbine.turbine == name)
    send = f"Send a {'boat' if tidal else 'crew'} to {name}"
    if action.urgency == "plan":
        return f"Plan a visit to {name}"
    return f"{send} {words.in_sentence(action.deadline)}"


def _next_visits(fleet: Assessment) -> str:
    """The other turbines that cannot wait, so that one trip can take in several."""
    urgent: dict[str, Action] = {}
    for action in fleet.actions:
        if action.finding and action.finding.needs_visit and action.urgency in ("now", "soon"):
            urgent.setdefault(action.turbine, action)
    if urgent.get(fleet.actions[0].turbine if fleet.actions else ""):
        del urgent[fleet.actions[0].turbine]
    known = [name for name, action in urgent.items() if _acknowledged(action)]
    urgent = {name: action for name, action in urgent.items() if name not in known}
    now = [name for name, action in urgent.items() if action.urgency == "now"]
    soon = [name for name, action in urgent.items() if action.urgency == "soon"]
    deadlines = {urgent[name].deadline.lower() for name in soon}
    trips = [f"{words.listed(now)} now"] * bool(now)
    if len(deadlines) == 1:
        trips.append(f"{words.listed(soon)} {deadlines.pop()}")
    elif soon:
        first = f"{soon[0]} {urgent[soon[0]].deadline.lower()}"
        trips.append(f"{words.listed(soon)} within two weeks ({first})")
    sentences = [f"Also visit {', and '.join(trips)}."] * bool(trips)
    if known:
        verb = "is" if len(known) == 1 else "are"
        sentences.append(f"{words.listed(known)} {verb} urgent too, and already acknowledged.")
    return " ".join(sentences)


def _acknowledged(action: Action) -> bool:
    return action.finding is not None and action.finding.change == "acknowledged"


def _tally(fleet: Assessment) -> str:
    states = Counter(turbine.state for turbine in fleet.turbines)
    parts = [
        f"{states[state]} {verbs[states[state] > 1]}"
        for state, verbs in (
            ("alarm", ("is in alarm", "are in alarm")),
            ("warning", ("has a warning", "have a warning")),
            ("ok", ("is healthy", "are healthy")),
        )
        if states[state]
    ]
    everyone = words.count(len(fleet.turbines), "turbine")
    if states["ok"] == len(fleet.turbines) > 1:
        return f"All {everyone} are healthy."
    return f"Of {everyone}, {words.listed(parts)}." if parts else ""


def _unseen(fleet: Assessment) -> str:
    parts = []
    for state, verbs in UNSEEN.items():
        chosen = [turbine for turbine in fleet.turbines if turbine.state == state]
        if not chosen:
            continue
        partly = state not in ("watch", "idle") and all(
            any(part.state == "ok" for part in turbine.subsystems.values()) for turbine in chosen
        )
        names = words.listed(sorted(turbine.turbine for turbine in chosen))
        parts.append(f"{names} {verbs[len(chosen) > 1]}{', in part' if partly else ''}")
    return "; ".join(parts) + "." if parts else ""


def _costs(fleet: Assessment) -> str:
    def brief(kwh: float) -> str:
        money = worth(kwh, fleet.price_per_mwh)
        return words.energy(kwh) if money is None else words.money(money, fleet.currency)

    risks = {
        finding.turbine: finding.at_risk_kwh_per_day
        for finding in fleet.findings
        if finding.urgency == "now" and finding.at_risk_kwh_per_day
    }
    sentences = []
    if fleet.waiting_kwh_per_day:
        sentences.append(f"Waiting costs about {brief(fleet.waiting_kwh_per_day)} a day.")
    if risks:
        sentences.append(f"Alarms put {brief(sum(risks.values()))} a day at risk.")
    if fleet.lost_energy_kwh:
        cost = words.cost(fleet.lost_energy_kwh, fleet.lost_money, fleet.currency)
        sentences.append(f"Stops and underperformance cost {cost} in this period.")
    return " ".join(sentences)


def _changes(fleet: Assessment) -> str:
    changes = Counter(finding.change for finding in fleet.findings)
    parts = [f"{changes[name]} {name}" for name in ("new", "worse", "resolved") if changes[name]]
    if fleet.changes_since is None or not (parts or fleet.findings):
        return ""
    since = words.date(fleet.changes_since, fleet.timezone)
    return (
        f"Findings since {since}: {words.listed(parts)}."
        if parts
        else f"Nothing is new since {since}."
    )
