//! Tests of the networks as whole models, and the fixtures that their parts' tests share.

use std::sync::atomic::AtomicBool;

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use serde_json::{Value, json};

use super::design::Design;
use super::transform::{Transform, TransformOptions};
use super::window::{ScaledHistory, Window};
use crate::models::{self, Effort, FitError, Goal, History, Model, ModelKind, ModelSpec, Task};
use crate::nn::{self, Network, Random};
use crate::series::{Calendar, SeriesView, stats};

pub const PEAK: Task = Task::new(Goal::Peak(4), 0.9);
pub const SCALING: Task = Task { later: Some([6, 9]), ..PEAK };
pub const POINT: Task = Task::new(Goal::Point(3), 0.9);
const KINDS: [ModelKind; 5] =
    [ModelKind::Lstm, ModelKind::Hbnn, ModelKind::Lstmd, ModelKind::Attention, ModelKind::Gru];

/// A load from 50 to 150 that repeats every 16 samples.
pub fn wave(count: usize) -> Vec<f64> {
    (0..count).map(|index| 100.0 + 50.0 * (index as f64 * std::f64::consts::TAU / 16.0).sin()).collect()
}

/// `values` with Gaussian noise added.
fn noisy(values: Vec<f64>, spread: f64) -> Vec<f64> {
    let mut random = Random::seed_from_u64(7);
    values.into_iter().map(|value| value + spread * random.sample::<f64, _>(StandardNormal)).collect()
}

pub fn with_history<T>(values: &[f64], work: impl FnOnce(&History) -> T) -> T {
    work(&History { target: SeriesView { start: 0, step: 60, values }, others: &[], calendar: &Calendar::default() })
}

/// A window fitted to the wave, with one other series.
pub fn window(task: Task, length: usize, path: usize, plain: bool) -> Window {
    let (values, wanted) =
        (wave(300), TransformOptions { plain: plain.then_some((0.1, 0.9)), proportional: false, other_series: true });
    let transform =
        with_history(&values, |history| Transform::new(&History { others: &[&values], ..*history }, &task, wanted));
    Window { transform, task, length, path }
}

pub fn assert_gradients(design: impl Design) {
    let values = noisy(wave(100), 10.0);
    let batch = with_history(&values, |history| {
        ScaledHistory::new(design.window(), &History { others: &[&values[3..]], ..*history }, 0)
            .batch(&[30, 41, 55, 66, 77])
            .unwrap()
    });
    let network = Network::new(design.clone(), 1).unwrap();
    nn::check::assert_gradients(&network, |layers| design.loss(layers, &batch, 50, &mut Random::seed_from_u64(2)));
}

/// `kind` with `options`, and little work unless they say otherwise.
fn spec(kind: ModelKind, mut options: Value) -> ModelSpec {
    options.as_object_mut().unwrap().entry("work").or_insert(json!(0.06));
    let name = if kind == ModelKind::Lstmd { ModelKind::Hbnn } else { kind }.to_string();
    ModelSpec { kind, options: serde_json::from_value(json!({ name: options })).unwrap() }
}

fn fit(kind: ModelKind, options: Value, values: &[f64], task: &Task) -> Model {
    with_history(values, |history| models::fit(&spec(kind, options), history, task, &Effort::new(1, 1))).unwrap()
}

/// The mean absolute error and the bound's coverage, over predictions from `first` on.
fn score(model: &Model, history: &History, first: usize, task: &Task) -> (f64, f64) {
    let judge = |present: usize| {
        let actual = task.goal.outcome(history.target.values, present)?;
        let prediction = model.fitted().predict(&history.first(present + 1)).unwrap();
        Some(((prediction.point - actual).abs(), f64::from(prediction.upper >= Some(actual))))
    };
    let (errors, held): (Vec<_>, Vec<_>) = (first..history.target.len()).filter_map(judge).unzip();
    (stats::mean(errors).unwrap(), stats::mean(held).unwrap())
}

fn fact(model: &Model, values: &[f64], name: &str) -> f64 {
    with_history(values, |history| model.fitted().facts(history)).iter().find(|fact| fact.0 == name).unwrap().1
}

#[test]
fn every_network_learns_a_wave_with_gaps_and_bounds_its_peak() {
    let mut values = noisy(wave(1300), 3.0);
    values[200..260].fill(f64::NAN);
    for kind in KINDS {
        let model = fit(kind, json!({"work": 0.15}), &values[..1000], &PEAK);
        let (error, coverage) = with_history(&values, |history| score(&model, history, 1000, &PEAK));
        // The last value errs by 30.
        assert!(error < 5.0 && (0.8..0.99).contains(&coverage), "{kind}: {error} {coverage}");
    }
}

