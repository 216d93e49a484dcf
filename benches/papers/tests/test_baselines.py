"""The baselines must be fair: able to forecast, and blind to the future."""

import unittest
import warnings

import numpy as np
from reproduce.baselines import arrivals, mean_load, statistical
from statsmodels.tsa.arima.model import ARIMA

WAVE = 100 + 30 * np.sin(np.arange(200) * np.pi / 10) + np.random.default_rng(0).normal(0, 1, 200)
ORIGINS = np.arange(180, 190)
FORECASTERS = {
    "arima": lambda values: statistical.arima(values, ORIGINS, 1, 100, 5),
    "garch": lambda values: statistical.garch(values, ORIGINS, 1, 100, 5),
    "ridge": lambda values: statistical.ridge(values, ORIGINS, 1, 8),
    "forest": lambda values: statistical.random_forest(values, ORIGINS, 1, 8, 0),
    "logs": lambda values: arrivals.log_autoregression(values, ORIGINS),
    "wood": lambda values: arrivals.wood(values, ORIGINS),
    "cloudscale": lambda values: arrivals.cloudscale(values, ORIGINS),
    "cloudinsight": lambda values: arrivals.cloudinsight(values, ORIGINS),
}


class Baselines(unittest.TestCase):
    def setUp(self):
        warnings.simplefilter("ignore")

    def test_each_beats_the_last_value_on_a_wave_without_seeing_ahead(self):
        changed = np.r_[WAVE[:187], WAVE[187:] + 50]
        for name, forecaster in FORECASTERS.items():
            with self.subTest(name):
                forecast = forecaster(WAVE).ravel()
                np.testing.assert_allclose(forecast[:7], forecaster(changed).ravel()[:7])
                # GARCH's mean is a constant.
                limit = 25 if name == "garch" else np.abs(WAVE[ORIGINS] - WAVE[ORIGINS + 1]).mean()
                self.assertLess(np.abs(forecast - WAVE[ORIGINS + 1]).mean(), limit)

    def test_arima_paths_are_those_of_statsmodels(self):
        past = WAVE[:181]
        fitted = ARIMA(past - past.mean(), order=statistical.arima_order(past), trend="n").fit()
        path = statistical.arima(WAVE, ORIGINS, 4, 1000, 10)[0]
        np.testing.assert_allclose(path, past.mean() + fitted.forecast(4), rtol=1e-6)

    def test_the_council_has_21_members(self):
        self.assertEqual(arrivals.members(WAVE, ORIGINS).shape, (10, 21))

    def test_mean_load_forecasts_do_not_see_ahead(self):
        one, other = (mean_load.forecasts(np.r_[WAVE[:190] / 200, end], ORIGINS, 24, 180, 0) for end in (0, 1))
        self.assertEqual(len(one), 9)
        for name, forecast in one.items():
            np.testing.assert_array_equal(forecast, other[name])
            self.assertTrue(np.all((forecast > 0.3) & (forecast < 0.7)), name)

    def test_the_papers_autoregression_heads_for_no_load_and_one_with_an_intercept_for_the_mean(self):
        noise = 0.5 + np.random.default_rng(0).normal(0, 0.1, 2000)
        # Load that is measured from its own mean has nothing left for the lags to carry forward.
        for zero, paper in ((0.5, 0.5), (0.4, 0.4)):
            found = mean_load.forecasts(noise, np.arange(1900, 1950), 1000, 1900, zero)
            self.assertAlmostEqual(found["AR"].mean(), paper, delta=0.01)
            self.assertAlmostEqual(found["AR with an intercept"].mean(), 0.5, delta=0.01)
