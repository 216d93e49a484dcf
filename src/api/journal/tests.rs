//! The stored form, and what is kept.

use base64::prelude::{BASE64_STANDARD, Engine};
use proptest::prelude::*;

use super::lines::Lines;
use super::stored::Unreadable;
use super::*;
use crate::scaling::format_amount;
use crate::series::duration::{HOUR, MINUTE, WEEK};

const NOW: i64 = 1_795_770_000;

/// A change whose numbers all depend on its time.
fn change(time: i64) -> Entry {
    let noise = crc32fast::hash(&time.to_le_bytes());
    let [current, forecast, upper] = [0, 10, 20].map(|shift| f64::from(1000 + (noise >> shift) % 4000) / 10.0);
    let (from, to) = (10 + noise % 40, (upper / 10.0).ceil() as u32);
    let (bound, now) = (format_amount(upper), format_amount(current));
    let limit = [None, Some("NotWorthAStart"), Some("RisingAhead"), Some("ScaleDownStabilized")][noise as usize >> 30];
    let because = limit.map(|it| format!("; the count is {to} because of the rule that has the name {it}"));
    let reason =
        format!("requests: max(bound {bound}, now {now}) / 10 per replica needs {to}{}.", because.unwrap_or_default());
    let [current, forecast, upper, per_replica] = [current, forecast, upper, 10.0].map(Some);
    let metrics = vec![MetricGrounds {
        name: "requests".into(),
        current,
        forecast,
        upper,
        per_replica,
        replicas: Some(to),
        backlog: None,
    }];
    let decision = Some(Grounds { replicas: to, limit: limit.map(Into::into), reason: Some(reason), metrics });
    let (object, writer, role) = ("Deployment/shop-v2".into(), Some("foresail".into()), "Scaling".into());
    Entry { time, object, from, to, writer, role, gap_since: None, decision }
}

fn changes(span: i64, every: i64) -> Vec<Entry> {
    (NOW - span..NOW).step_by(every as usize).map(change).collect()
}

fn varied() -> Vec<Entry> {
    let start = Entry { from: 3, to: 3, writer: None, gap_since: Some(0), decision: None, ..change(NOW - HOUR) };
    let by_hand = Entry { writer: Some("kubectl".into()), gap_since: Some(NOW - 900), ..change(NOW - 600) };
    let unknown = MetricGrounds { name: "memory".into(), per_replica: Some(1.5e9), ..MetricGrounds::default() };
    let decision = Some(Grounds { replicas: 2, metrics: vec![unknown], ..Grounds::default() });
    let floor = Entry { object: format!("{FLOOR_OF}shop"), role: "RaisingFloor".into(), decision, ..change(NOW) };
    vec![start, change(NOW - 1800), by_hand, floor]
}

#[test]
fn a_journal_of_the_first_version_is_still_read() {
    assert_eq!(unpack(include_str!("v1.txt").trim()), Ok(varied()), "this release writes {}", pack(&varied()));
}

#[test]
fn a_queue_keeps_its_backlog_and_amounts_keep_what_is_shown_of_them() {
    let with = |current, backlog| {
        let metrics =
            vec![MetricGrounds { current: Some(current), backlog: Some(backlog), ..MetricGrounds::default() }];
        vec![Entry { decision: Some(Grounds { metrics, ..Grounds::default() }), ..change(NOW) }]
    };
    assert_eq!(unpack(&pack(&with(1.0 / 3.0, 120_345.0))), Ok(with(0.3333, 120_345.0)));
}

#[test]
fn a_silence_is_a_gap_at_once_if_no_operator_runs_and_never_if_one_has_nothing_to_decide() {
    let has_gap = |role: &str, is_served, later| {
        let entries = vec![Entry { role: role.into(), ..change(NOW) }];
        Past { entries, reported: Some(NOW), is_served }.moment(NOW + later, None).gap.is_some()
    };
    assert!(has_gap("Scaling", Some(false), 1) && !has_gap("Scaling", None, 1));
    assert!(has_gap("Scaling", Some(true), HOUR) && has_gap("Suspended", None, HOUR));
    assert!(!has_gap("Suspended", Some(true), HOUR));
}

#[test]
fn damage_and_a_newer_version_are_refused() {
    let bytes = BASE64_STANDARD.decode(pack(&varied())).unwrap();
    for at in 1..bytes.len() {
        let mut flipped = bytes.clone();
        flipped[at] ^= 4;
        assert_eq!(unpack(&BASE64_STANDARD.encode(flipped)), Err(Unreadable::Damaged));
        assert_eq!(unpack(&BASE64_STANDARD.encode(&bytes[..at])), Err(Unreadable::Damaged));
    }
    assert_eq!(unpack("not base64!"), Err(Unreadable::Damaged));
    assert_eq!(unpack(&BASE64_STANDARD.encode([&[2], &bytes[1..]].concat())), Err(Unreadable::Newer(2)));
}

