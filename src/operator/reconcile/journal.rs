//! Keeping a target's journal: noting what each pass finds and does, and filing the entries beside the decisions.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use kube::ResourceExt;
use tokio::sync::Notify;

use crate::api::WorkloadForecastStatus;
use crate::api::journal::{self, Entry, Grounds};
use crate::api::status::unix;
use crate::operator::cluster::{ApiError, FIELD_MANAGER, if_found, kinds};
use crate::operator::context::Context;
use crate::operator::metric::store;
use crate::operator::subject::Subject;
use crate::operator::{lock, now};

/// So many entries are filed together. Until then they take about a kibibyte of the status.
const BATCH: usize = 12;
/// The most that the status holds while filing fails.
const MOST_UNFILED: usize = 96;
const RETRY: Duration = Duration::from_secs(30);
/// Seconds beyond two intervals after which a time with no look at the count is a gap.
const LONGEST_DELAY: i64 = 60;

/// What one pass found and did.
pub struct Pass<'a> {
    pub time: i64,
    pub interval: i64,
    pub role: &'static str,
    /// The workload as kind/name, its count before any write of ours, and who set that if it is news.
    pub workload: String,
    pub found: u32,
    pub writer: Option<String>,
    pub writes: Vec<Write>,
    /// Called only if there is something to note.
    pub decision: &'a dyn Fn() -> Option<Grounds>,
}

/// A change of the workload's count, or of an HPA's minimum.
pub struct Write {
    pub object: String,
    pub from: u32,
    pub to: u32,
    pub writer: String,
    /// It gave an HPA its own minimum back, which no decision explains.
    pub gives_back: bool,
}

impl Write {
    pub fn own(object: String, from: u32, to: u32) -> Self {
        Self { object, from, to, writer: FIELD_MANAGER.to_owned(), gives_back: false }
    }

    pub fn of_floor(hpa: &str, from: u32, to: u32) -> Self {
        Self::own(format!("{}{hpa}", journal::FLOOR_OF), from, to)
    }
}

/// The entries that the status holds, and what the next is told from.
struct Latest {
    /// Packed, since thousands of targets each hold theirs.
    entries: Option<Arc<str>>,
    /// How many of them are filed. They leave with the next entry, so that filing costs no write of status.
    filed: usize,
    /// The entries that have left since this was made.
    left: usize,
    count: Option<(String, u32)>,
    role: &'static str,
    /// When the count was last seen, by this leader or an earlier one.
    seen: Option<i64>,
}

impl Latest {
    fn resume(status: &WorkloadForecastStatus) -> Self {
        let mut latest = Self { entries: status.journal.clone(), filed: 0, left: 0, count: None, role: "", seen: None };
        let entries = latest.unpacked();
        if let Some(last) = entries.last() {
            let noted = entries.iter().rfind(|it| !it.is_of_floor()).map(|it| (it.object.clone(), it.to));
            latest.count = noted.or(status.target.clone().zip(status.current_replicas));
            latest.seen = status.decision_time.as_deref().and_then(unix).max(Some(last.time));
        }
        latest
    }

    fn unpacked(&self) -> Vec<Entry> {
        self.entries.as_deref().and_then(|text| journal::unpack(text).ok()).unwrap_or_default()
    }

    fn count_of(&self, workload: &str) -> Option<u32> {
        self.count.as_ref().filter(|(known, _)| known == workload).map(|(_, count)| *count)
    }

    /// Returns whether a batch is ready to be filed.
    fn note(&mut self, pass: Pass) -> bool {
        let Pass { interval, role, workload, found, .. } = pass;
        // A new leader's clock may be behind, and the order must hold.
        let time = self.seen.map_or(pass.time, |seen| seen.max(pass.time));
        let (known, seen) = (self.count_of(&workload), self.seen.replace(time));
        let earlier_role = std::mem::replace(&mut self.role, role);
        let is_watched = !earlier_role.is_empty() && seen.is_some_and(|it| time - it <= 2 * interval + LONGEST_DELAY);
        let own = pass.writes.iter().rfind(|write| write.object == workload);
        self.count = Some((workload.clone(), own.map_or(found, |write| write.to)));

        let entry = |object, from, to, writer| Entry {
            time,
            object,
            from,
            to,
            writer,
            role: role.to_owned(),
            gap_since: None,
            decision: (pass.decision)(),
        };
        let mut new = Vec::new();
        if !is_watched || role != earlier_role || known != Some(found) {
            let writer = pass.writer.filter(|_| known.is_some_and(|known| known != found));
            let gap_since = (!is_watched).then(|| seen.unwrap_or(0));
            new.push(Entry { gap_since, ..entry(workload, known.unwrap_or(found), found, writer) });
        }
        new.extend(pass.writes.into_iter().map(|it| {
            let entry = entry(it.object, it.from, it.to, Some(it.writer));
            Entry { decision: entry.decision.filter(|_| !it.gives_back), ..entry }
        }));
        !new.is_empty() && self.add(new) >= BATCH
    }

