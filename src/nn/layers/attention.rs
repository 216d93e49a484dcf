//! Luong, Pham and Manning's general attention.

use candle_core::{CpuStorage, CustomOp2, Layout, Result, Shape, Tensor, bail};
use candle_nn::Module;

use super::{Activation, Dense};
use crate::nn::Builder;
use crate::nn::tensors::{read, slice, tensor};

/// Mixes the states of a sequence by how well each matches a query.
#[derive(Clone)]
pub struct Attention {
    score: Dense,
}

impl Attention {
    pub fn new(builder: &mut Builder, name: &str, units: usize) -> Result<Self> {
        Ok(Self { score: Dense::new(builder, name, units, units, Activation::Linear)? })
    }

    /// From `query`, `(batch, units)`, and `memory`, `(batch, length, units)`, to the context, `(batch, units)`.
    pub fn forward(&self, query: &Tensor, memory: &Tensor) -> Result<Tensor> {
        let (query, (batch, length, units)) = (self.score.forward(query)?, memory.dims3()?);
        if length == 0 || query.dims() != [batch, units] {
            bail!("the query {:?} does not fit the memory {:?}", query.shape(), memory.shape());
        }
        query.apply_op2(&memory.contiguous()?, Attend { length, units })
    }
}

/// Scores, softmax and the weighted sum, as one operation.
struct Attend {
    length: usize,
    units: usize,
}

fn dot(left: &[f32], right: &[f32]) -> f32 {
    // Separate sums let the compiler use vectors, which it may not do with one: that would change the rounding.
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<8>(), right.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (left, right) in left.iter().zip(right) {
        sums = std::array::from_fn(|lane| sums[lane] + left[lane] * right[lane]);
    }
    sums.iter().sum::<f32>() + left_rest.iter().zip(right_rest).map(|(left, right)| left * right).sum::<f32>()
}

fn add_scaled(sums: &mut [f32], factor: f32, values: &[f32]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

impl Attend {
    /// Replaces `shares` by the softmax of one sample's scores.
    fn weigh(&self, query: &[f32], memory: &[f32], shares: &mut Vec<f32>) {
        shares.clear();
        shares.extend(memory.chunks_exact(self.units).map(|state| dot(query, state)));
        let highest = shares.iter().copied().fold(f32::MIN, f32::max);
        shares.iter_mut().for_each(|share| *share = (*share - highest).exp());
        let total: f32 = shares.iter().sum();
        shares.iter_mut().for_each(|share| *share /= total);
    }

    /// The gradients of the queries and of the memories.
    fn backward(&self, [queries, memories, contexts, gradients]: [&[f32]; 4]) -> [Vec<f32>; 2] {
        let (mut of_queries, mut of_memories) = (vec![0.0; queries.len()], Vec::with_capacity(memories.len()));
        let mut shares = Vec::new();
        for (sample, memory) in memories.chunks_exact(self.length * self.units).enumerate() {
            let own = sample * self.units..(sample + 1) * self.units;
            let [query, context, gradient] = [queries, contexts, gradients].map(|all| &all[own.clone()]);
            self.weigh(query, memory, &mut shares);
            let mean = dot(gradient, context);
            for (state, &share) in memory.chunks_exact(self.units).zip(&shares) {
                let of_score = share * (dot(gradient, state) - mean);
                add_scaled(&mut of_queries[own.clone()], of_score, state);
                of_memories.extend(gradient.iter().zip(query).map(|(slope, query)| share * slope + of_score * query));
            }
        }
        [of_queries, of_memories]
    }
}

impl CustomOp2 for Attend {
    fn name(&self) -> &'static str {
        "attend"
    }

    fn cpu_fwd(
        &self,
        queries: &CpuStorage,
        layout: &Layout,
        memories: &CpuStorage,
        memory_layout: &Layout,
    ) -> Result<(CpuStorage, Shape)> {
        let (queries, memories) = (slice(queries, layout)?, slice(memories, memory_layout)?);
        let (mut contexts, mut shares) = (vec![0.0; queries.len()], Vec::new());
        let samples = queries.chunks_exact(self.units).zip(memories.chunks_exact(self.length * self.units));
        for (context, (query, memory)) in contexts.chunks_exact_mut(self.units).zip(samples) {
            self.weigh(query, memory, &mut shares);
            memory.chunks_exact(self.units).zip(&shares).for_each(|(state, &share)| add_scaled(context, share, state));
        }
        Ok((CpuStorage::F32(contexts), layout.shape().clone()))
    }

    fn bwd(
        &self,
        queries: &Tensor,
        memories: &Tensor,
        contexts: &Tensor,
        gradients: &Tensor,
    ) -> Result<(Option<Tensor>, Option<Tensor>)> {
        let [of_queries, of_memories] = read(queries, |q| {
            read(memories, |m| read(contexts, |c| read(gradients, |g| Ok(self.backward([q, m, c, g])))))
        })?;
        Ok((Some(tensor(of_queries, queries.shape())?), Some(tensor(of_memories, memories.shape())?)))
    }
}

#[cfg(test)]
mod tests {
    use candle_core::Var;
    use rand::SeedableRng;

    use super::*;
    use crate::nn::check::assert_same_gradients;
    use crate::nn::{Random, noise};

    #[test]
    fn values_and_gradients_match_plain_operations() -> Result<()> {
        let (mut random, (batch, length, units)) = (Random::seed_from_u64(3), (3, 5, 19));
        let mut variable =
            |shape: &[usize]| Var::from_tensor(&(noise(&mut random, shape)? * 0.6)?).map(Var::into_inner);
        let (query, memory) = (variable(&[batch, units])?, variable(&[batch, length, units])?);
        let shares = candle_nn::ops::softmax(&memory.matmul(&query.unsqueeze(2)?)?, 1)?;
        let plain = memory.broadcast_mul(&shares)?.sum(1)?;
        assert_same_gradients(&query.apply_op2(&memory, Attend { length, units })?, &plain, &[&query, &memory]);
        Ok(())
    }
}
