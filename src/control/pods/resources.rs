//! What a pod requests, and where it is stopped.

use super::{GIB, Requests};
use crate::control::Resource;

/// Cores and bytes, where they are given.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Amounts {
    pub cpu: Option<f64>,
    pub memory: Option<f64>,
}

impl Amounts {
    pub fn of(&self, resource: Resource) -> Option<f64> {
        match resource {
            Resource::Cpu => self.cpu,
            Resource::Memory => self.memory,
        }
    }
}

/// The requests and the CPU limit of a pod or a container.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Resources {
    pub requests: Amounts,
    pub cpu_limit: Option<f64>,
    pub gpus: f64,
    /// A pod's containers that run for as long as it does, by name.
    pub containers: Vec<(String, Resources)>,
}

impl Resources {
    /// What the pod, or its one `container`, requests. As for an HPA, every container that counts must say.
    pub fn request(&self, resource: Resource, container: Option<&str>) -> Option<f64> {
        self.amount(container, |it| it.requests.of(resource))
    }

    /// What the pod takes from its node, also if some of its containers request nothing.
    pub fn reserved(&self) -> Requests {
        let containers = || self.containers.iter().map(|(_, container)| container);
        let of = |resource| {
            let summed = || containers().filter_map(|it| it.requests.of(resource)).fold(0.0, |sum, it| sum + it);
            self.requests.of(resource).unwrap_or_else(summed)
        };
        let gpus = containers().fold(0.0, |sum, it| sum + it.gpus);
        Requests { cores: of(Resource::Cpu), gib: of(Resource::Memory) / GIB, gpus }
    }

    /// The cores at which the pod, or its one `container`, is throttled.
    pub fn limit(&self, container: Option<&str>) -> Option<f64> {
        self.amount(container, |it| it.cpu_limit)
    }

    fn amount(&self, container: Option<&str>, read: impl Fn(&Self) -> Option<f64>) -> Option<f64> {
        let counted = self.containers.iter().filter(|(name, _)| container.is_none_or(|wanted| name == wanted));
        let whole = read(self).filter(|_| container.is_none());
        whole.or_else(|| counted.map(|(_, it)| read(it)).sum()).filter(|total| *total > 0.0)
    }
}
