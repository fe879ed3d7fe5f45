"""A log's channels as pandas frames."""

import json
import tempfile
from pathlib import Path
from typing import Any, Mapping

import numpy as np
import pandas as pd

from . import command
from .command import PathLike
from .messages import TEXT, TIME, dtype_of


def _frame_of(path: Path) -> pd.DataFrame:
    with path.open("rb") as file:
        header = json.loads(file.readline())
        names, scalars, offsets, counts = zip(*header["columns"])
        records = np.fromfile(file, np.dtype({
            "names": names, "formats": list(map(dtype_of, scalars, counts)), "offsets": offsets,
            "itemsize": header["size"]}))
    columns: dict[str, Any] = {}
    for name, scalar in zip(names, scalars):
        values = records[name]
        if scalar == TEXT:
            columns[name] = [it.partition(b"\0")[0].decode(errors="replace") for it in values]
        elif name in ("latitude", "longitude"):  # as in a recording, or they pass for degrees
            columns[name + "_rad"] = values
        else:
            columns[name] = values / 1e9 if scalar == TIME else values
    return pd.DataFrame(columns)


def read(log: PathLike, *, channel: str | None = None,
         settings: Mapping[str, Any] | None = None) -> dict[str, pd.DataFrame]:
    """A frame for each channel of a log in any format, such as `imu0` or `gnss0`.

    `time` is in seconds on the log's clock. Units are SI, the world is east-north-up and the body
    forward-left-up. Images and scans are left out. For a table of one stream, `channel` says what
    it holds. `settings` are keys of the source, such as `{"source.log.flight": 2}`.
    """
    with tempfile.TemporaryDirectory(prefix="truebearing-") as folder:
        command.call("inspect", [log if channel is None else f"{channel}={log}"], settings,
                     arrays=folder)
        return {it.stem: _frame_of(it) for it in sorted(Path(folder).glob("arrays/*.bin"))
                if not it.name.startswith("bus.")}
