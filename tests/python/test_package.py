"""Logs, runs and studies from a notebook."""

import gc
import html
import json

import numpy as np
import pandas as pd
import pytest
import truebearing as tb

SIM = {"source.sim": {"duration": 30, "fly_on": "truth", "sensors": ["imu0", "gnss0", "baro0",
                                                                     "mag0"]}}
STUDY = '''
    configs = ["quadrotor"]
    seeds = 2
    [scenario.step]
    log = "logs/*.mcap"
    [scenario.step.fault.it]
    plugin = "signal"
    kind = "step"
    channel = "gnss0"
    fields = "east"
    size = 30
    start = 20
    length = 2
    [strategy.NA]
    estimator.main.plugin = "eskf"
'''


def record(name, seed=0):
    run = tb.run("sim_quadrotor", "navigate", seed=seed, out="flown", record=["imu0", "gnss0"],
                 settings={**SIM, "sink.log": {"plugin": "mcap", "file": "flight.mcap"}})
    (run.folder.parent / "logs").mkdir(exist_ok=True)
    return run.channels, (run.folder / "flight.mcap").rename(run.folder.parent / "logs" / name)


def test_read_gives_what_a_run_records():
    recorded, log = record("-a 'flight'.mcap")
    frames = tb.read(log)
    assert not any(name.startswith("bus.") for name in frames)
    for name in ("imu0", "gnss0"):
        pd.testing.assert_frame_equal(frames[name], recorded[name], check_dtype=False)


def test_read_takes_a_table_and_refuses_what_is_no_log(write):
    table = write("imu.csv", "time,gx,gy,gz,ax,ay,az\n1,0,0,0.5,0,0,9.8\n1.01,0,0,0.25,0,0,9.8\n")
    assert tb.read(table, channel="imu0")["imu0"]["gyro_z"].tolist() == [0.5, 0.25]
    with pytest.raises(tb.Error, match="notes.bin is in no format"):
        tb.read(write("notes.bin", "Battery 2 is weak."))


def test_innovations_have_plain_columns():
    run = tb.run("sim_quadrotor", "navigate", settings=SIM,
                 record=["main.baro0.height", "main.gnss0.velocity", "bus.tests"])
    assert list(run.channels["main.baro0.height"]) == [
        "time", "nis", "measured_z", "residual_z", "sigma_z", "z_z"]
    tests = run.channels["bus.tests"].query("detector == 'jump' & subject == 'main.gnss0.velocity'")
    assert np.allclose(run.channels["main.gnss0.velocity"]["nis"], tests["statistic"])
    assert run.sensors.set_index("sensor")["verdict"]["gnss0"] == "healthy"


def test_a_result_shows_its_report_and_cleans_up_only_its_own_folder():
    run = tb.run("sim_quadrotor", "navigate", settings=SIM)
    folder = run.folder
    assert html.escape((folder / "report.html").read_text()) in run._repr_html_()
    tb.run("sim_quadrotor", "navigate", settings=SIM, out="kept")
    del run
    gc.collect()
    assert not folder.exists()
    assert len(tb.Run("kept").trajectory) > 1000


def test_a_folder_of_a_later_release_or_of_no_run_is_refused(write):
    write("later/summary.json", json.dumps({"format_version": 2}))
    with pytest.raises(tb.Error, match="format version 2"):
        tb.Run("later")
    with pytest.raises(tb.Error, match="no study's folder"):
        tb.Study("later")


def test_a_dataset_is_labelled_and_split_by_log(write):
    for seed in range(3):
        record(f"{seed}.mcap", seed)
    table = tb.dataset(write("study.toml", STUDY), "main.gnss0.position", window=3, out="study")
    assert table.groupby("flight")["split"].nunique().tolist() == [1, 1, 1]
    assert table.query("split == 'test'")["flight"].nunique() == 1
    one = table[(table["seed"] == 0) & (table["flight"] == table["flight"][0])]
    assert one["z_x_lag2"].iloc[2:].tolist() == one["z_x"].iloc[:-2].tolist()
    first = one[one["faulty"]].iloc[0]
    assert first["residual_x"] > 25 and first["fault_sensor"] == "gnss0"
    assert one[one["time"] < first["time"]]["residual_x"].abs().max() < 5
    assert one["fault_age"].max() == pytest.approx(2, abs=0.3)
    assert set(tb.Study("study").results["strategy"]) == {"NA"}


def test_scores_from_a_table_are_judged_like_a_detector(write):
    _, log = record("a.mcap")
    times = tb.read(log)["gnss0"]["time"]
    scores = pd.DataFrame({"time": times, "score": 0.1 + times.between(21, 23)})
    scores.to_csv(log.with_name("a.scores.csv"), index=False)
    study = STUDY.replace('log = "logs/*.mcap"', 'log = "logs/*.mcap"\n'
                          '    inputs."gnss0.score" = "{dir}/{stem}.scores.csv"')
    results = tb.compare(write("study.toml", study + '    detector.it.plugin = "score"')).results
    assert results[["detected", "isolated", "false_alarms"]].iloc[0].tolist() == [1, 1, 0]
    assert 0.8 < results["delay"][0] < 1.5
