//! A live target's status, as `foresail explain` prints it.

use super::concerns::weigh;
use super::terminal::{percent, plain, roughly, wrap};
use super::{Liveness, Palette, chart, evidence, number, table};
use crate::api::WorkloadForecastStatus;
use crate::api::journal::MetricGrounds;
use crate::api::status::{ComparisonStatus, GuardStatus, MetricStatus, Totals, unix};
use crate::scaling::format_amount;
use crate::series::duration;

const TEXT_WIDTH: usize = 100;
const CHART_WIDTH: usize = 64;
const CHART_HEIGHT: usize = 5;

/// A status with what is needed to read it.
pub struct Explanation<'a> {
    pub title: String,
    pub mode: &'a str,
    pub confidence: Option<f64>,
    /// The spec has changed since the status was written.
    pub outdated: bool,
    pub status: &'a WorkloadForecastStatus,
    pub liveness: Liveness,
    /// Its verdict and its saving, in a sentence or two.
    pub advice: String,
    pub now: i64,
}

fn or_dash(value: Option<impl ToString>) -> String {
    value.map_or_else(|| "-".to_owned(), |value| value.to_string())
}

pub(super) fn indented(text: &str) -> String {
    text.lines().map(|line| format!("  {line}\n")).collect()
}

/// Each metric's part in a decision.
pub(super) fn metrics_table(metrics: impl Iterator<Item = MetricGrounds>) -> String {
    let header = ["metric", "now", "forecast", "bound", "per replica", "needs"].map(String::from).to_vec();
    let rows = metrics.map(|metric| {
        let amounts = [metric.current, metric.forecast, metric.upper, metric.per_replica];
        let amounts = amounts.map(|amount| amount.map_or_else(|| "unknown".to_owned(), format_amount));
        [plain(&metric.name)].into_iter().chain(amounts).chain([or_dash(metric.replicas)]).collect()
    });
    table(&[header].into_iter().chain(rows).collect::<Vec<_>>()).trim_end().to_owned()
}

fn queue_line(metric: &MetricStatus) -> Option<String> {
    let (name, max_wait) = (plain(&metric.name), metric.max_wait?);
    let backlog =
        metric.backlog.map_or("the backlog is unknown".to_owned(), |it| format!("{} messages wait", number(it)));
    let wait =
        metric.expected_wait.map(|it| format!(", and a new one waits about {}", roughly(it.0))).unwrap_or_default();
    let partitions = metric.partitions.map(|count| format!("; {count} partitions")).unwrap_or_default();
    Some(format!("Queue      {name}: {backlog}{wait}; maxWait is {max_wait}{partitions}\n"))
}

fn guard_line(guard: &GuardStatus) -> String {
    let value = guard.value.map_or_else(|| "unknown".to_owned(), format_amount);
    let verdict = if guard.broken { ": broken" } else { "" };
    format!("Guard      {} is {value}, with a limit of {}{verdict}\n", plain(&guard.name), format_amount(guard.above))
}

