"""Many strategies on the same flights."""

from functools import cached_property
from typing import Any, Iterable, Mapping

import pandas as pd

from . import command
from .command import Error, PathLike
from .folders import Folder, Scratch, read_table
from .runs import Run

_NAMES = ("scenario", "strategy", "variant", "status")


class Study(Folder):
    """The folder of a study, from `compare` or from the command."""

    def __init__(self, folder: PathLike | Scratch) -> None:
        super().__init__(folder, "results.csv", "study")
        if (self.folder / "format_version").is_file():
            self._check_version(int((self.folder / "format_version").read_text()))

    @cached_property
    def results(self) -> pd.DataFrame:
        """A row for each run: `scenario seed strategy variant status`, and then the scores."""
        return read_table(self.folder / "results.csv", (*_NAMES, "input_hash"))

    @cached_property
    def timing(self) -> pd.DataFrame:
        """The same rows, with each run's times, memory and folder."""
        return read_table(self.folder / "timing.csv", (*_NAMES, "folder"))

    def run(self, row: int) -> Run:
        """The run behind that row of `results`."""
        if not self.timing["folder"][row]:
            raise Error(f"the run in row {row} was skipped", 2)
        found = Run(self.folder / self.timing["folder"][row])
        found._owner = self._owner
        return found


def compare(study: PathLike, *, data: PathLike | None = None, labels: PathLike | None = None,
            add: PathLike | Iterable[PathLike] = (), only: str | Iterable[str] = (),
            settings: Mapping[str, Any] | None = None, seeds: int | None = None,
            jobs: int | None = None, out: PathLike | None = None) -> Study:
    """Does `truebearing compare` on a study file or the name of a shipped one, and raises `Error`
    if that fails. Give the same `out` again to resume; with none, the files last as long as the
    result."""
    scratch = Scratch(out)
    command.call("compare", [study], settings, data=data, labels=labels, add=command.listed(add),
                 only=command.listed(only), seeds=seeds, jobs=jobs, out=scratch.path)
    return Study(scratch)
