"""Scripts in the loop."""

import sys
from pathlib import Path

import numpy as np
import pytest
import truebearing as tb

GATE = '''
    import truebearing as tb


    class Gate(tb.Detector):
        """Alarms on a large NIS."""

        limit = tb.Parameter(60.0, "Largest healthy NIS", minimum=0)

        def on_innovation(self, innovation):
            self.report(innovation, statistic=innovation.nis, threshold=self.limit)
'''
FLIGHT = {"source.flight": {"plugin": "synthetic", "duration": 20, "fault": "jump",
                            "fault_start": 10},
          "estimator.main.plugin": "eskf"}


def fly(settings, **options):
    return tb.run("euroc", settings={**FLIGHT, **settings}, **options)


def test_a_script_gives_the_results_of_its_cpp_twin_and_its_config_repeats_them(write):
    write("airframe/gate.py", GATE)
    config = write("airframe/mine.toml", '[detector.it]\nplugin = "gate.py"\nlimit = 38.258336')
    ours = tb.run("euroc", config, settings=FLIGHT, record="bus.tests")
    twin = fly({"detector.it.plugin": "chi_squared"}, record="bus.tests")
    assert len(twin.faults) > 0
    assert ours.faults[["time", "sensor"]].equals(twin.faults[["time", "sensor"]])
    assert ours.channels["bus.tests"]["statistic"].equals(twin.channels["bus.tests"]["statistic"])
    assert tb.run(ours.folder / "config.toml").faults.equals(ours.faults)


def test_it_joins_the_diagnosis(write):
    run = fly({"detector.it.plugin": write("gate.py", GATE),
               "diagnosis.main": {"plugin": "structured_residuals", "priors": {"imu": 1e-4}}})
    assert run.faults["sensor"][0] == "vio"


def test_it_reads_several_channels_as_numpy_values(write):
    script = write("both.py", '''
        import numpy as np
        import truebearing as tb

        class Both(tb.Detector):
            channels = ["imu0", "vio"]

            def start(self):
                self.kept = {}

            def on_sample(self, sample):
                self.kept.setdefault(sample.channel, sample)
                if sample.channel == "vio":
                    self.report(sample, float(self.now > 15), 0.5, "made_up", onset=14.5,
                                axes="z", suspects=["imu0", sample])

            def on_innovation(self, it):
                assert it.axes == ("x", "y", "z", "roll", "pitch", "yaw")
                assert np.isclose(it.residual @ np.linalg.solve(it.covariance, it.residual), it.nis)

            def finish(self):
                self.summarise("first_force", np.linalg.norm(self.kept["imu0"].accel))
    ''')
    run = fly({"detector.it.plugin": script}, record="imu0")
    first = run.channels["imu0"].filter(like="accel").iloc[0]
    assert run.summary["it"]["first_force"] == pytest.approx(np.linalg.norm(first))
    assert run.faults[["sensor", "kind", "onset"]].iloc[0].tolist() == ["imu0|vio", "made_up", 14.5]


def test_a_mitigation_keeps_a_sensor_out(write):
    script = write("veto.py", '''
        import truebearing as tb

        class Veto(tb.Mitigation):
            def on_innovation(self, innovation):
                if self.health(innovation) != "healthy":
                    self.reject(["x", "y"])
    ''')
    short = {"source.flight.duration": 11, "detector.it.plugin": "chi_squared",
             "sink.score.align": "none"}
    assert fly(short).summary["scores"]["max_error"] > 0.7
    assert fly({**short, "mitigation.it.plugin": script}).summary["scores"]["max_error"] < 0.2


def test_a_fault_changes_or_drops_samples_and_is_scored(write):
    script = write("push.py", '''
        import truebearing as tb

        class Push(tb.Fault):
            def corrupt(self, sample, elapsed):
                sample.p[1] += self.size
                return elapsed < 1.01
    ''')
    clean = fly({"source.flight.fault": "none"}, record="vio").channels["vio"]
    run = fly({"source.flight.fault": "none", "detector.it.plugin": "chi_squared",
               "fault.it": {"plugin": script, "channel": "vio", "start": 5, "length": 2,
                            "size": 3}}, record="vio")
    change = (run.channels["vio"].set_index("time") - clean.set_index("time"))["p_y"]
    assert np.allclose(change[5:6], 3) and change[6.05:6.95].isna().all() and change[7] == 0
    assert run.summary["scores"]["detected"] == 1


