//! A network's weights: how they are drawn, handed to layers, stored and read back.

use candle_core::{DType, Device, Error, Result, Tensor, Var, bail};
use candle_nn::VarBuilder;
use rand::SeedableRng;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use serde_bytes::ByteBuf;

use super::Random;
use super::tensors::{read, tensor, values};

/// The hyperparameters that decide a network's layers.
pub trait Architecture: Clone {
    type Layers: Clone;

    /// Makes the layers, in the same order every time. An architecture may come from a damaged file, so this is also
    /// the place to refuse one that cannot work.
    fn build(&self, builder: &mut Builder) -> Result<Self::Layers>;
}

enum Source<'a> {
    Random(&'a mut Random),
    /// With the number of its matrices.
    Stored(VarBuilder<'a>, usize),
    /// What is left of all weights in order.
    Flat(&'a [f32]),
}

/// Gives layers their weights.
pub struct Builder<'a> {
    source: Source<'a>,
    /// Whether the weights are to get gradients.
    tracked: bool,
    matrices: Vec<(String, Tensor)>,
    /// Pairs of a layer's name and the name that it is stored under.
    stored_names: &'static [(&'static str, &'static str)],
}

impl Builder<'_> {
    /// The most inputs or outputs of a layer, so that sizes read from a file cannot overflow.
    pub const WIDEST: usize = 1 << 14;

    /// Stores the first name of each pair under the second, for an architecture whose files call its layers otherwise.
    pub fn store_as(&mut self, names: &'static [(&'static str, &'static str)]) {
        self.stored_names = names;
    }

    /// The next matrix of weights. `first` gives the value at a row and column in a new network.
    pub fn matrix(
        &mut self,
        name: &str,
        rows: usize,
        columns: usize,
        first: impl Fn(&mut Random, usize, usize) -> f32,
    ) -> Result<Tensor> {
        let name = self.stored_names.iter().find(|(own, _)| *own == name).map_or(name, |(_, stored)| stored);
        if self.matrices.iter().any(|(taken, _)| taken == name) {
            bail!("two layers are named {name}");
        }
        let values: Vec<f32> = match &mut self.source {
            Source::Random(random) => (0..rows * columns).map(|at| first(random, at / columns, at % columns)).collect(),
            Source::Flat(rest) => match rest.split_off(..rows * columns) {
                Some(values) => values.to_vec(),
                None => bail!("the weights end before the layer {name}"),
            },
            Source::Stored(file, _) => {
                let Ok(stored) = file.get((rows, columns), name) else {
                    bail!("the weights of the layer {name} are missing, or are not {rows} by {columns}")
                };
                let values = values(&stored)?;
                if !values.iter().all(|value| value.is_finite()) {
                    bail!("the layer {name} has a weight that is not a finite number");
                }
                values
            }
        };
        let matrix = tensor(values, (rows, columns))?;
        let matrix = if self.tracked { Var::from_tensor(&matrix)?.into_inner() } else { matrix };
        self.matrices.push((name.to_owned(), matrix.clone()));
        Ok(matrix)
    }
}

/// An architecture with its weights.
///
/// Weights are never changed in place: training replaces them. So a clone is independent, and [`Network::layers`] record
/// no graph. The stored form is the architecture and a safetensors file, which is checked against it on reading.
#[derive(Clone)]
pub struct Network<A: Architecture> {
    architecture: A,
    layers: A::Layers,
    matrices: Vec<(String, Tensor)>,
}

impl<A: Architecture> Network<A> {
    /// An untrained network.
    pub fn new(architecture: A, seed: u64) -> Result<Self> {
        Self::build(architecture, Source::Random(&mut Random::seed_from_u64(seed)), false)
    }

    /// A network from weights in the order of [`Network::weights`].
    pub fn with_weights(architecture: A, weights: &[f32]) -> Result<Self> {
        Self::build(architecture, Source::Flat(weights), false)
    }

    fn build(architecture: A, source: Source, tracked: bool) -> Result<Self> {
        let mut builder = Builder { source, tracked, matrices: Vec::new(), stored_names: &[] };
        let layers = architecture.build(&mut builder)?;
        match builder.source {
            Source::Stored(_, count) if count != builder.matrices.len() => {
                bail!("there are weights of unknown layers")
            }
            Source::Flat([_, ..]) => bail!("there are more weights than the layers take"),
            _ => Ok(Self { architecture, layers, matrices: builder.matrices }),
        }
    }

    pub fn architecture(&self) -> &A {
        &self.architecture
    }

    /// The layers to predict with.
    pub fn layers(&self) -> &A::Layers {
        &self.layers
    }

