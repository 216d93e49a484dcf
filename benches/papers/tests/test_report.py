"""Measures, gaps and the tables in the docs."""

import contextlib
import io
import unittest
from pathlib import Path

import numpy as np
from reproduce import measures, traces
from reproduce.convergence import Curve, stopped_by_validation
from reproduce.report import Report, with_spread


class Measures(unittest.TestCase):
    def test_rmsse_weighs_segments_of_doubling_length(self):
        self.assertAlmostEqual(measures.rmsse(np.zeros((1, 5)), np.array([[3.0, 5, -5, 1, 3]])), (17 / 5) ** 0.5)

    def test_only_a_real_difference_is_significant(self):
        one, same, worse = np.random.default_rng(0).normal(0, [[1], [1], [1.3]], (3, 1000))
        self.assertGreater(measures.diebold_mariano(np.zeros(1000), one, same, 3), 0.05)
        self.assertLess(measures.diebold_mariano(np.zeros(1000), one, worse, 3), 0.001)

    def test_a_gap_is_filled_from_the_past(self):
        np.testing.assert_array_equal(traces.bridged(np.array([1, np.nan, np.nan, 4])), [1, 1, 1, 4])

    def test_no_other_multiplier_has_a_lower_mape(self):
        actual, forecast = np.random.default_rng(0).lognormal(0, 0.25, (2, 200))
        least = measures.mape(actual, forecast * measures.least_mape_multiplier(actual, forecast))
        self.assertLessEqual(least, min(measures.mape(actual, forecast * other) for other in np.arange(0.5, 2, 0.001)))

    def test_a_collector_fault_is_a_dip_that_the_other_days_lack(self):
        values = np.tile([100.0, 100, 10, 100], 20)
        values[[13, 40, 61]] = 50, np.nan, 300
        self.assertEqual(np.flatnonzero(traces.collector_faults(values, 4)).tolist(), [13])

    def test_a_training_that_was_cut_short_is_not_counted_as_converged(self):
        curves = [Curve(np.array(losses), 2) for losses in ([3.0, 1, 2, 1], [3.0, 2, 1, 2], [3.0, 2, 1])]
        self.assertEqual((curves[0].best_epoch, stopped_by_validation(curves)), (2, "1 of 3"))


class Page(unittest.TestCase):
    def test_only_several_seeds_have_a_spread(self):
        self.assertEqual([with_spread([1, 2, 3], 1), with_spread([2], 1)], ["2.0 ± 1.0", "2.0"])

    def test_a_table_replaces_the_old_one_and_nothing_else(self):
        report = Report(Path())
        with contextlib.redirect_stdout(io.StringIO()):
            report.table("scores", ["a"], [["2"]])
        page = "Text\n<!-- table: scores -->\n| a |\n|---|\n| {} |\n\n| other |\n"
        self.assertEqual(report.fill(page.format(1)), page.format(2))
