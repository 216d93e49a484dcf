"""Setayesh, Hadian and Prodan: Table II and Figures 5 to 11.

Errors cover the three steps of a forecast of CPU load, scaled so that the training range is 0 to 1. Each network is
trained once for each seed and stored. Pruning and online learning then start from that same network.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from . import measures, timing
from .baselines import statistical
from .convergence import Curve, stopped_by_validation
from .lab import SEEDS, Json, Lab, Stored
from .report import Report, cells, with_spread
from .traces import Floats, Indices, Series, as_json, bridged

HORIZON = 3
TRACES = {"Bitbrains": "bitbrains-vm-1005", "Alibaba": "alibaba-2018-host-1935"}
PATIENCE = 10
PLAIN = f"--model gru --horizon {HORIZON} --trials 1 -o gru.plain=true -o gru.prune=0"
# The share of the training examples, the latest, on which `gru` validates.
VALIDATION_SHARE = 0.2
# Layers, units and samples read.
Size = tuple[int, int, int]
GRID: list[Size] = list(product((1, 3, 5), (32, 64), (4, 8, 12)))
# The paper's Table II, best first.
PUBLISHED_BEST: list[Size] = [(3, 64, 12), (1, 32, 12), (1, 32, 4), (1, 32, 8)]
OURS = "GRU, the paper's network"
VARIANTS = {
    OURS: "",
    "LSTM, the same size": "-o gru.cell=lstm",
    "Plain RNN, the same size": "-o gru.cell=rnn",
}
AMOUNTS = [0, 0.05, 0.1, 0.2]
PRUNING = {"l1": "L1", "random": "Random"}
BATCHES = [64, 128, 256]
# For each method: its name, the option that is chosen on the validation part, and that option's values.
ONLINE: dict[str, tuple[str, str, list[float]]] = {
    "gd": ("Gradient descent", "onlineRate", [0.001, 0.005, 0.02, 0.1, 0.5]),
    "lbfgs": ("L-BFGS", "onlineSteps", [1, 2, 5]),
}


def sized(size: Size) -> str:
    return "{} -o gru.layers={} -o gru.units={} -o gru.length={}".format(PLAIN, *size)


def describe(size: Size) -> str:
    return "{} x {}, {} samples".format(*size)


@dataclass(frozen=True)
class Host:
    lab: Lab
    # CPU first.
    columns: list[Series]

    @property
    def cpu(self) -> Series:
        return self.columns[0]

    @cached_property
    def training(self) -> Series:
        known = np.arange(len(self.cpu.values)) <= self.cpu.split - HORIZON
        return self.lab.subset(self.cpu, "training", known)[self.cpu.column]

    def flags(self, size: Size, variant: str, seed: int) -> str:
        return f"{sized(size)} -o gru.patience={PATIENCE} {variant} --seed {seed}"

    def network(self, size: Size, variant: str, seed: int) -> Stored:
        """Fitted on the samples that `foresail evaluate` fits on."""
        return self.lab.train(self.training, self.flags(size, variant, seed))

    def networks(self, size: Size = PUBLISHED_BEST[0], variant: str = "") -> list[Stored]:
        return [self.network(size, variant, seed) for seed in SEEDS]

    def curve(self, network: Stored) -> Curve:
        return Curve(np.array(network.trials[0]["epochLosses"]) / self.cpu.span, PATIENCE)

    def validation(self) -> Indices:
        """Origins from which the networks were validated and not trained."""
        whole = np.isfinite(np.lib.stride_tricks.sliding_window_view(self.cpu.values, HORIZON + 1).sum(axis=1))
        examples = np.flatnonzero(whole[: self.cpu.split + 1 - 2 * HORIZON])
        return examples[int(len(examples) * (1 - VALIDATION_SHARE)) :].astype(np.int64)

    def paths(self, network: Stored, seed: int, origins: Indices, options: Json) -> Floats:
        def make() -> Json:
            request = {"study": "varyGru", "model": str(network.path), "origins": origins.tolist(), "seed": seed}
            request["columns"] = [as_json(column.values) for column in self.columns]
            return self.lab.ask({**request, "options": {"prune": 0, "online": "none", **options}})

        paths = self.lab.measured(f"paths of {network.path.stem} from {origins[0]} with {options}", self.cpu, make)
        # After a long gap there is no forecast, and `foresail evaluate` leaves such a path out too.
        return np.array([path or [np.nan] * HORIZON for path in paths])

    def score(self, origins: Indices, paths: Floats) -> Floats:
        """RMSE and MAE."""
        actual = self.cpu.values[origins[:, None] + np.arange(1, HORIZON + 1)]
        return np.array([measure(actual, paths) / self.cpu.span for measure in (measures.rmse, measures.mae)])

    def errors(self, networks: list[Stored], options: Json) -> Floats:
        """On the test part: (measure, seed)."""
        origins, pairs = self.cpu.origins(HORIZON), zip(networks, SEEDS, strict=False)
        return np.array([self.score(origins, self.paths(*pair, origins, options)) for pair in pairs]).T

    def relative(self, options: Json) -> Floats:
        """For each seed, the test RMSE of the paper's network with `options` as a share of its RMSE without."""
        return np.array(self.errors(self.networks(), options)[0] / self.errors(self.networks(), {})[0])

    def relative_in_validation(self, options: Json) -> float:
        """The same on the validation part, for the first seed."""
        network, origins = self.networks()[0], self.validation()
        varied = self.score(origins, self.paths(network, SEEDS[0], origins, options))
        frozen = self.score(origins, self.paths(network, SEEDS[0], origins, {}))
        return float(varied[0] / frozen[0])

    def evaluated(self, flags: str) -> Floats:
        path = self.lab.evaluate(self.cpu, f"{flags} --threshold 0%").scores["path"]
        return np.array([path[measure] / self.cpu.span for measure in ("rmse", "mae")])

    def baselines(self) -> dict[str, Floats]:
        """(measure, seed)."""
        cpu, origins = self.cpu, self.cpu.origins(HORIZON)
        inputs = np.column_stack([column.unit(bridged(column.values)) for column in self.columns])
        values = inputs[:, 0]
        paths = {
            "ARIMA": [self.lab.baseline(cpu, statistical.arima, values, origins, HORIZON, len(values), len(origins))],
            "Random forest": [
                self.lab.baseline(cpu, statistical.random_forest, inputs, origins, HORIZON, 12, seed) for seed in SEEDS
            ],
            "Last value": [np.repeat(values[origins, None], HORIZON, axis=1)],
        }
        return {
            name: np.array([self.score(origins, cpu.low + cpu.span * one) for one in each]).T
            for name, each in paths.items()
        }


