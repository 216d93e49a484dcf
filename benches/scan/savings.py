"""Gives traces a past under an HPA, scans the first 70% of each, and replays the written manifest on the rest."""

import argparse
import csv
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from statistics import fmean, geometric_mean, quantiles

from past import DAY, MINUTE, START_MINUTES, Demand, hpa, pods_in
from servers import Servers, Workload, serving
from tables import publish, publish_goals

SUITES = ("SUITE", "WIDE")
SCANNED_SHARE = 0.7
CORES_AT_P99 = 40
WEEK = 7 * DAY


@dataclass
class Trace:
    name: str
    start: int
    demand: Demand
    scanned: int

    def time(self, minute: int) -> int:
        return self.start + minute * MINUTE


@dataclass
class Outcome:
    replicas: float
    # Percent of the minutes in which a ready pod's load was above the capacity.
    above: float
    starts_per_hour: float


@dataclass
class Result:
    name: str
    advice: str
    capacity: float | None
    confidence: float | None
    promised: float | None
    # The HPA's and foresail's, if the advice is to switch.
    later: tuple[Outcome, Outcome] | None


def read_trace(folder: Path, entry: dict[str, str], history_only: bool) -> Trace:
    with (folder / f"{entry['trace']}.csv").open() as file:
        rows = [(datetime.fromisoformat(row[0]), row[1]) for row in list(csv.reader(file))[1:]]
    values = {int(at.replace(tzinfo=at.tzinfo or UTC).timestamp()): float(value) for at, value in rows if value}
    start = min(values) + int(entry["first_day"]) * DAY
    end = min(start + int(entry["days"]) * DAY, max(values) + MINUTE)
    demand = [values.get(moment) for moment in range(start, end, MINUTE)]
    if history_only:
        demand = demand[: int(len(demand) * SCANNED_SHARE)]
    scanned = int(len(demand) * SCANNED_SHARE)
    p99 = quantiles((value for value in demand[:scanned] if value is not None), n=100, method="inclusive")[-1]
    # Moved to the recent past by whole weeks, so that weekends stay weekends.
    start += (int(time.time()) - start - scanned * MINUTE) // WEEK * WEEK - start % MINUTE
    return Trace(entry["trace"], start, [it if it is None else it * CORES_AT_P99 / p99 for it in demand], scanned)


def outcome(demand: Demand, decided: Sequence[int], capacity: float) -> Outcome:
    """The first minutes are left out, since earlier decisions served them."""
    minutes = range(START_MINUTES + 1, len(decided))
    pods = [(demand[minute], *pods_in(decided, minute)) for minute in minutes]
    return Outcome(
        replicas=fmean(paid for _, paid, _ in pods),
        above=100 * fmean(cores > capacity * ready for cores, _, ready in pods if cores is not None),
        starts_per_hour=60 * fmean(max(0, decided[minute] - decided[minute - 1]) for minute in minutes),
    )


def replay(binary: str, trace: Trace, manifest: Path) -> list[int]:
    """The counts that the manifest gives after the scanned part."""
    samples, points = manifest.with_name("trace.csv"), manifest.with_name("points.csv")
    known = ((trace.time(minute), cores) for minute, cores in enumerate(trace.demand) if cores is not None)
    samples.write_text("time,cores\n" + "".join(f"{moment},{cores}\n" for moment, cores in known))
    call = [binary, "backtest", str(samples), "-f", str(manifest), "--points", str(points), "--threads", "1"]
    subprocess.run([*call, "--train-until", str(trace.time(trace.scanned))], check=True, stdout=subprocess.DEVNULL)
    with points.open() as file:
        return [int(row["replicas"]) for row in csv.DictReader(file)]