    /// Returns how many are not filed.
    fn add(&mut self, new: Vec<Entry>) -> usize {
        let mut entries = [self.unpacked(), new].concat();
        let filed = self.filed;
        // Equal changes within a second are told apart only by counting them, so a second's entries leave together.
        let of_earlier_seconds = entries.get(filed).map_or(0, |next| entries.partition_point(|it| it.time < next.time));
        let leaving = of_earlier_seconds.max(entries.len().saturating_sub(MOST_UNFILED));
        self.filed = filed.saturating_sub(leaving);
        let lost = entries.drain(..leaving).nth(filed);
        if let Some((lost, first)) = lost.zip(entries.first_mut()) {
            first.gap_since = lost.gap_since.or(Some(lost.time));
        }
        (self.entries, self.left) = (Some(journal::pack(&entries).into()), self.left + leaving);
        entries.len() - self.filed
    }
}

/// One target's journal. It outlasts a panic of the target's worker.
pub struct Journal {
    latest: Mutex<Latest>,
    due: Notify,
}

impl Journal {
    pub fn resume(status: &WorkloadForecastStatus) -> Self {
        let due = Notify::new();
        if status.journal.is_none() {
            // It may have been restored from a backup, with a ForecastModel that has no owner yet.
            due.notify_one();
        }
        Self { latest: Mutex::new(Latest::resume(status)), due }
    }

    /// Whether someone has changed the count of `workload` since it was last noted.
    pub fn is_news(&self, workload: &str, found: u32) -> bool {
        lock(&self.latest).count_of(workload).is_some_and(|known| known != found)
    }

    pub fn note(&self, pass: Pass) {
        if lock(&self.latest).note(pass) {
            self.due.notify_one();
        }
    }

    /// The entries for the status.
    pub fn latest(&self) -> Option<Arc<str>> {
        lock(&self.latest).entries.clone()
    }

    /// Files each batch, for ever.
    pub async fn run(&self, context: &Context, subject: &Subject) {
        loop {
            self.due.notified().await;
            context.process.starts.drained().await;
            while let Err(error) = Box::pin(self.file(context, subject)).await {
                context.process.telemetry.count_error("JournalNotSaved");
                tokio::time::sleep(RETRY).await;
                if !error.is_transient() {
                    tracing::warn!(namespace = subject.namespace, name = subject.name, %error, "cannot file the journal");
                    break;
                }
            }
        }
    }

    async fn file(&self, context: &Context, subject: &Subject) -> Result<(), ApiError> {
        let (cluster, name) = (&context.cluster, journal::name(&subject.name));
        let api = cluster.api(&kinds::models(), &subject.namespace);
        let is_batch = {
            let latest = lock(&self.latest);
            latest.unpacked().len() - latest.filed >= BATCH
        };
        if !is_batch {
            let found = if_found(cluster.read(api.get_metadata(&name)).await)?;
            if found.is_none_or(|it| it.owner_references().iter().any(|owner| owner.uid == subject.uid)) {
                return Ok(());
            }
        }
        // Within the limit on writes of status, so that a fleet's total stays the same. Nothing large is held meanwhile.
        context.process.status_pace.admit(&subject.namespace).await;
        let _turn = context.process.filings.turn(&subject.namespace).await;
        let stored = if_found(cluster.read(api.get(&name)).await)?;
        let (new, left) = {
            let latest = lock(&self.latest);
            (latest.unpacked(), latest.left)
        };
        let (through, forecast) = (left + new.len(), subject.name.clone());
        let repack = tokio::task::spawn_blocking(move || {
            let filed = stored.map(|it| journal::unpack(it.data["spec"]["data"].as_str().unwrap_or_default()));
            let (filed, loss) =
                filed.unwrap_or(Ok(Vec::new())).map_or_else(|cause| (Vec::new(), Some(cause)), |it| (it, None));
            (journal::filed(&forecast, journal::joined(filed, new), now()), loss)
        });
        // Only a panic or the end of the process fails it, and the entries then stay in the status.
        let Ok((spec, loss)) = repack.await else { return Ok(()) };
        cluster.write(store::apply(&api, subject, &name, &spec)).await?;
        if let Some(cause) = loss {
            let message = format!("ForecastModel {name} cannot be read ({cause}), so the journal begins anew");
            context.events.warning(subject, "JournalDamaged", &message);
        }
        let mut latest = lock(&self.latest);
        latest.filed = through.saturating_sub(latest.left);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SHOP: &str = "Deployment/shop";

    /// A pass that finds a count which kubectl set last, and leaves the workload with `to`.
    fn pass(time: i64, found: u32, to: u32) -> Pass<'static> {
        let write = Write::own(SHOP.into(), found, to);
        let (writer, writes) = (Some("kubectl".into()), Vec::from_iter((found != to).then_some(write)));
        Pass { time, interval: 30, role: "Scaling", workload: SHOP.into(), found, writer, writes, decision: &|| None }
    }

