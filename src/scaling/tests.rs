//! The rules of a decision, one by one and for any inputs.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::forecast::{Forecast, Horizon, Later};

fn policy() -> Policy {
    Policy::up_to(100, 180, 60)
}

fn with_rules(up: Rules, down: Rules) -> Policy {
    Policy { behavior: Behavior { up, down }, ..policy() }
}

fn no_window() -> Rules {
    Rules { stabilization_window: Some(0), ..Rules::default() }
}

/// A metric of which one replica serves 10.
fn metric(current: Option<f64>, forecast: Option<(f64, f64)>) -> MetricInput<'static> {
    let forecast = forecast.map(|(point, upper)| {
        let horizon = Horizon { seconds: 600, median: point, high: upper };
        let later = Later { near: horizon, far: horizon, highest: f64::INFINITY, confidence: 0.95 };
        Forecast { point, upper, later, trained: true, ..Forecast::default() }
    });
    MetricInput { name: "requests", capacity: 10.0, current, forecast, ..MetricInput::default() }
}

fn reactive(demand: f64) -> MetricInput<'static> {
    metric(Some(demand), None)
}

/// Applies a decision for each input, a minute apart.
fn follow(policy: &Policy, mut replicas: u32, inputs: impl IntoIterator<Item = MetricInput<'static>>) -> Vec<u32> {
    let mut scaler = Scaler::default();
    let decide = |(input, now)| {
        let next = scaler.decide(policy, now, Target::running(replicas), &[input]).replicas;
        scaler.record_scale(now, std::mem::replace(&mut replicas, next), next);
        next
    };
    inputs.into_iter().zip((0..).step_by(60)).map(decide).collect()
}

fn once(policy: &Policy, replicas: u32, inputs: &[MetricInput]) -> (u32, Option<Limit>) {
    let decision = Scaler::default().decide(policy, 0, Target::running(replicas), inputs);
    (decision.replicas, decision.limit)
}

#[test]
fn the_larger_of_bound_and_present_decides_across_metrics() {
    let policy = || Policy { start_cost: 0, ..policy() };
    assert_eq!(once(&policy(), 1, &[metric(Some(31.0), Some((40.0, 52.0)))]), (6, None));
    assert_eq!(once(&policy(), 1, &[metric(Some(71.0), Some((40.0, 52.0))), reactive(20.0)]), (8, None));
    assert_eq!(once(&policy(), 1, &[MetricInput { capacity: 0.3, ..reactive(2.1) }]), (7, None));
}

#[test]
fn a_capacity_in_doubt_keeps_the_pods_that_the_most_demand_has_been_seen_to_need() {
    let policy = Policy { start_cost: 0, ..policy() };
    let input = |at_most| MetricInput { at_most, proven_capacity: Some(9.0), ..metric(Some(26.0), Some((26.0, 26.0))) };
    assert_eq!([None, Some(28.0)].map(|most| later_on(&policy, 4, input(most)).replicas), [3, 4]);
}

#[test]
fn paused_removals_keep_even_a_count_above_the_maximum_and_stop_no_rise() {
    let decide = |replicas, demand| {
        let (policy, target) =
            (with_rules(no_window(), no_window()), Target { paused_at: replicas, ..Target::running(replicas) });
        let decision = Scaler::default().decide(&policy, 0, target, &[reactive(demand)]);
        (decision.replicas, decision.limit)
    };
    assert_eq!(decide(8, 10.0), (8, Some(Limit::Paused)));
    assert_eq!(decide(150, 10.0), (150, Some(Limit::Paused)));
    assert!(decide(8, 200.0).0 >= 20);
}

#[test]
fn the_reason_shows_the_arithmetic_and_the_limit() {
    let inputs = [metric(Some(312.26), Some((900.0, 1234.5678)))];
    assert_eq!(
        Scaler::default().decide(&policy(), 0, Target::running(1), &inputs).reason(),
        "requests: max(bound 1235, now 312.3) / 10 per replica needs 124; the count is 100 because that is maxReplicas."
    );
}

#[test]
fn an_unknown_metric_blocks_scale_down_but_not_scale_up() {
    let (policy, unknown) = (with_rules(Rules::default(), no_window()), metric(None, None));
    assert_eq!(
        once(&policy, 9, &[unknown.clone(), reactive(10.0)]),
        (9, Some(Limit::UnknownDemand("requests".into())))
    );
    assert_eq!(once(&policy, 9, &[unknown, reactive(200.0)]), (20, None));
}

