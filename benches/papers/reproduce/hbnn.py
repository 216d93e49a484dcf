"""Rossi and others: Tables I to VI and Figures 4 to 9."""

import numpy as np
from scipy.stats import norm

from . import measures, timing
from .baselines import statistical
from .lab import SEEDS, Lab, Run
from .report import Report, cells, with_spread
from .traces import Floats, Series, bridged

HORIZON = 3
DAY = 288
RESOURCES = {"cpu": "CPU", "memory": "Memory"}
POINT = "Conv1D-LSTM"
MODELS = {
    "`hbnn`": "--model hbnn",
    "`lstmd`": "--model lstmd",
    POINT: "--model lstmd -o hbnn.output=point",
    "`hbnn`, the paper's form": "--model hbnn --trials 1 -o hbnn.plain=true -o hbnn.covariance=full "
    "-o hbnn.length=144 -o hbnn.work=4",
}
LEARNED, AVERAGED = "Threshold learned for each cell", "Mean of those thresholds"
MATCHED = "Threshold matched to `hbnn` in hindsight"
# Steps ahead at which the predicted spread is compared.
HORIZONS = [1, 3, 6, 12]
GAUSSIAN = ["`hbnn`", "`lstmd`"]
# The paper's three, then the rest of the calibration curve.
LEVELS = [0.95, 0.97, 0.99, 0.9, 0.91, 0.92, 0.93, 0.94, 0.96, 0.98]
FLAGS = f"--horizon {HORIZON} --levels {','.join(map(str, LEVELS))}"
# MSE and MAE, for CPU and then memory.
PUBLISHED_ERRORS = {
    "`hbnn`": [0.0169, 0.0936, 0.0163, 0.0908],
    "`lstmd`": [0.0167, 0.0937, 0.0163, 0.0878],
    POINT: [0.0172, 0.0942, 0.0174, 0.0905],
    "ARIMA": [0.0206, 0.1031, 0.0202, 0.0982],
    "GARCH": [0.0857, 0.2151, 0.1025, 0.2300],
}
# Success rate, over-prediction, under-prediction and total predicted resources, at 95, 97 and 99%.
PUBLISHED_BOUNDS = {
    "cpu": [[94.87, 155.0, 2.9, 1242.3], [96.83, 176.8, 1.9, 1265.0], [98.63, 218.8, 0.9, 1308.0]],
    "memory": [[95.53, 175.6, 2.4, 1030.7], [96.93, 199.3, 1.6, 1055.2], [98.55, 244.8, 0.8, 1101.6]],
}

Group = list[Series]
Runs = dict[str, list[Run]]


