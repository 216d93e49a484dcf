"""One-step predictors of job arrivals, written from their descriptions in the LoadDynamics paper."""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter
from sklearn.ensemble import ExtraTreesRegressor, GradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.svm import SVR
from sklearn.tree import DecisionTreeRegressor
from statsmodels.robust.norms import TukeyBiweight
from statsmodels.robust.robust_linear_model import RLM
from statsmodels.tools import add_constant
from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen

from ..traces import Floats, Indices
from .statistical import batches, examples, lagged

LAGS = 8
REBUILD_EVERY = 5
# CloudInsight's members learn from this many samples, and its council from this many forecasts before the first origin.
MEMBER_WINDOW = 300
WARM_UP = 60
MARKOV_STATES = 40

Member = Callable[[Floats], float]


def last_value(values: Floats, origins: Indices) -> Floats:
    return values[origins]


def log_autoregression(values: Floats, origins: Indices) -> Floats:
    """Least squares on logarithms, with the number of lags that does best on the last quarter of the training part."""
    logs = np.log1p(values)

    def forecast(ends: Indices, lags: int) -> Floats:
        model = LinearRegression().fit(*examples(logs, ends[0], 1, lags))
        return np.array(model.predict(lagged(logs, ends, lags))).ravel()

    held = np.arange(origins[0] * 3 // 4, origins[0])
    choices = [lags for lags in (2, 4, 8, 12, 24, 48, 96) if 4 * lags <= held[0]]
    return np.expm1(
        forecast(origins, min(choices, key=lambda lags: np.abs(forecast(held, lags) - logs[held + 1]).sum()))
    )


def wood(values: Floats, origins: Indices) -> Floats:
    """Wood and others: linear regression with bisquare weights, refined as samples come."""
    forecasts = []
    for batch in batches(origins, REBUILD_EVERY):
        inputs, targets = examples(values, batch[0], 1, LAGS)
        fitted = RLM(targets.ravel(), add_constant(inputs, has_constant="add"), M=TukeyBiweight()).fit()
        forecasts.append(fitted.params[0] + lagged(values, batch, LAGS) @ fitted.params[1:])
    return np.concatenate(forecasts)


def signature(past: Floats) -> float | None:
    """The next sample of the pattern with the strongest frequency, if all its repeats are alike."""
    repeats = 1 + int(np.argmax(np.abs(np.fft.rfft(past))[1:]))
    period = round(len(past) / repeats)
    if period < 3 or len(past) < 2 * period:
        return None
    windows = past[len(past) % period :].reshape(-1, period)
    alike = np.corrcoef(windows).min() > 0.85 and np.ptp(windows.mean(axis=1)) <= 0.1 * windows.mean()
    return float(windows[:, 0].mean()) if alike else None


def markov(past: Floats) -> float:
    """The expected next state of a chain over equally wide states."""
    edges = np.linspace(past.min(), past.max(), MARKOV_STATES + 1)
    states = np.digitize(past, edges[1:-1])
    followers = states[1:][states[:-1] == states[-1]]
    return float(np.mean(edges[followers] + edges[followers + 1]) / 2) if len(followers) else float(past[-1])


def cloudscale(values: Floats, origins: Indices) -> Floats:
    """Shen and others: a repeating signature found by Fourier transform, or else a Markov chain."""
    pasts = (values[: origin + 1][-MEMBER_WINDOW:] for origin in origins)
    return np.array([markov(past) if (repeat := signature(past)) is None else repeat for past in pasts])


def trend(degree: int, length: int) -> Member:
    """A polynomial in time through the last samples."""
    return lambda past: float(np.polyval(np.polyfit(np.arange(-len(past[-length:]), 0), past[-length:], degree), 0))


def smoothed(past: Floats, alpha: float) -> Floats:
    return np.array(past[0] + lfilter([alpha], [1, alpha - 1], past - past[0]))


def holt(past: Floats, alpha: float = 0.5, beta: float = 0.1) -> float:
    level, slope = past[0], 0.0
    for value in past[1:]:
        error = value - level - slope
        level, slope = level + slope + alpha * error, slope + alpha * beta * error
    return float(level + slope)


def brown(past: Floats, alpha: float = 0.3) -> float:
    once = smoothed(past, alpha)
    gap = once[-1] - smoothed(once, alpha)[-1]
    return float(once[-1] + gap / (1 - alpha))


def arma(training: Floats, lags: int, shocks: int) -> Member:
    centre = training.mean()
    estimate = hannan_rissanen(training - centre, lags, shocks, demean=False, unbiased=False)[0]

    def predict(past: Floats) -> float:
        # The forecast is the next sample that would leave no residual.
        residuals = lfilter(np.r_[1, -estimate.ar_params], np.r_[1, estimate.ma_params], np.r_[past - centre, 0])
        return float(centre - residuals[-1])

    return predict


def members(values: Floats, batch: Indices) -> Floats:
    """The forecasts of CloudInsight's 21 predictors, built at the first of `batch`: (origin, member)."""
    training = values[: batch[0] + 1][-MEMBER_WINDOW:]
    changes = arma(np.diff(training), 2, 1)
    simple: list[Member] = [
        lambda past: float(past.mean()),
        *(trend(degree, length) for degree in (1, 2, 3) for length in (2 * LAGS, MEMBER_WINDOW)),
        lambda past: float(np.average(past[-LAGS:], weights=np.arange(1, LAGS + 1))),
        lambda past: float(smoothed(past, 0.5)[-1]),
        holt,
        brown,
        arma(training, LAGS, 0),
        arma(training, 2, 1),
        lambda past: float(past[-1]) + changes(np.diff(past)),
    ]
    learners = [
        KNeighborsRegressor(),
        SVR(kernel="linear"),
        SVR(),
        DecisionTreeRegressor(min_samples_leaf=5, random_state=0),
        RandomForestRegressor(15, min_samples_leaf=3, random_state=0),
        GradientBoostingRegressor(n_estimators=25, learning_rate=0.15, random_state=0),
        ExtraTreesRegressor(15, min_samples_leaf=3, random_state=0),
    ]
    centre, spread = training.mean(), training.std()
    inputs, targets = examples((training - centre) / spread, len(training) - 1, 1, LAGS)
    recent = (lagged(values, batch, LAGS) - centre) / spread
    learned = [centre + spread * learner.fit(inputs, targets.ravel()).predict(recent) for learner in learners]
    pasts = [values[: origin + 1][-MEMBER_WINDOW:] for origin in batch]
    forecasts = np.column_stack([*([member(past) for past in pasts] for member in simple), *learned])
    return np.array(np.clip(np.nan_to_num(forecasts, nan=centre), 0, 2 * training.max()))


def cloudinsight(values: Floats, origins: Indices) -> Floats:
    """Kim and others: a council of 21 predictors, weighted by a multi-class regression that learns, from their recent
    errors, which will be best in the next intervals."""
    moments = np.arange(origins[0] - WARM_UP, origins[-1] + 1)
    forecasts = np.concatenate([members(values, batch) for batch in batches(moments, REBUILD_EVERY)])
    misses = np.abs(forecasts[:-1] - values[moments[:-1] + 1, None])
    # Row i covers the forecasts i to i + REBUILD_EVERY - 1, and is known at the moment after them.
    errors = np.lib.stride_tricks.sliding_window_view(misses, REBUILD_EVERY, axis=0).mean(axis=2)
    standing = errors.min(axis=1, keepdims=True) / np.maximum(errors, 1e-12)
    combined = np.zeros(len(moments))
    for batch in batches(np.arange(WARM_UP, len(moments)), REBUILD_EVERY):
        known = batch[0] - REBUILD_EVERY + 1
        winners = errors[REBUILD_EVERY:known].argmin(axis=1)
        if len(set(winners)) == 1:
            combined[batch] = forecasts[batch, winners[0]]
            continue
        council = LogisticRegression(max_iter=50).fit(standing[: known - REBUILD_EVERY], winners)
        weights = council.predict_proba(standing[batch - REBUILD_EVERY])
        combined[batch] = (weights * forecasts[batch][:, council.classes_]).sum(axis=1)
    return np.array(combined[origins - moments[0]])