#[test]
fn an_outage_and_a_loading_history_keep_capacity() {
    let policy = with_rules(Rules::default(), no_window());
    let mut outage = metric(Some(1.0), Some((1.0, 2.0)));
    assert_eq!(once(&policy, 9, std::slice::from_ref(&outage)).0, 1);
    outage.forecast.as_mut().unwrap().outage = true;
    assert_eq!(once(&policy, 9, &[outage]), (9, Some(Limit::OutageHold("requests".into()))));
    assert_eq!(once(&policy, 9, &[MetricInput { loading: true, ..reactive(1.0) }]).0, 9);
}

#[test]
fn the_minimum_and_schedules_hold_with_no_metric_known() {
    let policy = Policy {
        min_replicas: 3,
        schedules: vec![Schedule::once("sale", 600, 120, 40)],
        ..with_rules(Rules::default(), no_window())
    };
    let counts = follow(&policy, 1, vec![metric(None, None); 8]);
    // Asked for at 360 s, the pods are ready before the start at 600 s.
    assert_eq!(counts, [3, 3, 3, 3, 3, 3, 40, 40]);
}

#[test]
fn a_target_that_was_switched_off_stays_off() {
    let target = Target { switched_off: true, ..Target::running(0) };
    assert_eq!(Scaler::default().decide(&policy(), 0, target, &[reactive(500.0)]).replicas, 0);
}

#[test]
fn a_minimum_of_zero_sleeps_and_wakes_ahead_of_demand() {
    let percent = RatePolicy { kind: RateKind::Percent, value: 100, period: 15 };
    let policy =
        Policy { min_replicas: 0, ..with_rules(Rules { policies: vec![percent], ..Rules::default() }, no_window()) };
    assert_eq!(follow(&policy, 2, [reactive(0.0), metric(Some(0.0), Some((5.0, 8.0)))]), [0, 1]);
}

#[test]
fn nothing_scales_down_in_the_first_five_minutes() {
    let free = Policy { start_cost: 0, ..policy() };
    assert_eq!(follow(&free, 9, vec![metric(Some(10.0), Some((10.0, 10.0))); 6]), [9, 9, 9, 9, 9, 1]);
    assert_eq!(follow(&policy(), 9, vec![planned(3.0, 3.0, 3.0); 6]), [9, 9, 9, 9, 9, 2]);
}

#[test]
fn with_no_forecast_a_replica_stays_for_as_long_as_a_start_costs() {
    let demands = (0..11).map(|minute| reactive(if minute == 0 { 90.0 } else { 10.0 }));
    assert_eq!(follow(&policy(), 9, demands)[9..], [9, 1]);
}

#[test]
fn demand_that_breaks_its_bound_gets_a_margin_at_once() {
    assert_eq!(once(&policy(), 5, &[metric(Some(71.0), Some((40.0, 52.0)))]).0, 9);
}

#[test]
fn a_reading_adds_for_its_least_and_keeps_for_its_most() {
    let policy = with_rules(Rules::default(), no_window());
    let open = [MetricInput { at_most: Some(80.0), ..reactive(40.0) }];
    assert_eq!([2, 6, 12].map(|replicas| once(&policy, replicas, &open).0), [4, 6, 8]);
}

#[test]
fn within_the_tolerance_a_failed_pod_is_made_up_for_once() {
    let tolerant = || Rules { tolerance: 0.1, ..Rules::default() };
    let (policy, mut scaler) = (Policy { max_replicas: 200, ..with_rules(tolerant(), tolerant()) }, Scaler::default());
    let decide = |replicas, minute: i64| {
        let target = Target { lost: 1, ..Target::running(replicas) };
        scaler.decide(&policy, 60 * minute, target, &[reactive(1000.0)]).replicas
    };
    assert_eq!((0..30).fold(101, decide), 101);
}

#[test]
fn the_order_of_the_metrics_does_not_matter() {
    let run = |swap: bool| {
        let (mut scaler, mut replicas) = (Scaler::default(), 20);
        let decide = |minute: i64| {
            let requests = reactive(if minute == 6 { 200.0 } else { 50.0 });
            let mut inputs = [requests, MetricInput { name: "bytes", capacity: 1e6, ..reactive(3e6) }];
            inputs.rotate_left(usize::from(swap && minute > 8));
            replicas = scaler.decide(&policy(), 60 * minute, Target::running(replicas), &inputs).replicas;
            replicas
        };
        (0..20).map(decide).collect::<Vec<_>>()
    };
    assert_eq!(run(true), run(false));
}

