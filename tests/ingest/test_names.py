"""Which column is what, in which unit, and of which turbine."""

import numpy as np
import pandas as pd
import pytest

from fleet_analytics.ingest import channels
from fleet_analytics.ingest.table import Column

NAMES = {
    "power": "WTUR_W|P_avg|Power (kW)|Grd_Prod_Pwr_Avg|ActivePowerMean|wtc_ActPower_mean|"
    "LV ActivePower (kW)|Wirkleistung [kW]|power_kw|Turbine Power",
    "flow_speed": "WMET_HorWdSpd|Ws_avg|Wind speed (m/s)|Amb_WindSpeed_Avg|wind_speed_ms|"
    "wtc_AcWindSp_mean|Wind Ø [m/s]|Windgeschwindigkeit|Current speed [kn]|flow_speed",
    "ambient_temperature": "WMET_EnvTmp|Ot_avg|Nacelle ambient temperature (°C)|Amb_Temp_Avg|"
    "Außentemperatur|wtc_AmbieTmp_mean",
    "pitch": "WROT_BlPthAngVal|Ba_avg|Blade angle (pitch position) A (°)|Blds_PitchAngle_Avg",
    "rotor_speed": "WROT_RotSpd|Rs_avg|Rotor speed (RPM)|Rtr_RPM_Avg|rotor_speed_rpm",
    "generator_speed": "Gen_RPM_Avg|Generator RPM (RPM)|Ds_avg",
    "flow_direction": "WMET_HorWdDir|WD_Avg|Wa_avg|Wind direction (°)|Amb_WindDir_Abs_Avg",
    "power_setpoint": "Power setpoint (kW)|Turbine Power setpoint (kW)|power_setpoint",
    "gearbox_bearing_1_temperature": "Gb1t_avg|gearbox_bearing_1_temperature",
    "generator_bearing_front_temperature": "Generator bearing front temperature (°C)",
    "gear_oil_temperature": "Gear Oil Temp. Avg. (4)|wtc_GeOilTmp_mean",
    "transformer_phase_2_temperature": "HVTrafo_Phase2_Temp_Avg",
    None: "Power, Maximum (kW)|P_max|Wind speed, Standard deviation (m/s)|WindSpeedSD|Va_avg|"
    "Reactive power (kvar)|Power factor|Potential power default PC (kW)|Grd_Prod_PsblePwr_Avg|"
    "Theoretical_Power_Curve (KWh)|WMET_HorWdDirRel|Amb_WindDir_Relative_Avg|Rated_power|"
    "Gear_Oil_Temp_Max|Energy Export counter (kWh)|Lost Production to Downtime (kWh)|attempts|"
    "Prod_LatestAvg_TotReactPwr|Gear oil pressure (bar)|Amb_WindSpeed_Est_Avg",
}


@pytest.mark.parametrize("channel", NAMES)
def test_makers_names_in_any_case(channel):
    for name in NAMES[channel].split("|"):
        for spelling in (name, name.lower(), name.upper()):
            found = channels.match(Column(0, spelling), "scada")
            assert (found and found.channel) == channel, spelling


def export(columns, periods=3, freq="10min"):
    times = pd.date_range("2024-01-01", periods=periods, freq=freq, name="time")
    return pd.DataFrame(columns, times).to_csv()


@pytest.mark.parametrize(
    ("name", "theirs", "channel", "ours"),
    [
        ("Power [MW]", 1.5, "power", 1500),
        ("power_w", 1500, "power", 1.5),
        ("Energy (kWh)", 100, "power", 600),
        ("Prod_LatestAvg_TotActPwr", 100_000, "power", 600),
        ("Wind speed (km/h)", 36, "flow_speed", 10),
        ("Ambient temp (°F)", 50, "ambient_temperature", 10),
        ("oil_temp_K", 323.15, "oil_temperature", 50),
        ("Rotor speed (rad/s)", np.pi, "rotor_speed", 30),
    ],
)
def test_units_are_converted(bench, name, theirs, channel, ours):
    assert bench.scada(export({name: theirs}))[channel].tolist() == pytest.approx([ours] * 3)


def test_energy_follows_the_files_own_interval_and_yields_to_power(bench):
    assert bench.scada(export({"Energy (kWh)": 100}, freq="h"))["power"].iloc[0] == 100
    both = export({"Energy Export (kWh)": 1, "Power, Maximum (kW)": 2, "Power (kW)": 3}, freq="h")
    assert bench.scada(both)["power"].tolist() == [3] * 3


WIND = np.linspace(4, 14, 60)


