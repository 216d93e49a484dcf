//! A backtest's results in each of their forms: text, JSON, CSV and a page.

mod data;
mod events;
mod page;
mod queue;
mod text;
mod verdict;
mod worth;

pub use worth::Costing;

use super::evidence::input_part;
use super::terminal::percent;
use crate::{
    control::Counts,
    forecast::InputSummary,
    replay::{
        Tally,
        backtest::{Backtest, Setup},
    },
    scaling::format_amount,
    series::duration,
};

/// A finished backtest.
pub struct Review<'a> {
    /// Where the trace came from.
    pub title: &'a str,
    /// The name of the column that was forecast.
    pub metric: &'a str,
    pub setup: &'a Setup,
    pub result: &'a Backtest,
    /// The WorkloadForecast that would do the same, in YAML.
    pub manifest: Option<&'a str>,
    /// `None` if the size of a pod is not known.
    pub costing: Option<Costing>,
}

impl Review<'_> {
    fn measures(&self) -> [&'static str; 7] {
        let [failed, further] = self.words().measures;
        ["Cost", "Mean replicas", "Replica-hours", failed, further, "Changes/hour", "Starts/hour"]
    }

    /// The first replayed time, and the time after the last.
    fn period(&self) -> (i64, i64) {
        let (points, step) = (&self.result.points, self.setup.settings.step);
        let first = points.first().map_or(self.setup.train_until, |point| point.time);
        (first, first + points.len() as i64 * step)
    }

    /// What was replayed, in one line.
    fn scope(&self) -> String {
        let (first, end) = self.period();
        let zone = &self.setup.settings.calendar.time_zone;
        let start = jiff::Timestamp::from_second(first).unwrap_or_default().to_zoned(zone.clone());
        let (span, start) = (duration::format(end - first), start.strftime("%Y-%m-%d %H:%M %Z"));
        let (capacity, lead_time) =
            (format_amount(self.setup.per_replica), duration::format(self.setup.policy.lead_time));
        let seen = if self.setup.counts == Counts::Served { " Scalers see only what is served." } else { "" };
        let seen = self.lateness_note().unwrap_or(seen.to_owned());
        let cost = format!(
            "Cost is mean replicas, with each start counted as a replica for {}.",
            duration::format(self.setup.policy.start_cost)
        );
        format!(
            "Replayed {span} from {start}. One replica serves {capacity} and takes {lead_time} to start. {cost}{seen}"
        )
    }

    fn cost(&self, tally: &Tally) -> f64 {
        tally.cost(self.setup.policy.start_cost)
    }

    /// Each scaler's name and its figures under [`Self::measures`].
    fn scores(&self) -> Vec<(String, [String; 7])> {
        let figures = |tally: &Tally| {
            let [failed, further] = queue::failures(tally);
            [
                format!("{:.1}", self.cost(tally)),
                format!("{:.1}", tally.mean_replicas()),
                format!("{:.0}", tally.replica_hours()),
                failed,
                further,
                format!("{:.1}", tally.actions_per_hour()),
                format!("{:.1}", tally.starts_per_hour()),
            ]
        };
        let result = self.result;
        let both = [("foresail".to_owned(), figures(&result.foresail)), (self.hpa_name(), figures(&result.hpa))];
        both.into_iter()
            .chain(result.best_hpa.map(|best| (format!("Best {}", self.words().rival), figures(&best.tally))))
            .collect()
    }

    fn hpa_name(&self) -> String {
        match self.setup.max_wait {
            Some(_) => "KEDA on backlog".to_owned(),
            None => format!("HPA at {}", percent(self.setup.hpa_target, 0)),
        }
    }

    /// The models' names and mean weights, the heaviest first.
    fn members(&self) -> Vec<(String, f64)> {
        let mut members: Vec<_> =
            self.result.members.iter().map(|member| (member.name.clone(), member.weight)).collect();
        members.sort_by(|a, b| b.1.total_cmp(&a.1));
        members
    }

    /// What became of the series that the model was offered.
    fn inputs_note(&self) -> Option<String> {
        let describe = |input: &InputSummary| {
            let name = input.name.replace(char::is_control, " ");
            format!("{name} {}", input_part(input.used, input.lead, input.gain))
        };
        let inputs: Vec<String> = self.result.summary.inputs.iter().map(describe).collect();
        (!inputs.is_empty()).then(|| format!("Inputs: {}.", inputs.join("; ")))
    }

    /// Reasons to read the figures with care.
    fn cautions(&self) -> Vec<String> {
        let Backtest { summary, points, .. } = self.result;
        let (wanted, max) = (self.setup.settings.model.kind, self.setup.policy.max_replicas);
        let mut cautions = Vec::new();
        if summary.model != wanted {
            let cause = match (summary.samples_held, summary.samples_needed) {
                (held, needed) if held < needed => format!("it needs {needed} samples and the history has {held}"),
                _ => "its training failed or gave no better forecasts".to_owned(),
            };
            cautions.push(format!("Model {} stood in for {wanted}: {cause}.", summary.model));
        }
        if points
            .iter()
            .any(|point| point.demand.is_some_and(|demand| demand > f64::from(max) * self.setup.per_replica))
        {
            cautions
                .push(format!("Demand outgrew the maximum of {max} replicas: check --per-replica and --max-replicas."));
        }
        cautions.extend(self.waking_caution());
        // A replay of one day loses a few steps at its ends.
        if self.result.foresail.known_seconds < duration::DAY - duration::HOUR {
            cautions.push("Less than a day of demand was replayed, so chance plays a large part.".to_owned());
        }
        cautions
    }
}
