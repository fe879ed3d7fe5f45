"""One flight through one config."""

import json
from functools import cached_property
from typing import Any, Iterable, Mapping

import numpy as np
import pandas as pd

from . import command
from .command import PathLike
from .folders import Folder, Scratch, read_table
from .messages import AXES

_POSE = ["time", "x", "y", "z", "qx", "qy", "qz", "qw"]


def plain_innovations(recorded: pd.DataFrame) -> pd.DataFrame:
    """A recording has room for any innovation. This keeps `time` and `nis`, and for each axis that
    is in use `measured_x`, `residual_x`, `sigma_x` and `z_x`."""
    def block(prefix: str) -> Any:
        return recorded.filter(regex=rf"^{prefix}_\d+$").to_numpy(float)

    measured, residual = block("measured"), block("residual")
    most = residual.shape[1]
    used = np.arange(most) < recorded["rows"].to_numpy()[:, None]
    # An identity on the unused rows, whose residuals are zero, leaves the NIS as it is.
    covariance = np.where(used[:, :, None] & used[:, None, :],
                          block("covariance").reshape(-1, most, most), np.eye(most))
    residual = np.where(used, residual, 0)
    sound = np.isfinite(covariance).all(axis=(1, 2))
    nis = np.full(len(recorded), np.nan)
    nis[sound] = np.einsum("ni,nij,nj->n", residual[sound],
                           np.linalg.pinv(covariance[sound], hermitian=True), residual[sound])
    sigma = np.sqrt(np.einsum("nii->ni", covariance))
    axes = np.where(used, block("axes"), 0)

    columns = {"time": recorded["time"].to_numpy(), "nis": nis}
    for bit, axis in enumerate(AXES):
        order = np.cumsum(axes == 1 << bit, axis=1) * (axes == 1 << bit)
        for nth in range(1, order.max(initial=0) + 1):  # only `other` comes more than once
            chosen, name = order == nth, axis + (str(nth) if nth > 1 else "")
            for prefix, values in (("measured", measured), ("residual", residual),
                                   ("sigma", sigma), ("z", residual / sigma)):
                columns[f"{prefix}_{name}"] = np.where(
                    chosen.any(axis=1), np.where(chosen, values, 0).sum(axis=1), np.nan)
    return pd.DataFrame(columns)


class Run(Folder):
    """The folder of a run, from `run` or from the command. Times are on the input's clock."""

    def __init__(self, folder: PathLike | Scratch) -> None:
        super().__init__(folder, "summary.json", "run")
        self.summary: dict[str, Any] = json.loads((self.folder / "summary.json").read_bytes())
        """All of summary.json."""
        self._check_version(self.summary["format_version"])

    @cached_property
    def trajectory(self) -> pd.DataFrame:
        """`time x y z qx qy qz qw` of the IMU. It is empty if the run wrote none."""
        path = self.folder / "trajectory.tum"
        if not path.is_file() or path.stat().st_size == 0:
            return pd.DataFrame(columns=_POSE, dtype=float)
        return read_table(path, sep=" ", names=_POSE, comment="#")

    @cached_property
    def faults(self) -> pd.DataFrame:
        """A row for each fault that was `raised` or `cleared`."""
        return read_table(self.folder / "faults.csv", ("event", "sensor", "kind", "detector"))

    @cached_property
    def sensors(self) -> pd.DataFrame:
        """Each sensor's `verdict`, and its `reason` if it has one."""
        rows = [{"sensor": name, **said} for name, said in self.summary.get("sensors", {}).items()]
        return pd.DataFrame(rows, columns=["sensor", "verdict", "reason"]).fillna("")

    @cached_property
    def channels(self) -> dict[str, pd.DataFrame]:
        """Those that were recorded. Innovations have the columns of `plain_innovations`."""
        tables = {it.stem: read_table(it) for it in sorted(self.folder.glob("channels/*.csv"))}
        return {name: plain_innovations(it) if "anchorable_axes" in it else it
                for name, it in tables.items()}


def run(*configs_and_log: PathLike, inputs: Mapping[str, PathLike] | None = None,
        settings: Mapping[str, Any] | None = None, record: str | Iterable[str] = (),
        labels: PathLike | None = None, seed: int | None = None,
        out: PathLike | None = None) -> Run:
    """Does `truebearing run`, and raises `Error` if that fails.

    Configs are files or the names of shipped ones, merged left to right. `inputs` gives single
    streams by channel, and `settings` keys such as `{"detector.jump.alpha": 1e-5}`. With no `out`,
    the files last as long as the result.
    """
    scratch = Scratch(out)
    command.call("run", configs_and_log, settings, record=command.listed(record), labels=labels,
                 input=[f"{key}={it}" for key, it in (inputs or {}).items()], seed=seed,
                 out=scratch.path)
    return Run(scratch)
