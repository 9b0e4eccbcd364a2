//! Parquet's DELTA_BINARY_PACKED encoding, in one canonical form.
//!
//! A page has a header and its first value, and then the *deltas*, which are the differences from each value to the
//! next. They come in *runs* of 128. A run stores its least delta, and then by how much each delta exceeds that, its
//! *excess*. The excesses are cut into four *miniblocks* of 32, and each miniblock has a *width*, the number of bits of
//! each excess.
//!
//! The `parquet` crate spends several times as long on a row as the whole search, and accepts many encodings of the
//! same values. Here there is one: the true least delta, the narrowest widths, and zeros to pad the last run. The
//! decoder refuses all others, so equal values mean equal bytes.

mod decoder;
mod encoder;
mod lane;
mod layout;
mod packing;

pub use self::decoder::Decoder;
pub use self::encoder::Encoder;
pub use self::layout::page_limit;

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::lane::Lane;
    use super::packing::Packer;
    use super::*;
    use crate::Fault;

    const ROWS: usize = 700;

    fn encode<T: Lane>(values: &[T], packer: Packer) -> Vec<u8> {
        let mut encoder = Encoder::new(ROWS);
        encoder.packer = packer;
        encoder.push(values);
        encoder.finish()
    }

    fn decode<T: Lane>(page: &[u8], packer: Packer) -> Result<Vec<T>, Fault> {
        let mut decoder = Decoder::new(page, ROWS)?;
        decoder.packer = packer;
        let mut values = Vec::new();
        decoder.read(&mut values)?;
        Ok(values)
    }

    #[derive(Clone, Copy)]
    enum Order {
        /// The values are random.
        Unsorted,
        /// The deltas are random, and never negative.
        Rising,
    }

    /// A column of random numbers, whose number of bits changes from round to round.
    fn random_column<T: Lane>(order: Order, round: u32, random: &mut SmallRng) -> Vec<T> {
        let most_bits = match order {
            Order::Unsorted => T::BITS,
            // The sum of fewer than 2¹⁰ deltas must fit too.
            Order::Rising => T::BITS - 10,
        };
        let bits = round % (most_bits + 1);
        // With few large numbers, one flipped bit can make a width too wide.
        let has_few_large = round / 64 % 2 == 1;
        let mut values = Vec::new();
        let mut value = 0;
        for _ in 0..ROWS {
            let mut number = random.random_range(0..1_i64 << bits);
            if random.random_bool(0.9) && has_few_large {
                number /= 2;
            }
            match order {
                Order::Unsorted => value = number,
                Order::Rising => value += number,
            }
            values.push(T::wrap(value));
        }
        values
    }

    /// Both write the same page, and both make the same of it once a bit is flipped.
    fn assert_vector_code_agrees_with_plain_code<T: Lane + std::fmt::Debug>(order: Order) {
        let mut random = SmallRng::seed_from_u64(1);
        let vector = Packer::detect();
        let plain = Packer::default();
        for round in 0..3000 {
            let values: Vec<T> = random_column(order, round, &mut random);
            let mut page = encode(&values, vector);
            assert!(page == encode(&values, plain), "round {round}");
            assert_eq!(decode(&page, vector).as_ref(), Ok(&values));
            for _ in 0..8 {
                let at = random.random_range(0..page.len());
                let bit = 1 << random.random_range(0..8);
                page[at] ^= bit;
                assert_eq!(
                    decode::<T>(&page, vector),
                    decode(&page, plain),
                    "round {round}"
                );
                page[at] ^= bit;
            }
        }
    }

    #[test]
    fn vector_and_plain_code_agree_on_unsorted_u32_columns() {
        assert_vector_code_agrees_with_plain_code::<u32>(Order::Unsorted);
    }

    #[test]
    fn vector_and_plain_code_agree_on_unsorted_u64_columns() {
        assert_vector_code_agrees_with_plain_code::<u64>(Order::Unsorted);
    }

    #[test]
    fn vector_and_plain_code_agree_on_rising_u32_columns() {
        assert_vector_code_agrees_with_plain_code::<u32>(Order::Rising);
    }

    #[test]
    fn vector_and_plain_code_agree_on_rising_u64_columns() {
        assert_vector_code_agrees_with_plain_code::<u64>(Order::Rising);
    }
}