def rank_grid(report: Report, hosts: dict[str, Host]) -> dict[str, dict[Size, float]]:
    """Table II, with the first seed. Gives each host's sizes with their validation RMSE, best first."""
    curves = {
        name: {size: host.curve(host.network(size, "", SEEDS[0])) for size in GRID} for name, host in hosts.items()
    }
    ranked = {
        name: {size: by[size].lowest for size in sorted(GRID, key=lambda size: by[size].lowest)}
        for name, by in curves.items()
    }

    def row(size: Size) -> list[str]:
        published = str(PUBLISHED_BEST.index(size) + 1) if size in PUBLISHED_BEST else ""
        places = [f"{by[size]:.4f} ({list(by).index(size) + 1})" for by in ranked.values()]
        each = [by[size] for by in curves.values()]
        epochs = ", ".join(str(curve.best_epoch) for curve in each)
        return [describe(size), published, *places, epochs, stopped_by_validation(each)]

    header = ["Validation RMSE (rank)", "Published rank", *hosts, "Best epochs", "Stopped by validation"]
    report.table("gru-grid", header, map(row, GRID))
    return ranked


def compare(report: Report, hosts: dict[str, Host], winners: dict[str, Size]) -> None:
    """Figure 7."""
    results = []
    curves: dict[str, list[Curve]] = defaultdict(list)
    for name, host in hosts.items():
        networks = {label: host.networks(variant=variant) for label, variant in VARIANTS.items()}
        networks["GRU, the grid's winner here"] = host.networks(winners[name])
        for label, each in networks.items():
            curves[label] += [host.curve(network) for network in each]
        ours = {label: host.errors(each, {}) for label, each in networks.items()}
        results.append(ours | host.baselines())

    def row(label: str) -> list[str]:
        errors = [with_spread(measure, 4) for each in results for measure in each[label]]
        return [label, *errors, stopped_by_validation(curves[label]) if label in curves else ""]

    header = [f"{name}: {measure}" for name in hosts for measure in ("RMSE", "MAE")]
    report.table("gru-errors", ["", *header, "Stopped by validation"], map(row, results[0]))


def prune(report: Report, hosts: dict[str, Host]) -> tuple[dict[str, Floats], list[float]]:
    """Figures 8 and 9. Gives each method's ratios as (host, amount, seed), and the milliseconds of a forecast."""
    ratios = {
        name: np.array(
            [
                [host.relative({"prune": amount, "pruneBy": by} if amount else {}) for amount in AMOUNTS]
                for host in hosts.values()
            ]
        )
        for by, name in PRUNING.items()
    }
    first = hosts["Bitbrains"]
    # A forecast's time depends on the network's size alone, so these are hardly trained.
    flags = [f"{sized(PUBLISHED_BEST[0])} -o gru.prune={amount} -o gru.work=0.01" for amount in AMOUNTS]
    sizes = [timing.measure(first.lab, first.columns, one, 0.1, []) for one in flags]
    milliseconds = [1000 * size["forecastSeconds"] for size in sizes]
    rows = [
        [f"{host}, {name}: RMSE / unpruned", "1", *(with_spread(one, 3) for one in each[index, 1:])]
        for index, host in enumerate(hosts)
        for name, each in ratios.items()
    ]
    rows.append(["Parameters", *cells((size["parameters"] for size in sizes), 0)])
    rows.append(["Forecast, ms", *cells(milliseconds, 3)])
    report.table("gru-pruning", ["Units removed", *(f"{amount:.0%}" for amount in AMOUNTS)], rows)
    return ratios, milliseconds


