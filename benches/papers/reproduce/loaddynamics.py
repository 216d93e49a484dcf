"""Jayakumar and others: Figures 5, 9 and 10, and Table IV."""

from dataclasses import dataclass

import numpy as np

from . import measures
from .baselines import arrivals
from .lab import SEEDS, Lab, Run
from .report import Report, cells, with_spread
from .traces import Floats, Indices, Series, bridged, collector_faults

OURS, UNMULTIPLIED, PLAIN = "`lstm`", "`lstm` without its multiplier", "Paper's form"
WIKIPEDIA = "Wikipedia, 60 min"
# Name: trace, minutes in an interval, and the MAPE that the paper's text gives.
CONFIGURATIONS = {
    "Facebook, 5 min": ("facebook-2010-jobs", 5, "43"),
    "Google, 30 min": ("google-2011-jobs", 30, ""),
    "Azure, 30 min": ("azure-2017-vm-arrivals", 30, ""),
    "Azure, 60 min": ("azure-2017-vm-arrivals", 60, ""),
    WIKIPEDIA: ("wikipedia-en-2014", 60, "1 (5 to 30 min)"),
}
RIVALS = {
    "CloudInsight": arrivals.cloudinsight,
    "CloudScale": arrivals.cloudscale,
    "Wood et al.": arrivals.wood,
    "AR on logs": arrivals.log_autoregression,
    "Last value": arrivals.last_value,
}
# A rival's multiplier is fitted on the validation part, or on so many of its newest samples.
MOST_VALIDATION_SAMPLES = 300
TRIALS = 100
SEARCHED = ["Facebook, 5 min", "Google, 30 min"]
STRATEGIES = {"Bayesian": "bayesian", "Random": "random", "Grid": "grid"}
# The usual first candidate, and a grid with up to five values of each of the four hyperparameters.
BRUTE_FORCE_TRIALS = 1 + 5**4
PROVISIONED = "Azure, 60 min"
# The paper divides the jobs by 100, and an hour's mean of two half hours is half of their sum.
JOBS_PER_UNIT = 0.02
# The paper gives neither time, and only their ratio matters.
JOB_SECONDS, STARTUP_SECONDS = 120, [30, 60, 120, 300, 1200]
FLAGS = (
    "--model lstm --horizon 1 "
    f"--provision --jobs-per-unit {JOBS_PER_UNIT} --vm-startup {STARTUP_SECONDS[0]}s --job-time {JOB_SECONDS}s"
)

# By method: (seed, test sample). A method without randomness has one row.
Forecasts = dict[str, Floats]


@dataclass(frozen=True)
class Case:
    """One configuration, with a run of each form for each seed."""

    default: list[Run]
    plain: list[Run]
    unmultiplied: Forecasts
    multiplied: Forecasts

    @property
    def actual(self) -> Floats:
        return self.default[0].actual


def load(lab: Lab, name: str) -> Series:
    trace, minutes, _ = CONFIGURATIONS[name]
    (series,) = lab.columns(trace, minutes).values()
    if name == WIKIPEDIA:
        return lab.subset(series, "sound", ~collector_faults(series.values, 24))[series.column]
    return series


def form(plain: bool) -> str:
    return f"{FLAGS} -o lstm.plain={str(plain).lower()}"


def search(lab: Lab, series: Series, plain: bool, strategy: str, trials: int = TRIALS, seed: int = SEEDS[0]) -> Run:
    seeded = "" if seed == SEEDS[0] else f"--seed {seed}"
    return lab.evaluate(series, f"{form(plain)} -o lstm.search={strategy} --trials {trials} {seeded}")


def search_once(lab: Lab, series: Series, plain: bool, strategy: str = "bayesian", trials: int = TRIALS) -> list[Run]:
    """A search, and then its winner trained again with the other seeds."""
    tuned = search(lab, series, plain, strategy, trials)
    again = (f"{form(plain)} --trials 1 {tuned.chosen('lstm')} --seed {seed}" for seed in SEEDS[1:])
    return [tuned, *(lab.evaluate(series, one) for one in again)]


