"""The base classes of plugins. A config names a script as it names a plugin, `plugin = "gate.py"`,
with the script's parameters as keys."""

import sys
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, Iterable, Sequence, TypeVar, overload

import numpy as np

from .messages import AXES, Innovation, Sample, axis_bits

T = TypeVar("T")
Axes = str | Iterable[str]

_HEALTH = ("healthy", "suspect", "failed", "recovering")


@dataclass(frozen=True)
class Parameter(Generic[T]):
    """A key of the config, declared as a class attribute. On an instance it is the value.

    Its type is that of the default: bool, int, float, str, or a list of floats or of texts. With
    `pathlib.Path()` it is a required input file, relative to the config, and a study reruns when
    that file changes.
    """

    default: T
    help: str
    unit: str = ""
    minimum: float = -sys.float_info.max
    maximum: float = sys.float_info.max
    choices: Sequence[str] = ()

    @overload
    def __get__(self, instance: None, owner: type) -> "Parameter[T]": ...

    @overload
    def __get__(self, instance: object, owner: type) -> T: ...

    def __get__(self, instance: object, owner: type) -> "Parameter[T] | T":
        return self if instance is None else self.default


class Plugin:
    """What all plugins have. Parameters are set before `__init__`, which takes no arguments.

    The attributes of the instance are its state. They are pickled when the kernel saves it, and
    put back when it goes back in time. State in globals or in class attributes is not.
    """

    name: str
    """NAME in `[kind.NAME]`."""
    seed: int
    """From the run's seed and the name."""

    _kernel: Any
    _sensor_bits: dict[str, int]

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers that repeat with the run's seed."""
        return np.random.default_rng(self.seed)

    @property
    def now(self) -> float:
        """The time of the run, in seconds on the input's clock."""
        return float(self._kernel.now_ns() / 1e9)

    def start(self) -> None:
        """Called once the config is known to be sound, before the first message."""

    def warn(self, text: str) -> None:
        """Tells the user, on the terminal and in the report."""
        self._kernel.warn(text)

    def _bit_of(self, sensor: Sample | str) -> int:
        if isinstance(sensor, Sample):
            return sensor._channel.sensor_bit
        if sensor not in self._sensor_bits:
            raise ValueError(f"it reads no channel of the sensor {sensor!r}, but only of "
                             + ", ".join(self._sensor_bits))
        return self._sensor_bits[sensor]


class Watcher(Plugin):
    """A plugin that reads channels. Define `on_innovation`, `on_sample` or both."""

    watch: str | Sequence[str] = "main.*"
    """The default of the key `watch`: the innovations that `on_innovation` gets."""
    channels: str | Sequence[str] = "imu0"
    """The default of the key `channels`: those of any type that `on_sample` gets."""

    def on_innovation(self, innovation: Innovation) -> None:
        """Called with each innovation in `watch`, before the estimator absorbs it."""

    def on_sample(self, sample: Sample) -> None:
        """Called with each message of `channels`, in the order of arrival."""

    def finish(self) -> None:
        """Called when the input has ended, or a plugin has failed."""

    def health(self, sensor: Sample | str) -> str:
        """`healthy`, `suspect`, `failed` or `recovering`."""
        return _HEALTH[int(self._kernel.health(self._bit_of(sensor)))]

    def summarise(self, key: str, value: float) -> None:
        """Puts a figure into summary.json, under the plugin's name."""
        self._kernel.summarise(key, value)


class Detector(Watcher):
    """Watches channels and reports evidence; it changes nothing. Report every result, quiet or
    not. The fault bus does the rest: persistence, recovery, the fault list and the plots."""

    def report(self, subject: Sample, statistic: float, threshold: float, kind: str = "outlier",
               onset: float | None = None, axes: Axes | None = None,
               suspects: Iterable[Sample | str] | None = None) -> None:
        """Gives the result of one test of `subject`. It alarms unless `statistic <= threshold`.

        `onset` is when the fault is thought to have begun, by default the subject's time. `axes`
        are by default all that the subject has, and `suspects` its sensor.
        """
        bits = subject._axis_bits if axes is None else axis_bits(axes)
        culprits = 0
        if suspects is not None:
            for it in [suspects] if isinstance(suspects, str) else suspects:
                culprits |= self._bit_of(it)
        self._kernel.report(subject._channel.index, float(statistic), float(threshold), kind,
                            subject.time_ns if onset is None else round(onset * 1e9),
                            bits, culprits)


class Mitigation(Watcher):
    """Reacts to the fault bus. In `on_innovation` it may pass a verdict on that measurement,
    after the detectors have seen it and before the estimator absorbs it."""

    def reject(self, axes: Axes = AXES) -> None:
        """Keeps those rows out of the estimate."""
        self._kernel.reject(axis_bits(axes))

    def deweight(self, noise_scale: float) -> None:
        """Multiplies the measurement's noise covariance."""
        self._kernel.deweight(noise_scale)

    def anchor(self, axes: Axes = AXES) -> None:
        """Moves the sensor's frame onto the estimate, which stays where it is."""
        self._kernel.anchor(axis_bits(axes))

    def reset_estimate(self, axes: Axes) -> None:
        """Forgets the estimate on those axes, and takes it from the sensor."""
        self._kernel.reset_estimate(axis_bits(axes))

    def rewind(self, sensor: Sample | str, since: float, axes: Axes = AXES) -> None:
        """Takes out of every estimator what the sensor has put in since that time."""
        self._kernel.rewind(round(since * 1e9), self._bit_of(sensor), axis_bits(axes))

    def announce(self, sensor: Sample | str, action: str) -> None:
        """Tells the user what was done, such as "rejected"."""
        self._kernel.announce(self._bit_of(sensor), action)


class Fault(Plugin):
    """Corrupts a channel on purpose. Like any injector it has the keys `channel`, `start`,
    `length`, `period`, `duty` and `size`, and only the scorer learns what it did."""

    @property
    def size(self) -> float:
        """The key `size`, or the value that the seed drew from its range."""
        return float(self._kernel.size())

    def corrupt(self, sample: Sample, elapsed: float) -> bool | None:
        """Called with each sample while the fault is on, `elapsed` seconds after the first.
        Change the sample in place, or return False to drop it."""
        raise NotImplementedError("a Fault needs the method corrupt(self, sample, elapsed)")