#[test]
fn the_papers_plain_forms_learn_a_wave() {
    let values = noisy(wave(700), 2.0);
    let full = (ModelKind::Hbnn, json!({"plain": true, "covariance": "full", "work": 0.2}));
    for (kind, options) in KINDS.map(|kind| (kind, json!({"plain": true, "work": 0.15}))).into_iter().chain([full]) {
        let model = fit(kind, options, &values[..600], &POINT);
        let (error, _) = with_history(&values, |history| score(&model, history, 600, &POINT));
        // The last value errs by 35.
        assert!(error < 12.0, "{kind}: {error}");
    }
}

#[test]
fn flat_tiny_huge_and_spiky_loads_get_forecasts_of_their_own_size() {
    let scaled = |factor: f64| wave(240).iter().map(|value| value * factor).collect();
    let spike = (0..240).map(|index| if index == 100 { 1e12 } else { 0.0 }).collect();
    let loads: [(Vec<f64>, _); 5] = [
        (vec![0.0; 240], 0.0..0.01),
        (vec![7.0; 240], 6.9..7.1),
        (scaled(1e-200), 4e-199..3e-198),
        (scaled(1e200), 4e201..3e202),
        (spike, 0.0..1e12),
    ];
    for (kind, (values, range)) in KINDS.into_iter().flat_map(|kind| loads.iter().map(move |load| (kind, load))) {
        let model = fit(kind, json!({"work": 0.01}), values, &PEAK);
        let prediction = with_history(values, |history| model.fitted().predict(history)).unwrap();
        assert!(
            range.contains(&prediction.point) && range.contains(&prediction.upper.unwrap()),
            "{kind}: {prediction:?}"
        );
        assert_eq!(with_history(&[], |history| model.fitted().predict(history)), None);
    }
}

#[test]
fn a_forecast_follows_a_load_far_above_all_that_was_learned() {
    let model = fit(ModelKind::Lstm, json!({}), &wave(300), &PEAK);
    let point = with_history(&[1e4; 50], |history| model.fitted().predict(history)).unwrap().point;
    assert!((5e3..2e4).contains(&point), "{point}");
}

#[test]
fn a_search_records_its_trials_and_gives_the_same_model_on_any_number_of_threads() {
    let values = noisy(wave(300), 3.0);
    let search = |threads| {
        let (spec, effort) =
            (spec(ModelKind::Lstm, json!({"work": 0.01, "units": 3})), Effort { threads, ..Effort::new(5, 6) });
        with_history(&values, |history| models::fit(&spec, history, &POINT, &effort)).unwrap()
    };
    let (one, three) = (search(1), search(3));
    assert_eq!(serde_json::to_value(&one).unwrap(), serde_json::to_value(&three).unwrap());
    assert!(one.fitted().trials().iter().map(|trial| trial.candidate.count("units")).eq([3; 6]));
}

#[test]
fn a_stored_model_predicts_the_same_and_no_changed_number_makes_it_panic() {
    fn numbers(value: &Value, path: String, found: &mut Vec<String>) {
        match value {
            Value::Object(fields) => {
                fields.iter().for_each(|(name, field)| numbers(field, format!("{path}/{name}"), found))
            }
            Value::Number(_) => found.push(path),
            _ => {}
        }
    }
    let values = wave(240);
    for kind in [ModelKind::Lstm, ModelKind::Hbnn, ModelKind::Attention, ModelKind::Gru] {
        let model = fit(
            kind,
            json!({"work": 0.01, "units": if kind == ModelKind::Lstm || kind == ModelKind::Hbnn { json!(2) } else { json!([2]) }}),
            &values,
            &PEAK,
        );
        let predict = |model: &Model| with_history(&values, |history| model.fitted().predict(history));
        let (stored, mut paths, mut refused) = (serde_json::to_value(&model).unwrap(), Vec::new(), 0);
        assert_eq!(predict(&serde_json::from_value(stored.clone()).unwrap()), predict(&model));
        numbers(&stored, String::new(), &mut paths);
        for (path, number) in
            paths.iter().flat_map(|path| [json!(0), json!(u64::MAX), json!(-1e300)].map(|n| (path, n)))
        {
            let mut changed = stored.clone();
            *changed.pointer_mut(path).unwrap() = number;
            match serde_json::from_value::<Model>(changed) {
                Ok(model) => assert!(predict(&model).is_none_or(|prediction| prediction.point.is_finite()), "{path}"),
                Err(_) => refused += 1,
            }
        }
        assert!(refused > paths.len(), "{kind}");
    }
}

