//! A network with its weights rounded and packed, in about a fifth of the space.
//!
//! The ensemble keeps its networks in this form in memory too, so a model that is read back forecasts exactly the same.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::{Arc, Weak};

use candle_core::Result;
use serde::{Deserialize, Serialize};

use super::network::Network;
use super::shape::Shape;
use crate::models::packed::Packed;

/// Weights are whole multiples of this.
const UNIT: f32 = 1.0 / 1024.0;
/// In a matrix with more weights than the first, they are multiples of so many units. The small matrices are at a
/// network's ends, where no later layer averages their errors out.
const LARGE_MATRIX: usize = 512;
const UNITS_IN_LARGE: i32 = 8;

/// A replay asks the same two networks at every step, and unpacking one takes longer than its forecast.
const KEPT_UNPACKED: usize = 2;

/// The weak pointer keeps the address of the packed weights from going to others.
type Unpacked = (Weak<Vec<Packed>>, Rc<Network>);

thread_local! {
    /// Newest first.
    static UNPACKED: RefCell<Vec<Unpacked>> = const { RefCell::new(Vec::new()) };
}

/// One that was read from a file has been checked to unpack.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct RoundedNetwork {
    pub architecture: Shape,
    /// In [`UNIT`]s, in the order of [`Network::weights`].
    matrices: Arc<Vec<Packed>>,
}

#[derive(Deserialize)]
struct Unchecked {
    architecture: Shape,
    matrices: Vec<Packed>,
}

impl TryFrom<Unchecked> for RoundedNetwork {
    type Error = candle_core::Error;

    fn try_from(Unchecked { architecture, matrices }: Unchecked) -> Result<Self> {
        let rounded = Self { architecture, matrices: matrices.into() };
        rounded.unpack().map(|_| rounded)
    }
}

impl RoundedNetwork {
    pub fn new(network: &Network) -> Result<Self> {
        let mut weights = network.weights()?.into_iter();
        let pack = |(_, size): (&str, usize)| {
            let units = if size > LARGE_MATRIX { UNITS_IN_LARGE } else { 1 };
            let rounded = |weight: f32| ((weight / (UNIT * units as f32)).round() as i32).saturating_mul(units);
            weights.by_ref().take(size).map(rounded).collect()
        };
        Ok(Self { architecture: *network.architecture(), matrices: Arc::new(network.sizes().map(pack).collect()) })
    }

    /// The same as [`Self::unpack`], but at once if it is among the last networks that this thread asked for.
    pub fn unpacked(&self) -> Result<Rc<Network>> {
        UNPACKED.with_borrow_mut(|latest| {
            if let Some((_, network)) = latest.iter().find(|(of, _)| of.as_ptr() == Arc::as_ptr(&self.matrices)) {
                return Ok(network.clone());
            }
            let network = Rc::new(self.unpack()?);
            latest.truncate(KEPT_UNPACKED - 1);
            latest.insert(0, (Arc::downgrade(&self.matrices), network.clone()));
            Ok(network)
        })
    }

    pub fn unpack(&self) -> Result<Network> {
        let mut weights = Vec::with_capacity(self.matrices.iter().map(|matrix| matrix.iter().len()).sum());
        for matrix in self.matrices.iter() {
            weights.extend(matrix.iter().map(|units| units as f32 * UNIT));
        }
        Network::with_weights(self.architecture, &weights)
    }
}

#[cfg(test)]
mod tests {
    use super::super::shape::Kind;
    use super::*;
    use crate::models::file;

    fn network() -> Network {
        Network::new(Shape { length: 8, units: 8, hidden: 32, ..Shape::usual(Kind::Hbnn, 0.95) }, 1).unwrap()
    }

    #[test]
    fn rounding_moves_a_weight_by_at_most_half_a_step_and_only_once() {
        let once = RoundedNetwork::new(&network()).unwrap().unpack().unwrap();
        let twice = RoundedNetwork::new(&once).unwrap().unpack().unwrap();
        let moved = network().weights().unwrap().into_iter().zip(once.weights().unwrap()).map(|(a, b)| (a - b).abs());
        assert!(moved.fold(0.0, f32::max) <= 1.0 / 256.0);
        assert_eq!(once.weights().unwrap(), twice.weights().unwrap());
    }

    #[test]
    fn weights_that_do_not_fit_the_architecture_are_refused() {
        let read = |hidden| {
            let mut rounded = RoundedNetwork::new(&network()).unwrap();
            rounded.architecture.hidden = hidden;
            file::decode::<RoundedNetwork>(&file::encode(&rounded).unwrap()).is_ok()
        };
        assert_eq!([31, 32, 33].map(read), [false, true, false]);
    }
}
