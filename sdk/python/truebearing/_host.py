"""The Python half of the plugins named `python`: loads a script, and calls its class."""

import inspect
import itertools
import pickle
import sys
import traceback
from pathlib import Path
from types import ModuleType, TracebackType
from typing import Any, Callable

from . import plugins
from .messages import Channel, Innovation, Sample
from .plugins import Parameter, Plugin, Watcher

# Gets a message's bytes, a number, and an innovation's axes or a sample's buffers.
Receiver = Callable[[bytearray, float, Any], object]

# Each instance runs the script afresh, so that none shares its globals with another.
_module_numbers = itertools.count()
_NOT_STATE = ("_kernel", "_sensor_bits")
_WHOLE_NUMBERS = (-2**31, 2**31 - 1)


class ScriptError(Exception):
    """The script is no plugin, though it raised nothing."""


def explain(error: BaseException, trace: TracebackType | None, script: str) -> str:
    """One line: the script, its last line that was running, and the cause."""
    frames = traceback.extract_tb(trace)
    own = [it for it in frames if it.filename == script]
    if isinstance(error, SyntaxError) and error.filename == script:
        return f"{script}:{error.lineno}: {type(error).__name__}: {error.msg}"
    place = f"{script}:{own[-1].lineno}" if own else script
    if isinstance(error, ScriptError):
        return f"{place}: {error}"
    last = frames[-1] if frames else None
    elsewhere = ""
    if last and last.filename != script and Path(last.filename).parent != Path(__file__).parent:
        elsewhere = f", raised at {last.filename}:{last.lineno}"
    return f"{place}: {type(error).__name__}: {' '.join(str(error).split())}{elsewhere}"


def _load(script: Path) -> ModuleType:
    module = ModuleType(f"truebearing_script_{next(_module_numbers)}")
    module.__file__ = str(script)
    sys.modules[module.__name__] = module  # where pickle looks for its classes
    if str(script.parent) not in sys.path:
        sys.path.append(str(script.parent))
    exec(compile(script.read_bytes(), str(script), "exec"), vars(module))
    return module


def _choose_class(module: ModuleType, base: str, kernel: Any) -> Any:
    found = {it.__name__: it for it in vars(module).values()
             if inspect.isclass(it) and it.__module__ == module.__name__
             and issubclass(it, getattr(plugins, base))}
    if not found:
        raise ScriptError(f"it defines no class that derives from truebearing.{base}")
    names = list(reversed(found))  # a class comes after those that it derives from
    summary = (found[names[0]].__doc__ or "The plugin").strip().splitlines()[0].rstrip(".")
    return found[kernel.choice("class", names, summary)]


def _declare(kernel: Any, key: str, it: Parameter[Any]) -> Any:
    usual, limits = it.default, (it.minimum, it.maximum, it.unit)
    if isinstance(usual, bool):
        return kernel.flag(key, usual, it.help)
    if isinstance(usual, int):
        return kernel.integer(key, usual, it.help, max(it.minimum, _WHOLE_NUMBERS[0]),
                              min(it.maximum, _WHOLE_NUMBERS[1]), it.unit)
    if isinstance(usual, float):
        return kernel.number(key, usual, it.help, *limits)
    if isinstance(usual, str) and it.choices:
        return kernel.choice(key, list(dict.fromkeys([usual, *it.choices])), it.help)
    if isinstance(usual, str):
        return kernel.text(key, usual, it.help)
    if isinstance(usual, Path):
        return Path(kernel.path(key, it.help))
    if isinstance(usual, (list, tuple)) and all(isinstance(one, str) for one in usual):
        return kernel.texts(key, usual, it.help, list(it.choices))
    if isinstance(usual, (list, tuple)) and all(isinstance(one, (int, float)) for one in usual):
        return kernel.numbers(key, usual, it.help, *limits)
    raise ScriptError(f"the default of {key} must be a bool, int, float, str, Path, or a list of "
                      f"numbers or of texts, not {usual!r}")


def _keeps(answer: object) -> bool:
    return answer is None or bool(answer)


class Host:
    """One instance of a script's class."""

    def __init__(self, script: str, base: str, kernel: Any, name: str, seed: int) -> None:
        kind = _choose_class(_load(Path(script)), base, kernel)
        self.plugin = plugin = kind.__new__(kind)
        vars(plugin).update(_kernel=kernel, _sensor_bits={}, name=name, seed=seed)
        declared = {key: it for ancestor in reversed(kind.__mro__)
                    for key, it in vars(ancestor).items() if isinstance(it, Parameter)}
        for key, it in declared.items():
            if hasattr(getattr(plugins, base), key) or key in Plugin.__annotations__:
                raise ScriptError(f"{key} cannot name a parameter: truebearing.{base} uses it")
            setattr(plugin, key, _declare(kernel, key, it))
        plugin.__init__()
        self.unpicklable: set[str] = set()

    def inputs(self) -> list[list[str] | None]:
        """The default patterns for each method that reads, or None if the class lacks it."""
        def patterns(method: str, usual: Any) -> list[str] | None:
            if getattr(type(self.plugin), method) is getattr(Watcher, method):
                return None
            return [usual] if isinstance(usual, str) else list(usual)

        found = [patterns("on_innovation", self.plugin.watch),
                 patterns("on_sample", self.plugin.channels)]
        if found == [None, None]:
            raise ScriptError(f"{type(self.plugin).__name__} needs on_innovation or on_sample")
        return found

    def connect(self, method: str, index: int, name: str, sensor: str, sensor_bit: int,
                type_name: str, fields: list[tuple[str, int, int, int]]) -> Receiver:
        """Gives the function that the kernel calls with each message of the channel."""
        channel = Channel(index, name, sensor, sensor_bit, {it[0]: it[1:] for it in fields})
        if sensor_bit:
            self.plugin._sensor_bits[sensor] = sensor_bit
        call = getattr(self.plugin, method)
        if method == "corrupt":
            return lambda data, elapsed, buffers: (
                data if _keeps(call(Sample(channel, data, buffers), elapsed)) else None)
        if type_name == "innovation":
            return lambda data, nis, axes: call(Innovation(channel, data, nis, axes))
        return lambda data, _, buffers: call(Sample(channel, data, buffers))

    def start(self) -> None:
        self.plugin.start()

    def finish(self) -> None:
        self.plugin.finish()

    def _state(self) -> dict[str, Any]:
        return {key: it for key, it in vars(self.plugin).items()
                if key not in _NOT_STATE and key not in self.unpicklable}

    def save(self) -> bytes:
        """An attribute that cannot be pickled, such as an open file, is left as it is."""
        try:
            return pickle.dumps(self._state())
        except Exception:
            for key, it in self._state().items():
                try:
                    pickle.dumps(it)
                except Exception as error:
                    self.unpicklable.add(key)
                    self.plugin.warn(f"self.{key} cannot be pickled, so a rewind leaves it as it "
                                     f"is ({error})")
            return pickle.dumps(self._state())

    def restore(self, saved: bytes) -> None:
        for key in self._state():
            delattr(self.plugin, key)
        vars(self.plugin).update(pickle.loads(saved))
