//! What speaks for a metric's model, in the words that `explain`, the live view and a backtest share.

use super::terminal::percent;
use crate::api::status::{InputStatus, MetricStatus};
use crate::scaling::format_amount;
use crate::series::duration;

/// Pairs of a label and a sentence. The sentences hold text from the cluster.
pub fn evidence(metric: &MetricStatus) -> Vec<(&'static str, String)> {
    let search = metric.search.as_ref();
    let tried = search.and_then(|it| {
        let (trials, guided, loss) = (it.trials, it.guided, it.loss?);
        Some(format!(
            "{trials} candidates, {guided} of them guided; the best has {loss:.2} of a trivial forecast's loss"
        ))
    });
    let inputs = (!metric.inputs.is_empty()).then(|| metric.inputs.iter().map(input).collect::<Vec<_>>().join("; "));
    let spreads = metric.aleatoric_spread.zip(metric.epistemic_spread).map(|(aleatoric, epistemic)| {
        format!(
            "{} from chance (aleatoric), {} from too little history (epistemic)",
            format_amount(aleatoric),
            format_amount(epistemic)
        )
    });
    let lines = [
        ("Search", tried),
        ("Winner", search.and_then(|it| it.winner.clone())),
        ("Searching", search.and_then(|it| it.progress).map(|share| format!("{} done", percent(share, 0)))),
        ("Inputs", inputs),
        ("Spread", spreads),
    ];
    lines.into_iter().filter_map(|(label, text)| Some((label, text?))).collect()
}

fn input(input: &InputStatus) -> String {
    let part = input_part(input.used, input.lead.map(|span| span.0), input.gain);
    format!("{} {part}{}", input.name, if input.missing { ", and has no sample now" } else { "" })
}

/// What a series does for a model, to follow its name. `lead` is in seconds.
pub(super) fn input_part(used: bool, lead: Option<i64>, gain: Option<f64>) -> String {
    match (lead.filter(|seconds| *seconds > 0).map(duration::format), gain.map(|share| percent(share, 0))) {
        (Some(lead), Some(gain)) => format!("leads by {lead} and takes away {gain} of the error"),
        (None, Some(gain)) => format!("takes away {gain} of the error"),
        _ => if used { "is read" } else { "is not read" }.to_owned(),
    }
}