@pytest.mark.parametrize("old, new, code, words", [
    ("innovation.nis", "1 / (self.now < 12)", 1, ["gate.py:10", "ZeroDivisionError", "12.000 s"]),
    ("innovation.nis", "exit(3)", 1, ["gate.py:10", "SystemExit"]),
    ("innovation.nis", "innovation.nees", 1, ["gate.py:10", "no field 'nees'"]),
    ("innovation.nis", "'high'", 1, ["gate.py:10", "ValueError", "'high'"]),
    ("(tb.Detector):", "(tb.Detector)", 2, ["gate.py:4", "SyntaxError"]),
    ("import truebearing", "import nowhere, truebearing", 2, ["gate.py:1", "nowhere"]),
    ("tb.Detector", "tb.Fault", 2, ["no class that derives from truebearing.Detector"]),
    ("on_innovation", "on_inovation", 2, ["needs on_innovation or on_sample"]),
    ("60.0", "None", 2, ["the default of limit"]),
])
def test_a_mistake_is_one_line_that_says_where(write, old, new, code, words):
    with pytest.raises(tb.Error) as raised:
        fly({"detector.it.plugin": write("gate.py", GATE.replace(old, new))}, out="out")
    assert raised.value.code == code
    assert all(word in str(raised.value) for word in words), raised.value
    assert "\n" not in str(raised.value)
    assert Path("out").exists() == (code == 1)
    if "12.000 s" in words:
        assert tb.Run("out").trajectory["time"].iloc[-1] == pytest.approx(12, abs=0.01)


def test_parameters_are_listed_and_checked(write, shell):
    script = write("gate.py", GATE)
    listed = shell("plugins", script).stdout
    assert "limit = 60" in listed and "Largest healthy NIS" in listed
    assert "Alarms on a large NIS" in listed
    with pytest.raises(tb.Error, match="(?s)out of range.*did you mean 'limit'"):
        fly({"detector.it": {"plugin": script, "limit": -1, "limt": 2}})


def test_validate_passes_state_in_attributes_and_finds_it_in_a_global(write, shell):
    counting = '''
        import truebearing as tb

        seen = []

        class Count(tb.Detector):
            def __init__(self):
                self.seen = []
                self.unpicklable = lambda: 0

            def on_innovation(self, innovation):
                self.seen.append(innovation.time + self.rng.random())
                self.report(innovation, sum(self.seen[-50:]), 1e9)
    '''
    assert shell("validate", write("good.py", counting)).returncode == 0
    flawed = shell("validate", write("bad.py", counting.replace("self.seen.", "seen.")
                                     .replace("sum(self.seen[-50:])", "len(seen)")))
    assert flawed.returncode == 2 and "FAILED  save and restore" in flawed.stdout
    broken = shell("validate", write("broken.py", "import nowhere"))
    assert broken.returncode == 2 and "broken.py:1" in broken.stdout


def test_it_imports_from_the_active_environment(write, monkeypatch):
    ours = "python{}.{}".format(*sys.version_info)
    write(f"env/lib/{ours}/site-packages/only_here.py", "LIMIT = 60.0")
    write("old/lib/python3.7/site-packages/only_here.py", "")
    script = write("gate.py", "    import only_here" + GATE.replace("60.0", "only_here.LIMIT"))
    monkeypatch.setenv("VIRTUAL_ENV", str(Path("env").absolute()))
    assert len(fly({"detector.it.plugin": script}).faults) > 0
    monkeypatch.setenv("VIRTUAL_ENV", str(Path("old").absolute()))
    with pytest.raises(tb.Error, match=f"is for python3.7, but scripts run on {ours}"):
        fly({"detector.it.plugin": script})


def test_a_script_that_no_config_names_is_not_run(write, shell):
    write("numpy.py", "open('ran', 'w')")
    write("other.py", "open('ran', 'w')")
    shell("plugins", "--plugin-path", ".")
    fly({"detector.it.plugin": write("gate.py", GATE), "run.plugin_path": ["."]})
    assert not Path("ran").exists()


def test_a_study_reruns_a_changed_script_and_outlives_an_exception(write):
    study = write("study.toml", '''
        configs = ["euroc"]
        estimator.main.plugin = "eskf"
        [scenario.it]
        source.flight = {plugin = "synthetic", duration = 5}
        [strategy.mine]
        detector.it.plugin = "gate.py"
        [strategy.twin]
        detector.it.plugin = "chi_squared"
    ''')
    write("gate.py", GATE)
    assert tb.compare(study, out="out").results["status"].tolist() == ["ok", "ok"]
    write("gate.py", GATE.replace("innovation.nis", "1 / 0"))
    assert tb.compare(study, out="out").results["status"].tolist() == ["crashed", "ok"]
