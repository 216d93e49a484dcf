"""Times a scan of many generated workloads with 14 days of history."""

import argparse
import json
import math
import os
import random
import subprocess
import tempfile
import time
from pathlib import Path

from past import DAY, MINUTE
from servers import Workload, serving
from tables import publish, publish_goals

DAYS = 14
WORKLOADS = 200
IN_A_NAMESPACE = 10
MINUTES_ALLOWED = 10
MIB_ALLOWED = 1024


def generated(number: int, end: int) -> Workload:
    """A day's wave with noise. Every third workload also has a burst each hour. They average about ten pods."""
    chance = random.Random(number)
    size, swing, noise = 1.5 * 10 ** chance.random(), chance.uniform(0.2, 0.7), chance.uniform(0.01, 0.08)
    phase, drift, demand = chance.uniform(0, math.tau), 0.0, []
    for minute in range(DAYS * DAY // MINUTE):
        drift = 0.98 * drift + chance.gauss(0, 0.02)
        burst = 1.4 if number % 3 == 0 and minute % 60 < 8 else 1
        wave = 1 + swing * math.sin(phase + math.tau * minute * MINUTE / DAY)
        demand.append(size * wave * burst * math.exp(drift + chance.gauss(0, noise)))
    return Workload(f"team-{number // IN_A_NAMESPACE}", f"app{number}", end - DAYS * DAY, demand)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--workloads", type=int, default=WORKLOADS)
    parser.add_argument("--update-docs", action="store_true", help="rewrite the tables in docs/research/scan.md")
    args = parser.parse_args()
    if args.update_docs and args.workloads != WORKLOADS:
        parser.error("only a whole run may be published")

    end = int(time.time()) // MINUTE * MINUTE
    pasts = (generated(number, end) for number in range(args.workloads))
    print("Filling Prometheus, which is not timed.", flush=True)
    with tempfile.TemporaryDirectory() as scratch, serving(Path(scratch), pasts) as servers:
        folder = Path(scratch)
        files = ["--report", str(folder / "scan.html"), "--manifests", str(folder / "manifests")]
        call = servers.scan_command(args.binary, "-A", "--until", str(end), *files)
        server_before, began = servers.prometheus_cpu_seconds(), time.monotonic()
        with (folder / "scan.json").open("w") as output:
            scan = subprocess.Popen(call, env=servers.environment, stdout=output)
            _, status, usage = os.wait4(scan.pid, 0)
        minutes, server_seconds = (time.monotonic() - began) / 60, servers.prometheus_cpu_seconds() - server_before
        if status != 0:
            raise SystemExit("the scan failed: its message is above")
        rows = json.loads((folder / "scan.json").read_text())["workloads"]

    replayed = [row for row in rows if row["foresail"]]
    pods, mib = sum(row["actual"]["meanReplicas"] for row in replayed), usage.ru_maxrss / 1024
    figures = {
        "Workloads": len(rows),
        "Pods, on average": pods,
        "Cores": len(os.sched_getaffinity(0)),
        "CPU s of the scan": usage.ru_utime + usage.ru_stime,
        "CPU s of Prometheus": server_seconds,
    }
    publish("speed", [list(figures), [f"{value:.0f}" for value in figures.values()]], args.update_docs)
    allowed = MINUTES_ALLOWED * args.workloads / WORKLOADS
    goals = [
        ("Every workload is replayed", f"{len(replayed)} of {args.workloads}", len(replayed) == args.workloads),
        (f"At most {allowed:g} minutes", f"{minutes:.1f}", minutes <= allowed),
        (f"At most {MIB_ALLOWED} MiB", f"{mib:.0f}", mib <= MIB_ALLOWED),
    ]
    publish_goals("speed goals", goals, args.update_docs)


if __name__ == "__main__":
    main()
