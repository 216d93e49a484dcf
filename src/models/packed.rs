//! Lists of numbers in few bytes, with no loss.
//!
//! CBOR spends one to five bytes on a number. Here each is written as its distance from the list's median, in Rice's code,
//! which takes about as many bits as the list's spread calls for. Rounding, where it is wanted, is up to the caller.

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

/// The most numbers in a list that is read from a file, which bounds the memory that a damaged one can claim.
const MOST_NUMBERS: usize = 1 << 18;
/// So many zero bits announce a number far from the rest, which follows in full after its length in bits.
const OUTLIER: u32 = 12;
const LENGTH_BITS: u32 = 6;

/// A list of integers.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct Packed {
    count: usize,
    median: i64,
    /// Divides every distance from the median.
    unit: i64,
    /// The low bits of each distance are written as they are, and the rest as so many zeros and a one.
    low_bits: u32,
    bytes: Box<[u8]>,
}

/// The fields without their names.
type Stored = (usize, i64, i64, u32, ByteBuf);

impl From<Packed> for Stored {
    fn from(list: Packed) -> Self {
        (list.count, list.median, list.unit, list.low_bits, ByteBuf::from(list.bytes))
    }
}

impl TryFrom<Stored> for Packed {
    type Error = &'static str;

    fn try_from((count, median, unit, low_bits, bytes): Stored) -> Result<Self, Self::Error> {
        if count > MOST_NUMBERS || low_bits >= u64::BITS {
            return Err("a list of numbers has an impossible size");
        }
        let mut reader = BitReader { bytes: &bytes, position: 0 };
        for _ in 0..count {
            reader.code(low_bits);
        }
        if reader.position.div_ceil(8) != bytes.len() {
            return Err("a list of numbers does not end where it should");
        }
        Ok(Self { count, median, unit, low_bits, bytes: bytes.into_vec().into() })
    }
}

impl<T: Into<i64>> FromIterator<T> for Packed {
    fn from_iter<I: IntoIterator<Item = T>>(numbers: I) -> Self {
        let numbers: Vec<i64> = numbers.into_iter().map(Into::into).collect();
        let count = numbers.len();
        let median = if count == 0 { 0 } else { *numbers.clone().select_nth_unstable(count / 2).1 };
        let distances = || numbers.iter().map(|number| number.wrapping_sub(median));
        let unit = i64::try_from(distances().map(i64::unsigned_abs).fold(0, common_divisor)).unwrap_or(1).max(1);
        // 0, -1, 1, -2 and so on become 0, 1, 2, 3.
        let codes: Vec<u64> = distances().map(|it| it / unit).map(|it| ((it << 1) ^ (it >> 63)) as u64).collect();
        let size = |low_bits: u32| {
            let bits = |&code: &u64| match code >> low_bits {
                high if high < OUTLIER.into() => high + u64::from(1 + low_bits),
                _ => (OUTLIER + LENGTH_BITS + length(code)).into(),
            };
            codes.iter().map(bits).sum::<u64>()
        };
        let low_bits = (0..length(codes.iter().copied().max().unwrap_or(0))).min_by_key(|&it| size(it)).unwrap_or(0);
        let mut writer = BitWriter::default();
        codes.iter().for_each(|&code| writer.code(code, low_bits));
        Self { count, median, unit, low_bits, bytes: writer.bytes.into() }
    }
}

impl Packed {
    pub fn iter(&self) -> impl ExactSizeIterator<Item = i64> {
        let mut reader = BitReader { bytes: &self.bytes, position: 0 };
        (0..self.count).map(move |_| {
            let code = reader.code(self.low_bits);
            let distance = (code >> 1) as i64 ^ -((code & 1) as i64);
            self.median.wrapping_add(distance.wrapping_mul(self.unit))
        })
    }

    /// Each number less the one before it, which suits times.
    pub fn from_differences(numbers: impl Iterator<Item = i64>) -> Self {
        numbers.scan(0, |previous, number| Some(number.wrapping_sub(std::mem::replace(previous, number)))).collect()
    }

    /// The numbers that [`Self::from_differences`] was given.
    pub fn running_sums(&self) -> impl ExactSizeIterator<Item = i64> {
        let mut sum = 0_i64;
        self.iter().map(move |difference| {
            sum = sum.wrapping_add(difference);
            sum
        })
    }
}

/// A list of floats, as the bits of their magnitudes and their signs. Those that [`with_precision`] has rounded take fewer bytes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PackedFloats(Packed, Packed);

impl FromIterator<f32> for PackedFloats {
    fn from_iter<I: IntoIterator<Item = f32>>(values: I) -> Self {
        let values: Vec<f32> = values.into_iter().collect();
        let magnitudes = values.iter().map(|value| value.abs().to_bits());
        Self(magnitudes.collect(), values.iter().map(|value| value.is_sign_negative()).collect())
    }
}

impl PackedFloats {
    pub fn iter(&self) -> impl ExactSizeIterator<Item = f32> {
        let float = |(magnitude, sign): (i64, i64)| f32::from_bits(magnitude as u32 | (sign as u32) << 31);
        self.0.iter().zip(self.1.iter()).map(float)
    }
}

