"""Flies the detector in the real kernel, on a simulated flight."""

from pathlib import Path

import truebearing as tb

CONFIG = Path(__file__).with_name("config.toml")
FLIGHT = {"source.sim": {"duration": 45, "fly_on": "truth", "sensors": ["imu0", "vio"]}}
DRIFT = {"plugin": "signal", "kind": "ramp", "channel": "vio", "fields": "east", "size": 2,
         "start": 30}


def test_is_quiet_in_healthy_flight():
    assert tb.run("sim_quadrotor", CONFIG, settings=FLIGHT).faults.empty


def test_names_a_vio_that_drifts():
    faults = tb.run("sim_quadrotor", CONFIG, settings={**FLIGHT, "fault.drift": DRIFT}).faults
    assert faults["sensor"][0] == "vio"
    assert 30 < faults["time"][0] < 33