def study(lab: Lab, series: Series) -> Case:
    default, plain = search_once(lab, series, plain=False), search_once(lab, series, plain=True)
    measures.agree(measures.mape(default[0].actual, default[0].forecast), default[0].scores["mapePercent"], "MAPE")
    unmultiplied = {
        PLAIN: np.array([run.forecast for run in plain]),
        UNMULTIPLIED: np.array([run.forecast / run.scores["facts"]["multiplier"] for run in default]),
    }
    multiplied = {OURS: np.array([run.forecast for run in default])}
    values = bridged(series.values)
    validation: Indices = np.arange(series.split * 3 // 4, series.split - 1)[-MOST_VALIDATION_SAMPLES:]
    for name, rival in RIVALS.items():
        unmultiplied[name] = lab.baseline(series, rival, values, series.origins(1))[None]
        earlier = lab.baseline(series, rival, values, validation)
        multiplied[name] = unmultiplied[name] * measures.least_mape_multiplier(series.values[validation + 1], earlier)
    return Case(default, plain, unmultiplied, multiplied)


def accuracy(report: Report, table: str, cases: dict[str, Case], forecasts: list[Forecasts]) -> dict[str, Floats]:
    """Figure 9. Gives each method's MAPE as (configuration, seed)."""
    pairs = list(zip(cases.values(), forecasts, strict=True))
    errors = {
        method: np.array([[measures.mape(case.actual, one) for one in by[method]] for case, by in pairs])
        for method in forecasts[0]
    }
    rows = [[name, *(with_spread(one, 1) for one in (*each, each.mean(axis=0)))] for name, each in errors.items()]
    if PLAIN in errors:
        rows.insert(0, ["Published", *(CONFIGURATIONS[name][2] for name in cases), "18 (of 14)"])
    report.table(table, ["Test MAPE, %", *cases, "Mean"], rows)
    return errors


def losses(run: Run) -> Floats:
    return np.array([np.nan if trial["loss"] is None else trial["loss"] for trial in run.scores["trials"]])


def trial_count(run: Run) -> str:
    trials = run.scores["trials"]
    return f"{len(trials)} ({sum(trial['end'] == 'dropped' for trial in trials)})"


def choices(report: Report, cases: dict[str, Case]) -> None:
    """Figure 5 and Table IV."""

    def row(name: str, form: str, run: Run) -> list[str]:
        spread = ", ".join(cells(np.nanquantile(losses(run), [0, 0.5, 1]), 1))
        figures = [spread, f"{run.scores['mapePercent']:.1f}", f"{run.seconds:.0f}"]
        return [name, form, run.scores["description"], trial_count(run), *figures]

    rows = [row(name, PLAIN, case.plain[0]) for name, case in cases.items()]
    rows += [row(name, OURS, case.default[0]) for name, case in cases.items()]
    header = ["Chosen", "Trials (dropped)", "Validation MAPE, %: best, median, worst", "Test MAPE, %", "CPU seconds"]
    report.table("loaddynamics-choices", ["", "Form", *header], rows)


def searches_of(lab: Lab, series: Series) -> dict[str, list[Run]]:
    """In the paper's form, with a run for each seed."""
    repeated = {
        name: [search(lab, series, True, strategy, seed=seed) for seed in SEEDS]
        for name, strategy in STRATEGIES.items()
    }
    return repeated | {"Brute force": search_once(lab, series, True, "grid", BRUTE_FORCE_TRIALS)}


def compare_searches(report: Report, searches: dict[str, dict[str, list[Run]]]) -> None:
    def row(configuration: str, name: str, runs: list[Run]) -> list[str]:
        searched = runs if name in STRATEGIES else runs[:1]
        validation = with_spread([np.nanmin(losses(run)) for run in searched], 1)
        test = with_spread([run.scores["mapePercent"] for run in runs], 1)
        seconds = with_spread([run.seconds for run in searched], 0)
        return [configuration, name, str(len(losses(runs[0]))), validation, test, seconds]

    header = ["", "Search", "Trials", "Best validation MAPE, %", "Test MAPE, %", "CPU seconds"]
    rows = [row(configuration, name, runs) for configuration, by in searches.items() for name, runs in by.items()]
    report.table("loaddynamics-search", header, rows)


def provision(report: Report, case: Case) -> dict[str, Floats]:
    """Figure 10. Gives each method's rates of under- and over-provisioning."""
    forecasts = {PLAIN: case.unmultiplied[PLAIN], OURS: case.multiplied[OURS]} | case.unmultiplied

    def outcomes(method: str, startup: float) -> Floats:
        """(measure, seed)."""
        jobs, predicted = case.actual * JOBS_PER_UNIT, forecasts[method] * JOBS_PER_UNIT
        return np.array([measures.provisioning(jobs, one, startup, JOB_SECONDS) for one in predicted]).T

    reported = case.default[0].scores["provisioning"]["intervalTurnaroundSeconds"]
    measures.agree(outcomes(OURS, STARTUP_SECONDS[0])[1, 0], reported, "turnaround")
    # With a start of 100 s, the mean wait of an interval in seconds is the percentage of intervals that wait.
    rates = {name: outcomes(name, 100)[1:] - [[JOB_SECONDS], [0], [0]] for name in forecasts}
    header = ["", "Intervals in which a job waits, %", "Under-provisioning, %", "Over-provisioning, %"]
    rows = [[name, *(with_spread(rate, 1) for rate in each)] for name, each in rates.items()]
    report.table("loaddynamics-vms", header, rows)

    def saving(method: str, rival: str, startup: float) -> str:
        return with_spread(100 * (1 - outcomes(method, startup)[1] / outcomes(rival, startup)[1]), 1)

    rows = [
        [f"{method} against {rival}", published, *(saving(method, rival, startup) for startup in STARTUP_SECONDS)]
        for method in (PLAIN, UNMULTIPLIED, OURS)
        for rival, published in (("CloudInsight", "24.6"), ("Wood et al.", "38.1"))
    ]
    header = ["Turnaround saved, %", "Published", *(f"Start of {seconds} s" for seconds in STARTUP_SECONDS)]
    report.table("loaddynamics-turnaround", header, rows)
    return {name: each[1:].mean(axis=1) for name, each in rates.items() if name != UNMULTIPLIED}


def run(lab: Lab, report: Report) -> None:
    cases = {name: study(lab, load(lab, name)) for name in CONFIGURATIONS}
    errors = accuracy(report, "loaddynamics-mape", cases, [case.unmultiplied for case in cases.values()])
    accuracy(report, "loaddynamics-multiplied", cases, [case.multiplied for case in cases.values()])
    choices(report, cases)
    searches = {name: searches_of(lab, load(lab, name)) for name in SEARCHED}
    compare_searches(report, searches)
    rates = provision(report, cases[PROVISIONED])

    with report.plot("loaddynamics", 2, 2) as (bars, spread, progress, vms):
        means, labels = np.array([each.mean(axis=1) for each in errors.values()]).T, list(errors)
        ticks = [name.replace(", ", "\n") for name in cases]
        bars.grouped_bar(means, tick_labels=ticks, labels=[name.replace("`", "") for name in labels])
        bars.set(title="Prediction error, no multipliers (Fig. 9)", ylabel="MAPE, %")
        for name, case in cases.items():
            spread.plot(np.sort(losses(case.plain[0])), label=name)
        spread.set(title="Every trial, the paper's form (Fig. 5)", xlabel="rank", ylabel="validation MAPE, %")
        for name, (one, *_) in searches[SEARCHED[0]].items():
            progress.semilogx(np.arange(len(losses(one))) + 1, np.fmin.accumulate(losses(one)), label=name)
        progress.set(title=f"Best so far, {SEARCHED[0]}", xlabel="trials", ylabel="validation MAPE, %")
        names = [name.strip("`").replace(" ", "\n", 1).replace("Cloud", "Cloud\n") for name in rates]
        vms.grouped_bar(np.array(list(rates.values())), tick_labels=names, labels=["under", "over"])
        vms.set(title=f"Provisioning, {PROVISIONED} (Fig. 10)", ylabel="% of VMs needed")
        for axes in (bars, spread, vms):
            axes.margins(y=0.55)
        spread.set_ylim(bottom=0)
        for axes in (bars, spread, progress, vms):
            axes.legend(ncols=2)