def online_options(host: Host, method: str, batch: int) -> Json:
    """With the setting that has the least RMSE on the validation part."""
    _, option, values = ONLINE[method]
    settings = [{"online": method, "onlineBatch": batch, option: value} for value in values]
    return min(settings, key=host.relative_in_validation)


def learn_online(report: Report, hosts: dict[str, Host]) -> dict[str, Floats]:
    """Figure 11. Gives each method's ratios as (host, batch, seed)."""
    ratios, rows = {}, []
    for method, (name, option, _) in ONLINE.items():
        chosen = {label: [online_options(host, method, batch) for batch in BATCHES] for label, host in hosts.items()}
        ratios[name] = np.array([[host.relative(one) for one in chosen[label]] for label, host in hosts.items()])
        for label, by_batch in zip(hosts, ratios[name], strict=True):
            pairs = zip(by_batch, chosen[label], strict=True)
            rows.append([f"{name}, {label}", *(f"{with_spread(each, 3)} ({one[option]})" for each, one in pairs)])
    header = ["Test RMSE / without online learning (rate or steps)", *(f"Batches of {one}" for one in BATCHES)]
    report.table("gru-online", header, rows)

    _, option, rates = ONLINE["gd"]
    settings = [{"online": "gd", "onlineBatch": BATCHES[0], option: rate} for rate in rates]
    rows = [[label, *cells(map(host.relative_in_validation, settings), 3)] for label, host in hosts.items()]
    report.table("gru-rates", ["Validation RMSE / without online learning", *(f"Rate {one}" for one in rates)], rows)
    return ratios


def check_against_evaluate(host: Host) -> None:
    """A stored network that is pruned and learns online afterwards must score as one that `evaluate` fits so."""
    size, options = PUBLISHED_BEST[2], {"prune": 0.1, "online": "gd", "onlineBatch": 64, "onlineRate": 0.1}
    flags = host.flags(size, " ".join(f"-o gru.{name}={value}" for name, value in options.items()), SEEDS[0])
    found = host.errors([host.network(size, "", SEEDS[0])], options)[0, 0]
    measures.agree(found, host.evaluated(f"{flags} --refresh-every 1")[0], "the RMSE of a varied network")


def run(lab: Lab, report: Report) -> None:
    hosts = {name: Host(lab, list(lab.columns(trace).values())) for name, trace in TRACES.items()}
    hosts["Google"] = Host(lab, list(lab.busy_google_host().values()))
    check_against_evaluate(hosts["Google"])
    ranked = rank_grid(report, hosts)
    compare(report, hosts, {name: next(iter(sizes)) for name, sizes in ranked.items()})
    pruning, milliseconds = prune(report, hosts)
    learning = learn_online(report, hosts)

    first = hosts["Bitbrains"]
    with report.plot("gru", 2, 3) as (grid, frozen, adapted, speed, damage, gain):
        best = list(ranked["Bitbrains"].items())[:4]
        grid.bar([describe(size).replace(", ", "\n") for size, _ in best], [loss for _, loss in best])
        grid.set(title="Best of the grid, Bitbrains (Fig. 5)", ylabel="validation RMSE")
        grid.tick_params(axis="x", labelsize=6)
        # The tenth batch of 128, as in the paper.
        origins, shown = first.cpu.origins(HORIZON), slice(9 * 128, 10 * 128)
        for axes, options, title in (
            (frozen, {}, "Step 3, and the load in grey (Fig. 6)"),
            (adapted, online_options(first, "gd", 128), "With online learning (Fig. 10)"),
        ):
            axes.plot(first.cpu.outcomes(HORIZON)[shown, -1], color="#aaaaaa")
            axes.plot(first.paths(first.networks()[0], SEEDS[0], origins, options)[shown, -1])
            axes.set(title=title, xlabel="samples", ylabel="CPU, %")
        speed.plot(AMOUNTS, milliseconds, marker="o")
        speed.set(title="Forecast time (Fig. 8)", xlabel="share pruned", ylabel="ms", ylim=(0, None))
        for axes, ticks, lines in ((damage, AMOUNTS, pruning), (gain, BATCHES, learning)):
            for name, ratios in lines.items():
                axes.plot(ticks, np.exp(np.log(ratios).mean(axis=(0, 2))), marker="o", label=name)
            axes.legend()
        damage.set(title="Pruning, all hosts (Fig. 9)", xlabel="share pruned", ylabel="RMSE / unpruned")
        gain.set(title="Online learning, all hosts (Fig. 11)", xlabel="batch", ylabel="RMSE / frozen", xticks=BATCHES)
