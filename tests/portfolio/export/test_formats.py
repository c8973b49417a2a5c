import json
from dataclasses import replace
from datetime import date
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hems_forecast.portfolio.export import s2, uftp
from hems_forecast.portfolio.result import Band, with_total
from tests.portfolio.samples import LONG, ORDINARY, SHORT, ZONE, day_forecast, forecast_file

EAN = "871685900012636543"
HEADER = uftp.Header("retailer.example", "dso.example", f"ean.{EAN}", ZONE)
UFTP = {
    "--sender-domain": "Retailer.example",
    "--recipient-domain": "dso.example",
    "--congestion-point": EAN,
    "--timezone": ZONE,
}
READERS = {"csv": pd.read_csv, "json": pd.read_json, "parquet": pd.read_parquet}

each_kind_of_day = pytest.mark.parametrize(("day", "slots"), [(ORDINARY, 96), (SHORT, 92), (LONG, 100)])
any_day = st.lists(st.floats(0, 2e5), min_size=24, max_size=24)


@pytest.fixture
def export(cli, tmp_path):
    def run(name, *days, **options):
        flags = [word for flag, value in options.items() if value for word in (flag, value)]
        return cli("portfolio", "export", forecast_file(tmp_path, *days), "--out", tmp_path / name, *flags)

    return run


def powers(xml):
    return [int(slot.get("Power")) for slot in ElementTree.fromstring(xml)]


@each_kind_of_day
@pytest.mark.parametrize("ending", READERS)
def test_a_table_of_quarters_keeps_each_hours_energy(export, tmp_path, ending, day, slots):
    forecast = day_forecast(day)
    assert export(f"out.{ending}", forecast, **{"--step": "15"}).code == 0
    table = READERS[ending](tmp_path / f"out.{ending}")
    assert list(table) == ["origin", "time", "minutes", "mean", "p10", "p50", "p90", "unit"]
    quarters = pd.date_range(day, periods=slots, freq="15min", tz=ZONE)
    assert pd.to_datetime(table["time"], utc=True).tolist() == quarters.tolist()
    for name in ("mean", "p10", "p50", "p90"):
        by_hour = table[name].to_numpy().reshape(-1, 4).sum(axis=1)
        assert by_hour == pytest.approx(getattr(forecast.steps, name), abs=1e-5)


def test_tables_are_hourly_by_default_and_keep_a_groups_name_as_text(export, tmp_path):
    days = [day_forecast(), day_forecast(group="=NO1", kwh=[2.0] * 24)]
    export("all.csv", *days)
    assert pd.read_csv(tmp_path / "all.csv")["group"].value_counts().to_dict() == {"total": 24, "'=NO1": 24}
    export("one.json", *days, **{"--group": "=NO1"})
    rows = json.loads((tmp_path / "one.json").read_text())
    assert [(row["group"], row["minutes"], row["mean"]) for row in rows] == [("=NO1", 60, 2.0)] * 24


