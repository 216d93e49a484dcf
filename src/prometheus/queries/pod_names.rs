//! Finding a workload's pods by their names, which is all that the kubelet's series tell of them.

use crate::api::TargetRef;
use crate::prometheus::promql::escape_regex;

/// The characters of generated names. They have no vowels, which tells a hash from a word such as `api`.
const RANDOM: &str = "[bcdfghjklmnpqrstvwxz2456789]";
/// The characters of a ReplicaSet's hash, which is a decimal number with one of these for each digit. They tell it from
/// a word with no vowels, such as `httpd`, and from the minutes by which a CronJob names its Jobs.
const HASH: &str = "[4-9bcdf]";
/// Kubernetes cuts the prefix of a generated name to this length, and adds five characters.
const LONGEST_PREFIX: usize = 58;

/// What follows the workload's name in those of its pods.
#[derive(Clone, Copy)]
enum Naming {
    /// `shop-7d4b9c6f5d-x2k9q`
    ByHash,
    /// `shop-3-x2k9q`
    ByRevision,
    /// `shop-0`
    ByOrdinal,
    /// `shop-x2k9q`
    Direct,
}

impl Naming {
    fn of(kind: &str) -> Option<Self> {
        match kind {
            "Deployment" | "Rollout" => Some(Self::ByHash),
            "DeploymentConfig" => Some(Self::ByRevision),
            "StatefulSet" => Some(Self::ByOrdinal),
            "ReplicaSet" | "ReplicationController" | "CloneSet" => Some(Self::Direct),
            _ => None,
        }
    }

    fn pattern(self, name: &str) -> String {
        let prefix = format!("{name}-");
        let room = LONGEST_PREFIX.saturating_sub(prefix.len());
        let kept = escape_regex(&prefix[..prefix.floor_char_boundary(LONGEST_PREFIX)]);
        let through_set = |characters: &str, fewest: usize, most: usize| {
            let whole = format!("{characters}{{{fewest},{most}}}-");
            let set = if room <= most { format!("({whole}|{characters}{{{room}}})") } else { whole };
            format!("{kept}{set}{RANDOM}{{5}}")
        };
        match self {
            Self::ByHash => through_set(HASH, 5, 10),
            Self::ByRevision => through_set("[0-9]", 1, 6),
            Self::ByOrdinal => format!("{}[0-9]+", escape_regex(&prefix)),
            Self::Direct => format!("{kept}{RANDOM}{{5}}"),
        }
    }
}

/// A pattern for the names of all pods that the workload has ever had, and of no other workload's.
pub fn pod_names(target: &TargetRef) -> String {
    let pattern = |naming: Naming| naming.pattern(&target.name);
    let usual = || [Naming::ByHash, Naming::ByOrdinal, Naming::Direct].map(pattern).join("|");
    Naming::of(&target.kind).map_or_else(usual, pattern)
}

/// Whether it is known how `kind` names its pods. If not, [`pod_names`] allows the usual forms.
pub fn knows_pod_names(kind: &str) -> bool {
    Naming::of(kind).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matches(kind: &str, name: &str, pod: &str) -> bool {
        let target = TargetRef { api_version: "apps/v1".into(), kind: kind.into(), name: name.into() };
        regex::Regex::new(&format!("^(?:{})$", pod_names(&target))).unwrap().is_match(pod)
    }

    #[test]
    fn a_workload_matches_the_pods_of_every_revision_and_none_of_a_namesakes() {
        for pod in ["shop-7d4b9c6f5d-x2k9q", "shop-56c8f9d4b-bbbbb"] {
            assert!(matches("Deployment", "shop", pod), "{pod}");
        }
        for pod in ["shop-api-7d4b9c6f5d-x2k9q", "shop-api-x2k9q", "shop-db-x2k9q", "shop-0", "myshop-7d4b9c6f5d-x2k9q"]
        {
            assert!(!matches("Deployment", "shop", pod), "{pod}");
        }
        assert!(matches("StatefulSet", "db", "db-12") && !matches("StatefulSet", "db", "db-2-0"));
        assert!(matches("StatefulSet", "a.b", "a.b-0") && !matches("StatefulSet", "a.b", "a-b-0"));
    }

    #[test]
    fn a_deployment_does_not_match_the_pods_of_a_daemon_set_or_a_job_named_after_it() {
        for pod in ["shop-httpd-x2k9q", "shop-pgsql-x2k9q", "shop-29478645-x2k9q"] {
            assert!(!matches("Deployment", "shop", pod), "{pod}");
        }
    }

    /// The reference is Kubernetes' own encoding: each digit's byte, modulo the length of its alphabet.
    #[test]
    fn every_digit_of_a_hash_matches() {
        let alphabet = RANDOM.trim_matches(['[', ']']).as_bytes();
        let hash: String =
            (b'0'..=b'9').map(|digit| char::from(alphabet[usize::from(digit) % alphabet.len()])).collect();
        assert!(matches("Deployment", "shop", &format!("shop-{hash}-x2k9q")), "{hash}");
    }

    #[test]
    fn a_deployment_config_matches_its_pods_and_not_those_that_deploy_them() {
        let pods = ["mail-1-bq5zt", "mail-214-bq5zt", "mail-2-deploy", "mail-2-hook-pre", "mail-29478645-bq5zt"];
        assert_eq!(pods.map(|pod| matches("DeploymentConfig", "mail", pod)), [true, true, false, false, false]);
    }

    #[test]
    fn pod_names_that_kubernetes_cut_short_still_match() {
        for length in 40..=63 {
            let name = "a".repeat(length);
            for (kind, set) in [("Deployment", "7d4b9c6f5d"), ("DeploymentConfig", "130")] {
                let pod = format!("{:.58}x2k9q", format!("{name}-{set}-"));
                assert!(matches(kind, &name, &pod), "{pod}");
            }
        }
    }
}
