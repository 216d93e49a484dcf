//! A limit on work in progress that takes namespaces in turn, so that a tenant with a thousand targets does not make one
//! with a single target wait for them all.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex};

use tokio::sync::{oneshot, watch};

use crate::operator::lock;

/// Hands out a fixed number of [`Turn`]s.
#[derive(Clone)]
pub struct FairQueue(Arc<Mutex<State>>);

struct State {
    free: usize,
    tenants: HashMap<String, Tenant>,
    /// Counts arrivals and turns.
    clock: u64,
    /// Whether any work is waiting for a turn.
    backlog: watch::Sender<bool>,
}

struct Tenant {
    waiting: VecDeque<oneshot::Sender<Turn>>,
    running: usize,
    /// When it joined or was last served.
    place: u64,
}

/// The right to do one piece of work. Dropping it lets the next one start.
pub struct Turn {
    queue: FairQueue,
    namespace: String,
}

impl FairQueue {
    pub fn new(at_once: usize) -> Self {
        Self(Arc::new(Mutex::new(State {
            free: at_once,
            tenants: HashMap::new(),
            clock: 0,
            backlog: watch::Sender::new(false),
        })))
    }

    /// Waits for a turn. Giving up the wait gives up the place.
    pub async fn turn(&self, namespace: &str) -> Turn {
        loop {
            let (sender, receiver) = oneshot::channel();
            {
                let state = &mut *lock(&self.0);
                state.clock += 1;
                let newcomer = Tenant { waiting: VecDeque::new(), running: 0, place: state.clock };
                let waiting = &mut state.tenants.entry(namespace.to_owned()).or_insert(newcomer).waiting;
                if waiting.len() == waiting.capacity() {
                    waiting.retain(|waiter| !waiter.is_closed());
                }
                waiting.push_back(sender);
            }
            self.hand_out();
            if let Ok(turn) = receiver.await {
                return turn;
            }
        }
    }

    /// How many pieces of work are running, and how many waiting.
    pub fn load(&self) -> (usize, usize) {
        lock(&self.0).tenants.values().fold((0, 0), |(running, waiting), tenant| {
            (running + tenant.running, waiting + tenant.waiting.iter().filter(|it| !it.is_closed()).count())
        })
    }

    /// Ends once no work is waiting for a turn.
    pub async fn drained(&self) {
        let mut backlog = lock(&self.0).backlog.subscribe();
        let _ = backlog.wait_for(|waiting| !waiting).await;
    }

    fn hand_out(&self) {
        // Sent with the lock released, because a turn that nobody takes is dropped, which takes the lock.
        while let Some((waiter, namespace)) = self.next() {
            let _ = waiter.send(Turn { queue: self.clone(), namespace });
        }
        let state = lock(&self.0);
        let waiting = state.tenants.values().any(|tenant| !tenant.waiting.is_empty());
        state.backlog.send_if_modified(|backlog| std::mem::replace(backlog, waiting) != waiting);
    }

    /// The first waiter of the namespace that has least running and has waited longest.
    fn next(&self) -> Option<(oneshot::Sender<Turn>, String)> {
        let state = &mut *lock(&self.0);
        let still_free = state.free.checked_sub(1)?;
        state.tenants.retain(|_, tenant| {
            while tenant.waiting.pop_front_if(|waiter| waiter.is_closed()).is_some() {}
            tenant.running > 0 || !tenant.waiting.is_empty()
        });
        let waiting = state.tenants.iter_mut().filter(|(_, tenant)| !tenant.waiting.is_empty());
        let (namespace, tenant) = waiting.min_by_key(|(_, tenant)| (tenant.running, tenant.place))?;
        (state.free, state.clock) = (still_free, state.clock + 1);
        (tenant.running, tenant.place) = (tenant.running + 1, state.clock);
        Some((tenant.waiting.pop_front()?, namespace.clone()))
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        {
            let mut state = lock(&self.queue.0);
            state.free += 1;
            state.tenants.entry(std::mem::take(&mut self.namespace)).and_modify(|tenant| tenant.running -= 1);
        }
        self.queue.hand_out();
    }
}

#[cfg(test)]
mod tests {
    use futures::{FutureExt, future::join_all};

    use super::*;

    #[tokio::test]
    async fn a_small_tenant_does_not_wait_for_all_of_a_large_ones_work() {
        let (queue, order) = (&FairQueue::new(1), &Mutex::new(Vec::new()));
        let work = |namespace| async move {
            let _turn = queue.turn(namespace).await;
            assert_eq!(queue.load().0, 1);
            tokio::task::yield_now().await;
            order.lock().unwrap().push(namespace);
        };
        join_all(["large", "large", "large", "large", "small", "small"].map(work)).await;
        assert_eq!(*order.lock().unwrap(), ["large", "large", "small", "large", "small", "large"]);
    }

    #[tokio::test]
    async fn a_turn_is_not_lost_with_a_waiter_that_gives_up() {
        let queue = FairQueue::new(1);
        let first = queue.turn("a").await;
        assert!(queue.turn("b").now_or_never().is_none());
        let mut granted_but_never_taken = queue.turn("c").boxed();
        assert!((&mut granted_but_never_taken).now_or_never().is_none());
        assert_eq!(queue.load(), (1, 1));
        assert!(queue.drained().now_or_never().is_none());
        drop(first);
        assert!(queue.drained().now_or_never().is_some());
        drop(granted_but_never_taken);
        assert!(queue.turn("d").now_or_never().is_some());
    }
}