/// The nearest float with only `bits`, from 1 to 22, after its leading one. It errs by at most 1 part in 2 ^ (`bits` + 1).
pub fn with_precision(value: f32, bits: u32) -> f32 {
    let dropped = f32::MANTISSA_DIGITS - 1 - bits;
    let rounded = f32::from_bits(value.to_bits().wrapping_add(1 << (dropped - 1)) >> dropped << dropped);
    if value.is_finite() && rounded.is_finite() { rounded } else { value }
}

fn common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

/// In bits, from 1 to 64.
fn length(code: u64) -> u32 {
    (code | 1).ilog2() + 1
}

/// Fills each byte from its lowest bit.
#[derive(Default)]
struct BitWriter {
    bytes: Vec<u8>,
    position: usize,
}

impl BitWriter {
    fn bits(&mut self, value: u64, count: u32) {
        self.bytes.resize((self.position + count as usize).div_ceil(8), 0);
        for bit in 0..count {
            self.bytes[self.position / 8] |= ((value >> bit) as u8 & 1) << (self.position % 8);
            self.position += 1;
        }
    }

    fn code(&mut self, code: u64, low_bits: u32) {
        let high = code >> low_bits;
        if high < OUTLIER.into() {
            self.bits(1 << high, high as u32 + 1);
            self.bits(code, low_bits);
        } else {
            self.bits(0, OUTLIER);
            self.bits((length(code) - 1).into(), LENGTH_BITS);
            self.bits(code, length(code));
        }
    }
}

/// Reads zeros beyond the end.
struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl BitReader<'_> {
    /// The next 121 bits or more.
    #[inline]
    fn peek(&self) -> u128 {
        let rest = self.bytes.get(self.position / 8..).unwrap_or_default();
        let padded = || std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0));
        u128::from_le_bytes(rest.first_chunk().copied().unwrap_or_else(padded)) >> (self.position % 8)
    }

    #[inline]
    fn code(&mut self, low_bits: u32) -> u64 {
        let ahead = self.peek();
        let field = |from: u32, count: u32| ((ahead >> from) & ((1 << count) - 1)) as u64;
        let high = (ahead as u64).trailing_zeros();
        if high < OUTLIER {
            self.position += (high + 1 + low_bits) as usize;
            u64::from(high) << low_bits | field(high + 1, low_bits)
        } else {
            let length = field(OUTLIER, LENGTH_BITS) as u32 + 1;
            self.position += (OUTLIER + LENGTH_BITS + length) as usize;
            field(OUTLIER + LENGTH_BITS, length)
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::models::file;

    fn read_back<T: Serialize + serde::de::DeserializeOwned>(value: &T) -> T {
        file::decode(&file::encode(value).unwrap()).unwrap()
    }

    #[test]
    fn any_numbers_read_back_exactly() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for count in 0..300 {
            let (shift, unit) = (random.random_range(0..64), random.random_range(0..4));
            let number = |_| match random.random_range(0..20) {
                0 => [i64::MIN, i64::MAX, 0][count % 3],
                _ => (random.random::<i64>() >> shift).wrapping_mul(unit),
            };
            let numbers: Vec<i64> = (0..count % 40).map(number).collect();
            let given = || numbers.iter().copied();
            assert!(read_back(&given().collect::<Packed>()).iter().eq(given()), "{numbers:?}");
            assert!(read_back(&Packed::from_differences(given())).running_sums().eq(given()), "{numbers:?}");
            let floats: PackedFloats = given().map(|bits| f32::from_bits(bits as u32)).collect();
            assert!(read_back(&floats).iter().map(f32::to_bits).eq(given().map(|bits| bits as u32)), "{numbers:?}");
        }
    }

    #[test]
    fn a_list_worked_by_hand_has_these_bits() {
        // Distances of 0, -1 and 2 units have the codes 0, 1 and 4, which are written 1, 01 and 00001.
        let list: Packed = [100, 40, 220].into_iter().collect();
        assert_eq!(Stored::from(list), (3, 100, 60, 0, ByteBuf::from([0b1000_0101])));
    }

    #[test]
    fn gaussian_numbers_take_little_more_than_their_entropy() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let list: Packed = (0..8000).map(|_| (20.0 * random.sample::<f64, _>(StandardNormal)).round() as i64).collect();
        let entropy = (20.0 * (std::f64::consts::TAU * std::f64::consts::E).sqrt()).log2();
        assert!((entropy..entropy + 0.3).contains(&(list.bytes.len() as f64 / 1000.0)), "{}", list.bytes.len());
    }

    #[test]
    fn a_count_that_the_bytes_do_not_hold_is_refused() {
        let read = |count, low_bits| Packed::try_from((count, 0, 1, low_bits, ByteBuf::from([0xff; 2]))).is_ok();
        assert!(read(16, 0) && read(2, 7));
        assert!(!read(17, 0) && !read(8, 0) && !read(usize::MAX, 0) && !read(1, 64));
    }

    #[test]
    fn a_float_is_rounded_to_the_nearest_and_stays_finite() {
        assert_eq!([1.1, -1.2, 0.0, 1.9, f32::MAX].map(|it| with_precision(it, 2)), [1.0, -1.25, 0.0, 2.0, f32::MAX]);
    }
}
