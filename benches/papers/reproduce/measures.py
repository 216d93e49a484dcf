"""The papers' measures, for the baselines. foresail's own results are checked against them."""

import numpy as np
from scipy import stats

from .traces import Floats


def mse(actual: Floats, forecast: Floats) -> float:
    return float(np.nanmean((forecast - actual) ** 2))


def rmse(actual: Floats, forecast: Floats) -> float:
    return float(np.sqrt(mse(actual, forecast)))


def mae(actual: Floats, forecast: Floats) -> float:
    return float(np.nanmean(np.abs(forecast - actual)))


def mape(actual: Floats, forecast: Floats) -> float:
    """In percent, over the samples that are not zero."""
    return float(100 * np.nanmean(np.abs(forecast - actual) / np.where(actual == 0, np.nan, np.abs(actual))))


def least_mape_multiplier(actual: Floats, forecast: Floats) -> float:
    """The number to multiply `forecast` by for the least MAPE, by the rule that `lstm` uses for its own."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.sort(actual / forecast)
    ratios = ratios[(ratios >= 0.25) & (ratios < 4)]
    weights = np.cumsum(1 / ratios)
    return float(ratios[np.searchsorted(weights, weights[-1] / 2)])


def rmsse(actual: Floats, forecast: Floats) -> float:
    """Of (origin, step) arrays, over segments of 1, 2, 4 and so on steps."""
    errors = np.ma.masked_invalid(forecast - actual)
    segments = np.split(errors, [2**power - 1 for power in range(1, errors.shape[1].bit_length())], axis=1)
    squares = np.ma.stack([segment.mean(axis=1) ** 2 for segment in segments], axis=1)
    return float(np.sqrt(np.ma.average(squares, axis=1, weights=[segment.shape[1] for segment in segments]).mean()))


def bound_score(actual: Floats, upper: Floats) -> Floats:
    """Success rate in percent, over-prediction, under-prediction and total predicted resources."""
    spare = upper - actual
    return np.array([100 * np.mean(spare >= 0), spare[spare > 0].sum(), -spare[spare < 0].sum(), upper.sum()])


def provisioning(jobs: Floats, forecast: Floats, startup: float, job_time: float) -> Floats:
    """Seconds of turnaround for a job and for an interval, then the under- and over-provisioning rates in percent."""
    jobs, ready = np.floor(jobs + 0.5), np.maximum(np.floor(forecast + 0.5), 0)
    late, idle = np.maximum(jobs - ready, 0).sum() / jobs.sum(), np.maximum(ready - jobs, 0).sum() / jobs.sum()
    delayed = np.mean((jobs > ready)[jobs > 0])
    return np.array([job_time + startup * late, job_time + startup * delayed, 100 * late, 100 * idle])


def diebold_mariano(actual: Floats, one: Floats, other: Floats, horizon: int) -> float:
    """The p-value of two forecasts having the same squared error."""
    gap = (one - actual) ** 2 - (other - actual) ** 2
    centred = gap - gap.mean()
    # Forecasts that overlap have correlated errors; Bartlett's weights keep the variance positive.
    overlap = sum(2 * (1 - lag / horizon) * (centred[lag:] @ centred[:-lag]) for lag in range(1, horizon))
    return float(2 * stats.norm.sf(abs(gap.sum()) / np.sqrt(centred @ centred + overlap)))


def agree(ours: float, foresails: float, what: str) -> None:
    """Stops the run if foresail and this code measure the same forecasts differently."""
    if not np.isclose(ours, foresails, rtol=1e-6):
        raise ValueError(f"{what}: foresail reports {foresails}, and its forecasts give {ours}")