@pytest.mark.parametrize(
    ("columns", "option"),
    [
        ({"Power": WIND**3 * 700}, "--unit power=W"),
        ({"Power": WIND**3 / 1400, "Wind speed": WIND}, "--unit power=MW"),
        ({"Power (hp)": WIND}, "--unit power="),
        ({"Ambient temperature": WIND + 273}, "temperature=K"),
        ({"Energy (kWh)": 1e6 + np.arange(60) * 100}, "--map power="),
        ({"Wind speed 1": WIND, "Wind speed 2": WIND + 1}, "--map flow_speed="),
        ({"Wind speed 1 (m/s)": WIND, "Wind speed 2 (m/s)": WIND + 1}, "--map flow_speed="),
    ],
)
def test_what_is_in_doubt_names_its_option(bench, columns, option):
    assert option in bench.refusal(export(columns, 60))


def test_one_spike_casts_no_doubt_on_the_unit(bench):
    assert len(bench.scada(export({"Power": [*WIND * 100, *WIND * 100, 1e7]}, 121))) == 121


def test_options_name_columns_and_units(bench):
    text = export({"Power": 1, "x1": 2, "x2": 300, "x3 (Hz)": 50, "Pitch": 4})
    table = bench.scada(
        text,
        map={"power": "X1", "oil_temperature": "4", "grid_frequency": "x3", "pitch": ""},
        units={"power": "MW", "*_temperature": "K"},
    )
    expected = {"grid_frequency": 50, "oil_temperature": 26.85, "power": 2000}
    assert table.iloc[0].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"map": {"power": "Powr"}}, "the nearest known is 'power'"),
        ({"map": {"Power (kW)": "power"}}, "our name comes first"),
        ({"units": {"powr": "MW"}}, "--unit powr"),
        ({"units": {"power": "rpm"}}, "cannot be converted to kW"),
        ({"timezone": "Europe/Pariss"}, "Europe/Paris"),
        ({"stream": "scado"}, "--stream"),
        ({"sample_rate": float("nan")}, "--sample-rate"),
        ({"start": "soon"}, "--start"),
        ({"turbine": "../x"}, "cannot be a turbine id"),
    ],
)
def test_bad_options(bench, options, message):
    assert message in bench.refusal(export({"Power": 1}), **options)


def test_fleet_yaml_holds_options_for_all_files_and_for_some(bench):
    bench.configure(
        "ingest:\n  map: {power: x, ia: 7}\n  units: {power: MW}\n"
        "  files:\n    'old_*.csv': {turbine: 01, stamps: end, map: {power: 3}}\n"
    )
    text = export({"x": 1, "y": 2})
    bench.ingest(bench.file(text, "T02.csv"), bench.file(text, "old_a.csv"))
    assert bench.table("T02")["power"].to_dict()[pd.Timestamp("2024-01-01")] == 1000
    assert bench.table("01")["power"].to_dict()[pd.Timestamp("2023-12-31 23:50")] == 2000


def test_a_name_that_comes_twice(bench):
    table = bench.scada("time,Oil temp,Oil temp,Hub temp,Hub temp\n2024-01-01 00:00,1,2,3,3\n")
    expected = {"hub_temperature": 3, "oil_temperature": 1, "oil_2_temperature": 2}
    assert table.iloc[0].to_dict() == expected


def test_an_empty_channel_among_good_ones_is_reported(bench):
    done = bench.ingest(export({"Power": 1, "Pitch": np.nan}), turbine="T01")
    assert "no readings at all of pitch" in done.files[0].notes
    assert list(bench.table()) == ["power"]


@pytest.mark.parametrize(
    ("name", "preamble", "turbine"),
    [
        ("Turbine_idT07_training.csv", "", "T07"),
        ("2024-01-01T12_WTG03.csv", "", "WTG03"),
        ("T05/january.csv", "", "T05"),
        ("turbine=North/part-0.csv", "", "North"),
        ("Turbine_Data_Hill_Top_2_2016-01-03_-_2017-01-01_9.csv", "", "Hill Top 2"),
        ("T09.csv", "# Turbine: Hilltop 1\n# Turbine type: MM82\n", "Hilltop 1"),
        ("scada_skerry_east.csv", "", "Skerry East"),
    ],
)
def test_the_turbine_is_found_outside_the_table(bench, name, preamble, turbine):
    bench.configure("turbines: {Skerry East: {}}")
    done = bench.ingest(bench.file(preamble + export({"Power": 1}), name))
    assert [stream.turbine for stream in done.streams] == [turbine]


def test_an_unnamed_turbine_is_asked_for(bench):
    assert "--turbine" in bench.refusal(export({"Power": 1}), turbine=None)


def test_ids_stay_text_and_inside_the_fleet(bench):
    rows = "".join(f"{name},2024-01-01 00:00,1\n" for name in ("01", "NO", "1e3", "NA", "na"))
    done = bench.ingest("turbine,time,power\n" + rows + "Total,2024-01-01 00:00,5\n")
    assert [stream.turbine for stream in done.streams] == ["01", "1e3", "NA", "NO"]
    for name in ("../../x", ""):
        text = f"turbine,time,power\n{rows}{name},2024-01-02 00:00,1\n"
        assert "line 7" in bench.refusal(text, turbine=None)


