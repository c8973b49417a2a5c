import http.client
import re
import subprocess
import sys
from dataclasses import fields
from importlib.resources import files
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
import requests

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import start_of
from hems_forecast.service.names import PANELS
from hems_forecast.service.web import reader, uploads
from hems_forecast.service.web.understood import Understood
from hems_forecast.sources.files.settings import DateOrder, Decimal, Energy, ReadSettings, Stamps, UnitChoice
from tests.mosquitto import wait_for
from tests.sources.files.test_troubles import MORE

HOURS = [f"2026-01-{day:02}T{hour:02}:00:00Z" for day in (1, 2) for hour in range(24)]
TWO_LOADS = "time,series,kwh\n" + "".join(f"{time},household,0.5\n{time},plug 3,0.125\n" for time in HOURS)

# By day the panels make 0.5 kWh a quarter-hour, of which 0.3 is exported. The home always uses 0.2.
WITH_PANELS = "time,Grid import (kWh),Grid export (kWh),Solar production (kWh)\n" + "".join(
    f"{time[:14]}{minute}:00Z,{'0,0.3,0.5' if '10' <= time[11:13] < '14' else '0.2,0,0'}\n"
    for time in HOURS
    for minute in ("00", "15", "30", "45")
)


def understand(folder, content, **settings):
    (folder / uploads.FILE_NAME).write_bytes(content)
    reader.read_upload(folder, ReadSettings(**settings))
    return Understood.load(folder)


def post(web, path, **body):
    return requests.post(web.url + path, headers={"X-Requested-With": "hems-forecast"}, timeout=120, **body)


def test_a_file_is_previewed_then_imported_under_the_names_chosen(service, web):
    file = "upload/" + post(web, "upload", data=TWO_LOADS).json()["ticket"]
    assert "preview it first" in post(web, f"{file}/import", json={}).json()["refusal"]
    assert post(web, f"{file}/preview", json={"unit": "furlongs"}).status_code == 400

    preview = post(web, f"{file}/preview", json={}).json()
    found = [(series["name"], series["hours"], series["kwh_per_day"]) for series in preview["series"]]
    assert found == [("household", 48, 12.0), ("plug 3", 48, 3.0)]
    for names, refusal in [({"plug 3": ""}, "Nothing"), ({"household": "a", "plug 3": "A"}, "same load")]:
        assert refusal in post(web, f"{file}/import", json=names).json()["refusal"]
    assert not service.stored().loads

    imported = post(web, f"{file}/import", json={"plug 3": "dryer"}).json()["imported"]
    assert [(series["name"], series["changed"]) for series in imported] == [("dryer", 48)]
    assert service.stored().loads[0].kwh.tolist() == [0.125] * 48
    assert not list((service.options.data_dir / "uploads").iterdir())


@pytest.mark.parametrize(
    "case", [*pd.read_csv(MORE / "expected.csv").itertuples()], ids=lambda case: case.file
)
def test_troublesome_files_are_stored_rightly(service, tmp_path, case):
    settings = {"timezone": case.timezone, "unit": UnitChoice.KWH if case.options == "--unit kWh" else None}
    content = (MORE / case.file).read_bytes()
    if not case.series:
        with pytest.raises(InputError, match=case.refusal_says):
            understand(tmp_path, content, **settings)
        return
    understood = understand(tmp_path, content, **settings)
    service.import_metered(understood.metered({one.name: one.name for one in understood.series}))
    stored = [one.trimmed() for one in service.stored().loads]
    expected = pd.read_csv(MORE / "expected_hours.csv").query("file == @case.file")
    assert len(stored) == case.series
    assert [start_of(hour).isoformat() for hour in stored[0].hours] == expected["time"].tolist()
    np.testing.assert_allclose(sum(one.kwh for one in stored), expected["kwh"], atol=1e-3)


@pytest.mark.parametrize(
    ("names", "roles", "load", "solar_kwh"),
    [
        (
            {"household": "household", PANELS: PANELS},
            {"grid_import", "grid_export", "solar"},
            "household",
            16,
        ),
        ({"household": "household"}, {"load"}, "household", None),
        ({"household": "barn", PANELS: PANELS}, {"load", "solar"}, "barn", 16),
    ],
    ids=["as it is", "without the panels", "renamed"],
)
def test_solar_and_quarter_hours_are_stored(service, tmp_path, names, roles, load, solar_kwh):
    metered = understand(tmp_path, WITH_PANELS.encode()).metered(names)
    assert {run.role for run in metered} == roles
    service.import_metered(metered)
    stored = service.stored()
    [use] = stored.loads
    assert (use.name, use.measured_hours) == (load, 48)
    np.testing.assert_allclose(use.in_steps(use.trimmed().hours, 15), 0.2, atol=1e-3)
    assert (stored.solar and np.nansum(stored.solar.kwh).round(3)) == solar_kwh


