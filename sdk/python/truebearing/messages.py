"""What a plugin is given: samples of any channel, and innovations."""

import struct
from dataclasses import dataclass, field
from typing import Any, Iterable

import numpy as np
from numpy.typing import NDArray

AXES = ("x", "y", "z", "vx", "vy", "vz", "roll", "pitch", "yaw", "other")
"""As configs spell them, in the order of their bits."""

# The kernel's TB_FIELD_* codes.
F64, I64, U64, U32, TIME, TEXT, BUFFER = range(7)
_NUMBERS = {F64: "=f8", I64: "=i8", U64: "=u8", U32: "=u4", TIME: "=i8"}
_read_time_ns = struct.Struct("=q").unpack_from


def dtype_of(scalar: int, count: int) -> np.dtype[Any]:
    """Of one number with that code, or of a text of `count` bytes."""
    if scalar == TEXT:
        return np.dtype(f"S{count}")
    return np.dtype(_NUMBERS[scalar])


def axis_bits(axes: str | Iterable[str]) -> int:
    """The kernel's mask for one axis or several."""
    bits = 0
    for name in [axes] if isinstance(axes, str) else axes:
        if name not in AXES:
            raise ValueError(f"unknown axis {name!r}; choose from {', '.join(AXES)}")
        bits |= 1 << AXES.index(name)
    return bits


@dataclass(frozen=True)
class Channel:
    """Where messages come from, and how their bytes are laid out."""

    index: int
    name: str
    sensor: str
    sensor_bit: int
    fields: dict[str, tuple[int, int, int]] = field(repr=False)
    """The code, offset and count of each, by name."""


class Sample:
    """A message of any channel. Each field is an attribute: `imu.gyro` is an array of three,
    and `baro.pressure` a number. An image or a scan is an array of bytes. It is your own copy.

    A fault injector changes a sample by assigning to its fields, or to their elements.
    """

    __slots__ = ("_channel", "_data", "_buffers")
    _channel: Channel
    _data: bytearray
    _buffers: dict[str, bytes] | None
    _axis_bits = 0  # which the kernel takes for all

    def __init__(self, channel: Channel, data: bytearray, buffers: dict[str, bytes] | None) -> None:
        _set_channel(self, channel)
        _set_data(self, data)
        _set_buffers(self, buffers)

    @property
    def time(self) -> float:
        """When it was measured, in seconds on the input's clock."""
        return self.time_ns / 1e9

    @property
    def time_ns(self) -> int:
        """The same, exactly."""
        time_ns: int = _read_time_ns(self._data)[0]
        return time_ns

    @property
    def channel(self) -> str:
        """Such as `imu0` or `main.gnss0.position`."""
        return self._channel.name

    @property
    def sensor(self) -> str:
        """The input that it comes from, such as `gnss0`."""
        return self._channel.sensor

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of its fields."""
        return tuple(self._channel.fields)

    def _view(self, name: str) -> NDArray[Any]:
        if name not in self._channel.fields:
            raise AttributeError(
                f"{self.channel} has no field {name!r}; choose from {', '.join(self.fields)}")
        scalar, offset, count = self._channel.fields[name]
        if scalar == BUFFER and self._buffers is not None:
            return np.frombuffer(self._buffers[name], np.uint8)
        if scalar == TEXT:
            return np.frombuffer(self._data, dtype_of(scalar, count), 1, offset)
        return np.frombuffer(self._data, _NUMBERS[scalar], count, offset)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        values = self._view(name)
        scalar, _, count = self._channel.fields[name]
        if scalar == TEXT:
            return values[0].partition(b"\0")[0].decode(errors="replace")
        if scalar == TIME:
            return values[0] / 1e9
        return values if count > 1 or scalar == BUFFER else values[0]

    def __setattr__(self, name: str, value: Any) -> None:
        self._view(name)[:] = value

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._channel, self._data, self._buffers)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.channel} at {self.time:.3f} s>"


# The slots' own setters, since assignment is taken for the fields.
_set_channel, _set_data, _set_buffers = (vars(Sample)[it].__set__ for it in Sample.__slots__)


class Innovation(Sample):
    """How a measurement differs from its prediction, before the estimator absorbs it.

    Each array has an element for each row of the measurement, and `axes` names the rows.
    """

    __slots__ = ("nis", "_axis_bits")
    nis: float
    """The normalised innovation squared, r' S^-1 r. When healthy it is chi-squared, with `size`
    degrees of freedom."""

    def __init__(self, channel: Channel, data: bytearray, nis: float, axes: int) -> None:
        _set_channel(self, channel)
        _set_data(self, data)
        _set_nis(self, nis)
        _set_axis_bits(self, axes)

    @property
    def size(self) -> int:
        """The number of rows."""
        return self._data[self._channel.fields["rows"][1]]  # little-endian, and below 256

    def _rows(self, name: str) -> NDArray[Any]:
        scalar, offset, _ = self._channel.fields[name]
        return np.frombuffer(self._data, _NUMBERS[scalar], self.size, offset)

    @property
    def axes(self) -> tuple[str, ...]:
        """What each row measures, such as `("x", "y", "z")`."""
        return tuple(AXES[int(bit).bit_length() - 1] for bit in self._rows("axes"))

    @property
    def measured(self) -> NDArray[np.float64]:
        """The measurement."""
        return self._rows("measured")

    @property
    def residual(self) -> NDArray[np.float64]:
        """Measured minus predicted."""
        return self._rows("residual")

    @property
    def noise_variance(self) -> NDArray[np.float64]:
        """The sensor's own share of the covariance's diagonal."""
        return self._rows("noise_variance")

    @property
    def covariance(self) -> NDArray[np.float64]:
        """S, the residual's covariance."""
        most_rows = self._channel.fields["residual"][2]
        return self._view("covariance").reshape(most_rows, most_rows)[:self.size, :self.size]

    @property
    def z(self) -> NDArray[np.float64]:
        """Each residual in its own sigmas."""
        z: NDArray[np.float64] = self.residual / np.sqrt(self.covariance.diagonal())
        return z

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._channel, self._data, self.nis, self._axis_bits)


_set_nis, _set_axis_bits = (vars(Innovation)[it].__set__ for it in Innovation.__slots__)
