//! The default model: a tuned LSTM, a tuned HBNN and two simple rules, which all learn the outcome's distance from the
//! recent level, from the same seasonal and calendar inputs. The networks also read other series, and give the later
//! windows. `lstm`, `hbnn` and `lstmd` scale as such an ensemble of one.
//!
//! The members answer separately, so that whoever follows their losses can weight them.

mod examples;
mod horizon;
mod inputs;
mod margins;
mod member;
mod network;
mod options;
mod recipe;
mod rounded;
mod selection;
mod shape;
mod training;
mod trees;

use serde::{Deserialize, Serialize};

use self::examples::{Example, Split};
pub use self::horizon::HorizonModel;
use self::inputs::Encoder;
use self::margins::{Guess, Margins};
use self::member::Member;
pub use self::options::Options;
use self::options::Part;
pub use self::recipe::Recipe;
use super::neural::networks::SPREAD_NAMES;
use super::{Effort, FitError, Fitted, History, InputUse, MemberPrediction, Prediction, Task};
use crate::series::stats;
use crate::tune::TrialRecord;

/// Examples that the simple rules need, and that the networks and trees need.
const FEWEST_EXAMPLES: usize = 20;
const FEWEST_TO_LEARN: usize = 240;
/// A fit takes this many of the newest examples, and at most as many again from before them.
const NEWEST_IN_FIT: usize = 10_080;
/// A refresh takes at least this many of the newest examples, and as many older ones so that nothing is forgotten.
const NEWEST_IN_REFRESH: usize = 1440;
/// A simple rule must be clearly better to lead: in a calm spell it is as good as any, and then misses the next rise.
const RULE_PRIOR_WEIGHT: f64 = 0.25;

/// The fitted ensemble.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Auto {
    encoder: Encoder,
    confidence: f64,
    learns_online: bool,
    members: Vec<Member>,
    #[serde(skip)]
    pub(super) trials: Vec<TrialRecord>,
}

pub fn samples_needed(task: &Task) -> usize {
    FEWEST_EXAMPLES + task.goal.steps()
}

pub fn fit(options: &Options, history: &History, task: &Task, effort: &Effort) -> Result<Auto, FitError> {
    let recipe = Recipe::ensemble(options);
    let (mut model, mut examples) = Auto::begin(options, recipe.as_ref(), history, task);
    match recipe {
        _ if examples.len() < FEWEST_TO_LEARN => {}
        Some(recipe) => match model.add_networks(&recipe, &mut examples, task, effort) {
            Ok(()) => {}
            Err(FitError::Cancelled) => return Err(FitError::Cancelled),
            Err(error) => tracing::warn!(%error, "the ensemble goes on without its networks"),
        },
        None if options.grows_trees() => model.members.push(Member::grow_trees(&examples, task.confidence, effort)?),
        None => {}
    }
    if model.members.is_empty() {
        model.encoder.signals.clear();
    }
    let rule = |guess| Member::Margins(Margins::fit(guess, &examples, task.confidence));
    model.members.extend([Guess::Last, Guess::Seasonal].map(rule));
    (effort.progress)(1.0);
    Ok(model)
}

/// The network of `recipe`, with no other member.
pub fn fit_alone(recipe: &Recipe, history: &History, task: &Task, effort: &Effort) -> Result<Auto, FitError> {
    let (mut model, mut examples) = Auto::begin(&Options::default(), Some(recipe), history, task);
    if examples.len() < FEWEST_EXAMPLES {
        return Err(FitError::too_many_gaps(task));
    }
    model.add_networks(recipe, &mut examples, task, effort)?;
    Ok(model)
}

