"""ARIMA, GARCH and regressions on lagged samples. All return (origin, step) arrays."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from arch import arch_model
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Ridge
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.stattools import adfuller

from ..traces import Floats, Indices


def batches(origins: Indices, every: int) -> Iterator[Indices]:
    """The runs of origins that share one fit, which is made at the first of them."""
    return (origins[start : start + every] for start in range(0, len(origins), every))


def lagged(values: Floats, ends: Indices, lags: int) -> Floats:
    """The `lags` samples up to each of `ends`, flattened over any columns."""
    return np.array(sliding_window_view(values, lags, axis=0)[ends - lags + 1]).reshape(len(ends), -1)


def arima_order(values: Floats) -> tuple[int, int, int]:
    """Differences once unless a unit root is rejected, then takes the orders with the least AIC."""
    differences = int(adfuller(values)[1] > 0.05)
    orders = [(p, differences, q) for p, q in product((1, 2, 3), (0, 1))]
    return min(orders, key=lambda order: ARIMA(values, order=order).fit(cov_type="none").aic)


def arima(values: Floats, origins: Indices, horizon: int, window: int, every: int) -> Floats:
    """Fitted on the last `window` samples, and again after `every` forecasts. Its state follows every sample."""
    order = arima_order(values[: origins[0] + 1][-window:])
    paths = []
    for batch in batches(origins, every):
        start = max(batch[0] + 1 - window, 0)
        centre = values[start : batch[0] + 1].mean()
        fitted = ARIMA(values[start : batch[0] + 1] - centre, order=order, trend="n").fit(cov_type="none")
        filtered = fitted.apply(values[start : batch[-1] + 1] - centre).filter_results
        design, transition = filtered.design[0, :, 0], filtered.transition[:, :, 0]
        ahead = np.stack([design @ np.linalg.matrix_power(transition, step) for step in range(horizon)])
        paths.append(centre + (ahead @ filtered.predicted_state[:, batch + 1 - start]).T)
    return np.concatenate(paths)


def garch(values: Floats, origins: Indices, horizon: int, window: int, every: int) -> Floats:
    """GARCH(1, 1) around a least-squares mean with no regressors, which is a constant."""
    paths = []
    for batch in batches(origins, every):
        model = arch_model(values[: batch[0] + 1][-window:], mean="LS", rescale=True)
        fitted = model.fit(disp="off", show_warning=False)
        paths.append(np.full((len(batch), horizon), fitted.params.iloc[0] / fitted.scale))
    return np.concatenate(paths)


def examples(columns: Floats, last: int, horizon: int, lags: int) -> tuple[Floats, Floats]:
    """Inputs and the first column's next samples, from the rows up to `last`."""
    ends = np.arange(lags - 1, last - horizon + 1)
    target = columns if columns.ndim == 1 else columns[:, 0]
    return lagged(columns, ends, lags), lagged(target, ends + horizon, horizon)


def ridge(values: Floats, origins: Indices, horizon: int, lags: int) -> Floats:
    model = Ridge().fit(*examples(values, origins[0], horizon, lags))
    return np.array(model.predict(lagged(values, origins, lags))).reshape(len(origins), horizon)


def random_forest(columns: Floats, origins: Indices, horizon: int, lags: int, seed: int) -> Floats:
    model = RandomForestRegressor(60, min_samples_leaf=5, max_features=0.3, random_state=seed)
    model.fit(*examples(columns, origins[0], horizon, lags))
    return np.array(model.predict(lagged(columns, origins, lags))).reshape(len(origins), horizon)
