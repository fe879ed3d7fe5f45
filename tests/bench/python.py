"""What Python costs. Exits 1 if it misses a target."""
import resource
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Callable

import pandas as pd
import truebearing as tb
from truebearing import command

GATE = """import truebearing as tb
class Gate(tb.Detector):
    def on_innovation(self, innovation):
        self.report(innovation, statistic=innovation.nis, threshold=100.0)
"""
POSES_A_SECOND = 20
GATES = 20  # so that they, and not the filter, take most of the time


def processor_seconds() -> float:
    return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def seconds_of(work: Callable[[], object]) -> float:
    def once() -> float:
        start = processor_seconds()
        work()
        return processor_seconds() - start

    return min(once() for _ in range(5))


def microseconds_an_innovation(folder: Path) -> float:
    """Over its C++ twin, and between two lengths of flight, which leaves out Python's start."""
    def seconds(plugin: str, length_s: int) -> float:
        settings = [f"source.flight={{plugin='synthetic', duration={length_s}}}",
                    "estimator.main.plugin=eskf",
                    *(f"detector.it{i}.plugin={command.toml(plugin)}" for i in range(GATES)),
                    *(f"sink.{it}.enabled=false" for it in ("report", "score", "trajectory"))]
        words = [str(command.find()), "run", "euroc", "--out", str(folder / "out"),
                 *(word for it in settings for word in ("--set", it))]
        return seconds_of(lambda: subprocess.run(words, check=True, capture_output=True))

    (folder / "gate.py").write_text(GATE)
    short, long = (seconds(str(folder / "gate.py"), it) - seconds("chi_squared", it)
                   for it in (10, 610))
    return 1e6 * (long - short) / (600 * POSES_A_SECOND * GATES)


def write_dataflash(path: Path, count: int) -> None:
    def describe(code: int, name: str, form: str, columns: str) -> bytes:
        size = 3 + struct.calcsize("<" + form)
        return b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", code, size, name.encode(),
                                             form.encode(), columns.encode())

    with path.open("wb") as file:
        file.write(describe(1, "IMU", "Qffffff", "TimeUS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ"))
        for i in range(count):
            file.write(b"\xa3\x95\x01" + struct.pack("<Q6f", 10**7 + 2500 * i, i % 7 / 9, 0.1,
                                                     0.2, 0.3, i % 5 / 7, -9.8))


def read_plainly(path: Path) -> dict[str, pd.DataFrame]:
    """The yardstick: a loop over the records with `struct`, and nothing else."""
    data, at = path.read_bytes(), 0
    formats: dict[int, tuple[str, struct.Struct, list[str], list[tuple[float, ...]]]] = {}
    while at < len(data):
        if data[at + 2] == 0x80:
            code, _, *texts = struct.unpack_from("<BB4s16s64s", data, at + 3)
            name, form, columns = (it.rstrip(b"\0").decode() for it in texts)
            formats[code] = name, struct.Struct("<" + form), columns.split(","), []
            at += 89
        else:
            _, layout, _, rows = formats[data[at + 2]]
            rows.append(layout.unpack_from(data, at + 3))
            at += 3 + layout.size
    return {name: pd.DataFrame(rows, columns=names) for name, _, names, rows in formats.values()}


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        added_us = microseconds_an_innovation(Path(name))
        log = Path(name) / "flight.bin"
        write_dataflash(log, 720_000)  # half an hour at 400 Hz
        assert len(tb.read(log)["imu0"]) == len(read_plainly(log)["IMU"])
        ratio = seconds_of(lambda: read_plainly(log)) / seconds_of(lambda: tb.read(log))
    print(f"python: a gate adds {added_us:.1f} us an innovation to its C++ twin (at most 10)")
    print(f"python: tb.read is {ratio:.1f} times as fast as a plain reader (at least 2)")
    return 0 if added_us <= 10 and ratio >= 2 else 1


sys.exit(main())
