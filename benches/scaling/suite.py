"""Replays suites of one-minute traces through `foresail backtest` and prints a Markdown table."""

import argparse
import csv
import json
import resource
import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from statistics import fmean, geometric_mean, quantiles
from typing import Any

HISTORY_SHARE = 0.7
REPLICAS_AT_P99 = 40
# Samples whose peak one bound covers, with pods that take three minutes to start.
WINDOW = 4
MINUTE = timedelta(minutes=1)
# The rivals of an idle service keep its one pod for so many minutes after the last request.
COOLDOWNS = sorted({0, 5, *(int(1440 ** (index / 49)) for index in range(50))})

# What to leave out, as fields of a WorkloadForecast's spec.
PARTS: dict[str, dict[str, object]] = {
    "Nothing": {},
    "Seasonal and calendar inputs": {"forecast": {"auto": {"without": ["seasonalInputs"]}}},
    "The workload's own periods": {"forecast": {"auto": {"without": ["ownPeriods"]}}},
    "Both networks, for trees": {"forecast": {"auto": {"without": ["lstm", "hbnn"]}}},
    "Both networks, for nothing": {"forecast": {"auto": {"without": ["lstm", "hbnn", "trees"]}}},
    "Learning between retrainings": {"forecast": {"auto": {"without": ["onlineLearning"]}}},
    "The planner, for a five-minute window": {"behavior": {"scaleDown": {"stabilizationWindowSeconds": 300}}},
}


@dataclass
class Trace:
    name: str
    samples: list[tuple[datetime, float]]
    replay_from: datetime
    per_replica: float
    reference_loss: float | None


@dataclass
class Score:
    cost: float
    replicas: float
    loss: float | None
    coverage: float
    short: float
    actions: float
    hpa_actions: float
    cpu_seconds: float


def read_trace(folder: Path, entry: dict[str, str]) -> Trace:
    with (folder / f"{entry['trace']}.csv").open() as file:
        rows = [(datetime.fromisoformat(row[0]), float(row[1])) for row in list(csv.reader(file))[1:] if row[1]]
    start = rows[0][0] + timedelta(days=int(entry["first_day"]))
    end = min(start + timedelta(days=int(entry["days"])), rows[-1][0] + MINUTE)
    samples = [(time, value) for time, value in rows if start <= time < end]
    replay_from = start + int((end - start) / MINUTE * HISTORY_SHARE) * MINUTE
    p99 = quantiles((value for time, value in samples if time < replay_from), n=100, method="inclusive")[-1]
    per_replica = float(f"{p99 / REPLICAS_AT_P99:.6g}")
    reference = entry.get("lightgbm_pinball")
    return Trace(entry["trace"], samples, replay_from, per_replica, float(reference) if reference else None)


def read_suite(folder: Path, name: str) -> list[Trace]:
    try:
        with (folder / f"{name}.tsv").open() as file:
            return [read_trace(folder, entry) for entry in csv.DictReader(file, delimiter="\t")]
    except OSError as error:
        raise SystemExit(f"{error}: name a folder laid out as docs/research/methods.md describes") from error


def quantile_loss(rows: list[dict[str, str]], confidence: float) -> float:
    windows = (rows[at : at + WINDOW + 1] for at in range(len(rows) - WINDOW))
    known = (window for window in windows if all(row["demand"] for row in window))
    errors = (max(float(row["demand"]) for row in window[1:]) - float(window[0]["upper"]) for window in known)
    return fmean(max(confidence * error, (confidence - 1) * error) for error in errors)


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def backtest(
    binary: str, changes: dict[str, object], flags: list[str], trace: Trace
) -> tuple[dict[str, Any], list[dict[str, str]]]:
    """The result and the points."""
    metric = {"name": "demand", "query": "demand", "perReplica": f"{trace.per_replica:f}"}
    spec = {"scaleTargetRef": {"name": "trace"}, "maxReplicas": 1000, "leadTime": "3m", "metrics": [metric]}
    kind = {"apiVersion": "foresail.dev/v1alpha1", "kind": "WorkloadForecast", "metadata": {"name": "trace"}}
    with tempfile.TemporaryDirectory() as scratch:
        samples, manifest, points = (Path(scratch, name) for name in (f"{trace.name}.csv", "spec.json", "points"))
        samples.write_text("time,demand\n" + "".join(f"{time.isoformat()},{value}\n" for time, value in trace.samples))
        manifest.write_text(json.dumps({**kind, "spec": {**spec, **changes}}))
        call = [binary, "backtest", str(samples), "-f", str(manifest), "--points", str(points), "--json", *flags]
        call += ["--per-replica", str(trace.per_replica), "--train-until", trace.replay_from.isoformat()]
        result = json.loads(subprocess.run(call, check=True, stdout=subprocess.PIPE).stdout)
        with points.open() as file:
            return result, list(csv.DictReader(file))


def replay(binary: str, changes: dict[str, object], flags: list[str], trace: Trace) -> Score:
    before = children_cpu_seconds()
    result, points = backtest(binary, changes, flags, trace)
    ours, best, leanest = result["foresail"], result["withStarts"]["bestHpa"], result["bestHpa"]
    if best is None or leanest is None:
        raise SystemExit(f"no HPA is short as rarely as foresail on {trace.name}: leave it out of the suite")
    loss = quantile_loss(points, result["confidence"]) / trace.per_replica
    return Score(
        cost=ours["cost"] / best["cost"],
        replicas=ours["meanReplicas"] / leanest["meanReplicas"],
        loss=loss / trace.reference_loss if trace.reference_loss else None,
        coverage=100 * result["coverage"],
        short=100 * ours["shortShare"],
        actions=ours["actionsPerHour"],
        hpa_actions=best["actionsPerHour"],
        cpu_seconds=children_cpu_seconds() - before,
    )