def test_the_future_is_refused_at_the_preview_but_padding_is_not(web):
    def preview(last_kwh):
        text = "time,kwh\n" + "".join(f"2026-01-14T{hour:02}:00:00Z,0.{hour % 3 + 1}\n" for hour in range(8))
        text += "".join(f"2026-01-14T{hour:02}:00:00Z,{last_kwh}\n" for hour in range(8, 24))
        return post(web, f"upload/{post(web, 'upload', data=text).json()['ticket']}/preview", json={}).json()

    refused = preview(0.4)
    assert "from the future, up to 15 January 2026" in refused["refusal"]
    assert refused["settle"] == ["date_order", "timezone"]
    assert "refusal" not in preview(0)


def test_there_is_nothing_to_undo_before_an_import(web):
    assert requests.get(web.url + "upload", timeout=60).json()["last_import"] == []
    assert "no import" in post(web, "upload/undo").json()["refusal"]


def test_a_second_file_voids_the_first_ones_ticket(web):
    first = post(web, "upload", data="a").json()["ticket"]
    post(web, "upload", data="b")
    assert "choose it again" in post(web, f"upload/{first}/preview", json={}).json()["refusal"]


def test_an_empty_file_is_refused(web):
    assert "empty" in post(web, "upload", data="").json()["refusal"]


def test_an_oversized_file_is_refused_before_it_is_sent(service, web):
    connection = http.client.HTTPConnection("127.0.0.1", service.options.web.port, timeout=60)
    connection.request("POST", "/upload", headers={"Content-Length": str(2 * uploads.MAX_UPLOAD_BYTES)})
    assert connection.getresponse().status == 413
    connection.close()


def test_a_file_is_not_left_behind(tmp_path, monkeypatch):
    (tmp_path / uploads.FILE_NAME).write_text("from before a crash")
    held = uploads.Uploads(tmp_path)
    assert not list(tmp_path.iterdir())
    monkeypatch.setattr(uploads, "_KEEP_SECONDS", 0.01)
    held.receive(BytesIO(b"abandoned"), 9)
    wait_for(lambda: not list(tmp_path.iterdir()), "the abandoned file to go")


def test_a_reader_that_takes_too_long_is_ended(tmp_path, monkeypatch):
    monkeypatch.setattr(uploads, "_READ_SECONDS", 0)
    held = uploads.Uploads(tmp_path)
    with pytest.raises(InputError, match="did not finish"):
        held.read(held.receive(BytesIO(TWO_LOADS.encode()), len(TWO_LOADS)), ReadSettings())
    held.close()


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        ("home,time,kwh\n" + "".join(f"{home},{time},1\n" for home in "ab" for time in HOURS), "2 homes"),
        (TWO_LOADS, "in parts"),
        ("Dear customer,\nthank you for your order.\n", "this file"),
    ],
    ids=["two homes", "too many hours", "a letter"],
)
def test_what_the_service_cannot_take_is_refused_without_its_path(tmp_path, monkeypatch, text, refusal):
    monkeypatch.setattr(reader, "MAX_HOURS", 95)
    (tmp_path / uploads.FILE_NAME).write_text(text)
    reader.read_upload(tmp_path, ReadSettings())
    with pytest.raises(InputError, match=refusal) as raised:
        Understood.load(tmp_path)
    assert str(tmp_path) not in str(raised.value)


def test_the_form_offers_exactly_the_readers_settings():
    page = files("hems_forecast.service.web").joinpath("static/index.html").read_text(encoding="utf-8")
    form = page[page.index('<form class="settings"') : page.index("</dialog>")]
    assert set(re.findall(r'name="(\w+)"', form)) == {field.name for field in fields(ReadSettings)}
    assert set(re.findall(r'<option(?: value="|>)(\w+)', form)) == {
        *UnitChoice,
        *Energy,
        *Stamps,
        *DateOrder,
        *Decimal,
    }


def test_pandas_stays_out_of_the_process_that_serves(tmp_path):
    script = """
import io, pathlib, sys
import hems_forecast.portfolio.sharing.sender, hems_forecast.service.web.server
from hems_forecast.service.web.uploads import ReadSettings, Uploads
held, text = Uploads(pathlib.Path(sys.argv[1])), sys.stdin.buffer.read()
series = held.read(held.receive(io.BytesIO(text), len(text)), ReadSettings()).series
print(len(series), sorted({"pandas", "pyarrow", "sklearn"} & set(sys.modules)))
"""
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path], input=TWO_LOADS, text=True)
    assert printed == "2 []\n"