impl Auto {
    /// An ensemble with no member yet, and its examples. For networks, every other series is still a signal.
    fn begin(options: &Options, recipe: Option<&Recipe>, history: &History, task: &Task) -> (Self, Vec<Example>) {
        let mut encoder = Encoder::new(history, task, options);
        if let Some(recipe) = recipe {
            encoder.length = recipe.space.largest("length") as u16;
            encoder.signals = if task.later.is_some() { selection::candidates(history) } else { Vec::new() };
        }
        let examples = examples::collect(&encoder, history, NEWEST_IN_FIT, NEWEST_IN_FIT);
        let (confidence, learns_online) = (task.confidence, options.has(Part::OnlineLearning));
        (Self { encoder, confidence, learns_online, members: Vec::new(), trials: Vec::new() }, examples)
    }

    fn add_networks(
        &mut self,
        recipe: &Recipe,
        examples: &mut [Example],
        task: &Task,
        effort: &Effort,
    ) -> Result<(), FitError> {
        selection::keep_helpful(&mut self.encoder, examples);
        let (networks, trials) = training::tune(recipe, examples, &Split::of(examples), task, effort)?;
        self.encoder.length = networks.iter().map(|network| network.architecture().length as u16).max().unwrap_or(0);
        (self.members, self.trials) = (networks.iter().map(Member::network).collect::<Result<_, _>>()?, trials);
        Ok(())
    }

    /// Each member's prediction, always in the same order.
    pub fn member_predictions(&self, history: &History) -> Vec<MemberPrediction> {
        let inputs = self.encoder.inputs(history);
        let predict = |member: &Member| MemberPrediction {
            name: member.name(),
            prior_weight: if member.learns() { 1.0 } else { RULE_PRIOR_WEIGHT },
            prediction: inputs.as_ref().and_then(|inputs| member.predict(inputs)),
        };
        self.members.iter().map(predict).collect()
    }
}

impl Fitted for Auto {
    /// With no record of losses to weight by, this is the plain mean of the members that learn, if there are any.
    fn predict(&self, history: &History) -> Option<Prediction> {
        let inputs = self.encoder.inputs(history)?;
        let any_learns = self.members.iter().any(Member::learns);
        let chosen = self.members.iter().filter(|member| member.learns() == any_learns);
        let predictions: Vec<Prediction> = chosen.filter_map(|member| member.predict(&inputs)).collect();
        let point = stats::mean(predictions.iter().map(|prediction| prediction.point))?;
        Some(Prediction::new(point, stats::mean(predictions.iter().filter_map(|prediction| prediction.upper))))
    }

    fn refresh(&mut self, history: &History, fresh: usize, effort: &Effort) -> Result<(), FitError> {
        if !self.learns_online {
            return Ok(());
        }
        let newest = fresh.clamp(NEWEST_IN_REFRESH, NEWEST_IN_FIT);
        let examples = examples::collect(&self.encoder, history, newest, newest);
        if examples.len() < FEWEST_EXAMPLES {
            return Ok(());
        }
        self.members.iter_mut().try_for_each(|member| member.refresh(&examples, self.confidence, effort))
    }

    fn inputs(&self) -> Vec<InputUse> {
        let signals = self.encoder.signals.iter();
        signals.map(|it| InputUse { column: it.column, evidence: Some((it.lead.into(), it.gain.into())) }).collect()
    }

    fn trials(&self) -> &[TrialRecord] {
        &self.trials
    }

    fn facts(&self, history: &History) -> Vec<(&'static str, f64)> {
        let Some(inputs) = self.encoder.inputs(history) else { return Vec::new() };
        let spreads = self.members.iter().find_map(|member| member.spreads(&inputs));
        SPREAD_NAMES.into_iter().zip(spreads.into_iter().flatten()).collect()
    }

    fn describe(&self) -> String {
        let describe = |member: &Member| match member.shape() {
            Some(shape) if self.members.len() == 1 => shape.describe(),
            Some(shape) => format!("{} ({})", member.name(), shape.describe()),
            None => member.name().to_owned(),
        };
        let members = self.members.iter().map(describe).collect::<Vec<_>>().join(", ");
        let periods: Vec<String> = self.encoder.periods.iter().map(ToString::to_string).collect();
        if periods.is_empty() { members } else { format!("{members}; repeats every {} samples", periods.join(" and ")) }
    }
}
