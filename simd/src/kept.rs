//! Filters a vector of four numbers: the lanes that are kept move to the front, in their order.
//!
//! No compiler turns that into vector code by itself. On ARM it is one table lookup of NEON, and other processors
//! get a plain version without branches. Both serve the innermost loops of the search.

/// Says which of the four lanes of a vector are kept.
#[derive(Clone, Copy)]
pub struct Kept {
    #[cfg(all(
        target_arch = "aarch64",
        target_feature = "neon",
        target_endian = "little"
    ))]
    lanes: neon::Lanes,
    #[cfg(not(all(
        target_arch = "aarch64",
        target_feature = "neon",
        target_endian = "little"
    )))]
    lanes: plain::Lanes,
}

/// Returns the four numbers from index `at` on. It panics if there are fewer.
#[inline(always)]
pub fn four(numbers: &[u32], at: usize) -> [u32; 4] {
    *numbers[at..]
        .first_chunk()
        .expect("there is a whole vector")
}

impl Kept {
    /// Keeps the lanes whose flag is not 0.
    #[inline(always)]
    pub fn of(flags: [u32; 4]) -> Self {
        Self {
            lanes: flags.into(),
        }
    }

    /// Returns how many lanes are kept.
    #[inline(always)]
    pub fn count(self) -> usize {
        self.lanes.count()
    }

    /// Writes the kept lanes of `values` into `numbers`, from index `at` on. There must be room for four numbers,
    /// and the places after the kept ones may be overwritten with anything.
    #[inline(always)]
    pub fn store(self, values: [u32; 4], numbers: &mut [u32], at: usize) {
        let places = numbers[at..]
            .first_chunk_mut()
            .expect("there is room for a vector");
        self.lanes.store(values, places);
    }
}

#[cfg(not(all(
    target_arch = "aarch64",
    target_feature = "neon",
    target_endian = "little"
)))]
mod plain {
    /// Element i is the number of kept lanes before lane i, and so the place to which that lane moves. The last
    /// element is the number of all kept lanes.
    #[derive(Clone, Copy)]
    pub struct Lanes([usize; 5]);

    impl From<[u32; 4]> for Lanes {
        #[inline(always)]
        fn from(flags: [u32; 4]) -> Self {
            let [a, b, c, d] = flags.map(|flag| usize::from(flag != 0));
            Self([0, a, a + b, a + b + c, a + b + c + d])
        }
    }

    impl Lanes {
        #[inline(always)]
        pub fn count(self) -> usize {
            self.0[4]
        }

        #[inline(always)]
        pub fn store(self, values: [u32; 4], numbers: &mut [u32; 4]) {
            // A lane that is not kept is written too, and the next lane overwrites it. That needs no branch.
            for lane in 0..4 {
                numbers[self.0[lane]] = values[lane];
            }
        }
    }
}

#[cfg(all(
    target_arch = "aarch64",
    target_feature = "neon",
    target_endian = "little"
))]
#[allow(unsafe_code)]
mod neon {
    use std::arch::aarch64::*;

    /// For each set of kept lanes, the indices of their bytes, which is what the table lookup takes. Each `u32`
    /// holds the four indices of one lane.
    static ORDERS: [[u32; 4]; 16] = {
        let mut table = [[0; 4]; 16];
        // A constant cannot use `for`, so this one loop goes through all sets and all lanes.
        let mut at = 0_usize;
        while at < 4 * 16 {
            let kept = at / 4;
            let lane = at % 4;
            let kept_before = (kept & ((1 << lane) - 1)).count_ones() as usize;
            // Lane i has the bytes 4i to 4i + 3. A lane that is not kept is overwritten by the next, or lies behind the
            // kept ones.
            table[kept][kept_before] = 0x0302_0100 + 0x0404_0404 * lane as u32;
            at += 1;
        }
        table
    };

    /// Bit i is set if lane i is kept. The bits above these four hold the number of kept lanes.
    #[derive(Clone, Copy)]
    pub struct Lanes(usize);

    impl From<[u32; 4]> for Lanes {
        #[inline(always)]
        fn from(flags: [u32; 4]) -> Self {
            // Each kept lane adds its own bit and 16 to the sum, so one addition gives both the set and its size.
            // SAFETY: this is compiled only where NEON is there, and each load is of a whole array.
            Self(unsafe {
                let flags = vld1q_u32(flags.as_ptr());
                vaddvq_u32(vandq_u32(
                    vtstq_u32(flags, flags),
                    vld1q_u32([17, 18, 20, 24].as_ptr()),
                )) as usize
            })
        }
    }

    impl Lanes {
        #[inline(always)]
        pub fn count(self) -> usize {
            self.0 / 16
        }

        #[inline(always)]
        pub fn store(self, values: [u32; 4], numbers: &mut [u32; 4]) {
            // SAFETY: this is compiled only where NEON is there, and each load and store is of a whole array.
            unsafe {
                let bytes = |lanes: &[u32; 4]| vreinterpretq_u8_u32(vld1q_u32(lanes.as_ptr()));
                let moved = vqtbl1q_u8(bytes(&values), bytes(&ORDERS[self.0 % 16]));
                vst1q_u32(numbers.as_mut_ptr(), vreinterpretq_u32_u8(moved));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_set_of_lanes_is_kept_as_a_filter_keeps_it() {
        let values = [0x0403_0201, u32::MAX, 7, 0x8000_0000];
        for set in 0..16 {
            let flags: [u32; 4] = std::array::from_fn(|lane| values[3 - lane] * (set >> lane & 1));
            let expected = Vec::from_iter(
                (0..4)
                    .filter(|&lane| flags[lane] != 0)
                    .map(|lane| values[lane]),
            );
            let kept = Kept::of(flags);
            let mut numbers = [9; 6];
            kept.store(values, &mut numbers, 1);
            assert_eq!(numbers[1..=kept.count()], expected);
            // Nothing outside the four places is touched.
            assert_eq!(numbers[0], 9);
            assert_eq!(numbers[5], 9);
        }
    }
}
