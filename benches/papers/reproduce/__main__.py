"""The command line of `benches/papers/run`."""

import argparse
import json
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

from . import attention, bayes, gru, hbnn, loaddynamics
from .lab import Lab
from .report import Report

ROOT = Path(__file__).resolve().parents[3]
PAPERS = {"loaddynamics": loaddynamics, "hbnn": hbnn, "attention": attention, "gru": gru, "bayes": bayes}


def build() -> tuple[Path, Path]:
    """The foresail binary and the benchmark's Rust helper."""
    command = "cargo build --release --locked --bin foresail --bench papers --message-format json-render-diagnostics"
    built = subprocess.run(command.split(), cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True)
    messages = [json.loads(line) for line in built.stdout.splitlines()]
    paths = {message["target"]["name"]: message["executable"] for message in messages if message.get("executable")}
    return Path(paths["foresail"]), Path(paths["papers"])


def main() -> None:
    parser = argparse.ArgumentParser("benches/papers/run", description="Reproduces the papers' tables and figures.")
    parser.add_argument("traces", type=Path, help="the folder with the traces that docs/research/papers.md lists")
    parser.add_argument("--only", choices=PAPERS, action="append", help="one paper; may be repeated")
    parser.add_argument("--output", type=Path, default=ROOT / "target/papers", help="for the report and kept results")
    parser.add_argument("--keep", action="store_true", help="reuse results even if the code has changed since")
    parser.add_argument("--update-docs", action="store_true", help="put the tables and plots into docs/")
    parser.add_argument("--built", type=Path, nargs=2, metavar=("FORESAIL", "HELPER"), help="skip the build")
    args = parser.parse_args()
    if not args.traces.is_dir():
        parser.error(f"{args.traces} is not a folder")
    # statsmodels and scikit-learn warn of slow convergence in some of the thousands of small fits.
    warnings.simplefilter("ignore")

    foresail, helper = args.built or build()
    lab, report = Lab(args.traces, foresail, helper, args.output / "results", args.keep), Report(args.output)
    for name in args.only or PAPERS:
        PAPERS[name].run(lab, report)
    (args.output / "report.md").write_text(report.markdown())
    if args.update_docs:
        page, plots = ROOT / "docs/research/papers.md", ROOT / "docs/research/papers"
        page.write_text(report.fill(page.read_text()))
        plots.mkdir(exist_ok=True)
        for plot in report.plots:
            shutil.copy(plot, plots)
    print(f"\nThe experiments took {sum(lab.spent.values()) / 60:.1f} CPU-minutes. See {args.output / 'report.md'}.")


if __name__ == "__main__":
    try:
        main()
    except FileNotFoundError as error:
        sys.exit(f"error: {error.filename} is missing; docs/research/papers.md lists what the benchmark needs")
    except subprocess.CalledProcessError as error:
        sys.exit(f"error: {' '.join(error.cmd)} failed; run this again to resume from there")
