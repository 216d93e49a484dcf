//! How idle the machine is. One that is overloaded makes every arm look worse than its scaler is.

/// Seconds between looks. A scaler changes the count at most every 15.
pub const LOOK: u64 = 3;

/// The idle and total clock ticks at each look.
#[derive(Default)]
pub struct Machine(Vec<(f64, f64)>);

impl Machine {
    pub fn look(&mut self) {
        let stat = std::fs::read_to_string("/proc/stat").unwrap();
        // User, nice, system, idle, waiting for a disk, two kinds of interrupt, and stolen.
        let ticks: Vec<f64> = stat.split_whitespace().skip(1).take(8).map(|it| it.parse().unwrap()).collect();
        self.0.push((ticks[3] + ticks[4], ticks.iter().sum()));
    }

    pub fn idle_share(&self, first: usize, looks: usize) -> f64 {
        let (from, to) = (self.0[first], self.0[(first + looks).min(self.0.len() - 1)]);
        (to.0 - from.0) / (to.1 - from.1)
    }

    /// A sentence on the whole run.
    pub fn summary(&self) -> String {
        let minute = (60 / LOOK) as usize;
        let minutes = (0..self.0.len().saturating_sub(minute).max(1)).map(|first| self.idle_share(first, minute));
        let (idle, least_idle) = (100.0 * self.idle_share(0, self.0.len()), 100.0 * minutes.fold(1.0, f64::min));
        format!("The machine was {idle:.0}% idle, and {least_idle:.0}% in its busiest minute.")
    }
}