def measure(binary: str, servers: Servers, folder: Path, trace: Trace) -> Result:
    period = ["--since", f"{trace.scanned}m", "--until", str(trace.time(trace.scanned))]
    call = servers.scan_command(binary, "-n", trace.name, *period, "--manifests", str(folder / trace.name))
    scan = subprocess.run(call, env=servers.environment, capture_output=True, text=True)
    if scan.returncode != 0:
        raise SystemExit(f"the scan of {trace.name} failed:\n{scan.stderr}")
    [row] = json.loads(scan.stdout)["workloads"]
    promised = row["foresail"] and row["foresail"]["meanReplicas"] / row["actual"]["meanReplicas"]
    result = Result(trace.name, row["advice"], row["perReplica"], row["confidence"], promised, None)
    print(f"{trace.name}: {row['advice']}. {row['reason']}", flush=True)
    if result.advice == "switch":
        ours = replay(binary, trace, folder / trace.name / f"{trace.name}.app.yaml")
        theirs, later = hpa(trace.demand)[trace.scanned :][: len(ours)], trace.demand[trace.scanned :]
        result.later = (outcome(later, theirs, row["perReplica"]), outcome(later, ours, row["perReplica"]))
    return result


def cells(result: Result) -> list[str]:
    figures = (result.capacity, result.confidence, result.promised)
    scanned = [result.name, result.advice, *(f"{it:.3f}" if it else "" for it in figures)]
    if result.later is None:
        return scanned + [""] * 5
    theirs, ours = result.later
    above, starts = (theirs.above, ours.above), (theirs.starts_per_hour, ours.starts_per_hour)
    later = [f"{ours.replicas / theirs.replicas:.3f}", *(f"{it:.2f}" for it in above), *(f"{it:.1f}" for it in starts)]
    return scanned + later


def goals(results: list[Result]) -> list[tuple[str, str, bool]]:
    pairs = [result.later for result in results if result.later]
    count = ("At least two thirds are advised `switch`", f"{len(pairs)} of {len(results)}")
    if not pairs:
        return [(*count, False)]
    ratios = [ours.replicas / theirs.replicas for theirs, ours in pairs]
    mean, hotter = geometric_mean(ratios), fmean(ours.above - theirs.above for theirs, ours in pairs)
    return [
        (*count, 3 * len(pairs) >= 2 * len(results)),
        ("They use at most 0.90 of the HPA's replicas, in geometric mean", f"{mean:.3f}", mean <= 0.9),
        ("None uses more than 1.02", f"{max(ratios):.3f}", max(ratios) <= 1.02),
        (
            "Their pods are above the capacity at most 0.5 points more often, on average",
            f"{hotter:+.2f}",
            hotter <= 0.5,
        ),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("traces", type=Path, help="the folder with SUITE.tsv, WIDE.tsv and the traces that they name")
    parser.add_argument("--history-only", action="store_true", help="leave out the last 30%%, for choosing settings")
    parser.add_argument("--only", help="the traces to use, with commas between them")
    parser.add_argument("--update-docs", action="store_true", help="rewrite the tables in docs/research/scan.md")
    args = parser.parse_args()
    if args.update_docs and (args.history_only or args.only):
        parser.error("only a whole run may be published")
    try:
        lists = ((args.traces / f"{suite}.tsv").read_text().splitlines() for suite in SUITES)
        entries = [entry for lines in lists for entry in csv.DictReader(lines, delimiter="\t")]
        chosen = [entry for entry in entries if not args.only or entry["trace"] in args.only.split(",")]
        traces = [read_trace(args.traces, entry, args.history_only) for entry in chosen]
    except OSError as error:
        raise SystemExit(f"{error}: name a folder laid out as docs/research/methods.md describes") from error

    pasts = (Workload(trace.name, "app", trace.start, trace.demand[: trace.scanned]) for trace in traces)
    with (
        tempfile.TemporaryDirectory() as scratch,
        serving(Path(scratch), pasts) as servers,
        ThreadPoolExecutor(os.cpu_count()) as pool,
    ):
        results = list(pool.map(lambda trace: measure(args.binary, servers, Path(scratch), trace), traces))
    header = "Trace,Advice,Capacity,Confidence,Promised,Delivered,"
    header += "HPA above %,foresail above %,HPA starts/h,foresail starts/h"
    print()
    publish("savings", [header.split(","), *map(cells, results)], args.update_docs)
    publish_goals("savings goals", goals(results), args.update_docs)


if __name__ == "__main__":
    main()
