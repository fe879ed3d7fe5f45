"""Labelled innovations from a study, for training a detector."""

import tomllib
from typing import Any

import numpy as np
import pandas as pd

from .command import Error, PathLike
from .folders import read_table
from .runs import Run
from .studies import compare


def _labelled(run: Run, channel: str, window: int) -> pd.DataFrame:
    table = run.channels[channel]
    earlier = [table.filter(regex="^(nis$|z_)").shift(lag).add_suffix(f"_lag{lag}")
               for lag in range(1, window)]
    table = pd.concat([table, *earlier], axis=1).iloc[window - 1:]
    table = table.assign(faulty=False, fault_sensor="", fault_kind="", fault_age=np.nan)
    # A fault is timed by the raw stamps, from which the sensor model has taken its delay.
    sensors = tomllib.loads((run.folder / "config.toml").read_text(encoding="utf-8"))["sensor"]
    stamps = table["time"] + sensors.get(channel.split(".")[1], {}).get("delay", 0)
    for fault in read_table(run.folder / "injected.csv", ("sensor", "kind")).itertuples():
        age = (stamps - fault.onset).round(6)
        during = (age >= 0) & (age < round(fault.length, 6))
        table.loc[during, ["faulty", "fault_sensor", "fault_kind"]] = True, fault.sensor, fault.kind
        table.loc[during, "fault_age"] = age
    return table


def dataset(study: PathLike, channel: str, *, window: int = 1, test_share: float = 0.3,
            split_seed: int = 0, **options: Any) -> pd.DataFrame:
    """Flies a study, and gives one row for each innovation of `channel`, such as
    `main.gnss0.position`.

    The columns are those of a run's innovations, and:
    - with a `window` above 1, the `nis` and `z_*` before it, as `z_x_lag1` and so on;
    - `faulty`, `fault_sensor`, `fault_kind` and `fault_age`, from injected faults and labels;
    - `scenario`, `seed`, `strategy` and `variant`, of the run;
    - `flight`: its log, or in the simulator its seed;
    - `split`: `train` or `test`. All rows of a flight fall on one side, since samples of one
      flight are far from independent.

    `options` go to `compare`. Name one strategy with `only`, or each gives its own rows.
    """
    if window < 1 or not 0 <= test_share <= 1:
        raise ValueError("window must be at least 1, and test_share from 0 to 1")
    settings = {**(options.pop("settings", None) or {}), "curves": False,
                "sink.record": {"plugin": "channels", "channels": [channel]}}
    flown = compare(study, settings=settings, **options)
    tables = []
    for row in flown.results[flown.results["status"].isin(["ok", "diverged"])].itertuples():
        run = flown.run(row.Index)
        if channel not in run.channels or "nis" not in run.channels[channel]:
            raise Error(f"{channel} is no channel of innovations, such as main.gnss0.position", 2)
        logs = [it["path"] for it in run.summary["inputs"] if it["instance"].startswith("source.")]
        tables.append(_labelled(run, channel, window).assign(
            scenario=row.scenario, seed=row.seed, strategy=row.strategy, variant=row.variant,
            flight=logs[0] if logs else f"seed {row.seed}"))
    if not tables:
        raise Error(f"no run of {study} came to an end")
    table = pd.concat(tables, ignore_index=True)
    flights = np.random.default_rng(split_seed).permutation(sorted(set(table["flight"])))
    held_out = flights[:int(np.ceil(test_share * len(flights)))]
    return table.assign(split=np.where(table["flight"].isin(held_out), "test", "train"))
