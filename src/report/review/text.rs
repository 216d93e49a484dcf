//! A backtest's summary for a terminal.

use super::{Review, percent, verdict::Winner};
use crate::{
    replay::backtest::Point,
    report::{Palette, number, sparkline, table, terminal::wrap},
};

const WIDTH: usize = 88;

impl Review<'_> {
    pub fn text(&self, palette: Palette) -> String {
        let verdict = self.verdict();
        let headline = match verdict.winner {
            Winner::Foresail => palette.good(&verdict.headline),
            Winner::Hpa => palette.bad(&verdict.headline),
            Winner::Tie => palette.bold(&verdict.headline),
        };
        let scalers = self.scores();
        let header = std::iter::once(String::new()).chain(scalers.iter().map(|(name, _)| name.clone())).collect();
        let rows = self.measures().into_iter().enumerate().map(|(index, measure)| {
            std::iter::once(palette.dim(measure)).chain(scalers.iter().map(|(_, it)| it[index].clone())).collect()
        });
        let scores: Vec<Vec<String>> = std::iter::once(header).chain(rows).collect();
        // Names come from files and servers, and must not steer the terminal.
        let subject = format!("{}: {}", self.title, self.metric).replace(char::is_control, " ");
        let notes = self.event_notes().into_iter().chain(self.forecast_notes()).chain(self.cautions());
        let about_best = verdict.best_hpa.into_iter().chain(self.starts_aside());
        let mut paragraphs = vec![
            format!("{}\n{}", palette.bold(&subject), wrap(&self.scope(), WIDTH)),
            headline + &about_best.map(|note| format!("\n{}", wrap(&note, WIDTH))).collect::<String>(),
            wrap(&verdict.beside_hpa, WIDTH)
                + &self.worth().map(|it| format!("\n{}", wrap(&it, WIDTH))).unwrap_or_default(),
            table(&scores) + &self.why_best_is_dearer().map(|why| wrap(&why, WIDTH)).unwrap_or_default(),
            self.sparklines(palette),
            notes.map(|note| wrap(&note, WIDTH) + "\n").collect(),
        ];
        let lead = palette.bold("To do the same in a cluster, apply this WorkloadForecast:");
        paragraphs.extend(self.manifest.map(|manifest| format!("{lead}\n\n{manifest}")));
        paragraphs.iter().map(|paragraph| paragraph.trim_end()).collect::<Vec<_>>().join("\n\n")
    }

    fn sparklines(&self, palette: Palette) -> String {
        let row = |name: &str, value: fn(&Point) -> f64| {
            let values: Vec<f64> = self.result.points.iter().map(value).collect();
            let peak = number(values.iter().copied().fold(f64::NAN, f64::max));
            vec![name.to_owned(), palette.accent(&sparkline(&values, 60)), palette.dim(&format!("peak {peak}"))]
        };
        table(&[
            row("Demand", |point| point.demand.unwrap_or(f64::NAN)),
            row("foresail", |point| point.replicas.into()),
            row(&self.hpa_name(), |point| point.hpa_replicas.into()),
        ])
    }

    fn forecast_notes(&self) -> Vec<String> {
        let result = self.result;
        let wanted = percent(self.setup.settings.confidence, 1);
        let coverage = result
            .coverage
            .map(|share| format!("The upper bound held {} of the time; {wanted} was asked for.", percent(share, 1)));
        let weights = self.members().into_iter().map(|(name, weight)| format!("{name} {}", percent(weight, 0)));
        let model = match result.members.len() {
            0 | 1 => result.summary.description.clone(),
            _ => format!("mean weights {}", weights.collect::<Vec<_>>().join(", ")),
        };
        coverage
            .into_iter()
            .chain([format!("Model {}: {model}.", result.summary.model)])
            .chain(self.inputs_note())
            .collect()
    }
}