@each_kind_of_day
def test_shapeshifter_reads_a_prognosis_with_every_slot(export, tmp_path, day, slots):
    transport = pytest.importorskip("shapeshifter_uftp.transport")
    assert export("out.xml", day_forecast(day), **UFTP, **{"--revision": "3"}).code == 0
    message = transport.from_xml((tmp_path / "out.xml").read_bytes())
    assert (str(message.period), message.time_zone, message.revision) == (str(day), ZONE, 3)
    assert (message.sender_domain, message.congestion_point) == ("retailer.example", f"ean.{EAN}")
    assert str(message.isp_duration) == "PT15M"
    assert [slot.start for slot in message.isps] == list(range(1, slots + 1))
    assert [slot.power for slot in message.isps[:4]] == [12_000] * 4  # consumption is positive


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("point", [f"ean.{EAN}", 'ea1.2026-12.example:"<Küche & Co>'])
def test_a_prognosis_passes_the_official_schema(shared, minutes, point):
    etree = pytest.importorskip("lxml.etree")
    schema = etree.XMLSchema(file=str(shared / "schemas/uftp/UFTP-agr-dso.xsd"))
    header = uftp.Header("retailer.example", "dso.example", point, ZONE)
    root = etree.fromstring(uftp.prognosis(day_forecast(LONG), minutes, header))
    schema.assertValid(root)
    assert (root.get("CongestionPoint"), len(root)) == (point, 25 * 60 // minutes)


@given(any_day)
def test_whole_watts_keep_the_days_energy_and_its_sign(kwh):
    watts = np.array(powers(uftp.prognosis(day_forecast(kwh=kwh), 15, HEADER)))
    assert watts.min() >= 0
    assert np.abs(watts - 1000 * np.repeat(kwh, 4)).max() <= 1.001
    assert abs(watts.sum() - 4000 * sum(kwh)) <= 0.501


def test_in_a_half_hour_zone_slots_still_count_from_local_midnight():
    zone = "Australia/Adelaide"
    day = day_forecast(zone=zone, kwh=np.arange(1.0, 25))
    watts = powers(uftp.prognosis(day, 15, uftp.Header("a.example", "b.example", f"ean.{EAN}", zone)))
    assert watts[:7] == [24_000] * 2 + [1000] * 4 + [2000]
    assert len(watts) == 96


def test_a_group_named_by_its_ean_is_the_congestion_point(export, tmp_path):
    days = [day_forecast(), day_forecast(group=EAN, kwh=[2.0] * 24)]
    export("out.xml", *days, **UFTP | {"--congestion-point": None, "--group": EAN})
    xml = (tmp_path / "out.xml").read_bytes()
    assert (ElementTree.fromstring(xml).get("CongestionPoint"), set(powers(xml))) == (f"ean.{EAN}", {2000})


@each_kind_of_day
def test_s2_python_reads_a_power_forecast_with_every_slot(export, tmp_path, day, slots):
    common = pytest.importorskip("s2python.common")
    assert export("out.json", day_forecast(day), **{"--format": "S2", "--step": "15"}).code == 0
    message = common.PowerForecast.from_json((tmp_path / "out.json").read_text())
    assert message.start_time == pd.Timestamp(day, tz=ZONE)
    assert [element.duration.to_timedelta().seconds for element in message.elements] == [900] * slots
    first = message.elements[0].power_values[0]
    assert first.value_expected == 12_000
    assert first.value_lower_95PPR < 0.8 * 12_000 < first.value_lower_68PPR
    assert first.value_upper_68PPR < 1.25 * 12_000 < first.value_upper_95PPR


@pytest.mark.parametrize("minutes", [15, 60])
def test_a_power_forecast_passes_the_official_schema(shared, minutes):
    jsonschema, referencing = pytest.importorskip("jsonschema"), pytest.importorskip("referencing")
    schemas = {path.name: json.loads(path.read_text()) for path in (shared / "schemas/s2").rglob("*.json")}
    registry = [
        referencing.Resource.from_contents(schema) for schema in schemas.values()
    ] @ referencing.Registry()
    validator = jsonschema.Draft202012Validator(schemas["PowerForecast.schema.json"], registry=registry)
    message = json.loads(s2.power_forecast(day_forecast(LONG), minutes))
    validator.validate(message)
    del message["elements"][0]["power_values"][0]["value_expected"]
    assert not validator.is_valid(message)


@given(any_day, st.sampled_from([15, 60]))
def test_s2_keeps_the_energy_and_its_bands_never_cross(kwh, minutes):
    elements = json.loads(s2.power_forecast(day_forecast(kwh=kwh), minutes))["elements"]
    values = [element["power_values"][0] for element in elements]
    assert sum(value["value_expected"] for value in values) * minutes / 60e3 == pytest.approx(
        sum(kwh), abs=1e-4
    )
    for value in values:
        edges = [value[f"value_{edge}PPR"] for edge in ("lower_95", "lower_68", "upper_68", "upper_95")]
        assert [0, *edges] == sorted([0, *edges])


@pytest.mark.parametrize(
    ("name", "options", "says"),
    [
        ("out.txt", {}, "end its name in"),
        ("out.csv", {"--format": "s2"}, "end its name in .json"),
        ("forecast.csv", {}, "would overwrite"),
        ("out.csv", {"--group": "NO2"}, "one of 'total'"),
        ("out.xml", {}, "--sender-domain"),
        ("out.xml", UFTP | {"--recipient-domain": "not a domain"}, "--recipient-domain"),
        ("out.xml", UFTP | {"--congestion-point": "12345"}, "--congestion-point"),
        ("out.xml", UFTP | {"--congestion-point": "ea1.2026-12.a:\x01"}, "--congestion-point"),
        ("out.xml", UFTP | {"--timezone": "UTC"}, "--timezone"),
        ("out.xml", UFTP | {"--timezone": "Europe/London"}, "the same --timezone"),
        ("out.xml", UFTP | {"--timezone": "Europe/Helsinki"}, "the same --timezone"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(export, tmp_path, name, options, says):
    outcome = export(name, **options)
    assert (outcome.code, says in outcome.err) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["forecast.csv"]


def net_quarters():
    """The day exports 1 kWh in its first quarter-hour, and then 0.1 kWh less in each one."""
    mean = with_total(-1 + 0.1 * np.arange(96))
    return replace(day_forecast(), band=Band(mean, mean - 1, mean, mean + 1, signed=True), step_minutes=15)


def test_every_format_keeps_the_sign_and_the_shape_of_net_quarter_hours(export, tmp_path):
    export("out.xml", net_quarters(), **UFTP)
    assert powers((tmp_path / "out.xml").read_bytes()) == list(range(-4000, 34_400, 400))
    export("out.json", net_quarters(), **{"--format": "s2"})
    first = json.loads((tmp_path / "out.json").read_text())["elements"][0]
    assert (first["duration"], first["power_values"][0]["value_expected"]) == (900_000, -4000)
    assert first["power_values"][0]["value_lower_95PPR"] == pytest.approx(
        -4000 - 4000 * 1.96 / 1.2816, rel=1e-3
    )
    export("out.csv", net_quarters(), **{"--step": "60"})
    assert pd.read_csv(tmp_path / "out.csv")["mean"][:2].tolist() == [-3.4, -1.8]


def test_a_quantile_is_a_further_column_or_takes_the_place_of_the_mean(export, tmp_path):
    export("out.csv", **{"--quantile": "0.975"})
    table = pd.read_csv(tmp_path / "out.csv")
    assert (table["p97.5"] > table["p90"]).all()
    export("out.xml", **UFTP, **{"--quantile": "0.9"})
    assert powers((tmp_path / "out.xml").read_bytes())[0] == 15_000
    assert export("s2.json", **{"--format": "s2", "--quantile": "0.3"}).code == 2


def test_a_message_for_one_day_refuses_a_backtest(export):
    outcome = export("out.json", day_forecast(), day_forecast(date(2026, 12, 22)), **{"--format": "s2"})
    assert (outcome.code, "2 days" in outcome.err) == (2, True)