#[test]
fn a_bound_that_wavers_within_its_own_noise_does_not_move_the_count() {
    let policy = || Policy { start_cost: 0, ..policy() };
    let wavering = |spread: f64| {
        let upper = |minute: i32| if minute / 10 % 2 == 0 { 102.0 } else { 98.0 };
        follow(&policy(), 11, (0..40).map(|minute| metric(Some(50.0), Some((upper(minute) - spread, upper(minute))))))
    };
    assert_eq!(wavering(40.0), [11; 40]);
    assert!(wavering(1.0).contains(&10));
}

/// A forecast of `point` with a spread of 10, and the medians of the two horizons, whose highs are 5 more.
fn planned(point: f64, near: f64, far: f64) -> MetricInput<'static> {
    let horizon = |minutes: i64, median| Horizon { seconds: 60 * minutes, median, high: median + 5.0 };
    let later = Later { near: horizon(9, near), far: horizon(19, far), highest: 1000.0, confidence: 0.95 };
    let mut input = metric(Some(point), Some((point, point + 10.0)));
    input.forecast.as_mut().unwrap().later = later;
    input
}

/// The decision for `input`, once the first five minutes have passed.
fn later_on(policy: &Policy, replicas: u32, input: MetricInput) -> Decision {
    let mut scaler = Scaler::default();
    scaler.decide(policy, 0, Target::running(replicas), std::slice::from_ref(&input));
    scaler.decide(policy, 600, Target::running(replicas), &[input])
}

#[test]
fn a_replica_stays_if_it_is_needed_again_soon_and_goes_at_once_if_not() {
    assert_eq!(
        later_on(&policy(), 20, planned(100.0, 100.0, 200.0)).reason(),
        "requests: max(bound 110, now 100) / 10 per replica needs 11; the count is 20 because they may be needed again \
         within 19m, and keeping them costs less than new starts."
    );
    assert_eq!(later_on(&policy(), 20, planned(95.0, 95.0, 95.0)).replicas, 11);
}

#[test]
fn a_window_that_the_user_wrote_takes_the_place_of_the_plan() {
    let policy = with_rules(Rules::default(), no_window());
    assert_eq!(later_on(&policy, 20, planned(100.0, 100.0, 200.0)).replicas, 11);
    assert_eq!(later_on(&policy, 5, planned(100.0, 150.0, 200.0)).replicas, 11);
}

#[test]
fn a_known_ramp_is_climbed_in_fewer_steps_than_the_bound_takes() {
    let ramp =
        || (0..60).map(|minute| 100.0 + 10.0 * f64::from(minute)).map(|now| planned(now, now + 50.0, now + 150.0));
    let changes = |policy: &Policy| follow(policy, 10, ramp()).windows(2).filter(|pair| pair[0] != pair[1]).count();
    let (by_plan, by_bound) = (changes(&policy()), changes(&with_rules(Rules::default(), no_window())));
    assert!(2 * by_plan < by_bound, "{by_plan} {by_bound}");
}

#[test]
fn the_last_replica_of_the_bound_is_started_only_for_an_unknown_present_or_a_higher_confidence() {
    let input = planned(93.0, 93.0, 93.0);
    let decision = later_on(&policy(), 10, input.clone());
    assert_eq!((decision.replicas, decision.limit), (10, Some(Limit::NotWorthAStart)));
    assert_eq!(later_on(&policy(), 10, MetricInput { current: None, ..input.clone() }).replicas, 11);
    let forecast = input.forecast.map(|it| Forecast { later: Later { confidence: 0.999, ..it.later }, ..it });
    assert_eq!(later_on(&policy(), 10, MetricInput { forecast, ..input }).replicas, 11);
}

#[test]
fn a_new_pod_stays_until_it_has_served() {
    let policy = Policy { lead_time: 900, ..policy() };
    let counts = follow(&policy, 1, (0..20).map(|minute| reactive(if minute == 0 { 50.0 } else { 10.0 })));
    assert_eq!(counts[15..17], [5, 1]);
}

#[test]
fn windows_delay_each_direction() {
    let window = |seconds| Rules { stabilization_window: Some(seconds), ..Rules::default() };
    let demands = [50.0, 50.0, 50.0, 20.0, 20.0, 20.0].map(reactive);
    assert_eq!(follow(&with_rules(window(120), window(180)), 2, demands), [2, 2, 5, 5, 5, 2]);
}

#[test]
fn rate_policies_count_the_changes_within_their_period() {
    let policies = vec![
        RatePolicy { kind: RateKind::Pods, value: 4, period: 120 },
        RatePolicy { kind: RateKind::Percent, value: 10, period: 120 },
    ];
    let falling = |select| {
        follow(
            &with_rules(Rules::default(), Rules { select, policies: policies.clone(), ..no_window() }),
            75,
            vec![reactive(10.0); 3],
        )
    };
    assert_eq!([Select::Max, Select::Min, Select::Disabled].map(falling), [[67, 67, 60], [71, 71, 67], [75, 75, 75]]);
}

