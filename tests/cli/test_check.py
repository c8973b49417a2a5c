import numpy as np
import pandas as pd

from tests.metering.trust.homes import HOURS, USE, changed


def written(path, **series):
    times = pd.to_datetime(HOURS * 3600, unit="s", utc=True)
    frames = [pd.DataFrame({"series": name, "time": times, "kwh": kwh}) for name, kwh in series.items()]
    pd.concat(frames).to_csv(path, index=False)
    return path


def test_check_lists_a_stall_and_a_fridge_that_stopped_with_when_each_showed(tmp_path, cli):
    fridge = changed(0.04 + 0.02 * (HOURS % 3 == 0), slice(-60, None), 0)
    file = written(tmp_path / "in.csv", household=changed(USE, slice(-200, -170), 0), fridge=fridge)
    outcome = cli("check", file, "--out", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv", parse_dates=["start", "end", "found"])
    assert list(table) == ["home", "series", "start", "end", "found", "kind", "sentence"]
    assert table[["series", "kind"]].to_numpy().tolist() == [["household", "stalled"], ["fridge", "stopped"]]
    stall = [moment.timestamp() / 3600 for moment in table.loc[0, ["start", "end", "found"]]]
    assert stall == HOURS[[-200, -169, -197]].tolist()
    assert (outcome.code, "stood still" in outcome.out) == (0, True)


def test_a_clean_file_gives_an_empty_table(tmp_path, cli):
    outcome = cli("check", written(tmp_path / "in.csv", household=USE), "--out", tmp_path / "out.csv")
    assert ("No meter fault" in outcome.out, len(pd.read_csv(tmp_path / "out.csv"))) == (True, 0)


def test_a_file_that_ends_in_a_stall_is_forecast_from_its_end_at_its_true_level(tmp_path, cli):
    file = written(tmp_path / "in.csv", household=changed(USE, slice(-72, None), 0))
    assert "check" in cli("forecast", file, "--out", tmp_path / "out.csv").err
    table = pd.read_csv(tmp_path / "out.csv", parse_dates=["origin"])
    assert table["origin"][0].timestamp() / 3600 == HOURS[-1] + 1
    assert np.isclose(table["mean"].sum(), 12, rtol=0.2)