    pub fn parameter_count(&self) -> usize {
        self.matrices.iter().map(|(_, matrix)| matrix.elem_count()).sum()
    }

    /// All weights, in the order in which the layers were made.
    pub fn weights(&self) -> Result<Vec<f32>> {
        self.flatten(|_, matrix| Ok(matrix))
    }

    /// The loss that this architecture has with other `weights`, and its gradient in the same order.
    pub fn gradient(
        &self,
        weights: &[f32],
        loss: impl FnOnce(&A::Layers) -> Result<Tensor>,
    ) -> Result<(f32, Vec<f32>)> {
        let tracked = Self::build(self.architecture.clone(), Source::Flat(weights), true)?;
        let loss = loss(&tracked.layers)?;
        let gradients = loss.backward()?;
        let gradient = tracked.flatten(|name, matrix| {
            gradients.get(matrix).ok_or_else(|| Error::msg(format!("the layer {name} has no effect on the loss")))
        })?;
        Ok((loss.to_scalar()?, gradient))
    }

    /// Layers on variables that one of candle's optimisers can change in place, and those variables.
    pub fn variables(&self) -> Result<(A::Layers, Vec<Var>)> {
        let tracked = Self::build(self.architecture.clone(), Source::Flat(&self.weights()?), true)?;
        Ok((
            tracked.layers,
            tracked.matrices.iter().map(|(_, matrix)| Var::from_tensor(matrix)).collect::<Result<_>>()?,
        ))
    }

    fn flatten<'a>(&'a self, pick: impl Fn(&str, &'a Tensor) -> Result<&'a Tensor>) -> Result<Vec<f32>> {
        let mut all = Vec::with_capacity(self.parameter_count());
        for (name, matrix) in &self.matrices {
            read(pick(name, matrix)?, |values| {
                all.extend_from_slice(values);
                Ok(())
            })?;
        }
        Ok(all)
    }

    /// Each matrix's name and number of weights, in order.
    pub fn sizes(&self) -> impl Iterator<Item = (&str, usize)> {
        self.matrices.iter().map(|(name, matrix)| (name.as_str(), matrix.elem_count()))
    }

    fn to_safetensors(&self) -> Result<Vec<u8>> {
        safetensors::serialize(self.matrices.iter().map(|(name, matrix)| (name, matrix)), None).map_err(Error::msg)
    }
}

#[derive(Serialize, Deserialize)]
struct Stored<A> {
    architecture: A,
    weights: ByteBuf,
}

impl<A: Architecture + Serialize> Serialize for Network<A> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let weights = ByteBuf::from(self.to_safetensors().map_err(ser::Error::custom)?);
        Stored { architecture: &self.architecture, weights }.serialize(serializer)
    }
}

impl<'de, A: Architecture + Deserialize<'de>> Deserialize<'de> for Network<A> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        let Stored { architecture, weights } = Stored::deserialize(deserializer)?;
        let matrices = candle_core::safetensors::load_buffer(&weights, &Device::Cpu).map_err(de::Error::custom)?;
        let (count, file) = (matrices.len(), VarBuilder::from_tensors(matrices, DType::F32, &Device::Cpu));
        Self::build(architecture, Source::Stored(file, count), false).map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::nn::check::Line;

    fn read_back(stored: &impl Serialize) -> std::result::Result<Network<Line>, String> {
        serde_json::from_value(serde_json::to_value(stored).unwrap()).map_err(|error| error.to_string())
    }

    #[test]
    fn the_seed_decides_the_weights_and_they_read_back_exactly() {
        let weights = |seed| Network::new(Line(3), seed).unwrap().weights().unwrap();
        assert_ne!(weights(1), weights(2));
        assert_eq!(read_back(&Network::new(Line(3), 1).unwrap()).unwrap().weights().unwrap(), weights(1));
    }

    #[test]
    fn weights_that_do_not_fit_or_are_not_finite_are_refused() {
        let good = Network::new(Line(3), 1).unwrap().to_safetensors().unwrap();
        let infinite = Network::with_weights(Line(1), &[1.0, f32::INFINITY]).unwrap().to_safetensors().unwrap();
        let refusal = |inputs, bytes: &[u8]| {
            read_back(&Stored { architecture: Line(inputs), weights: bytes.to_vec().into() }).err().unwrap()
        };
        assert!(refusal(4, &good).contains("not 5 by 1"));
        assert!(refusal(usize::MAX, &good).contains("cannot have"));
        assert!(refusal(1, &infinite).contains("not a finite number"));
        assert!((0..good.len()).all(|length| !refusal(3, &good[..length]).is_empty()));
    }
}
