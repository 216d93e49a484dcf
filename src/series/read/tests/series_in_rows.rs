//! Tables with a row for each series and time, and tables that only look like them.

use super::*;

/// Twenty minutes of `east` from 700 and `west` from 300, the second so many seconds later. `#` stands for the label,
/// `@` for the time and `&` for the value.
fn two_series(heading: &str, row: &str, [east, west]: [&str; 2], later: i64) -> String {
    let row = |label, time: i64, value: i64| {
        row.replace('#', label).replace('@', &time.to_string()).replace('&', &value.to_string())
    };
    file(heading, 40, |index| match index {
        0..20 => row(east, NINE + 60 * index, 700 + index),
        _ => row(west, NINE + 60 * (index - 20) + later, 280 + index),
    })
}

fn their_total() -> Samples {
    (NINE, 60, (0..20).map(|minute| Some(f64::from(1000 + 2 * minute))).collect())
}

#[test]
fn series_are_never_blended_whatever_their_seconds() {
    let forms = [
        ("Series;Time;Value", "#;@;&", ["east", "west"], "\"Series\""),
        ("time,value,who", "@,&,#", ["east", "west"], "\"who\""),
        ("time,shard,load", "@,#,&", ["1", "2"], "\"shard\""),
        ("time,InstanceId,app,load", "@,#,shop,&", ["4711", "4712"], "\"InstanceId\""),
        ("time,tags,load", "@,#,&", ["zone=a", ""], "\"tags\""),
        ("", "#,@,&", ["shop.east", "shop.west"], "\"column 1\""),
    ];
    for (heading, row, labels, name) in forms {
        for later in [0, 1, 7, 20, 30, 59] {
            let text = two_series(heading, row, labels, later);
            assert_refused(&text, &ReadOptions::default(), &["2 series", name, "--column", "--repeated-times sum"]);
            assert_eq!(samples(&load(&text, &summed())), their_total(), "{heading}, {later}");
        }
    }
}

#[test]
fn a_number_under_any_name_is_a_label_if_it_orders_the_times() {
    for later in [0, 20] {
        let text = two_series("time,sensor,load", "@,#,&", ["1", "2"], later);
        assert_refused(&text, &ReadOptions::default(), &["\"sensor\"", "\"sensor=2\""]);
        assert_eq!(samples(&load(&text, &column("sensor=1"))), rising(700, 60, 20));
    }
}

#[test]
fn one_series_is_chosen_by_its_label_and_keeps_its_own_second() {
    let text = two_series("Series;Time;Value", "#;@;&", ["east", "far west"], 20);
    for wanted in ["far west", "FAR WEST", "series=far west", "Value far west"] {
        let loaded = load(&text, &column(wanted));
        assert_eq!(samples(&loaded), (NINE + 20, 60, rising(300, 60, 20).2), "{wanted}");
        assert_eq!(names(&loaded), ["far west", "east"]);
    }
    assert_refused(&text, &column("north"), &["\"east\", \"far west\""]);
    assert_refused(&text, &column("Value"), &["line 22", "\"Series\""]);
}

#[test]
fn another_series_is_not_seen_before_its_time() {
    let loaded = load(&two_series("zone,time,load", "#,@,&", ["east", "west"], 20), &column("east"));
    let west = &loaded.trace.others[0].series.values;
    assert!(west[0].is_nan() && west[1] == 300.0, "{west:?}");
}

#[test]
fn series_with_jittered_times_add_up() {
    let text = file("time,pod,load", 90, |index| {
        let (minute, pod) = (index / 3, index % 3);
        let jitter = (index * index) % 5 - 2;
        format!("{},web-{pod},{}", NINE + 60 * minute + [2, 29, 58][pod as usize] + jitter, 100 * (pod + 1))
    });
    let (_, step, values) = samples(&load(&text, &summed()));
    assert_eq!((step, values), (60, vec![Some(600.0); 30]));
}

#[test]
fn series_that_jitter_around_the_same_second_stay_in_step() {
    let text = file("time,pod,load", 20, |minute| {
        let time = NINE + 60 * minute + 10;
        format!("{time},a,{}\n{},b,{}", 700 + minute, time + if minute == 0 { 1 } else { -2 }, 300 + minute)
    });
    assert_eq!(samples(&load(&text, &summed())), (NINE + 10, 60, their_total().2));
}

#[test]
fn series_with_no_steady_step_are_told_by_the_name_of_their_label() {
    let text = file("time,host,load", 200, |index| {
        let second = 30 * index + (index * index * index + 7 * index) % 89;
        format!("{},{},{}", NINE + second, ["a", "b"][index as usize % 2], [700, 300][index as usize % 2])
    });
    assert_refused(&text, &ReadOptions::default(), &["\"host\""]);
}

