//! The stored form of journal entries, which is base64 of:
//!
//! | Bytes | Holds |
//! |---|---|
//! | 1 | the format's version |
//! | 4 | the CRC-32 of the rest, little-endian |
//! | the rest | CBOR: the entries' times, a line of JSON for each entry, and one for each decision |
//!
//! The lines are arrays, [packed](super::lines). Amounts keep the four digits that are shown of them.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;

use super::lines::Lines;
use super::{Entry, Grounds, MetricGrounds};
use crate::models::packed::Packed;
use crate::scaling::format_amount;

const VERSION: u8 = 1;

type Body = (Packed, Lines, Lines);
/// From, to, object, role, writer, whether it has a decision, and the start of a gap.
type EntryLine = (u32, u32, String, String, Option<String>, bool, Option<i64>);
/// Replicas, metrics, limit and reason.
type DecisionLine = (u32, Vec<MetricLine>, Option<String>, Option<String>);
/// Name, replicas, and then current, forecast, upper, per replica and, for a queue, backlog.
type MetricLine = (String, Option<u32>, Vec<Option<f64>>);

/// Why stored entries cannot be read.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Unreadable {
    #[error("it is damaged")]
    Damaged,
    #[error("it has format version {0}, and this foresail reads up to {VERSION}")]
    Newer(u8),
}

fn entry_line(it: &Entry) -> String {
    json!((it.from, it.to, &it.object, &it.role, &it.writer, it.decision.is_some(), it.gap_since)).to_string()
}

fn decision_line(it: &Grounds) -> String {
    let metric = |it: &MetricGrounds| -> MetricLine {
        let amounts = [it.current, it.forecast, it.upper, it.per_replica].into_iter().chain(it.backlog.map(Some));
        (it.name.clone(), it.replicas, amounts.map(|amount| format_amount(amount?).parse().ok()).collect())
    };
    json!((it.replicas, it.metrics.iter().map(metric).collect::<Vec<_>>(), &it.limit, &it.reason)).to_string()
}

pub fn pack(entries: &[Entry]) -> String {
    let body: Body = (
        Packed::from_differences(entries.iter().map(|entry| entry.time)),
        entries.iter().map(entry_line).collect(),
        entries.iter().filter_map(|entry| entry.decision.as_ref()).map(decision_line).collect(),
    );
    let mut bytes = Vec::new();
    // Neither these types nor a write to memory can fail.
    let _ = ciborium::into_writer(&body, &mut bytes);
    BASE64_STANDARD.encode([&[VERSION][..], &crc32fast::hash(&bytes).to_le_bytes(), &bytes].concat())
}

pub fn unpack(text: &str) -> Result<Vec<Entry>, Unreadable> {
    let bytes = BASE64_STANDARD.decode(text).map_err(|_| Unreadable::Damaged)?;
    let (&[version, checksum @ ..], body) = bytes.split_first_chunk::<5>().ok_or(Unreadable::Damaged)?;
    match version {
        _ if u32::from_le_bytes(checksum) != crc32fast::hash(body) => Err(Unreadable::Damaged),
        ..=VERSION => entries(body).ok_or(Unreadable::Damaged),
        _ => Err(Unreadable::Newer(version)),
    }
}

fn entries(body: &[u8]) -> Option<Vec<Entry>> {
    let (times, entries, decisions): Body = ciborium::from_reader(body).ok()?;
    let mut decisions = decisions.texts()?.into_iter();
    let entry = |(time, line): (i64, String)| {
        let (from, to, object, role, writer, decided, gap_since): EntryLine = serde_json::from_str(&line).ok()?;
        let decision = if decided { Some(decision(&decisions.next()?)?) } else { None };
        jiff::Timestamp::from_second(time).ok()?;
        Some(Entry { time, object, from, to, writer, role, gap_since, decision })
    };
    times.running_sums().zip(entries.texts()?).map(entry).collect()
}

fn decision(line: &str) -> Option<Grounds> {
    let (replicas, metrics, limit, reason): DecisionLine = serde_json::from_str(line).ok()?;
    let metric = |(name, replicas, amounts): MetricLine| {
        let [current, forecast, upper, per_replica, backlog] = std::array::from_fn(|place| *amounts.get(place)?);
        MetricGrounds { name, current, forecast, upper, per_replica, replicas, backlog }
    };
    Some(Grounds { replicas, limit, reason, metrics: metrics.into_iter().map(metric).collect() })
}
