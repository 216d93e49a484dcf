//! What replicas are worth: the requests that they hold and, where prices are given, money.
//!
//! Replicas of different workloads are not alike, so only a [`Saving`] is ever added up or ranked.

use std::cmp::Ordering;
use std::iter::Sum;

use serde_json::{Value, json};

use crate::control::Requests;

const HOURS_IN_MONTH: f64 = 730.0;

/// Goes with every saving that is shown.
pub(super) const ONCE_NODES_GO: &str = "Freed requests save money only once nodes go.";

/// For an hour, in any one currency.
#[derive(Clone, Copy, Debug, Default)]
pub struct Prices {
    pub core: f64,
    pub gib: f64,
    pub gpu: f64,
}

/// What is freed on average. Below zero, it is needed in addition.
#[derive(Clone, Copy, Debug, Default)]
pub struct Saving {
    pub replicas: f64,
    pub requests: Requests,
}

impl Saving {
    /// That of `replicas` pods which each request `pod`.
    pub fn of(replicas: f64, pod: Requests) -> Self {
        // Adding zero turns a negative zero into a plain one.
        Self { replicas, requests: pod.map(|amount| amount * replicas + 0.0) }
    }

    pub fn per_month(self, prices: Prices) -> f64 {
        let Requests { cores, gib, gpus } = self.requests;
        HOURS_IN_MONTH * (cores * prices.core + gib * prices.gib + gpus * prices.gpu)
    }

    /// By money, and without it by the dearest kind of request first.
    pub(super) fn compare(self, other: Self, prices: Option<Prices>) -> Ordering {
        let rank = |it: Self| {
            let Requests { cores, gib, gpus } = it.requests;
            [prices.map_or(0.0, |prices| it.per_month(prices)), gpus, cores, gib, it.replicas]
        };
        let orders = rank(self).into_iter().zip(rank(other)).map(|(one, other)| one.total_cmp(&other));
        orders.fold(Ordering::Equal, Ordering::then)
    }

    pub(super) fn json(self, prices: Option<Prices>) -> Value {
        let Requests { cores, gib, gpus } = self.requests;
        let mut freed = json!({"replicas": self.replicas, "cores": cores, "gib": gib, "gpus": gpus});
        if let Some(prices) = prices {
            freed["perMonth"] = self.per_month(prices).into();
        }
        freed
    }

    /// Such as "frees 2.0 cores and 4.0 GiB of requests, worth 55.48 a month", to follow whatever does so.
    pub(super) fn in_words(self, prices: Option<Prices>) -> String {
        let is_loss = self.compare(Self::default(), prices).is_lt();
        let shown = if is_loss { Self::of(-1.0, self.requests) } else { self };
        let Requests { cores, gib, gpus } = shown.requests;
        let requests = match [cores, gib, gpus].map(amount) {
            [cores, gib, _] if gpus == 0.0 => format!("{cores} cores and {gib} GiB"),
            [cores, gib, gpus] => format!("{cores} cores, {gib} GiB and {gpus} GPUs"),
        };
        let worth = prices.map_or(String::new(), |prices| format!(", worth {:.2} a month", shown.per_month(prices)));
        if is_loss { format!("takes {requests} more{worth}") } else { format!("frees {requests} of requests{worth}") }
    }
}

impl Sum for Saving {
    fn sum<Parts: Iterator<Item = Self>>(parts: Parts) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            replicas: sum.replicas + part.replicas,
            requests: [sum.requests, part.requests].into_iter().sum(),
        })
    }
}

/// The columns in which a table shows its rows' savings.
#[derive(Clone, Copy)]
pub(super) struct SavingColumns {
    prices: Option<Prices>,
    has_gpus: bool,
}

impl SavingColumns {
    pub fn new(mut savings: impl Iterator<Item = Saving>, prices: Option<Prices>) -> Self {
        Self { prices, has_gpus: savings.any(|saving| saving.requests.gpus != 0.0) }
    }

    pub fn headings(self) -> impl Iterator<Item = &'static str> {
        let optional = [self.has_gpus.then_some("GPUs freed"), self.prices.map(|_| "Saved a month")];
        ["Cores freed", "GiB freed"].into_iter().chain(optional.into_iter().flatten())
    }

    /// A cell for each heading: its value, and that as text.
    pub fn cells(self, saving: Option<Saving>) -> impl Iterator<Item = Option<(f64, String)>> {
        let Requests { cores, gib, gpus } = saving.unwrap_or_default().requests;
        let amounts = [cores, gib].into_iter().chain(self.has_gpus.then_some(gpus)).map(|it| (it, amount(it)));
        let money = self.prices.map(|prices| saving.unwrap_or_default().per_month(prices));
        amounts.chain(money.map(|it| (it, format!("{it:.2}")))).map(move |cell| saving.map(|_| cell))
    }
}

pub(super) fn amount(value: f64) -> String {
    format!("{value:.*}", if value.abs() < 1.0 { 2 } else { 1 })
}

#[cfg(test)]
mod tests {
    use super::*;

    const PRICES: Option<Prices> = Some(Prices { core: 0.03, gib: 0.004, gpu: 2.0 });

    #[test]
    fn many_small_replicas_count_for_less_than_one_large_one() {
        let small = Saving::of(20.0, Requests { cores: 0.1, gib: 0.25, gpus: 0.0 });
        let large = Saving::of(1.0, Requests { cores: 16.0, gib: 64.0, gpus: 1.0 });
        assert!(small.compare(large, None).is_lt() && small.compare(large, PRICES).is_lt());
        assert_eq!(small.in_words(None), "frees 2.0 cores and 5.0 GiB of requests");
        let both: Saving = [small, large].into_iter().sum();
        // 730 × (18 × 0.03 + 69 × 0.004 + 2)
        assert_eq!(both.in_words(PRICES), "frees 18.0 cores, 69.0 GiB and 1.0 GPUs of requests, worth 2055.68 a month");
    }

    #[test]
    fn a_loss_is_not_called_a_saving() {
        let loss = Saving::of(-2.0, Requests { cores: 0.5, gib: 0.0, gpus: 0.0 });
        assert_eq!(loss.in_words(PRICES), "takes 1.0 cores and 0.00 GiB more, worth 21.90 a month");
    }
}