#[test]
fn a_total_is_unknown_while_a_part_is_and_goes_on_when_a_pod_is_replaced() {
    let text = file("time,pod,load", 30, |minute| {
        let time = NINE + 60 * minute;
        let second = match minute {
            5 => String::new(),
            0..15 => format!("{},b,300", time + 20),
            _ => format!("{},c,400", time + 45),
        };
        format!("{time},a,700\n{second}")
    });
    let loaded = load(&text, &summed());
    let expected = (0..30).map(|minute| (minute != 5).then_some(if minute < 15 { 1000.0 } else { 1100.0 }));
    assert_eq!(samples(&loaded), (NINE, 60, expected.collect()));
    assert_warned(&loaded, &["the total is unknown", ": 1"]);
}

#[test]
fn a_total_of_series_with_different_steps_has_the_longer() {
    let text = file("time,zone,load", 31, |minute| {
        let time = NINE + 60 * minute;
        format!("{time},east,700\n{}", if minute % 5 == 0 { format!("{time},west,300") } else { String::new() })
    });
    assert_eq!(samples(&load(&text, &summed())), (NINE, 300, vec![Some(1000.0); 7]));
}

#[test]
fn no_sum_of_unlike_metrics_is_advised() {
    let text = two_series("metric,time,value", "#,@,&", ["requests", "latency"], 0);
    let message = read(text.as_bytes(), &ReadOptions::default()).unwrap_err().to_string();
    assert!(message.contains("\"metric\"") && message.contains("\"latency\"") && !message.contains("sum"), "{message}");
    assert_eq!(samples(&load(&text, &column("latency"))), rising(300, 60, 20));
    assert_warned(&load(&text, &summed()), &["\"metric\"", "unlike things"]);
}

#[test]
fn one_label_chooses_and_the_other_adds_up() {
    let text = file("time,metric,pod,value", 10, |minute| {
        let time = NINE + 60 * minute;
        format!("{time},cpu,a,2\n{time},requests,a,{minute}\n{0},cpu,b,3\n{0},requests,b,50", time + 11)
    });
    assert_refused(&text, &ReadOptions::default(), &["4 series", "--column \"cpu\" --repeated-times sum"]);
    assert_refused(&text, &column("requests"), &["2 series", "\"pod\""]);
    assert_eq!(samples(&load(&text, &column("requests a"))), rising(0, 60, 10));
    let loaded = load(&text, &ReadOptions { column: Some("requests".into()), ..summed() });
    assert_eq!((samples(&loaded), names(&loaded)), (rising(50, 60, 10), vec!["requests", "cpu"]));
    assert_eq!(loaded.trace.others[0].series.values, [5.0; 10]);
}

#[test]
fn a_text_that_varies_along_one_series_is_no_label() {
    type Note = fn(i64) -> String;
    let notes: [(&str, i64, Note); 6] = [
        ("pod", 60, |index| format!("web-{}", index / 25)),
        ("status", 60, |index| if index % 10 == 0 { "slow" } else { "fine" }.into()),
        ("host", 60, |index| format!("leader-{}", (index * index / 7) % 3)),
        ("note", 60, |index| if index == 40 { "release" } else { "" }.into()),
        ("weekday", 86_400, |index| ["Sa", "Su", "Mo", "Tu", "We", "Th", "Fr"][index as usize % 7].into()),
        ("hour", 3600, |index| format!("h{}", index % 24)),
    ];
    for (name, step, note) in notes {
        let text = file(&format!("time,{name},load"), 100, |index| {
            format!("{},{},{}", NINE + step * index, note(index), 10 + index)
        });
        let loaded = load(&text, &ReadOptions::default());
        assert_eq!((samples(&loaded), names(&loaded)), (rising(10, step, 100), vec!["load"]), "{name}");
    }
}

#[test]
fn series_that_have_lost_their_labels_get_a_warning() {
    let loaded = load(&two_series("time,load", "@,&", ["", ""], 20), &ReadOptions::default());
    assert_warned(&loaded, &["pattern every 1m", "several series"]);
    let with_gaps = file("time,load", 99, |row| format!("{},5", NINE + 60 * (row + row * row / 150)));
    let options = ReadOptions { missing: Some(Missing::Unknown), ..ReadOptions::default() };
    assert_eq!(load(&with_gaps, &options).warnings, [""; 0]);
}

#[test]
fn copies_of_one_series_count_once() {
    let text = file("time,scraper,load", 40, |index| {
        format!("{},{},{}", NINE + 60 * (index / 2), ["left", "right"][index as usize % 2], 10 + index / 2)
    });
    let loaded = load(&text, &ReadOptions::default());
    assert_eq!(samples(&loaded), rising(10, 60, 20));
    assert_warned(&loaded, &["\"scraper\"", "--repeated-times sum"]);
}
