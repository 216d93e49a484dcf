//! The envelope around every stored model.
//!
//! | Bytes | Holds |
//! |---|---|
//! | 8 | `FORESAIL` |
//! | 4 | the format's version |
//! | 4 | the body's length |
//! | 4 | the body's CRC-32, from version 3 on XORed with the version |
//! | the rest | the body, as CBOR |
//!
//! Numbers are little-endian. Version 2 added fields that hold long lists [packed](super::packed). Version 3 added the
//! networks' later windows and inputs, and the search's logbook. Every type still reads the fields of earlier versions,
//! so the body does not depend on the version.

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize};

use super::Goal;

/// The largest file, header included. As base64 it still fits a Kubernetes object with room to spare.
pub const MAX_BYTES: usize = 512 * 1024;

/// The furthest that a stored model may look ahead, in steps.
pub const LONGEST_HORIZON: usize = 100_000;

const MAGIC: &[u8; 8] = b"FORESAIL";
const VERSION: u32 = 3;
const HEADER_BYTES: usize = 20;

/// Why a model cannot be stored or read.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum FileError {
    #[error("this is not a foresail model: make one with `foresail train`")]
    NotAModel,
    #[error("the model is truncated, with {held} of its {expected} bytes: copy it again or train a new one")]
    Truncated { held: usize, expected: usize },
    #[error("the model is damaged ({0}): copy it again or train a new one")]
    Damaged(String),
    #[error("the model is larger than the limit of {} KiB: train a smaller one", MAX_BYTES / 1024)]
    TooLarge,
    #[error(
        "the model has format version {0} and this foresail reads up to {VERSION}: upgrade foresail or train a new model"
    )]
    Newer(u32),
    #[error("the model cannot be stored: {0}")]
    Unwritable(String),
}

pub fn encode<T: Serialize>(value: &T) -> Result<Vec<u8>, FileError> {
    let mut body = Vec::new();
    ciborium::into_writer(value, &mut body).map_err(|error| FileError::Unwritable(error.to_string()))?;
    if HEADER_BYTES + body.len() > MAX_BYTES {
        return Err(FileError::TooLarge);
    }
    Ok(seal(&body))
}

/// Puts the header before `body`.
pub fn seal(body: &[u8]) -> Vec<u8> {
    let fields = [VERSION, body.len() as u32, checksum_of(VERSION, body)].map(u32::to_le_bytes);
    [MAGIC, fields.as_flattened(), body].concat()
}

/// From version 3 on it depends on the version too, which one flipped bit would otherwise turn into an earlier one.
fn checksum_of(version: u32, body: &[u8]) -> u32 {
    crc32fast::hash(body) ^ if version >= 3 { version } else { 0 }
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, FileError> {
    ciborium::from_reader(open(bytes)?).map_err(|error| {
        FileError::Damaged(match error {
            ciborium::de::Error::Semantic(_, reason) => reason,
            _ => "its body is not well-formed".to_owned(),
        })
    })
}

/// For `deserialize_with`. A goal sets the length of loops, so one read from a file must be within bounds.
pub fn read_goal<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Goal, D::Error> {
    let goal = Goal::deserialize(deserializer)?;
    (1..=LONGEST_HORIZON)
        .contains(&goal.steps())
        .then_some(goal)
        .ok_or_else(|| D::Error::custom("its horizon is impossible"))
}

/// The same for a task's later windows.
pub fn read_windows<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<[usize; 2]>, D::Error> {
    let windows = Option::<[usize; 2]>::deserialize(deserializer)?;
    let possible = windows.iter().flatten().all(|steps| (1..=LONGEST_HORIZON).contains(steps));
    possible.then_some(windows).ok_or_else(|| D::Error::custom("its horizon is impossible"))
}

/// The body, if the header vouches for it.
fn open(bytes: &[u8]) -> Result<&[u8], FileError> {
    if !bytes.starts_with(MAGIC) && !MAGIC.starts_with(bytes) {
        return Err(FileError::NotAModel);
    }
    let Some((header, body)) = bytes.split_first_chunk::<HEADER_BYTES>() else {
        return Err(FileError::Truncated { held: bytes.len(), expected: HEADER_BYTES });
    };
    let [version, length, checksum] =
        [8, 12, 16].map(|at| u32::from_le_bytes(std::array::from_fn(|byte| header[at + byte])));
    let expected = HEADER_BYTES.saturating_add(length as usize);
    let damaged = |reason: &str| Err(FileError::Damaged(reason.to_owned()));
    // The version comes first: a later format may change every other rule.
    if version > VERSION {
        Err(FileError::Newer(version))
    } else if bytes.len() > MAX_BYTES {
        Err(FileError::TooLarge)
    } else if version == 0 || expected > MAX_BYTES {
        damaged("its header is impossible")
    } else if bytes.len() < expected {
        Err(FileError::Truncated { held: bytes.len(), expected })
    } else if bytes.len() > expected {
        damaged("other bytes follow its end")
    } else if checksum_of(version, body) != checksum {
        damaged("its checksum does not match")
    } else {
        Ok(body)
    }
}

#[cfg(test)]
mod tests {
    use serde_bytes::ByteBuf;

    use super::*;

    type Sample = (String, Vec<f64>);

    fn sample() -> Vec<u8> {
        encode(&("weights", [0.1, -2.5e300])).unwrap()
    }

    #[test]
    fn a_value_reads_back_exactly() {
        assert_eq!(decode::<Sample>(&sample()), Ok(("weights".into(), vec![0.1, -2.5e300])));
    }

    #[test]
    fn every_cut_is_reported_as_truncated() {
        let bytes = sample();
        for held in 0..bytes.len() {
            assert!(matches!(decode::<Sample>(&bytes[..held]), Err(FileError::Truncated { .. })), "{held}");
        }
    }

    #[test]
    fn every_flipped_bit_is_noticed() {
        for bit in 0..sample().len() * 8 {
            let mut bytes = sample();
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert!(decode::<Sample>(&bytes).is_err(), "{bit}");
        }
    }

    #[test]
    fn newer_foreign_and_mismatched_files_are_told_apart() {
        let mut newer = sample();
        newer[8] += 1;
        assert_eq!(decode::<Sample>(&newer), Err(FileError::Newer(VERSION + 1)));
        assert_eq!(decode::<Sample>(b"timestamp,cpu\n"), Err(FileError::NotAModel));
        assert!(matches!(decode::<bool>(&sample()), Err(FileError::Damaged(_))));
    }

    #[test]
    fn the_size_limit_holds_in_both_directions() {
        // CBOR takes five bytes to announce this many.
        let most = MAX_BYTES - HEADER_BYTES - 5;
        let mut largest = encode(&ByteBuf::from(vec![7; most])).unwrap();
        assert_eq!((largest.len(), decode::<ByteBuf>(&largest).unwrap().len()), (MAX_BYTES, most));
        assert_eq!(encode(&ByteBuf::from(vec![7; most + 1])), Err(FileError::TooLarge));
        largest.push(0);
        assert_eq!(decode::<ByteBuf>(&largest), Err(FileError::TooLarge));
    }
}
