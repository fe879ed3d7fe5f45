"""Finds and calls the command `truebearing`."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any, Iterable, Mapping

PathLike = str | os.PathLike[str]


class Error(RuntimeError):
    """The command refused or failed. The message is its own."""

    def __init__(self, message: str, code: int = 1) -> None:
        super().__init__(message)
        self.code = code
        """Its exit code: 2 for bad usage, config or input, and otherwise 1."""


def find() -> Path:
    """The command that TRUEBEARING names, else the one that came with this package, else that on
    the PATH."""
    here = Path(__file__).absolute().parent
    # A build tree has the package in python/, and an installed one in lib/python3/dist-packages/.
    beside = [it / "bin/truebearing" for it in list(here.parents)[1:4:2]]
    for candidate in [os.environ.get("TRUEBEARING"), *beside, "truebearing"]:
        if candidate and (found := shutil.which(candidate)):
            return Path(found)
    raise Error("cannot find the command truebearing; install it, or set TRUEBEARING to its path")


def toml(value: Any) -> str:
    """A Python value as TOML spells it."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, (int, float)):
        return repr(value)
    if isinstance(value, (str, os.PathLike)):
        return json.dumps(os.fspath(value), ensure_ascii=False)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{toml(key)} = {toml(it)}" for key, it in value.items()) + "}"
    if isinstance(value, Iterable):
        return "[" + ", ".join(map(toml, value)) + "]"
    raise TypeError(f"a config cannot hold {value!r}")


def listed(values: Any) -> list[Any]:
    """One name or path, or several."""
    return [values] if isinstance(values, (str, os.PathLike)) else list(values)


def call(subcommand: str, files: Iterable[PathLike], settings: Mapping[str, Any] | None,
         **options: Any) -> str:
    """Runs it with no shell, and gives its output. An option that is None is left out, and a list
    repeats it. Its warnings go to standard error."""
    words = [str(find()), subcommand]
    options["set"] = [f"{key}={toml(it)}" for key, it in (settings or {}).items()]
    for name, given in options.items():
        for value in given if isinstance(given, list) else [given]:
            if value is not None:
                words += [f"--{name}", str(value)]
    # A notebook's kernel runs in its environment without having activated it.
    environment = {"VIRTUAL_ENV": sys.prefix} if sys.prefix != sys.base_prefix else {}
    done = subprocess.run([*words, "--", *files], env={**os.environ, **environment},
                          stdin=subprocess.DEVNULL, capture_output=True, text=True,
                          errors="replace")
    if done.returncode != 0:
        lines = done.stderr.splitlines()
        errors = [it.removeprefix("error: ") for it in lines if it.startswith("error: ")]
        raise Error("\n".join(errors or lines), done.returncode)
    sys.stderr.write(done.stderr)
    return done.stdout