def cost_and_shortage(busy: list[bool], awake: list[bool], start_cost: float) -> tuple[float, float]:
    """Of one pod that is asked for in the minutes `awake`. `start_cost` is in minutes."""
    minutes = range(WINDOW, len(busy))
    cost = fmean(awake[at - 1] + start_cost * (awake[at - 1] and not awake[at - 2]) for at in minutes)
    return cost, fmean(busy[at] and not all(awake[at - WINDOW : at]) for at in minutes)


def replay_idle(binary: str, flags: list[str], trace: Trace) -> str:
    """A row that sets foresail beside the cheapest cooldown that is short no more often."""
    trace.per_replica = 100 * max(value for _, value in trace.samples)
    result, points = backtest(binary, {"minReplicas": 0}, flags, trace)
    busy = [float(point["demand"] or 0) > 0 for point in points]
    outcome = partial(cost_and_shortage, busy, start_cost=result["withStarts"]["startCostSeconds"] / 60)
    awake = [int(point["replicas"]) > 0 for point in points]
    cost, short = outcome(awake)
    cooled = ([any(busy[max(0, at - minutes) : at + 1]) for at in range(len(busy))] for minutes in COOLDOWNS)
    rivals = map(outcome, [*cooled, [True] * len(busy)])
    best = min(its_cost for its_cost, its_short in rivals if its_short <= short)
    return f"| {trace.name} | {cost / best:.3f} | {100 * short:.2f} | {100 * (1 - fmean(awake)):.0f} |"


def replay_queue(binary: str, flags: list[str], trace: Trace) -> list[float]:
    """The cost over the best KEDA's and over that on the backlog alone, and the percent late and very late."""
    result, _ = backtest(binary, {}, ["--max-wait", "2m", *flags], trace)
    ours, best = result["foresail"], result["withStarts"]["bestHpa"]
    if best is None:
        raise SystemExit(f"no ScaledObject is late as rarely as foresail on {trace.name}: leave it out of the suite")
    costs = [ours["cost"] / rival["cost"] for rival in (best, result["hpa"])]
    return [*costs, 100 * ours["lateShare"], 100 * ours["veryLateShare"]]


def print_queues(names: list[str], rows: list[list[float]]) -> None:
    print("| Trace | Cost | Cost over backlog alone | Late % | Very late % |\n|---" + "|--:" * 4 + "|")
    columns = list(zip(*rows, strict=True))
    means = [*map(geometric_mean, columns[:2]), *map(fmean, columns[2:])]
    for name, row in zip([*names, f"**All {len(rows)}**"], [*rows, means], strict=True):
        print("|", " | ".join([name, *(f"{value:.3f}" for value in row)]), "|")


def print_row(name: str, scores: list[Score]) -> None:
    """Ratios are geometric means, and the rest plain means."""
    ratios = ([getattr(score, field) for score in scores] for field in ("cost", "replicas", "loss"))
    fields = ("coverage", "short", "actions", "hpa_actions", "cpu_seconds")
    means = (fmean(getattr(score, field) for score in scores) for field in fields)
    cells = ["" if None in values else f"{geometric_mean(values):.3f}" for values in ratios]
    print("|", " | ".join([name, *cells, *(f"{mean:.1f}" for mean in means)]), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags are passed to `foresail backtest`.")
    parser.add_argument("binary")
    parser.add_argument("traces", type=Path, help="the folder with SUITE.tsv, WIDE.tsv, IDLE.tsv and their traces")
    parser.add_argument("--parts", action="store_true", help="leave out each part in turn, on SUITE.tsv")
    parser.add_argument("--idle", action="store_true", help="scale the services of IDLE.tsv to zero")
    parser.add_argument("--queue", action="store_true", help="take the traces as a queue's arrivals, beside KEDA")
    args, flags = parser.parse_known_args()
    columns = "Cost | Replicas alone | Loss | Coverage % | Short % | Changes/h | HPA's changes/h | CPU s"
    with ProcessPoolExecutor() as pool:
        if args.queue:
            traces = read_suite(args.traces, "SUITE") + read_suite(args.traces, "WIDE")
            rows = list(pool.map(partial(replay_queue, args.binary, flags), traces))
            print_queues([trace.name for trace in traces], rows)
            return
        if args.idle:
            print("| Trace | Cost | Short % | At zero % |\n|---|--:|--:|--:|")
            print(*pool.map(partial(replay_idle, args.binary, flags), read_suite(args.traces, "IDLE")), sep="\n")
            return
        print("|", "Left out" if args.parts else "Trace", "|", columns, "|\n|---" + "|--:" * 8 + "|")
        if args.parts:
            traces = read_suite(args.traces, "SUITE")
            for part, changes in PARTS.items():
                print_row(part, list(pool.map(partial(replay, args.binary, changes, flags), traces)))
            return
        everything = []
        for suite in ("SUITE", "WIDE"):
            traces = read_suite(args.traces, suite)
            scores = list(pool.map(partial(replay, args.binary, {}, flags), traces))
            for trace, score in zip(traces, scores, strict=True):
                print_row(trace.name, [score])
            print_row(f"**These {len(scores)}**", scores)
            everything += scores
        print_row(f"**All {len(everything)}**", everything)


if __name__ == "__main__":
    main()
