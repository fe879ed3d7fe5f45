"""UAV state estimation that survives sensor faults.

`read`, `run`, `compare` and `dataset` drive the command `truebearing` and give pandas frames.
`Detector`, `Mitigation` and `Fault` are the base classes of plugins that it runs in the loop.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .command import Error
from .messages import Innovation, Sample
from .plugins import Detector, Fault, Mitigation, Parameter

if TYPE_CHECKING:
    from .logs import read
    from .runs import Run, run
    from .studies import Study, compare
    from .training import dataset

__all__ = ["Detector", "Error", "Fault", "Innovation", "Mitigation", "Parameter", "Run", "Sample",
           "Study", "compare", "dataset", "read", "run"]

# Importing pandas takes longer than many a run, and a plugin does not need it.
_NEED_PANDAS = {"read": "logs", "Run": "runs", "run": "runs", "Study": "studies",
                "compare": "studies", "dataset": "training"}


def __getattr__(name: str) -> Any:
    if name not in _NEED_PANDAS:
        raise AttributeError(f"module 'truebearing' has no attribute {name!r}")
    return getattr(import_module("." + _NEED_PANDAS[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