def test_the_turbine_option_picks_one_of_several_or_renames_the_only_one(bench):
    one = "Turbine,time,power\nA,2024-01-01 00:00,1\n"
    two = one + "B,2024-01-01 00:00,2\n"
    assert [s.turbine for s in bench.ingest(two, turbine="B").streams] == ["B"]
    assert bench.table("B")["power"].tolist() == [2]
    assert bench.scada(one)["power"].tolist() == [1]
    assert "'A', 'B', but no 'T01'" in bench.refusal(two)


@pytest.mark.parametrize(
    ("pattern", "ids"),
    [
        ("{id}_{signal}", ["T01", "T02"]),
        ("{signal} {id}", ["WTG 1", "WTG 10"]),
        ("Farm.{id}.{signal}", ["R80711", "R80721"]),
        ("{id} - {signal}", ["Hilltop 1", "Hilltop 2"]),
        ("{signal}_{id}", ["A01", "B07"]),
    ],
)
def test_several_turbines_side_by_side(bench, pattern, ids):
    columns = {
        pattern.format(id=name, signal=signal): 10 * n + value
        for n, name in enumerate(ids)
        for signal, value in (("Power", 100), ("Wind speed", 5))
    }
    bench.ingest(export({**columns, "Mast ambient temperature": 7}))
    expected = {"ambient_temperature": 7, "flow_speed": 15, "power": 110}
    assert bench.table(ids[1]).iloc[0].to_dict() == expected
    assert bench.table(ids[0])["power"].iloc[0] == 100


def test_turbines_under_an_unknown_heading_are_not_merged(bench):
    rows = [f"2024-01-01 00:{m}0,{name},{name * m}" for m in range(4) for name in (1, 2)]
    text = "\n".join(["time,Mill,Power", *rows])
    assert "--map turbine=" in bench.refusal(text)
    assert [s.turbine for s in bench.ingest(text, map={"turbine": "Mill"}).streams] == ["1", "2"]


def test_a_loggers_four_line_header(bench):
    head = '"TOA5","Site","CR1000"\n"TIMESTAMP","WS","WS","Power"\n"TS","meters/second","m/s","W"\n'
    table = bench.scada(head + '"","Max","Avg","Avg"\n"2024-01-01 00:10:00",9,5,2000\n')
    assert table.iloc[0].to_dict() == {"flow_speed": 5, "power": 2}


def test_a_short_id_is_not_found_in_a_signals_name(bench):
    bench.configure("turbines: {A: {}}")
    table = bench.scada(export({"Power": 1, "Pitch A": 2, "T1 temperature": 3}))
    assert table.iloc[0].to_dict() == {"pitch": 2, "power": 1, "t_1_temperature": 3}


def test_turbines_in_a_row_of_their_own_above_the_signals(bench):
    bench.ingest(",T01,,T02,\ntime,Power,Wind speed,Power,Wind speed\n2024-01-01 00:00,1,2,3,4\n")
    assert bench.table("T02").iloc[0].to_dict() == {"flow_speed": 4, "power": 3}


def historian(good="Good", bad="Bad"):
    rows = [
        f"Site.{turbine}.{signal},2024-01-01 00:{minute}0,{value + minute},{unit},{good}"
        for turbine in ("T01", "T02")
        for signal, value, unit in (("ActivePower", 1, "MW"), ("WindSpeed", 5, "m/s"))
        for minute in range(3)
    ]
    rows[1] = rows[1].rpartition(",")[0] + f",{bad}"
    return "\n".join(
        ["tag,time,value,unit,quality", *rows, f"Site.T01.State,2024-01-01,3 of 4,,{good}"]
    )


@pytest.mark.parametrize("codes", [("Good", "Bad"), ("192", "0"), ("0", "2147483648")])
def test_a_historians_long_table(bench, codes):
    bench.ingest(historian(*codes))
    np.testing.assert_array_equal(bench.table("T01"), [[5, 1000], [6, np.nan], [7, 3000]])
    np.testing.assert_array_equal(bench.table("T02"), [[5, 1000], [6, 2000], [7, 3000]])


def test_quality_codes_that_could_mean_either_are_asked_about(bench):
    assert "--good-quality" in bench.refusal(historian("1", "0"))
    assert bench.scada(historian("1", "0"), good_quality=["1"])["power"].isna().sum() == 1


def test_a_long_table_with_a_turbine_column_and_tags_to_map(bench):
    rows = [f"2024-01-01 00:00,{t},{tag},{v}" for t in "AB" for tag, v in (("x9", 4), ("Ws", 5))]
    bench.ingest("\n".join(["Time,Asset,Signal,Value", *rows]), map={"power": "x9"})
    assert bench.table("B").iloc[0].to_dict() == {"flow_speed": 5, "power": 4}