def baselines(lab: Lab, series: Series) -> dict[str, Floats]:
    """Forecasts with the training range as 0 to 1."""
    values, origins = series.unit(bridged(series.values)), series.origins(HORIZON)
    return {
        "ARIMA": lab.baseline(series, statistical.arima, values, origins, HORIZON, DAY, DAY // 4)[:, -1],
        "GARCH": lab.baseline(series, statistical.garch, values, origins, HORIZON, DAY, DAY // 8)[:, -1],
        "Ridge regression, 144 lags": lab.baseline(series, statistical.ridge, values, origins, HORIZON, 144)[:, -1],
        "Last value": values[origins],
    }


def evaluate(lab: Lab, series: Series, seed: int) -> dict[str, Run]:
    """`lstmd` and the point model take the sizes that `hbnn` chose, so that only the last layers differ."""
    tuned = lab.evaluate(series, f"{MODELS['`hbnn`']} {FLAGS}")
    flags = MODELS | {name: f"{MODELS[name]} --trials 1 {tuned.chosen('hbnn')}" for name in (*GAUSSIAN, POINT)}
    return {
        name: tuned if (name, seed) == ("`hbnn`", SEEDS[0]) else lab.evaluate(series, f"{one} {FLAGS} --seed {seed}")
        for name, one in flags.items()
    }


def point_errors(lab: Lab, report: Report, series: dict[str, Group], runs: dict[str, list[Runs]]) -> None:
    """Table I, with the training range as -1 to 1."""
    # For each of the table's columns, the error with each seed.
    errors: dict[str, list[Floats]] = {}
    for resource, group in series.items():
        others = [baselines(lab, one) for one in group]
        actual = [one.unit(one.outcomes(HORIZON)[:, -1]) for one in group]
        # By seed, then by cell.
        forecasts = {
            name: [[one.unit(run.forecast) for one, run in zip(group, by[name], strict=True)] for by in runs[resource]]
            for name in MODELS
        } | {name: [[one[name] for one in others]] for name in others[0]}
        reported = runs[resource][0]["`hbnn`"][0].scores["scaled"]["mse"]
        measures.agree(4 * measures.mse(actual[0], forecasts["`hbnn`"][0][0]), reported, "scaled MSE")
        for name, by_seed in forecasts.items():
            scores = [
                [(4 * measures.mse(*pair), 2 * measures.mae(*pair)) for pair in zip(actual, each, strict=True)]
                for each in by_seed
            ]
            errors.setdefault(name, []).extend(np.mean(scores, axis=1).T)

    def row(name: str) -> list[str]:
        published = ", ".join(cells(PUBLISHED_ERRORS.get(name, []), 4))
        return [name, *(with_spread(column, 4) for column in errors[name]), published]

    header = ["", "CPU MSE", "CPU MAE", "Memory MSE", "Memory MAE", "Published, in that order"]
    report.table("hbnn-errors", header, map(row, errors))


def significance(report: Report, runs: dict[str, list[Runs]]) -> None:
    every = {name: [run for by_seed in runs.values() for by in by_seed for run in by[name]] for name in MODELS}

    def row(name: str) -> list[str]:
        facts = [run.scores["facts"] for run in every[name]]
        spans = [run.scores["trainingRange"]["high"] - run.scores["trainingRange"]["low"] for run in every[name]]
        spreads = [
            f"{np.mean([2 * one[key] / span for one, span in zip(facts, spans, strict=True)]):.4f}"
            if key in facts[0]
            else ""
            for key in ("epistemicSpread", "aleatoricSpread")
        ]
        verdicts = [
            np.sign(one.scores["mse"] - other.scores["mse"])
            for one, other in zip(every[name], every[POINT], strict=True)
            if name in GAUSSIAN and measures.diebold_mariano(one.actual, one.forecast, other.forecast, HORIZON) < 0.05
        ]
        counts = verdicts.count(-1), len(facts) - len(verdicts), verdicts.count(1)
        differences = "{} better, {} the same, {} worse".format(*counts) if name in GAUSSIAN else ""
        return [name, *spreads, differences]

    header = ["", "Epistemic spread", "Aleatoric spread", f"Each series and seed, against the {POINT}"]
    report.table("hbnn-models", header, (row(name) for name in MODELS if name != POINT))


def reported_bounds(group: Group, runs: list[Run]) -> Floats:
    """For each of LEVELS, the mean of the four measures, with the training range as 0 to 1."""

    def scores(series: Series, run: Run) -> list[list[float]]:
        offset = series.low * len(run.actual)
        return [
            [
                100 * level["successRate"],
                level["overPrediction"] / series.span,
                level["underPrediction"] / series.span,
                (level["totalPredicted"] - offset) / series.span,
            ]
            for level in run.scores["levels"]
        ]

    each = np.array([scores(series, run) for series, run in zip(group, runs, strict=True)])
    direct = measures.bound_score(group[0].unit(runs[0].actual), group[0].unit(runs[0].upper))
    for ours, foresails in zip(direct, each[0, 0], strict=True):
        measures.agree(ours, foresails, "the bound's score")
    return np.array(each.mean(axis=0))


def with_threshold(group: Group, runs: list[Run], threshold: float) -> Floats:
    pairs = zip(group, runs, strict=True)
    scores = [measures.bound_score(one.unit(run.actual), one.unit(run.forecast) + threshold) for one, run in pairs]
    return np.array(np.mean(scores, axis=0))


def bounds(group: Group, runs: Runs) -> dict[str, Floats]:
    """Tables II to V: (level, measure) for each way to get a bound."""
    scores = {name: reported_bounds(group, runs[name]) for name in GAUSSIAN}
    pairs = list(zip(group, runs[POINT], strict=True))
    learned = np.mean([[level["threshold"] / one.span for level in run.scores["levels"]] for one, run in pairs], axis=0)
    misses = np.concatenate([(run.actual - run.forecast) / one.span for one, run in pairs])
    matched = np.quantile(misses, scores["`hbnn`"][:, 0] / 100)
    return scores | {
        LEARNED: reported_bounds(group, runs[POINT]),
        AVERAGED: np.array([with_threshold(group, runs[POINT], one) for one in learned]),
        MATCHED: np.array([with_threshold(group, runs[POINT], one) for one in matched]),
    }


def bounds_table(report: Report, resource: str, scores: dict[str, Floats]) -> None:
    rows = {"`hbnn`, published": np.array(PUBLISHED_BOUNDS[resource]), **scores}
    header = [f"{RESOURCES[resource]}: SR %, OP, UP, TPR", *(f"At {level:.0%}" for level in LEVELS[:3])]
    report.table(
        f"hbnn-bounds-{resource}",
        header,
        (
            [name, *("{:.1f}, {:.0f}, {:.1f}, {:.0f}".format(*level) for level in each[:3])]
            for name, each in rows.items()
        ),
    )


def advantages(report: Report, by_seed: dict[str, list[dict[str, Floats]]]) -> None:
    """The two comparisons of bounds that the verdicts rest on, with their spread between seeds."""

    def saved(scores: dict[str, Floats]) -> Floats:
        return np.array(100 * (1 - scores["`hbnn`"][:3, 1] / scores[MATCHED][:3, 1]))

    def nearer(scores: dict[str, Floats]) -> Floats:
        misses = {name: np.abs(each[:3, 0] - 100 * np.array(LEVELS[:3])) for name, each in scores.items()}
        return np.array(np.min([misses[name] for name in ("`lstmd`", LEARNED, AVERAGED)], axis=0) - misses["`hbnn`"])

    comparisons = {
        "less over-prediction than the matched threshold, %": saved,
        "success rate nearer its target than the next best, points": nearer,
    }
    rows = [
        [f"{RESOURCES[resource]}: {name}", *(with_spread(level, 2) for level in np.transpose(list(map(how, each))))]
        for name, how in comparisons.items()
        for resource, each in by_seed.items()
    ]
    report.table("hbnn-advantages", ["`hbnn` has", *(f"At {level:.0%}" for level in LEVELS[:3])], rows)


def runtimes(lab: Lab, report: Report, series: Series) -> None:
    """Table VI."""
    shares, fresh = (0.2, 0.4, 0.6, 0.8), [6, 12, 18, 24]

    def row(name: str) -> list[str]:
        flags = f"{MODELS[name]} --horizon {HORIZON} --trials 1"
        times = [timing.measure(lab, [series], flags, share, fresh * (share == shares[-1])) for share in shares]
        training = ", ".join(cells((one["trainSeconds"] for one in times), 1))
        updates = ", ".join(cells((1000 * seconds for seconds in times[-1]["updateSeconds"]), 0))
        return [name, training, updates, f"{1000 * times[-1]['forecastSeconds']:.2f}"]

    header = [
        "One candidate",
        "Training on 20, 40, 60, 80%, s",
        "Fine-tuning on 6, 12, 18, 24 samples, ms",
        "Forecast, ms",
    ]
    published = ["`hbnn`, published, on a GPU", "57, 116, 156, 204", "5000, 4300, 4300, 4500", "0.5"]
    report.table("hbnn-runtime", header, [published, *map(row, [*GAUSSIAN, POINT])])


def spread(series: Series, run: Run) -> Floats:
    """The predicted standard deviation, with the training range as -1 to 1."""
    return np.array(2 * (run.upper - run.forecast) / norm.ppf(run.scores["confidence"]) / series.span)


def spread_by_horizon(lab: Lab, report: Report, series: Series) -> list[list[float]]:
    """Figure 6: (model, horizon)."""
    runs = [
        [lab.evaluate(series, f"{MODELS[name]} --horizon {one} --trials 1") for one in HORIZONS] for name in GAUSSIAN
    ]
    spreads = [[float(spread(series, run).mean()) for run in each] for each in runs]
    header = ["Predicted standard deviation, CPU of cell a", *(f"{5 * steps} min ahead" for steps in HORIZONS)]
    report.table("hbnn-horizons", header, ([name, *cells(one, 3)] for name, one in zip(GAUSSIAN, spreads, strict=True)))
    return spreads


def plot(
    report: Report, cpu: Group, runs: Runs, scores: dict[str, dict[str, Floats]], spreads: list[list[float]]
) -> None:
    order = np.argsort(LEVELS)
    with report.plot("hbnn", 2, 3) as (first, last, growth, *calibration, cost):
        for axes, cell, title in ((first, 0, "Cell a (Fig. 4)"), (last, -1, "Cell h (Fig. 5)")):
            run, hours = runs["`hbnn`"][cell], np.arange(DAY) / 12
            axes.plot(hours, cpu[cell].unit(run.actual)[:DAY], label="CPU demand")
            axes.plot(hours, spread(cpu[cell], run)[:DAY], label="predicted deviation")
            axes.set(title=title, xlabel="hours")
        growth.plot(np.multiply(HORIZONS, 5), np.transpose(spreads), marker="o")
        growth.set(title="Mean deviation, cell a (Fig. 6)", xlabel="minutes ahead")
        for axes, (resource, by_name), figure in zip(calibration, scores.items(), (7, 8), strict=True):
            for score in list(by_name.values())[:3]:
                axes.plot(100 * np.sort(LEVELS), score[order, 0], marker="o")
            axes.plot([90, 99], [90, 99], color="#aaaaaa", linestyle=":")
            axes.set(title=f"{RESOURCES[resource]} (Fig. {figure})", xlabel="confidence, %", ylabel="success rate, %")
        for label, score in zip(("hbnn", "lstmd", "learned threshold"), scores["cpu"].values(), strict=False):
            cost.plot(score[order, 3], score[order, 0], marker="o", label=label)
        cost.set(title="CPU (Fig. 9)", xlabel="total predicted resources", ylabel="success rate, %")
        first.legend()
        cost.legend()


def run(lab: Lab, report: Report) -> None:
    columns = [lab.columns(f"google-2019-{cell}") for cell in "abcdefgh"]
    series = {resource: [cell[resource] for cell in columns] for resource in RESOURCES}

    def by_model(group: Group, seed: int) -> Runs:
        each = [evaluate(lab, one, seed) for one in group]
        return {name: [one[name] for one in each] for name in MODELS}

    runs = {resource: [by_model(group, seed) for seed in SEEDS] for resource, group in series.items()}
    point_errors(lab, report, series, runs)
    significance(report, runs)
    by_seed = {resource: [bounds(series[resource], one) for one in runs[resource]] for resource in RESOURCES}
    scores = {
        resource: {name: np.mean([one[name] for one in each], axis=0) for name in each[0]}
        for resource, each in by_seed.items()
    }
    for resource in RESOURCES:
        bounds_table(report, resource, scores[resource])
    advantages(report, by_seed)
    runtimes(lab, report, series["cpu"][0])
    plot(report, series["cpu"], runs["cpu"][0], scores, spread_by_horizon(lab, report, series["cpu"][0]))