#[test]
fn a_fit_that_cannot_finish_says_why() {
    let (spec, cancel) = (spec(ModelKind::Hbnn, json!({})), AtomicBool::new(true));
    let run = |values: &[f64], effort| {
        with_history(values, |history| models::fit(&spec, history, &PEAK, &effort)).err().unwrap()
    };
    assert!(matches!(run(&wave(300), Effort { cancel: &cancel, ..Effort::new(0, 2) }), FitError::Cancelled));
    let holed: Vec<f64> = (0..600).map(|index| if index % 3 == 0 { f64::NAN } else { 1.0 }).collect();
    assert!(run(&holed, Effort::new(0, 2)).to_string().contains("too few runs of 5 samples"));
}

#[test]
fn an_option_out_of_range_is_refused_by_name() {
    for (kind, options, start) in [
        (ModelKind::Lstm, json!({"maxLayers": 6}), "lstm.maxLayers is 6: set it from 1 to 5"),
        (ModelKind::Hbnn, json!({"threshold": 0.1}), "hbnn.threshold is only"),
        (ModelKind::Attention, json!({"scroll": [12, 0]}), "attention.scroll is 0"),
        (ModelKind::Gru, json!({"units": vec![8; 17]}), "gru.units is too long"),
        (ModelKind::Gru, json!({"work": 0}), "gru.work is 0"),
        (ModelKind::Gru, json!({"patience": 0}), "gru.patience is 0"),
        (ModelKind::Gru, json!({"onlineSteps": 0}), "gru.onlineSteps is 0"),
        (ModelKind::Attention, json!({"rate": 0.001}), "attention.rate is only"),
    ] {
        assert!(spec(kind, options).check().unwrap_err().to_string().starts_with(start), "{start}");
    }
}

#[test]
fn with_patience_every_candidate_trains_until_its_validation_loss_stops_falling() {
    let values = noisy(wave(150), 20.0);
    for kind in [ModelKind::Gru, ModelKind::Attention] {
        let options = json!({"patience": 3, "rate": 0.05, "units": [4], "length": [2, 4, 6, 8], "layers": [1]});
        let fitted = |history: &History| models::fit(&spec(kind, options), history, &POINT, &Effort::new(1, 4));
        let model = with_history(&values, fitted).unwrap();
        assert_eq!(model.fitted().trials().len(), 4);
        for trial in model.fitted().trials() {
            let losses = &trial.epoch_losses;
            let lowest = losses.iter().copied().reduce(f64::min);
            assert_eq!((trial.loss, Some(losses[losses.len() - 4])), (lowest, lowest), "{kind}: {losses:?}");
        }
    }
}

#[test]
fn a_varied_gru_is_the_one_that_its_options_would_have_fitted() {
    let values = noisy(wave(300), 5.0);
    let plain = json!({"plain": true, "prune": 0, "units": [8], "work": 0.01});
    let changed =
        json!({"plain": true, "prune": 0.25, "units": [8], "work": 0.01, "onlineBatch": 20, "onlineSteps": 1});
    let Model::Gru(whole) = fit(ModelKind::Gru, plain, &values[..260], &POINT) else { unreachable!() };
    let options = spec(ModelKind::Gru, changed.clone()).options.gru;
    let varied = |options: &super::gru::Options| Model::Gru(Box::new(whole.varied(options, 1).unwrap()));
    let more_steps = varied(&super::gru::Options { online_steps: 5, ..options.clone() });
    let [fitted, varied, more_steps] =
        [fit(ModelKind::Gru, changed, &values[..260], &POINT), varied(&options), more_steps].map(|mut model| {
            with_history(&values, |history| {
                model.fitted_mut().refresh(history, 40, &Effort::new(1, 1)).unwrap();
                model.fitted().path(history)
            })
        });
    assert_eq!(varied, fitted);
    assert_ne!(varied, more_steps);
}