#[test]
fn a_tolerance_ignores_small_changes() {
    let policy = with_rules(Rules { tolerance: 0.05, ..Rules::default() }, Rules { tolerance: 0.2, ..no_window() });
    assert_eq!(follow(&policy, 10, [104.0, 81.0, 79.0, 85.0].map(reactive)), [10, 10, 8, 9]);
}

fn any_amount() -> impl Strategy<Value = f64> {
    prop_oneof![8 => 0.0..600.0, 1 => prop::num::f64::ANY, 1 => Just(0.0)]
}

fn any_rules() -> impl Strategy<Value = Rules> {
    let kind = prop::sample::select(&[RateKind::Pods, RateKind::Percent][..]);
    let rate = (kind, prop_oneof![1..200u32, any::<u32>()], 1..1800i64).prop_map(|(kind, value, period)| RatePolicy {
        kind,
        value,
        period,
    });
    let select = prop::sample::select(&[Select::Max, Select::Max, Select::Min, Select::Disabled][..]);
    (prop::option::of(0..600i64), select, prop::collection::vec(rate, 0..3), prop_oneof![Just(0.0), 0.0..0.5]).prop_map(
        |(stabilization_window, select, policies, tolerance)| Rules {
            stabilization_window,
            select,
            policies,
            tolerance,
        },
    )
}

fn any_policy() -> impl Strategy<Value = Policy> {
    let schedule = (0..2000i64, 1..600i64, 0..90u32)
        .prop_map(|(start, duration, floor)| Schedule::once("event", start, duration, floor));
    (0..10u32, 0..80u32, any_rules(), any_rules(), prop::collection::vec(schedule, 0..2)).prop_map(
        |(min, room, up, down, schedules)| Policy {
            min_replicas: min,
            max_replicas: (min + room).max(1),
            schedules,
            ..with_rules(up, down)
        },
    )
}

fn any_metric() -> impl Strategy<Value = MetricInput<'static>> {
    let capacity = prop_oneof![9 => Just(10.0), 1 => any_amount()];
    let later = prop::option::of([(); 5].map(|()| any_amount().boxed()));
    (prop::option::weighted(0.85, any_amount()), prop::option::of((any_amount(), any_amount())), later, capacity)
        .prop_map(|(current, forecast, later, capacity)| {
            let mut input = MetricInput { capacity, ..metric(current, forecast) };
            if let (Some(forecast), Some([a, b, c, d, highest])) = (&mut input.forecast, later) {
                let [near, far] = [(a, b), (c, d)].map(|(median, high)| Horizon { seconds: 600, median, high });
                forecast.later = Later { near, far, highest, confidence: 0.95 };
            }
            input
        })
}

proptest! {
    #![proptest_config(Config { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_inputs_give_a_safe_count(
        policy in any_policy(),
        mut replicas in 0..100u32,
        // Seconds since the last decision, a count that another writer set, and the metrics.
        moments in prop::collection::vec((0..120i64, prop::option::weighted(0.1, 0..100u32), prop::collection::vec(any_metric(), 0..3)), 1..30),
    ) {
        let (mut scaler, mut now) = (Scaler::default(), 0);
        for (pause, overwritten, inputs) in moments {
            now += pause;
            replicas = overwritten.unwrap_or(replicas);
            let decision = scaler.decide(&policy, now, Target::running(replicas), &inputs);
            prop_assert!((policy.min_replicas..=policy.max_replicas).contains(&decision.replicas));

            let load = |input: &MetricInput| {
                let usable = input.capacity.is_finite() && input.capacity > 0.0;
                input.current.filter(|demand| usable && demand.is_finite()).map(|demand| demand / input.capacity)
            };
            if inputs.iter().filter_map(load).any(|load| load > f64::from(decision.replicas) + 1e-6) {
                prop_assert!(decision.limit.is_some(), "{decision:?}");
                let up = &policy.behavior.up;
                let restrained = Rules { select: Select::Max, ..up.clone() } != Rules::default() || up.select == Select::Disabled;
                prop_assert!(restrained || decision.replicas == policy.max_replicas, "{decision:?}");
            }
            if inputs.is_empty() || inputs.iter().any(|input| load(input).is_none()) {
                prop_assert!(decision.replicas >= replicas.min(policy.max_replicas), "{decision:?}");
            }
            prop_assert!(decision.reason().ends_with('.'));
            scaler.record_scale(now, replicas, decision.replicas);
            replicas = decision.replicas;
        }
    }
}