impl Explanation<'_> {
    pub fn render(&self, palette: Palette) -> String {
        let mut sections = vec![self.headline(palette), self.decision(palette), self.coming(palette)];
        sections.extend(self.status.metrics.iter().map(|metric| self.model(metric, palette)));
        sections.extend(self.status.comparison.iter().map(|comparison| self.comparison(comparison, palette)));
        sections.push(wrap(&plain(&self.advice), TEXT_WIDTH));
        sections.retain(|section| !section.is_empty());
        sections.join("\n")
    }

    fn ago(&self, time: &str) -> String {
        unix(time).map_or_else(|| plain(time), |time| format!("{} ago", roughly(self.now - time)))
    }

    /// The target, and every condition that calls for attention.
    fn headline(&self, palette: Palette) -> String {
        let status = self.status;
        let (target, replicas) = (plain(&or_dash(status.target.as_ref())), or_dash(status.current_replicas));
        let mut text =
            format!("{}: {target} has {replicas} replicas, mode {}\n", palette.bold(&self.title), plain(self.mode));
        if let Some(silence) = self.liveness.silence(status, self.now) {
            let (reason, message) = (palette.bad(&silence.reason), plain(&silence.message));
            return text + &format!("  {reason}: {message}\n  What follows is from its last report.\n");
        }
        let ready = status.condition("Ready");
        // The limit and the questions have lines of their own.
        for condition in status.conditions.iter().filter(|it| !matches!(&*it.kind, "ScalingLimited" | "Questionable")) {
            let good = weigh(condition).is_none();
            if condition.kind == "Ready"
                || !good && ready.is_none_or(|ready| !ready.message.ends_with(&condition.message))
            {
                let reason = plain(&condition.reason);
                let reason = if good { palette.good(&reason) } else { palette.bad(&reason) };
                text += &format!("  {reason}: {}\n", plain(&condition.message));
            }
        }
        for question in &status.questionable {
            let reason = palette.bad(&plain(&question.reason));
            text += &format!("  Questionable, {reason}: {}\n", plain(&question.message));
        }
        if self.outdated {
            text += "  The spec has changed, and the operator has not reported on it yet.\n";
        }
        text
    }

    fn decision(&self, palette: Palette) -> String {
        let status = self.status;
        let (Some(desired), Some(time)) = (status.desired_replicas, &status.decision_time) else {
            return String::new();
        };
        let mut body = metrics_table(status.metrics.iter().map(MetricGrounds::from));
        body += &format!("\n{}\n", plain(status.reason.as_deref().unwrap_or_default()));
        body.extend(status.metrics.iter().filter_map(queue_line).chain(status.guards.iter().map(guard_line)));
        body += &format!("Limit      {}\n", plain(status.limit.as_deref().unwrap_or("none")));
        body += &format!("Lead time  {}\n", or_dash(status.lead_time));
        let changes = status.recent_scales.iter().rev().take(3);
        let changes: Vec<_> = changes.map(|it| format!("{} to {}, {}", it.from, it.to, self.ago(&it.time))).collect();
        if !changes.is_empty() {
            body += &format!("Changes    {}\n", changes.join("; "));
        }
        format!("{} {desired} replicas, reported {}\n{}", palette.bold("Decision:"), self.ago(time), indented(&body))
    }

    fn coming(&self, palette: Palette) -> String {
        let when = |time: &str| match unix(time).map(|time| time - self.now) {
            Some(seconds) if seconds > 0 => format!("in {}", roughly(seconds)),
            _ => "under way".to_owned(),
        };
        let coming = self.status.coming.iter().filter(|it| unix(&it.to).is_some_and(|end| end > self.now));
        let rows = coming.map(|it| {
            let replicas = match (it.replicas, it.needed) {
                (Some(replicas), Some(needed)) if needed > replicas => format!("{replicas} of {needed} needed"),
                (replicas, _) => replicas.map_or_else(|| "not known yet".to_owned(), |count| count.to_string()),
            };
            let lasts = unix(&it.from).zip(unix(&it.to)).map(|(from, to)| duration::format(to - from));
            let demand = it.demand_factor.map(|factor| format!("{} times", format_amount(factor)));
            vec![plain(&it.name), plain(&it.from), when(&it.from), or_dash(lasts), or_dash(demand), replicas]
        });
        let header = ["event", "starts", "", "lasts", "demand", "replicas"].map(String::from).to_vec();
        let rows: Vec<_> = [header].into_iter().chain(rows).collect();
        if rows.len() == 1 {
            return String::new();
        }
        format!("{}\n{}", palette.bold("Coming within a week"), indented(&table(&rows)))
    }

    fn model(&self, metric: &MetricStatus, palette: Palette) -> String {
        let trained = metric.trained_at.as_ref().map_or("not yet".to_owned(), |time| self.ago(time));
        let mut body =
            format!("Model      {} ({})\nTrained    {trained}\n", plain(&metric.model), plain(&metric.model_detail));
        if !metric.members.is_empty() {
            let members: Vec<_> =
                metric.members.iter().map(|it| format!("{} {}", plain(&it.name), percent(it.weight, 0))).collect();
            body += &format!("Members    {}\n", members.join(", "));
        }
        for (label, text) in evidence(metric) {
            body += &format!("{label:<11}{}\n", plain(&text));
        }
        if let Some((coverage, confidence)) = metric.coverage.zip(self.confidence) {
            body += &format!(
                "Record     the bound held {} of the time; {} is asked\n",
                percent(coverage, 1),
                percent(confidence, 1)
            );
        }
        if let Some((per_unit, idle)) = metric.cpu_per_unit.zip(metric.idle_cpu) {
            let (per_unit, idle) = (format_amount(per_unit), format_amount(idle));
            body +=
                &format!("Capacity   learned: {per_unit} cores for each unit of demand, and {idle} for an idle pod\n");
        }
        if let Some(rate) = metric.worker_rate {
            body += &format!("Workers    each was measured to finish {} messages a second\n", format_amount(rate));
        }
        body += &format!("History    {} samples held, {} needed\n", metric.samples_held, metric.samples_needed);
        body += &self.outlook(metric, palette).unwrap_or_default();
        format!("{}\n{}", palette.bold(&format!("Metric {}", plain(&metric.name))), indented(&body))
    }

    /// The periods differ in length, so they are laid out on an even time axis.
    fn outlook(&self, metric: &MetricStatus, palette: Palette) -> Option<String> {
        let periods: Vec<_> =
            metric.outlook.iter().filter_map(|it| Some((unix(&it.until)? - self.now, it.mean))).collect();
        let span = periods.last().map(|(end, _)| *end).filter(|end| *end > 0)?;
        let mean_at = |column| periods.iter().find(|(end, _)| *end > span * column / CHART_WIDTH as i64).map(|it| it.1);
        let means: Vec<f64> = (0..CHART_WIDTH as i64).map(mean_at).collect::<Option<_>>()?;
        let highest = number(means.iter().copied().fold(0.0, f64::max));
        let lines: String =
            chart(&means, CHART_WIDTH, CHART_HEIGHT).lines().map(|line| palette.accent(line) + "\n").collect();
        Some(format!("Outlook    mean demand over the next {}, at most {highest}\n{lines}", roughly(span)))
    }

    fn comparison(&self, comparison: &ComparisonStatus, palette: Palette) -> String {
        let row = |name: &str, totals: &Totals| {
            vec![
                name.to_owned(),
                number(totals.replica_hours),
                number(totals.minutes_short),
                totals.scaling_actions.to_string(),
                or_dash(totals.pods_started),
            ]
        };
        let header = ["", "replica-hours", "minutes short", "changes", "pods started"].map(String::from).to_vec();
        let hpa = format!("HPA at {}%", comparison.hpa_utilization);
        let section = |title: &str, since: String, ours: &Totals, other: Vec<String>| {
            let rows = table(&[header.clone(), row("foresail", ours), other]);
            format!("{} since {since}\n{}", palette.bold(title), indented(&rows))
        };
        let since = self.ago(&comparison.since);
        let simulated = row(&hpa, &comparison.hpa);
        let simulated = section("Beside a simulated HPA,", since.clone(), &comparison.foresail, simulated);
        // In mode Scale, what ran is what foresail decided.
        let Some(actual) = comparison.actual.as_ref().filter(|_| self.mode != "Scale") else { return simulated };
        let began_later = comparison.before_actual.as_ref().is_some_and(|before| before.replica_hours > 0.0);
        let since = if began_later { "the operator's upgrade".to_owned() } else { since };
        let ours = comparison.foresail_beside_actual();
        section("Beside what really ran,", since, &ours, row("really ran", actual)) + "\n" + &simulated
    }
}
