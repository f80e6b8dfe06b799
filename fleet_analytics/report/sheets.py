"""What goes on each sheet of the workbook: rows, as heading -> value."""

from collections.abc import Iterator, Mapping
from typing import Any

from fleet_analytics.assessment.model import Assessment, Finding
from fleet_analytics.timegrid import LATEST
from fleet_analytics.version import __version__

Rows = Iterator[Mapping[str, Any]]


def sheets_of(fleet: Assessment) -> dict[str, list[Mapping[str, Any]]]:
    sheets = {
        "Summary": _summary,
        "Actions": _actions,
        "Turbines": _turbines,
        "Subsystems": _subsystems,
        "Findings": _findings,
        "Events": _events,
        "Maintenance": _maintenance,
        "Baseline flags": _baseline_flags,
    }
    return {title: list(rows(fleet)) for title, rows in sheets.items()}


def _summary(fleet: Assessment) -> Rows:
    currency = fleet.currency or "money"
    facts = [
        ("Fleet", fleet.fleet),
        *(("Summary", sentence) for sentence in fleet.summary),
        *(("Caution", sentence) for sentence in (*fleet.cautions, *fleet.problems)),
        *([("Caution", "All data in this report is simulated.")] if fleet.simulated else []),
        ("Period from", fleet.period and fleet.period.start),
        ("As of", fleet.as_of),
        ("Changes since", fleet.changes_since),
        ("Time zone of all times", fleet.timezone),
        ("Lost in the period (kWh)", fleet.lost_energy_kwh),
        (f"Lost in the period ({currency})", fleet.lost_money),
        (f"Energy price ({currency}/MWh)", fleet.price_per_mwh),
        ("Written", fleet.generated_at),
        ("Written by", f"fleet-analytics {__version__}"),
    ]
    return ({"Item": item, "Value": value} for item, value in facts)


def _outlook(fleet: Assessment, finding: Finding | None) -> dict[str, Any]:
    currency, trend = fleet.currency or "money", finding and finding.trend
    return {
        "Change": finding and finding.change,
        "Onset": finding and finding.onset,
        "Raised": finding and finding.raised,
        "Health (0–100)": finding and finding.health,
        "Trend": trend.direction if trend and finding and finding.end is None else None,
        "Trend (health/day)": trend and trend.health_per_day,
        "Days to alarm": trend and trend.days_to_alarm,
        "Days to alarm, earliest": trend and trend.days_to_alarm_low,
        "Days to alarm, latest": trend and trend.days_to_alarm_high,
        "Lost since onset (kWh)": finding and finding.lost_energy_kwh,
        f"Lost since onset ({currency})": finding and finding.lost_money,
        "Waiting costs (kWh/day)": finding and finding.waiting_kwh_per_day,
        f"Waiting costs ({currency}/day)": finding and finding.waiting_money_per_day,
        "At risk (kWh/day)": finding and finding.at_risk_kwh_per_day,
        f"At risk ({currency}/day)": finding and finding.at_risk_money_per_day,
        "Evidence": finding and (". ".join([*finding.readings, *finding.evidence]) or None),
        "Model trained on simulation": finding and finding.model_simulated,
    }


def _actions(fleet: Assessment) -> Rows:
    for rank, action in enumerate(fleet.actions, start=1):
        yield {
            "Rank": rank,
            "Turbine": action.turbine,
            "State": action.state,
            "Urgency": action.urgency,
            "Finding": action.title,
            "Action": action.action,
            "How soon": action.deadline,
            "Outlook": action.outlook,
            **_outlook(fleet, action.finding),
        }


def _turbines(fleet: Assessment) -> Rows:
    currency = fleet.currency or "money"
    for turbine in fleet.turbines:
        yield {
            "Rank": turbine.rank,
            "Turbine": turbine.turbine,
            "Type": turbine.type,
            "State": turbine.state,
            "Health (0–100)": turbine.health,
            "Latest data": turbine.data_until,
            "Open findings": len(turbine.open_findings),
            "Lost in the period (kWh)": turbine.lost_energy_kwh,
            f"Lost in the period ({currency})": turbine.lost_money,
            "Usual yield (kWh/day)": turbine.yield_kwh_per_day,
            **{part.title: part.state for part in turbine.subsystems.values()},
        }


def _subsystems(fleet: Assessment) -> Rows:
    for turbine in fleet.turbines:
        for part in turbine.subsystems.values():
            yield {
                "Turbine": turbine.turbine,
                "Subsystem": part.title,
                "Detector": part.detector,
                "State": part.state,
                "Health (0–100)": part.health,
                "Fault": part.fault,
                "Reason": part.reason or None,
                "Latest data": part.data_until,
                "Stale": part.stale,
                "Computed": part.computed_at,
                "Coverage (%)": part.coverage_percent,
                "Judged (% of data)": part.judged_percent,
                "Method": part.method,
                "Model": part.model,
                "Model trained on simulation": part.model_simulated,
                "Reference from": part.baseline and part.baseline.start,
                "Reference to": part.baseline and part.baseline.end,
            }


def _findings(fleet: Assessment) -> Rows:
    for finding in fleet.findings:
        yield {
            "Turbine": finding.turbine,
            "Finding": finding.title,
            "Fault": finding.fault,
            "State": finding.state,
            "Ended": finding.end,
            **_outlook(fleet, finding),
            "Lost in the period (kWh)": finding.period_lost_energy_kwh,
            "Action": finding.action,
        }


def _events(fleet: Assessment) -> Rows:
    for finding in fleet.findings:
        for event in finding.events:
            yield {
                "Turbine": event.turbine,
                "Detector": event.detector,
                "Fault": event.fault,
                "State": event.state,
                "Onset": event.start,
                "Raised": event.raised,
                "Ended": event.end,
                "Worst health (0–100)": event.worst_health,
                "Lost (kWh)": event.lost_energy_kwh,
                "Repaired": event.repaired,
                "Acknowledged": event.acknowledged,
                "Note": event.note or None,
                "Part of finding": finding.title,
            }


def _maintenance(fleet: Assessment) -> Rows:
    for turbine in fleet.turbines:
        for entry in turbine.maintenance:
            yield {
                "Turbine": entry.turbine,
                "Kind": entry.kind,
                "Start": entry.period.start,
                "End": entry.period.end if entry.period.end < LATEST else None,
                "Detector": entry.detector,
                "Note": entry.note or None,
            }


def _baseline_flags(fleet: Assessment) -> Rows:
    for flag in fleet.baseline_flags:
        yield {
            "Turbine": flag.turbine,
            "Detector": flag.detector,
            "Quantity": flag.quantity,
            "Value": flag.value,
            "Typical of its type": flag.typical,
            "Turbines compared": flag.compared_with,
        }
