//! Flags that turn requests into money.

use crate::api::parse_quantity;
use crate::control::{GIB, Requests};
use crate::report::Prices;

/// Above any real price or pod, and so small that no sum of products overflows.
const LARGEST: f64 = 1e15;

#[derive(clap::Args)]
pub struct PriceFlags {
    /// What one core costs for an hour, in any currency
    #[arg(long, value_name = "PRICE", value_parser = price, help_heading = "Money")]
    cpu_price: Option<f64>,
    /// What one GiB costs for an hour
    #[arg(long, value_name = "PRICE", value_parser = price, help_heading = "Money")]
    memory_price: Option<f64>,
    /// What one GPU costs for an hour
    #[arg(long, value_name = "PRICE", value_parser = price, help_heading = "Money")]
    gpu_price: Option<f64>,
}

impl PriceFlags {
    /// `None` if none is given. Beside one that is, the rest are free.
    pub fn prices(&self) -> Option<Prices> {
        let given = [self.cpu_price, self.memory_price, self.gpu_price];
        let [core, gib, gpu] = given.map(Option::unwrap_or_default);
        given.iter().any(Option::is_some).then_some(Prices { core, gib, gpu })
    }
}

fn price(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|price| *price > 0.0 && *price <= LARGEST).ok_or("give a number above zero, such as 0.03")
}

/// One pod's, as `kubectl set resources` takes them.
pub fn requests(text: &str) -> Result<Requests, &'static str> {
    let part = |part: &str| {
        let (name, quantity) = part.split_once('=')?;
        let amount = parse_quantity(quantity.trim()).filter(|amount| (0.0..=LARGEST).contains(amount))?;
        match name.trim().rsplit('/').next()? {
            "cpu" => Some(Requests { cores: amount, ..Requests::default() }),
            "memory" => Some(Requests { gib: amount / GIB, ..Requests::default() }),
            "gpu" => Some(Requests { gpus: amount, ..Requests::default() }),
            _ => None,
        }
    };
    text.split(',')
        .map(part)
        .sum::<Option<_>>()
        .ok_or("give any of cpu, memory and gpu, such as cpu=500m,memory=1Gi,gpu=1")
}
