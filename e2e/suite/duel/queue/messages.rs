//! One queue's messages: when each was published, and when a worker first took it.

use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::thread;

use super::{Clock, Lane, WORK};
use crate::harness::{Connection, now, sleep};

/// Unix times.
struct Message {
    published: f64,
    taken: Option<f64>,
}

/// A message's text is its place here.
#[derive(Default)]
pub struct Messages(Arc<Mutex<Vec<Message>>>);

impl Messages {
    /// Publishes the lane's arrivals, evenly spaced, from the join until `stopped`.
    pub fn publish(&self, mut publisher: Connection, lane: &Lane, clock: Clock, stopped: impl Fn() -> bool) {
        let mut due = clock.join as f64;
        while !stopped() {
            sleep(due - now());
            let mut messages = self.0.lock().unwrap();
            let place = messages.len();
            messages.push(Message { published: now(), taken: None });
            drop(messages);
            publisher.send(&lane.name, &place.to_string());
            due += WORK / lane.arrivals.load(due - clock.start as f64);
        }
    }

    /// Notes the time of each text that is `taken`, until the broker ends.
    pub fn follow(&self, taken: impl Iterator<Item = String> + Send + 'static) {
        let messages = self.0.clone();
        thread::spawn(move || {
            for place in taken.map(|text| text.trim().parse::<usize>().unwrap()) {
                // A worker that is ended hands its message back, where a real one would finish it first.
                messages.lock().unwrap()[place].taken.get_or_insert_with(now);
            }
        });
    }

    /// The seconds that each message published within `times` has waited, or has so far.
    pub fn waits(&self, times: Range<u64>) -> Vec<f64> {
        let (messages, times) = (self.0.lock().unwrap(), times.start as f64..times.end as f64);
        let within = messages.iter().filter(|it| times.contains(&it.published));
        within.map(|it| it.taken.unwrap_or_else(now) - it.published).collect()
    }
}