#[test]
fn refreshing_adapts_to_a_new_pattern() {
    let mut values = noisy(wave(400), 2.0);
    values.extend(noisy((0..500).map(|index| [70.0, 100.0, 130.0, 100.0, 85.0][index % 5]).collect(), 2.0));
    for (kind, options) in [
        (ModelKind::Lstm, json!({})),
        (ModelKind::Hbnn, json!({})),
        (ModelKind::Attention, json!({})),
        // Three batches give 15 steps, each no longer than the rate. At the default of 0.005 they end long before the
        // gradient has begun to shrink, with 6% of the error gone.
        (ModelKind::Gru, json!({"online": "gd", "onlineRate": 0.02})),
        (ModelKind::Gru, json!({"online": "lbfgs"})),
    ] {
        let mut model = fit(kind, options, &values[..400], &POINT);
        with_history(&values, |history| {
            let before = score(&model, history, 800, &POINT).0;
            model.fitted_mut().refresh(&history.first(800), 400, &Effort::new(1, 1)).unwrap();
            let after = score(&model, history, 800, &POINT).0;
            assert!(after < 0.9 * before, "{kind}: {before} {after}");
        });
    }
}

#[test]
fn online_learning_waits_for_a_whole_batch() {
    let values = noisy(wave(400), 5.0);
    let mut model = fit(ModelKind::Gru, json!({"onlineBatch": 50, "work": 0.01}), &values[..300], &POINT);
    let changed = [330, 360, 390].map(|end| {
        with_history(&values, |history| {
            let before = model.fitted().predict(history);
            model.fitted_mut().refresh(&history.first(end), 30, &Effort::new(1, 1)).unwrap();
            model.fitted().predict(history) != before
        })
    });
    assert_eq!(changed, [false, true, false]);
}

#[test]
fn only_the_bayesian_layer_has_epistemic_spread_and_the_aleatoric_is_the_noise() {
    let values = noisy(vec![100.0; 2000], 5.0);
    let [hbnn, lstmd] = [ModelKind::Hbnn, ModelKind::Lstmd].map(|kind| fit(kind, json!({}), &values, &POINT));
    assert!(fact(&hbnn, &values, "epistemicSpread") > 0.0 && fact(&lstmd, &values, "epistemicSpread") == 0.0);
    for model in [hbnn, lstmd] {
        assert!((4.0..6.0).contains(&fact(&model, &values, "aleatoricSpread")));
        let (prediction, bounds) =
            with_history(&values, |at| (model.fitted().predict(at), model.fitted().bounds(at, &[0.9, 0.99])));
        assert!((prediction.unwrap().upper.unwrap() - bounds[0]).abs() < 1e-3 && bounds[1] > bounds[0] + 3.0);
    }
}

#[test]
fn the_point_model_has_a_bound_only_with_a_fixed_threshold() {
    let values = wave(240);
    let margins = [Value::Null, json!(0.2)].map(|threshold| {
        let model =
            fit(ModelKind::Hbnn, json!({"output": "point", "threshold": threshold, "work": 0.01}), &values, &PEAK);
        let prediction = with_history(&values, |history| model.fitted().predict(history)).unwrap();
        prediction.upper.map(|upper| (upper - prediction.point).round())
    });
    assert_eq!(margins, [None, Some(20.0)]);
}

#[test]
fn scrolling_predicts_each_piece_from_the_pieces_before_it() {
    let (mut values, task) = (wave(300), Task { goal: Goal::Point(9), ..POINT });
    let model = fit(ModelKind::Attention, json!({"scroll": [4, 2], "work": 0.01}), &values, &task);
    let whole = with_history(&values, |history| model.fitted().path(history));
    values.extend(&whole[..6]);
    let rest = with_history(&values, |history| model.fitted().path(history));
    assert_eq!((whole.len(), &whole[6..8]), (9, &rest[..2]));
    assert_ne!(whole[8], rest[2]);
}

#[test]
fn the_gru_learns_from_a_series_that_leads_the_target() {
    let cause = noisy(vec![100.0; 1003], 10.0);
    let [alone, together] = [false, true].map(|multivariate| {
        with_history(&cause[..1000], |history| {
            let history = History { others: &[&cause[3..]], ..*history };
            let spec = spec(ModelKind::Gru, json!({"multivariate": multivariate, "length": [4]}));
            score(&models::fit(&spec, &history.first(900), &POINT, &Effort::new(1, 1)).unwrap(), &history, 900, &POINT)
                .0
        })
    });
    assert!(together < alone / 2.0, "{together} {alone}");
}

#[test]
fn pruning_shrinks_the_stored_matrices() {
    let values = wave(240);
    let sizes = [0.0, 0.5].map(|prune| {
        let options = json!({"prune": prune, "units": [8], "layers": [2], "plain": true, "work": 0.01});
        fact(&fit(ModelKind::Gru, options, &values, &POINT), &values, "parameters")
    });
    // As PyTorch counts two GRU layers on one input, with three outputs.
    assert_eq!(sizes, [264.0 + 432.0 + 27.0, 84.0 + 120.0 + 15.0]);
}
