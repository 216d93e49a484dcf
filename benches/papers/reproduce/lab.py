"""Runs foresail and the baselines, and keeps each result so that an interrupted run resumes."""

import csv
import hashlib
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from .traces import Floats, Mask, Series, read, slots_of

Json = Any

SEEDS = (0, 1, 2)


@cache
def digest(*paths: Path) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


def cpu_seconds() -> float:
    """Of this process and its ended children. Wall time would depend on what else the machine does."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def execute(command: list[str], request: Json = None) -> Json:
    ended = subprocess.run(command, input=json.dumps(request), stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(ended.stdout)


@dataclass(frozen=True)
class Run:
    """What `foresail evaluate` gave."""

    scores: Json
    actual: Floats
    forecast: Floats
    upper: Floats
    seconds: float

    def chosen(self, model: str) -> str:
        """The flags that fix the hyperparameters of the trial that won on the validation part."""
        best = min(self.scores["trials"], key=lambda trial: trial["loss"] or np.inf)["candidate"]
        return " ".join(f"-o {model}.{name}={value:.0f}" for name, value in best.items())


@dataclass(frozen=True)
class Stored:
    """What `foresail train` gave."""

    path: Path
    trials: Json


@dataclass
class Lab:
    traces: Path
    foresail: Path
    helper: Path
    results: Path
    # Whether results of other builds count too.
    keep: bool
    # The CPU seconds of each result used, whenever it was made.
    spent: dict[str, float] = field(default_factory=dict)

    def columns(self, name: str, minutes: int = 5) -> dict[str, Series]:
        return read(self.traces / f"{name}.csv", 60 * minutes)

    def shortened(self, series: Series, rows: int) -> dict[str, Series]:
        """The columns of a copy of the first `rows` of the trace that `series` is from."""
        return self.copied(series, str(rows), series.path.read_text().splitlines()[: 1 + rows])

    def subset(self, series: Series, label: str, kept: Mask) -> dict[str, Series]:
        """The columns of a copy of the trace that `series` is from, with only the samples that are `kept`."""
        header, *rows = series.path.read_text().splitlines()
        slots = slots_of([row.partition(",")[0] for row in rows], series.step)
        return self.copied(series, label, [header, *compress(rows, kept[slots])])

    def copied(self, series: Series, label: str, lines: list[str]) -> dict[str, Series]:
        """The columns of `lines`, which are put in a file for foresail to read."""
        copy = self.results / f"{series.path.stem}-{label}.csv"
        self.results.mkdir(parents=True, exist_ok=True)
        copy.write_text("\n".join(lines))
        return read(copy, series.step)

    def busy_google_host(self) -> dict[str, Series]:
        """Its first nine days. After them the machine is nearly idle, which leaves nothing to predict."""
        return self.shortened(self.columns("google-2011-host")["cpu"], 9 * 288)

    def remembered(self, label: str, inputs: object, maker: str, make: Callable[[], Json]) -> tuple[Json, float]:
        """The result of `make` and its CPU seconds, from an earlier run if the same `maker` had the same inputs."""
        key = hashlib.sha256(repr((label, inputs)).encode()).hexdigest()[:24]
        path = self.results / f"{key}.json"
        entry = json.loads(path.read_text()) if path.exists() else None
        if entry is None or (entry["maker"] != maker and not self.keep):
            began = cpu_seconds()
            entry = {"label": label, "maker": maker, "result": make(), "seconds": cpu_seconds() - began}
            print(f"{entry['seconds']:7.1f} s  {label}", file=sys.stderr, flush=True)
            self.results.mkdir(parents=True, exist_ok=True)
            path.with_suffix(".part").write_text(json.dumps(entry))
            path.with_suffix(".part").replace(path)
        self.spent[key] = entry["seconds"]
        return entry["result"], entry["seconds"]

    def command(self, verb: str, series: Series, flags: str) -> list[str]:
        trace = [str(series.path), "--column", series.column, "--step", f"{series.step}s"]
        return [str(self.foresail), verb, *trace, "--threads", "1", "--json", *flags.split()]

    def evaluate(self, series: Series, flags: str) -> Run:
        def make() -> Json:
            with tempfile.NamedTemporaryFile(suffix=".csv") as points:
                scores = execute([*self.command("evaluate", series, flags), "--points", points.name])
                rows = list(csv.reader(Path(points.name).read_text().splitlines()))[1:]
            return {"scores": scores, "points": [[float(cell) for cell in row[1:]] for row in rows]}

        label = f"evaluate {describe(series)} {' '.join(flags.split())}"
        result, seconds = self.remembered(label, digest(series.path), digest(self.foresail), make)
        actual, forecast, upper = np.array(result["points"]).T
        return Run(result["scores"], actual, forecast, upper, seconds)

    def train(self, series: Series, flags: str) -> Stored:
        label = f"train {describe(series)} {' '.join(flags.split())}"
        path = self.results / f"{hashlib.sha256((label + digest(series.path)).encode()).hexdigest()[:24]}.model"
        command = [*self.command("train", series, flags), "--output", str(path)]
        self.results.mkdir(parents=True, exist_ok=True)
        result, _ = self.remembered(label, digest(series.path), digest(self.foresail), lambda: execute(command))
        return Stored(path, result["trials"])

    def ask(self, request: Json) -> Json:
        """Puts a request to the Rust benchmark target."""
        return execute([str(self.helper), "--answer"], request)

    def measured(self, label: str, series: Series, make: Callable[[], Json]) -> Json:
        """A result that `make` gets from foresail in its own way."""
        return self.remembered(f"{label} {describe(series)}", digest(series.path), digest(self.foresail), make)[0]

    def baseline(self, series: Series, forecaster: Callable[..., Floats], *arguments: object) -> Floats:
        inputs = [argument.tobytes() if isinstance(argument, np.ndarray) else argument for argument in arguments]
        sources = digest(*sorted((Path(__file__).parent / "baselines").glob("*.py")))
        label = f"{forecaster.__name__} {describe(series)}"
        return np.array(self.remembered(label, inputs, sources, lambda: forecaster(*arguments).tolist())[0])


def describe(series: Series) -> str:
    return f"{series.path.stem}:{series.column}/{series.step // 60}m"
