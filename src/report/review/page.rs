//! A backtest's HTML report.

use maud::{Markup, html};

use super::{Review, percent, queue::failures, verdict::Winner};
use crate::{
    replay::{Tally, backtest::Point},
    report::html::{self, Chart, Colour, Dot, Line, Shape},
    series::{Series, duration},
};

/// The span over which coverage is averaged, and the fewest steps in it.
const COVERAGE_WINDOW: i64 = 12 * duration::HOUR;
const COVERAGE_STEPS: usize = 100;

impl Review<'_> {
    pub fn html(&self) -> String {
        let verdict = self.verdict();
        let settings = &self.setup.settings;
        let tone = match verdict.winner {
            Winner::Foresail => "good",
            Winner::Hpa => "bad",
            Winner::Tie => "even",
        };
        let window = duration::format(settings.task().goal.steps() as i64 * settings.step);
        let body = html! {
            section.verdict.(tone) {
                h1 { (verdict.headline) }
                @if let Some(best) = &verdict.best_hpa { p.note { (best) } }
                @if let Some(aside) = self.starts_aside() { p.note { (aside) } }
                p.beside { (verdict.beside_hpa) }
                @if let Some(worth) = self.worth() { p.beside { (worth) } }
                @for caution in self.cautions() { p.caution { (caution) } }
            }
            (html::tiles(&self.tiles()))
            @if let Some(why) = self.why_best_is_dearer() { p.note { (why) } }
            (html::zoom_bar(settings.calendar.time_zone.iana_name().unwrap_or("UTC")))
            (self.demand().card("Demand", &format!("The forecast and its bound are for the peak of the next {window}.")))
            (self.replicas().card("Replicas", self.words().marks_note))
            @if let Some(backlog) = self.backlog() { (backlog.card("Backlog", "The messages that waited under foresail.")) }
            div.pair {
                (self.frontier().card(self.words().frontier, &format!("Down and left is better. No {} setting that was tried is under the line.", self.words().rival)))
                (self.coverage().card("Coverage", "How often the bound held over the hours before."))
            }
            div.pair {
                (html::card("Figures", &self.scope(), &self.score_table()))
                (html::card("Which models won", &self.model_note(), &html::weights(&self.members())))
            }
            @if let Some(search) = &self.result.summary.search {
                @let note = format!("The bound's loss on validation data, over that of the last value with a margin. The latest winner has {}.", search.winner);
                (self.trials().card("The search", &note))
            }
            @if let Some(manifest) = self.manifest {
                (html::card("Do the same in a cluster", "Apply this WorkloadForecast.", &html! { pre { (manifest) } }))
            }
        };
        html::page(&format!("{}: {}", self.title, self.metric), false, &body)
    }

    fn tiles(&self) -> [[String; 3]; 4] {
        let (result, hpa) = (self.result, self.hpa_name());
        let beside = |label: &str, figure: &dyn Fn(&Tally) -> String| {
            let best = result
                .best_hpa
                .map_or(String::new(), |best| format!("\nBest {}: {}", self.words().rival, figure(&best.tally)));
            [label.to_owned(), figure(&result.foresail), format!("{hpa}: {}{best}", figure(&result.hpa))]
        };
        let coverage = result.coverage.map_or("-".to_owned(), |share| percent(share, 1));
        [
            beside("Cost in replicas, with starts", &|tally| format!("{:.1}", self.cost(tally))),
            beside(self.words().measures[0], &|tally| failures(tally)[0].clone()),
            beside("Changes per hour", &|tally| format!("{:.1}", tally.actions_per_hour())),
            ["Bound held".to_owned(), coverage, format!("Asked for: {}", percent(self.setup.settings.confidence, 1))],
        ]
    }

    pub(super) fn series(&self, value: impl Fn(&Point) -> Option<f64>) -> Series {
        let values = self.result.points.iter().map(|point| value(point).unwrap_or(f64::NAN));
        Series::new(self.period().0, self.setup.settings.step, values.collect())
    }

    fn demand(&self) -> Chart {
        let [demand, forecast] = [self.series(|point| point.demand), self.series(|point| point.forecast)];
        Chart::demand(&demand, &forecast, &self.series(|point| point.upper))
    }

    fn replicas(&self) -> Chart {
        let times = |short: fn(&Point) -> bool| {
            self.result.points.iter().filter(|point| short(point)).map(|point| point.time).collect()
        };
        let (needed, hpa) = (self.series(|point| Some(point.demand? / self.setup.per_replica)), self.hpa_name());
        let step = self.setup.settings.step;
        Chart::over_time(vec![
            Line::new("Needed", Colour::Demand, Shape::Area, &needed),
            Line::new(&hpa, Colour::Hpa, Shape::Steps, &self.series(|point| Some(point.hpa_replicas.into()))),
            Line::new("foresail", Colour::Foresail, Shape::Steps, &self.series(|point| Some(point.replicas.into()))),
        ])
        .marked(self.words().marks[0], Colour::Foresail, step, times(|point| point.short))
        .marked(self.words().marks[1], Colour::Hpa, step, times(|point| point.hpa_short))
    }

    fn frontier(&self) -> Chart {
        let result = self.result;
        let dot = |tally: &Tally, note: String| Dot { x: tally.failed_share() * 100.0, y: self.cost(tally), note };
        // Settings far beyond both scalers interest nobody, and would squeeze the rest into a corner.
        let widest = (2.0 * result.foresail.failed_share()).max(1.3 * result.hpa.failed_share()).max(0.03);
        let scalers = [result.foresail, result.hpa].into_iter().chain(result.best_hpa.map(|best| best.tally));
        let dearest = 1.6 * scalers.map(|tally| self.cost(&tally)).fold(0.0, f64::max);
        let near = |tally: &Tally| tally.failed_share() <= widest && self.cost(tally) <= dearest;
        let settings = result.frontier.iter().rev().filter(|setting| near(&setting.tally));
        Chart::scatter(self.words().axis, "cost in replicas")
            .dotted(
                &format!("Tuned {}s", self.words().rival),
                Colour::Demand,
                settings.map(|setting| dot(&setting.tally, self.describe(setting))).collect(),
            )
            .dotted(&self.hpa_name(), Colour::Hpa, vec![dot(&result.hpa, String::new())])
            .dotted("foresail", Colour::Foresail, vec![dot(&result.foresail, String::new())])
    }

    fn trials(&self) -> Chart {
        let mut lowest = f64::INFINITY;
        let losses = (1..).zip(&self.result.trial_losses).filter(|(_, loss)| loss.is_finite());
        let dots = losses.map(|(trial, &loss)| {
            lowest = lowest.min(loss);
            Dot { x: f64::from(trial), y: lowest, note: format!("This trial's own: {loss:.3}") }
        });
        Chart::scatter("trial", "best loss so far").of_counts().dotted("Best so far", Colour::Foresail, dots.collect())
    }

    fn coverage(&self) -> Chart {
        let settings = &self.setup.settings;
        let (demand, goal) = (self.series(|point| point.demand), settings.task().goal);
        // Running totals of the bounds that held and of those that could be judged.
        let mut totals = vec![(0, 0)];
        for (index, point) in self.result.points.iter().enumerate() {
            let held = point
                .demand
                .and(point.upper)
                .zip(goal.outcome(&demand.values, index))
                .map(|(upper, peak)| peak <= upper);
            totals.push((
                totals[index].0 + usize::from(held == Some(true)),
                totals[index].1 + usize::from(held.is_some()),
            ));
        }
        let window = COVERAGE_STEPS.max((COVERAGE_WINDOW / settings.step) as usize).min(demand.values.len());
        let stride = (window / 48).max(1);
        let shares = (0..demand.values.len()).step_by(stride).map(|index| {
            let (now, before) = (totals[index + 1], totals[(index + 1).saturating_sub(window)]);
            let (held, judged) = (now.0 - before.0, now.1 - before.1);
            if judged * 4 >= window { 100.0 * held as f64 / judged as f64 } else { f64::NAN }
        });
        let held = Series::new(demand.start, settings.step * stride as i64, shares.collect());
        let asked = Series { values: vec![settings.confidence * 100.0; held.values.len()], ..held };
        let name = format!("Held in the last {}", duration::format(window as i64 * settings.step));
        let lines = vec![
            Line::new("Asked for", Colour::Demand, Shape::Dashes, &asked),
            Line::new(&name, Colour::Foresail, Shape::Line, &held),
        ];
        Chart::over_time(lines).in_percent()
    }

    fn score_table(&self) -> Markup {
        let scores = self.scores();
        html! {
            table.figures {
                tr { td {} @for (name, _) in &scores { th scope="col" { (name) } } }
                @for (index, measure) in self.measures().iter().enumerate() {
                    tr { th scope="row" { (measure) } @for (_, figures) in &scores { td { (figures[index]) } } }
                }
            }
        }
    }

    fn model_note(&self) -> String {
        let (result, summary) = (self.result, &self.result.summary);
        let trainings = format!("{} of {} trainings came into use", result.models_adopted, result.trainings);
        let (model, detail, inputs) = (summary.model, &summary.description, self.inputs_note().unwrap_or_default());
        format!("Mean weight in the forecast; {trainings}. At the end, {model}: {detail}. {inputs}")
            .trim_end()
            .to_owned()
    }
}