#[test]
fn eight_days_are_kept_whole_with_the_count_at_their_start() {
    let entries = changes(10 * DAY, 30 * MINUTE);
    let data = filed("shop", entries.clone(), NOW).data;
    assert_eq!(unpack(&data).unwrap(), entries[2 * 48 - 1..]);
    println!("{} changes take {} bytes, and 12 take {}", 8 * 48, data.len(), pack(&entries[..12]).len());
    assert!(data.len() < 16 * 1024 && pack(&entries[..12]).len() < 2048);
}

#[test]
fn a_week_with_a_change_at_every_decision_keeps_every_change_and_the_newest_decisions() {
    let entries = changes(WEEK, 30);
    let data = filed("shop", entries.clone(), NOW).data;
    let kept = unpack(&data).unwrap();
    println!("{} changes take {} bytes", kept.len(), data.len());
    assert!(data.len() <= MOST_BYTES);
    assert_eq!(kept[0], Entry { decision: None, ..entries[0].clone() });
    assert_eq!(kept[entries.len() - MOST_DECISIONS..], entries[entries.len() - MOST_DECISIONS..]);
}

#[test]
fn entries_that_do_not_pack_are_bounded_too() {
    let long_name = |entry: Entry| {
        let letters = entry.time.to_string().bytes().map(|digit| char::from(digit + 49)).collect::<String>();
        Entry { writer: Some(letters.repeat(12)), decision: None, ..entry }
    };
    let entries: Vec<Entry> = changes(DAY, MINUTE).into_iter().map(long_name).collect();
    let data = filed("shop", entries.clone(), NOW).data;
    let kept = unpack(&data).unwrap();
    assert!(data.len() <= MOST_BYTES && kept.len() > 500 && kept.len() < entries.len() && entries.ends_with(&kept));
}

#[test]
fn joining_repeats_no_entry_and_loses_none() {
    let all = changes(10 * MINUTE, MINUTE);
    for (filed, latest) in [(0..6, 6..10), (0..8, 4..10), (0..10, 4..10), (0..0, 0..10), (0..10, 4..7), (0..10, 0..0)] {
        assert_eq!(joined(all[filed].to_vec(), all[latest].to_vec()), all);
    }
    // A new leader went on from a status that lacked the last of those that were filed.
    assert_eq!(joined(all[..8].to_vec(), [&all[4..7], &all[8..]].concat()), all);
    // Another writer can make the same change twice in one second.
    let fight = [change(NOW), Entry { from: 1, ..change(NOW) }, change(NOW)];
    assert_eq!(joined(fight[..2].to_vec(), fight.to_vec()), fight);
}

proptest! {
    #[test]
    fn lines_come_back_as_they_were(lines in prop::collection::vec("[0-9.e é\"-]{0,24}|[0-9]{17,21}|0\\.0{15,20}1", 0..6)) {
        prop_assert_eq!(lines.iter().cloned().collect::<Lines>().texts(), Some(lines));
    }
}

/// The count at so many seconds before [`NOW`], the gap around that, and where the decision comes from.
fn looked_up(ago: i64, scraped_ago: Option<i64>) -> (Option<u32>, Option<GapCause>, Option<Source>) {
    let scraped =
        |ago| Scraped { time: NOW - ago, replicas: Some(77), ready: None, decision: Some(Grounds::default()) };
    let past = Past { entries: varied(), reported: Some(NOW), is_served: None };
    let moment = past.moment(NOW - ago, scraped_ago.map(scraped));
    (moment.replicas, moment.gap.map(|gap| gap.cause), moment.decision.map(|decision| decision.source))
}

#[test]
fn a_moment_has_the_newest_decision_that_either_source_knows() {
    let count = Some(change(NOW - 1800).to);
    assert_eq!(looked_up(1800, Some(1800)), (count, None, Some(Source::Journal)));
    assert_eq!(looked_up(1790, Some(1830)), (count, None, Some(Source::Journal)));
    assert_eq!(looked_up(1000, Some(1020)), (count, None, Some(Source::Prometheus)));
    assert_eq!(looked_up(1000, None), (count, None, Some(Source::Journal)));
    assert_eq!(looked_up(0, None).0, Some(change(NOW - 600).to), "an HPA's minimum is not the count");
}

#[test]
fn in_a_gap_only_prometheus_knows_the_count() {
    for (ago, cause) in
        [(2 * HOUR, GapCause::BeforeJournal), (700, GapCause::NotWatched), (-HOUR, GapCause::NoReportSince)]
    {
        let ((alone, gap, _), (scraped, ..)) = (looked_up(ago, None), looked_up(ago, Some(ago + 10)));
        assert_eq!((alone, gap, scraped), (None, Some(cause), Some(77)));
    }
}

#[test]
fn a_period_has_its_changes_and_the_gaps_that_touch_it() {
    let past = Past { entries: varied(), reported: Some(NOW), is_served: None };
    let period = past.period(NOW - 800, NOW - 1);
    assert_eq!(period.changes, [&past.entries[2]]);
    assert_eq!(period.gaps, [Gap { from: NOW - 900, until: NOW - 600, cause: GapCause::NotWatched }]);
    assert_eq!(
        past.period(NOW - DAY, NOW).gaps[0],
        Gap { from: NOW - DAY, until: NOW - HOUR, cause: GapCause::BeforeJournal }
    );
}
