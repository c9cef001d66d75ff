//! How WFDB signal files pack their samples.

use wide::i32x4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    /// Format 8: each byte is a change from the signal's last sample.
    Differences,
    Bits16,
    Bits24,
    Bits32,
    /// Format 61.
    BigEndian16,
    /// Formats 80 and 160.
    Offset8,
    Offset16,
    /// Format 212: two samples in three bytes.
    Pairs12,
    /// Formats 310 and 311: three samples in four bytes.
    Split10,
    Packed10,
}

/// The low `bits` of a word, as a signed number.
const fn signed(word: u32, bits: u32) -> i32 {
    (word << (32 - bits)) as i32 >> (32 - bits)
}

/// Format 212 is that of most Holter records, so four pairs are unpacked at once.
fn unpack_pairs(bytes: &[u8]) -> Vec<i32> {
    let unpack = |group: &[u8; 12]| {
        let word = |at: usize| {
            group[at..]
                .first_chunk()
                .copied()
                .map_or(0, i32::from_le_bytes)
        };
        let words = i32x4::from_array([word(0), word(3), word(6), word(8) >> 8]);
        // The middle byte of each three has the high four bits of both samples.
        let firsts: i32x4 = words << 20 >> 20;
        let seconds: i32x4 = (words << 16 >> 28 << 8) | (words >> 16 & i32x4::splat(0xff));
        let [a, c, e, g] = firsts.to_array();
        let [b, d, f, h] = seconds.to_array();
        [a, b, c, d, e, f, g, h]
    };
    let (groups, rest) = bytes.as_chunks();
    let mut last = [0; 12];
    last[..rest.len()].copy_from_slice(rest);
    let unpacked: Vec<_> = groups.iter().chain([&last]).map(unpack).collect();
    let mut samples = unpacked.into_flattened();
    samples.truncate(bytes.len() / 3 * 2);
    samples
}

impl Packing {
    /// A whole number of bytes holds this many samples in every packing.
    pub const ALIGNED_SAMPLES: usize = 6;

    /// `None` is format 0, a signal with no samples.
    pub fn from_number(format: u32) -> Result<Option<Self>, String> {
        Ok(Some(match format {
            0 => return Ok(None),
            8 => Self::Differences,
            16 => Self::Bits16,
            24 => Self::Bits24,
            32 => Self::Bits32,
            61 => Self::BigEndian16,
            80 => Self::Offset8,
            160 => Self::Offset16,
            212 => Self::Pairs12,
            310 => Self::Split10,
            311 => Self::Packed10,
            _ => {
                let name = if [508, 516, 524].contains(&format) {
                    " (FLAC)"
                } else {
                    ""
                };
                return Err(format!(
                    "signal format {format}{name} is not supported; convert the record to format 16 with WFDB's xform"
                ));
            }
        }))
    }

    /// Bytes and samples in the smallest whole group, and the bits in a sample.
    const fn group(self) -> (u64, u64, u32) {
        match self {
            Self::Differences | Self::Offset8 => (1, 1, 8),
            Self::Bits16 | Self::BigEndian16 | Self::Offset16 => (2, 1, 16),
            Self::Bits24 => (3, 1, 24),
            Self::Bits32 => (4, 1, 32),
            Self::Pairs12 => (3, 2, 12),
            Self::Split10 | Self::Packed10 => (4, 3, 10),
        }
    }

    pub const fn bytes_for(self, samples: u64) -> u64 {
        samples.div_ceil(self.group().1) * self.group().0
    }

    pub fn samples_in(self, bytes: u64) -> u64 {
        let (group_bytes, group_samples, _) = self.group();
        let whole = bytes * group_samples / group_bytes;
        // Format 310's second sample ends in the fourth byte.
        whole - u64::from(self == Self::Split10 && bytes % 4 == 3)
    }

    /// The value that marks an invalid sample.
    pub fn invalid(self) -> Option<i32> {
        (self != Self::Differences).then(|| i32::MIN >> (32 - self.group().2))
    }

    /// `bytes` must be whole groups.
    pub fn unpack(self, bytes: &[u8]) -> Vec<i32> {
        fn each<const BYTES: usize, const SAMPLES: usize>(
            bytes: &[u8],
            unpack: impl Fn([u8; BYTES]) -> [i32; SAMPLES],
        ) -> Vec<i32> {
            bytes
                .as_chunks()
                .0
                .iter()
                .map(|&group| unpack(group))
                .collect::<Vec<_>>()
                .into_flattened()
        }
        match self {
            Self::Differences => each(bytes, |[byte]| [signed(byte.into(), 8)]),
            Self::Offset8 => each(bytes, |[byte]| [i32::from(byte) - 128]),
            Self::Bits16 => each(bytes, |pair| [i16::from_le_bytes(pair).into()]),
            Self::BigEndian16 => each(bytes, |pair| [i16::from_be_bytes(pair).into()]),
            Self::Offset16 => each(bytes, |pair| [i32::from(u16::from_le_bytes(pair)) - 32_768]),
            Self::Bits24 => each(bytes, |[a, b, c]| {
                [signed(u32::from_le_bytes([a, b, c, 0]), 24)]
            }),
            Self::Bits32 => each(bytes, |word| [i32::from_le_bytes(word)]),
            Self::Pairs12 => unpack_pairs(bytes),
            Self::Packed10 => each(bytes, |word| {
                [0, 10, 20].map(|shift| signed(u32::from_le_bytes(word) >> shift, 10))
            }),
            Self::Split10 => each(bytes, |[a, b, c, d]| {
                let first = u32::from(u16::from_le_bytes([a, b]));
                let second = u32::from(u16::from_le_bytes([c, d]));
                [first >> 1, second >> 1, first >> 11 | second >> 11 << 5]
                    .map(|word| signed(word, 10))
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_packing_gives_its_known_samples() {
        let cases: [(u32, &[u8], &[i32]); 10] = [
            (8, &[0xfe, 0x03], &[-2, 3]),
            (16, &[0xfe, 0xff], &[-2]),
            (24, &[0xfe, 0xff, 0xff], &[-2]),
            (32, &[0xfe, 0xff, 0xff, 0xff], &[-2]),
            (61, &[0xff, 0xfe], &[-2]),
            (80, &[0x7e], &[-2]),
            (160, &[0xfe, 0x7f], &[-2]),
            (212, &[0xfe, 0x1f, 0x23], &[-2, 0x123]),
            (310, &[0xfc, 0x0f, 0x06, 0x10], &[-2, 3, 65]),
            (311, &[0xfe, 0x0f, 0x10, 0x04], &[-2, 3, 65]),
        ];
        for (format, bytes, samples) in cases {
            assert_eq!(
                Packing::from_number(format).unwrap().unwrap().unpack(bytes),
                samples,
                "format {format}"
            );
        }
        assert!(
            Packing::from_number(516)
                .unwrap_err()
                .contains("516 (FLAC)")
        );
    }

    #[test]
    fn pairs_come_back_as_they_were_packed_however_many_there_are() {
        let mut random = fastrand::Rng::with_seed(1);
        for pairs in (0..14).cycle().take(500) {
            let samples: Vec<i32> = (0..2 * pairs).map(|_| random.i32(-2048..2048)).collect();
            let pack = |&[first, second]: &[i32; 2]| {
                let high_bits = (first >> 8 & 0x0f) | (second >> 4 & 0xf0);
                [first as u8, high_bits as u8, second as u8]
            };
            let bytes: Vec<u8> = samples.as_chunks().0.iter().flat_map(pack).collect();
            assert_eq!(Packing::Pairs12.unpack(&bytes), samples);
        }
    }
}
