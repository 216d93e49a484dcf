//! A target's past, as `foresail explain --at` and `--since` print it.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::explanation::{indented, metrics_table};
use super::{Palette, number, plain, table};
use crate::api::journal::{Entry, Gap, GapCause, Grounds, MetricGrounds, Moment, PastDecision, Period, Source};
use crate::series::{duration, format_time};

/// What is needed to tell of a target's past.
pub struct Retrospect<'a> {
    pub title: String,
    /// The zone in which times are given.
    pub zone: &'a TimeZone,
    pub palette: Palette,
}

/// What the operator does in `role`, as a clause.
fn doing(role: &str) -> String {
    let known = match role {
        "Scaling" => "scaling it",
        "RaisingFloor" => "setting the minimum of its HPA",
        "Observing" => "only observing",
        "Conflict" => "leaving it to another autoscaler",
        "HpaNotFound" => "waiting for an HPA",
        "Suspended" => "suspended",
        "Paused" => "paused",
        "RemovalsPaused" => "not allowed to remove replicas",
        other => return format!("reporting {}", plain(other)),
    };
    known.to_owned()
}

fn writer(entry: &Entry) -> String {
    match entry.writer.as_deref().unwrap_or("unknown") {
        "kube-controller-manager" => "an HPA".to_owned(),
        name => plain(name),
    }
}

/// Whether the entry's decision is the cause of its change.
fn is_ours(entry: &Entry) -> bool {
    // A write whose answer was lost is noted at the next decision, which may differ.
    let fits = entry.is_of_floor() || entry.decision.as_ref().is_none_or(|it| it.replicas == entry.to);
    fits && entry.writer.as_deref() == Some("foresail")
}

fn why(entry: &Entry) -> String {
    let (role, reason) = (doing(&entry.role), entry.decision.as_ref().and_then(|it| it.reason.as_deref()));
    match (entry.decision.as_ref(), reason) {
        _ if !entry.is_change() => format!("From here on, foresail was {role}."),
        (_, Some(reason)) if is_ours(entry) => plain(reason),
        (Some(decision), _) => format!("foresail was {role}, and decided on {}.", decision.replicas),
        (None, _) if is_ours(entry) && !entry.is_of_floor() => "Its reason is no longer kept.".to_owned(),
        (None, _) => format!("foresail was {role}."),
    }
}

impl Retrospect<'_> {
    fn time(&self, time: i64) -> String {
        let local = |stamp: Timestamp| stamp.to_zoned(self.zone.clone()).strftime("%Y-%m-%d %H:%M:%S").to_string();
        Timestamp::from_second(time).map_or_else(|_| format_time(time), local)
    }

    fn zone_name(&self) -> &str {
        self.zone.iana_name().unwrap_or(if self.zone.is_unknown() { "UTC" } else { "local time" })
    }

    fn gap(&self, gap: &Gap) -> String {
        let (from, until) = (self.time(gap.from), self.time(gap.until));
        match gap.cause {
            GapCause::BeforeJournal => format!("the journal has nothing from before {until}"),
            GapCause::NotWatched => {
                format!("from {from} to {until} changes may have gone unseen, as in a restart of the operator")
            }
            GapCause::NoReportSince => format!(
                "the operator has reported no decision since {from}: it has stopped, or does not decide for this target"
            ),
        }
    }

    fn unknowns(&self, clauses: impl IntoIterator<Item = String>) -> String {
        let lines: String = clauses.into_iter().map(|clause| format!("  - {clause}\n")).collect();
        if lines.is_empty() { lines } else { format!("\n{}\n{lines}", self.palette.bad("Not known:")) }
    }

    pub fn period(&self, period: &Period) -> String {
        let count = period.changes.iter().filter(|entry| entry.is_change()).count();
        let (from, until, plural) =
            (self.time(period.from), self.time(period.until), if count == 1 { "" } else { "s" });
        let title = self.palette.bold(&self.title);
        let mut text = format!("{title}: {count} change{plural} from {from} to {until} ({})\n", self.zone_name());
        let row = |entry: &&Entry| {
            let what = if entry.is_of_floor() { "HPA minimum" } else { "replicas" };
            let (change, by) = match entry.is_change() {
                true => (format!("{what} {} to {}", entry.from, entry.to), writer(entry)),
                false => (format!("{what} {}", entry.to), "-".to_owned()),
            };
            vec![self.time(entry.time), change, by, why(entry)]
        };
        if !period.changes.is_empty() {
            let header = ["time", "change", "by", "why"].map(String::from).to_vec();
            text += &indented(&table(&[header].into_iter().chain(period.changes.iter().map(row)).collect::<Vec<_>>()));
        }
        text + &self.unknowns(period.gaps.iter().map(|gap| self.gap(gap)))
    }

    /// `unscraped` says why Prometheus gave nothing, if it did not.
    pub fn moment(&self, moment: &Moment, unscraped: Option<&str>) -> String {
        let (title, time, zone) = (self.palette.bold(&self.title), self.time(moment.time), self.zone_name());
        let count = moment.replicas.map_or("the count is not known".to_owned(), |count| format!("{count} replicas"));
        let role = moment.role.as_deref().map(|role| format!(", and foresail was {}", doing(role))).unwrap_or_default();
        let mut text = format!("{title} at {time} ({zone}): {count}{role}\n");
        for (label, entry) in
            [("Last change", moment.last_change), ("Last change of the HPA's minimum", moment.last_floor_change)]
        {
            let Some(entry) = entry else { continue };
            let (label, when) = (self.palette.bold(&format!("{label}:")), self.before(entry.time, moment.time));
            let seen = if entry.gap_since.is_some() { "first seen " } else { "" };
            text += &format!(
                "\n{label} {} to {} by {}, {seen}{when}\n  {}\n",
                entry.from,
                entry.to,
                writer(entry),
                why(entry)
            );
        }
        text.extend(moment.decision.iter().map(|decision| self.decision(decision, moment.time)));
        let since = moment.decision.as_ref().map(|it| it.time);
        let undecided = unscraped
            .filter(|_| since != Some(moment.time) && moment.role.as_deref() != Some("Suspended"))
            .map(|cause| match since {
                Some(since) => format!("any decision after {}, since {}", self.time(since), plain(cause)),
                None => format!("the decision, since {}", plain(cause)),
            });
        text + &self.unknowns(moment.gap.iter().map(|gap| self.gap(gap)).chain(undecided))
    }

    fn before(&self, time: i64, moment: i64) -> String {
        let earlier =
            if time < moment { format!(" ({} earlier)", duration::format(moment - time)) } else { String::new() };
        format!("at {}{earlier}", self.time(time))
    }

    fn decision(&self, PastDecision { time, source, grounds }: &PastDecision, moment: i64) -> String {
        let Grounds { replicas, limit, reason, metrics } = grounds;
        let source = if *source == Source::Journal { "the journal" } else { "Prometheus" };
        let mut body = metrics_table(metrics.iter().cloned()) + "\n";
        let backlog =
            |it: &MetricGrounds| Some(format!("{}: {} messages waited\n", plain(&it.name), number(it.backlog?)));
        body.extend(metrics.iter().filter_map(backlog));
        body.extend(reason.iter().map(|reason| plain(reason) + "\n"));
        body += &format!("Limit      {}\n", plain(limit.as_deref().unwrap_or("none")));
        let (label, when) = (self.palette.bold("Decision:"), self.before(*time, moment));
        format!("\n{label} {replicas} replicas, {when}, from {source}\n{}", indented(&body))
    }
}
