import pandas as pd
import pytest

from hems_forecast.cli.outputs import replacing
from hems_forecast.core.errors import InputError
from tests.meter_files import Home

HOME = Home()
NAMES = ["household", "=1+1", "@x", 'Küche, "Herd"; #1', "[bold]<b>", "NA"]


@pytest.fixture
def readings(tmp_path):
    slots = HOME.slots()[:5] + HOME.slots()[9:]
    rows = [(home, name, slot.utc, slot.kwh) for home in ("007", "-1") for name in NAMES for slot in slots]
    table = pd.DataFrame(rows, columns=["home", "series", "time", "kwh"])
    table.to_parquet(tmp_path / "in.parquet")
    return tmp_path / "in.parquet", table


@pytest.mark.parametrize("ending", ["csv", "JSON", "parquet"])
def test_what_is_written_reads_back_the_same(cli, readings, tmp_path, ending):
    path, table = readings
    assert cli("convert", path, "--out", tmp_path / f"once.{ending}").code == 0
    assert cli("convert", tmp_path / f"once.{ending}", "--out", tmp_path / "twice.parquet").code == 0
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "twice.parquet"), table, check_dtype=False)


def test_csv_is_safe_in_a_spreadsheet(cli, readings, tmp_path):
    cli("convert", readings[0], "--out", tmp_path / "out.csv")
    assert f"'-1,'=1+1,2025-10-24T22:00:00+00:00,{HOME.slots()[0].kwh}\n" in (tmp_path / "out.csv").read_text(
        "utf-8"
    )


def test_it_takes_the_settling_options_and_says_what_it_understood(cli, tmp_path):
    path = tmp_path / "in.csv"
    path.write_text(HOME.csv("time,value", "{s.start:%F %R},{s.w}", 30))
    options = ["--timezone", HOME.timezone, "--unit", "w", "--stamps", "start"]
    outcome = cli("convert", path, "--out", tmp_path / "out.csv", *options)
    assert outcome.err.startswith("Read in.csv: half-hourly, mean W, stamped at the start, Europe/Berlin")
    assert pd.read_csv(tmp_path / "out.csv")["kwh"].sum() == pytest.approx(HOME.quarters.sum())


@pytest.mark.parametrize(
    ("arguments", "fix"),
    [
        (["in.parquet", "--out", "out.xlsx"], "end its name in .csv"),
        (["in.parquet", "--out", "absent/out.csv"], "There is no folder"),
        (["in.parquet", "--out", "in.parquet"], "would overwrite"),
        (["absent.csv", "--out", "out.csv"], "check the path"),
        ([".", "--out", "out.csv"], "it is a folder"),
        (["in.parquet", "--out", "out.csv", "--timezone", "Berlin"], "IANA name"),
    ],
)
def test_a_mistake_is_one_sentence(cli, readings, tmp_path, monkeypatch, arguments, fix):
    monkeypatch.chdir(tmp_path)
    outcome = cli("convert", *arguments)
    assert (outcome.code, outcome.err.count("\n")) == (2, 1)
    assert fix in outcome.err


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(InputError, match="No space"), replacing(path) as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.csv", "old")]


@pytest.mark.parametrize("step", [15, 30])
def test_a_finer_step_gives_a_row_for_each(cli, tmp_path, step):
    rows = [f"{slot.iso},{slot.kwh}" for slot in HOME.slots()[:24] + HOME.slots(15)[96:]]
    (tmp_path / "in.csv").write_text("\n".join(["time,kwh", *rows]))
    outcome = cli("convert", tmp_path / "in.csv", "--out", tmp_path / "out.csv", "--step", step)
    assert f"not metered every {step} minutes: 24." in outcome.err
    written, slots = pd.read_csv(tmp_path / "out.csv"), HOME.slots(step)[24 * 60 // step :]
    assert written["time"].tolist() == [slot.utc.isoformat() for slot in slots]
    assert written["kwh"].tolist() == [slot.kwh for slot in slots]


@pytest.mark.parametrize(("step", "cause"), [(15, "no readings as fine as 15"), (20, "60, 30 or 15")])
def test_a_step_that_cannot_be_given_is_refused(cli, readings, tmp_path, step, cause):
    outcome = cli("convert", readings[0], "--out", tmp_path / "out.csv", "--step", step)
    assert outcome.code == 2
    assert cause in outcome.err