    fn noted(latest: &Latest) -> Vec<String> {
        let line = |it: Entry| {
            let gap = it.gap_since.map(|since| format!(" gap since {since}")).unwrap_or_default();
            format!("{}: {} to {} {}{gap}", it.time, it.from, it.to, it.writer.unwrap_or(it.role))
        };
        latest.unpacked().into_iter().map(line).collect()
    }

    #[test]
    fn changes_new_roles_and_gaps_are_noted_and_quiet_passes_are_not() {
        let mut latest = Latest::resume(&WorkloadForecastStatus::default());
        let paused = |time| Pass { role: "Paused", ..pass(time, 4, 4) };
        for pass in [pass(100, 1, 4), pass(130, 4, 4), pass(160, 9, 4), paused(190), paused(220), paused(900)] {
            latest.note(pass);
        }
        let expected = [
            "100: 1 to 1 Scaling gap since 0",
            "100: 1 to 4 foresail",
            "160: 4 to 9 kubectl",
            "160: 9 to 4 foresail",
            "190: 4 to 4 Paused",
            "900: 4 to 4 Paused gap since 220",
        ];
        assert_eq!(noted(&latest), expected);
    }

    #[test]
    fn a_new_leader_notes_the_gap_and_what_changed_in_it() {
        let mut first = Latest::resume(&WorkloadForecastStatus::default());
        first.note(pass(100, 1, 4));
        let decision_time = Some(crate::series::format_time(130));
        let mut second =
            Latest::resume(&WorkloadForecastStatus { journal: first.entries, decision_time, ..Default::default() });
        second.note(pass(140, 7, 7));
        assert_eq!(noted(&second)[1..], ["100: 1 to 4 foresail", "140: 4 to 7 kubectl gap since 130"]);
    }

    #[test]
    fn a_change_is_not_taken_for_an_equal_one_that_was_filed_in_the_same_second() {
        let mut latest = Latest::resume(&WorkloadForecastStatus::default());
        [pass(99, 3, 3), pass(100, 3, 2), pass(100, 2, 3)].into_iter().for_each(|pass| _ = latest.note(pass));
        let filed = latest.unpacked();
        latest.filed = filed.len();
        latest.note(pass(100, 3, 2));
        let counts: Vec<u32> = journal::joined(filed, latest.unpacked()).iter().map(|it| it.to).collect();
        assert_eq!(counts, [3, 2, 3, 2]);
        latest.note(pass(101, 2, 3));
        assert_eq!((noted(&latest).len(), latest.filed), (4, 2));
    }

    #[test]
    fn filed_entries_leave_and_those_that_cannot_be_filed_leave_a_gap() {
        let mut latest = Latest::resume(&WorkloadForecastStatus::default());
        let grow = |latest: &mut Latest, step: u32| latest.note(pass(step.into(), step, step + 1));
        assert_eq!((1..=11).map(|step| grow(&mut latest, step)).position(|is_due| is_due), Some(10));
        latest.filed = BATCH;
        assert!(!grow(&mut latest, 12));
        assert_eq!(noted(&latest), ["12: 12 to 13 foresail"]);
        (13..=200).for_each(|step| _ = grow(&mut latest, step));
        assert_eq!(
            (noted(&latest).len(), &*noted(&latest)[0]),
            (MOST_UNFILED, "105: 105 to 106 foresail gap since 12")
        );
    }
}
