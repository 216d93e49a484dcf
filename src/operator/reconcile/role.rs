//! What a WorkloadForecast may do, given who else scales its target.

use jiff::Timestamp;

use super::report::{Readiness, Served};
use crate::api::pause::Restraint;
use crate::api::{Mode, TargetRef};
use crate::control::Authority;
use crate::operator::cluster::owners::{Claim, OwnerKind, PRIMARY_SUFFIX};
use crate::operator::fault::Fault;
use crate::operator::pause::Paused;

/// In every role decisions are made and reported. Only the first two write.
#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    Scale,
    /// Raise this HPA's minimum.
    Floor(Claim),
    /// Beside this owner, if there is one.
    Observe(Option<Claim>),
    /// Leave the target to this owner.
    Yield(Claim),
    /// Mode HpaFloor with no HPA to raise.
    NoHpa,
}

impl Role {
    /// The role of the WorkloadForecast `name`. Of two WorkloadForecasts the older wins, then the first by name.
    pub fn choose(mode: Mode, created: Option<Timestamp>, name: &str, mut claims: Vec<Claim>) -> Self {
        claims.retain(|it| {
            it.kind != OwnerKind::Forecast || it.name != name && (it.created, &*it.name) < (created, name)
        });
        let first_hpa = claims.iter().position(|claim| claim.kind == OwnerKind::Hpa);
        let hpa = first_hpa.filter(|_| mode == Mode::HpaFloor).map(|at| claims.remove(at));
        match (mode, claims.into_iter().next()) {
            (Mode::Observe, owner) => Self::Observe(owner),
            (_, Some(owner)) => Self::Yield(owner),
            (Mode::Scale, None) => Self::Scale,
            (Mode::HpaFloor, None) => hpa.map_or(Self::NoHpa, Self::Floor),
        }
    }

    /// What the controller may do in this role.
    pub fn authority(&self) -> Authority {
        match self {
            Self::Scale => Authority::Scale,
            Self::Floor(Claim { min_replicas, max_replicas, note, .. }) => Authority::Floor {
                min_replicas: *min_replicas,
                max_replicas: *max_replicas,
                applied: note.as_ref().map(|note| note.applied),
            },
            Self::Observe(_) | Self::Yield(_) | Self::NoHpa => Authority::Advise,
        }
    }

    /// The role in a word, for the journal.
    pub fn name(&self, restraint: Option<Restraint>) -> &'static str {
        match (self, restraint) {
            (Self::Observe(_), _) => "Observing",
            (Self::Yield(_), _) => "Conflict",
            (Self::NoHpa, _) => "HpaNotFound",
            (_, Some(Restraint::AllWrites)) => "Paused",
            (_, Some(_)) => "RemovalsPaused",
            (Self::Scale, None) => "Scaling",
            (Self::Floor(_), None) => "RaisingFloor",
        }
    }

    /// What the role means for the `Ready` condition.
    pub fn served(&self, target: &TargetRef, paused: Option<&Paused>) -> Readiness {
        match self {
            Self::Scale | Self::Floor(_) if let Some(Paused { restraint: Restraint::AllWrites, message }) = paused => {
                Ok(Served::new("Paused", message))
            }
            Self::Scale => Ok(Served::new("Scaling", format!("scaling {target}"))),
            Self::Floor(hpa) => Ok(Served::new("RaisingFloor", format!("setting minReplicas of HPA {}", hpa.name))),
            Self::Observe(_) => Ok(Served::new("Observing", format!("deciding for {target} without scaling it"))),
            Self::Yield(owner) => Err(Fault::stalled("Conflict", yielding_to(owner))),
            Self::NoHpa => {
                Err(Fault::passing("HpaNotFound", format!("no HPA scales {target}: create one, or set mode to Scale")))
            }
        }
    }
}

pub fn yielding_to(owner: &Claim) -> String {
    if owner.kind == OwnerKind::Canary {
        return format!(
            "Flagger's Canary {} runs this Deployment only during a release, and then copies its count or its HPA's \
             minimum to the one that serves, so nothing is written: add {PRIMARY_SUFFIX} to spec.scaleTargetRef.name",
            owner.name
        );
    }
    let modes = if owner.kind == OwnerKind::Hpa { "HpaFloor or Observe" } else { "Observe" };
    let (kind, name) = (owner.kind.name(), &owner.name);
    format!("{kind} {name} scales the same target, so nothing is written: delete it, or set mode to {modes}")
}

#[cfg(test)]
mod tests {
    use super::OwnerKind::{Forecast, Hpa, ScaledObject};
    use super::*;

    fn claim(kind: OwnerKind, name: &str, created: i64) -> Claim {
        let created = Timestamp::from_second(created).ok();
        Claim { kind, name: name.into(), created, min_replicas: 1, max_replicas: 9, note: None }
    }

    fn role(mode: Mode, claims: &[&Claim]) -> Role {
        Role::choose(mode, Timestamp::from_second(100).ok(), "me", claims.iter().copied().cloned().collect())
    }

    #[test]
    fn of_two_forecasts_exactly_one_scales() {
        for (other, created, wins) in [("zed", 99, false), ("abe", 101, true), ("abe", 100, false), ("zed", 100, true)]
        {
            let role = role(Mode::Scale, &[&claim(Forecast, "me", 100), &claim(Forecast, other, created)]);
            assert_eq!(role == Role::Scale, wins, "{other} at {created}");
        }
    }

    #[test]
    fn an_hpa_wins_however_young_it_is() {
        let hpa = claim(Hpa, "hpa", 999);
        assert_eq!(role(Mode::Scale, &[&hpa]), Role::Yield(hpa.clone()));
        assert_eq!(role(Mode::Observe, &[&hpa]), Role::Observe(Some(hpa.clone())));
    }

    #[test]
    fn a_floor_needs_one_hpa_that_keda_does_not_own() {
        let (hpa, second, keda) = (claim(Hpa, "a", 1), claim(Hpa, "b", 1), claim(ScaledObject, "keda", 1));
        assert_eq!(role(Mode::HpaFloor, &[]), Role::NoHpa);
        assert_eq!(role(Mode::HpaFloor, &[&hpa]), Role::Floor(hpa.clone()));
        assert_eq!(role(Mode::HpaFloor, &[&hpa, &second]), Role::Yield(second.clone()));
        assert_eq!(role(Mode::HpaFloor, &[&keda, &hpa]), Role::Yield(keda.clone()));
    }
}
