"""What run and study folders have in common."""

import html
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any

import pandas as pd

from .command import Error, PathLike


class Scratch:
    """The folder that the user named, or else one that lasts as long as this object."""

    def __init__(self, out: PathLike | None) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="truebearing-") if out is None else out).absolute()
        if out is None:
            weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


def read_table(path: Path, texts: tuple[str, ...] = (), **options: Any) -> pd.DataFrame:
    """`texts` stay text, whatever they hold: a strategy may be named `NA` or `1`."""
    return pd.read_csv(path, keep_default_na=False, na_values=["", "nan", "-nan"],
                       float_precision="round_trip", converters=dict.fromkeys(texts, str),
                       **options)


class Folder:
    """Results on disk. In a notebook it shows its report."""

    def __init__(self, folder: PathLike | Scratch, marker: str, kind: str) -> None:
        self._owner = folder
        self.folder = folder.path if isinstance(folder, Scratch) else Path(folder).absolute()
        """Where the files are."""
        if not (self.folder / marker).is_file():
            raise Error(f"{self.folder} is no {kind}'s folder: it has no {marker}", 2)

    def _check_version(self, version: int) -> None:
        if version > 1:
            raise Error(f"{self.folder} has format version {version}, and this release reads 1", 2)

    def _repr_html_(self) -> str | None:
        report = self.folder / "report.html"
        if not report.is_file():
            return None
        # A page that is linked to would not load, since notebooks serve only their own folder.
        return ('<iframe sandbox="allow-scripts" style="width: 100%; height: 80vh; border: 0" '
                f'srcdoc="{html.escape(report.read_text(encoding="utf-8"))}"></iframe>')

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self.folder)!r})"
