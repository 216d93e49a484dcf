//! What a forecaster says of itself.

use super::Forecaster;
use crate::forecast::learned::Learned;
use crate::forecast::{Input, InputSummary, SearchSummary, Summary};
use crate::models::{self, ModelKind};

impl Forecaster {
    pub fn summary(&self) -> Summary {
        let Learned { fit, feedback, outlook, .. } = &self.learned;
        let untrained = || "the last sample plus a learned margin".to_owned();
        Summary {
            model: fit.as_ref().map_or(ModelKind::Last, |fit| fit.spec.kind),
            description: fit.as_ref().map_or_else(untrained, |fit| fit.model.fitted().describe()),
            members: if feedback.members.len() > 1 { feedback.members.clone() } else { Vec::new() },
            trained_at: fit.as_ref().map(|fit| fit.fitted_at),
            coverage: feedback.record.coverage(),
            samples_held: self.samples().known().count(),
            samples_needed: models::samples_needed(&self.settings.model, &self.settings.task()),
            outage_since: self.filter.outage().map(|outage| outage.since),
            outlook: outlook.iter().copied().filter(|&(end, _)| self.latest().is_none_or(|now| end > now)).collect(),
            search: self.search_summary(),
            inputs: self.settings.inputs.iter().enumerate().map(|(at, input)| self.input_summary(at, input)).collect(),
            spreads: self.forecast.and(feedback.prediction).and_then(|prediction| prediction.spreads),
        }
    }

    fn search_summary(&self) -> Option<SearchSummary> {
        let logbook = &self.learned.searches.logbook;
        let winner = logbook.winner(|_| true)?;
        Some(SearchSummary {
            trials: logbook.tried,
            guided: logbook.guided,
            loss: winner.loss,
            winner: winner.candidate.to_string(),
        })
    }

    /// The loss of each trial that is remembered, oldest first. It is infinite for one that failed.
    pub fn trial_losses(&self) -> Vec<f64> {
        self.learned.searches.logbook.entries().map(|entry| entry.loss).collect()
    }

    fn input_summary(&self, place: usize, input: &Input) -> InputSummary {
        let read = self.learned.fit.as_ref().and_then(|fit| {
            let offered = fit.inputs.as_ref()?;
            fit.model.fitted().inputs().into_iter().find(|it| offered.get(it.column) == Some(input))
        });
        let newest = self.samples.with_history(&self.settings.calendar, |it| it.others.get(place)?.last().copied());
        let evidence = read.and_then(|read| read.evidence);
        InputSummary {
            name: input.name.clone(),
            used: read.is_some(),
            lead: evidence.map(|(steps, _)| steps as i64 * self.settings.step),
            gain: evidence.map(|(_, gain)| gain),
            missing: newest.is_none_or(f64::is_nan),
        }
    }
}
