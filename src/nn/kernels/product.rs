//! The matrix product, for matrices that fit in cache.
//!
//! A general library packs its operands at every call, which at one call per time step costs as much as it saves. Here
//! the right factor is packed once by the caller, and the left one is read a number at a time, in any layout.

#![expect(unsafe_code, reason = "bounds are checked once for each product, not in its innermost loop")]

use pulp::{Simd, WithSimd};

use super::multiply_add;

/// The left factor of a product: `(row, depth)` is at `row * row_stride + depth * depth_stride`. One stride is 1.
#[derive(Clone, Copy)]
pub struct Factor<'a> {
    values: &'a [f32],
    row_stride: usize,
    depth_stride: usize,
}

impl<'a> Factor<'a> {
    /// Rows that start `stride` apart. They may overlap, as a convolution's windows do.
    pub fn rows(values: &'a [f32], stride: usize) -> Self {
        Self { values, row_stride: stride, depth_stride: 1 }
    }

    /// The transpose of [`Factor::rows`].
    pub fn transposed(values: &'a [f32], stride: usize) -> Self {
        Self { values, row_stride: 1, depth_stride: stride }
    }
}

/// `out = left * right`, or `out += left * right`.
pub struct Product<'a> {
    /// Rows, depth and columns. The columns are whole vectors.
    pub size: (usize, usize, usize),
    pub left: Factor<'a>,
    /// With its row stride.
    pub right: (&'a [f32], usize),
    /// With its row stride.
    pub out: (&'a mut [f32], usize),
    pub accumulate: bool,
}

/// A product that also draws some memory into cache, a little with each round of its innermost loop. The arithmetic
/// then hides the wait for activations that no longer fit in cache.
pub struct Prefetching<'a>(pub Product<'a>, pub &'a [f32]);

/// The next address to draw into cache, and the bytes to advance by.
struct Ahead(*const i8, usize);

impl Ahead {
    #[inline(always)]
    fn fetch(&mut self) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 processor has the instruction, which is a hint and faults on no address.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(self.0);
        }
        self.0 = self.0.wrapping_add(self.1);
    }
}

/// Only tiles of this size have loads to spare for prefetching.
const fn sums_in_full_tile<S: Simd>() -> usize {
    if S::REGISTER_COUNT >= 32 { 24 } else { 12 }
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // Memory that is already in cache stands in for none.
        let in_cache = &self.right.0[..0];
        Prefetching(self, in_cache).with_simd(simd);
    }
}

impl WithSimd for Prefetching<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        self.0.run(simd, self.1);
    }
}

impl Product<'_> {
    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S, wanted: &[f32]) {
        let (rows, depth, columns) = self.size;
        if rows == 0 || depth == 0 {
            return;
        }
        assert!(columns.is_multiple_of(S::F32_LANES));
        assert!((rows - 1) * self.left.row_stride + (depth - 1) * self.left.depth_stride < self.left.values.len());
        assert!((depth - 1) * self.right.1 + columns <= self.right.0.len());
        assert!((rows - 1) * self.out.1 + columns <= self.out.0.len());

        let rounds = rows * (depth / 2) * (columns / S::F32_LANES) / sums_in_full_tile::<S>();
        let ahead = &mut Ahead(wanted.as_ptr().cast(), (size_of_val(wanted) / rounds.max(1)).min(64));

        // A tile's sums stay in registers, and there must be enough of them to hide the latency of a multiply-add.
        let many_registers = S::REGISTER_COUNT >= 32;
        let mut column = 0;
        while column < columns {
            column += match (columns - column) / S::F32_LANES {
                4.. if many_registers => self.panel::<S, 6, 4>(simd, ahead, column),
                4.. if rows == 1 => self.panel::<S, 1, 4>(simd, ahead, column),
                3 if many_registers => self.panel::<S, 8, 3>(simd, ahead, column),
                2 if many_registers => self.panel::<S, 8, 2>(simd, ahead, column),
                2.. => self.panel::<S, 6, 2>(simd, ahead, column),
                _ => self.panel::<S, 8, 1>(simd, ahead, column),
            };
        }
    }

    /// Computes `WIDTH` vectors of every row, and returns how many columns that is.
    #[inline(always)]
    fn panel<S: Simd, const HEIGHT: usize, const WIDTH: usize>(
        &mut self,
        simd: S,
        ahead: &mut Ahead,
        column: usize,
    ) -> usize {
        let mut row = 0;
        while row < self.size.0 {
            // SAFETY: `with_simd` checked the matrices' bounds and chose a width that fits; each arm's height fits.
            row += unsafe {
                match self.size.0 - row {
                    left if left >= HEIGHT => self.tile::<S, HEIGHT, WIDTH>(simd, ahead, row, column),
                    4.. => self.tile::<S, 4, WIDTH>(simd, ahead, row, column),
                    2.. => self.tile::<S, 2, WIDTH>(simd, ahead, row, column),
                    _ => self.tile::<S, 1, WIDTH>(simd, ahead, row, column),
                }
            };
        }
        WIDTH * S::F32_LANES
    }

    /// Computes `HEIGHT` rows of `WIDTH` vectors, and returns `HEIGHT`.
    ///
    /// # Safety
    /// The tile must lie within `size`, and `size` within the three slices.
    #[inline(always)]
    unsafe fn tile<S: Simd, const HEIGHT: usize, const WIDTH: usize>(
        &mut self,
        simd: S,
        ahead: &mut Ahead,
        row: usize,
        column: usize,
    ) -> usize {
        let Factor { values, row_stride, depth_stride } = self.left;
        // SAFETY: every read and write is inside the tile or its factors' rows, which the caller vouches for.
        unsafe {
            let left = values.as_ptr().add(row * row_stride);
            let right = (self.right.0.as_ptr().add(column), self.right.1);
            // With a stride that it knows, the compiler needs fewer instructions for the addresses.
            let mut sums = match depth_stride {
                1 => TileFactors { left: (left, row_stride, 1), right }.sums::<S, HEIGHT, WIDTH>(
                    simd,
                    self.size.1,
                    ahead,
                ),
                _ => TileFactors { left: (left, 1, depth_stride), right }.sums(simd, self.size.1, ahead),
            };
            let (corner, stride) = (self.out.0.as_mut_ptr().add(row * self.out.1 + column), self.out.1);
            if self.accumulate {
                for (down, sums) in sums.iter_mut().enumerate() {
                    for (across, sum) in sums.iter_mut().enumerate() {
                        let before = corner.add(down * stride).cast::<S::f32s>().add(across).read_unaligned();
                        *sum = simd.add_f32s(*sum, before);
                    }
                }
            }
            for (down, sums) in sums.iter().enumerate() {
                for (across, sum) in sums.iter().enumerate() {
                    corner.add(down * stride).cast::<S::f32s>().add(across).write_unaligned(*sum);
                }
            }
        }
        HEIGHT
    }
}

/// Where one tile's factors begin.
#[derive(Clone, Copy)]
struct TileFactors {
    /// With its row and depth strides.
    left: (*const f32, usize, usize),
    /// With its row stride.
    right: (*const f32, usize),
}

impl TileFactors {
    /// # Safety
    /// The left factor must have `HEIGHT` rows, the right one `WIDTH` vectors in a row, and both so much `depth`.
    #[inline(always)]
    unsafe fn sums<S: Simd, const HEIGHT: usize, const WIDTH: usize>(
        self,
        simd: S,
        depth: usize,
        ahead: &mut Ahead,
    ) -> [[S::f32s; WIDTH]; HEIGHT] {
        let mut sums = [[simd.splat_f32s(0.0); WIDTH]; HEIGHT];
        // SAFETY: every term is below `depth`, and the caller vouches for the rest.
        unsafe {
            for round in 0..depth / 2 {
                self.add_term(simd, 2 * round, &mut sums);
                self.add_term(simd, 2 * round + 1, &mut sums);
                if HEIGHT * WIDTH == sums_in_full_tile::<S>() {
                    ahead.fetch();
                }
            }
            if depth % 2 == 1 {
                self.add_term(simd, depth - 1, &mut sums);
            }
        }
        sums
    }

    /// # Safety
    /// As for [`Self::sums`], with `term` below the depth.
    #[inline(always)]
    unsafe fn add_term<S: Simd, const HEIGHT: usize, const WIDTH: usize>(
        self,
        simd: S,
        term: usize,
        sums: &mut [[S::f32s; WIDTH]; HEIGHT],
    ) {
        let Self { left: (left, row_stride, depth_stride), right: (right, right_stride) } = self;
        // SAFETY: the caller vouches for this row of the right factor and this column of the left one.
        unsafe {
            let vectors = right.add(term * right_stride).cast::<[S::f32s; WIDTH]>().read_unaligned();
            for (down, sums) in sums.iter_mut().enumerate() {
                let factor = simd.splat_f32s(*left.add(down * row_stride + term * depth_stride));
                for across in 0..WIDTH {
                    sums[across] = multiply_add(simd, factor, vectors[across], sums[across]);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::nn::kernels::InstructionSet;

    #[test]
    fn every_tile_shape_gives_the_schoolbook_product() {
        let whole = |count: usize, period: usize| (0..count).map(|at| (at % period) as f32 - 3.0).collect::<Vec<_>>();
        for (instructions, transposed) in InstructionSet::all().into_iter().flat_map(|it| [(it, false), (it, true)]) {
            for (rows, vectors) in (1..=17).flat_map(|rows| (1..=7).map(move |vectors| (rows, vectors))) {
                let (depth, columns) = (4 + rows / 2 % 2, vectors * instructions.padded(1));
                let (left, right) = (whole(rows * depth, 7), whole(depth * columns, 11));
                let (mut out, accumulate) = (vec![1.0; rows * columns], rows % 2 == 0);
                let (row_stride, depth_stride) = if transposed { (1, rows) } else { (depth, 1) };
                instructions.run(Product {
                    size: (rows, depth, columns),
                    left: if transposed { Factor::transposed(&left, rows) } else { Factor::rows(&left, depth) },
                    right: (&right, columns),
                    out: (&mut out, columns),
                    accumulate,
                });
                for (at, &found) in out.iter().enumerate() {
                    let terms = (0..depth).map(|k| {
                        left[k * depth_stride + at / columns * row_stride] * right[k * columns + at % columns]
                    });
                    assert_eq!(found, terms.sum::<f32>() + f32::from(accumulate), "{instructions:?} {rows} {vectors}");
                }
            }
        }
    }
}
