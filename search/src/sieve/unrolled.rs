//! Unrolled loops over numbers that each lead to a random place in a table.
//!
//! Such a loop has a bounds check, and the compiler does not unroll a loop that has one. So for speed, these
//! functions take the numbers in rounds of a fixed length, which it does unroll. They do just what a plain `for`
//! would, in the same order.

/// The numbers in a round. A longer round saves little more, and makes more code.
pub const ROUND: usize = 8;

/// Calls `visit` with each number.
#[inline(always)]
pub fn for_each(numbers: &[u32], mut visit: impl FnMut(u32)) {
    let (rounds, rest) = numbers.as_chunks::<ROUND>();
    for round in rounds {
        for &number in round {
            visit(number);
        }
    }
    for &number in rest {
        visit(number);
    }
}

/// Replaces each number by what `replace` makes of it. A round is read before anything is written, so that
/// no read waits for a write.
#[inline(always)]
pub fn replace_each(numbers: &mut [u32], mut replace: impl FnMut(u32) -> u32) {
    let (rounds, rest) = numbers.as_chunks_mut::<ROUND>();
    for round in rounds {
        let read = *round;
        for i in 0..ROUND {
            round[i] = replace(read[i]);
        }
    }
    for number in rest {
        *number = replace(*number);
    }
}

/// Replaces each number by what `replace` makes of it and of the item that has the same index. The slices must be
/// equally long.
#[inline(always)]
pub fn replace_each_with(
    numbers: &mut [u32],
    items: &[u32],
    mut replace: impl FnMut(u32, u32) -> u32,
) {
    let (rounds, rest) = numbers.as_chunks_mut::<ROUND>();
    let (items, last_items) = items.as_chunks::<ROUND>();
    for (round, items) in rounds.iter_mut().zip(items) {
        for i in 0..ROUND {
            round[i] = replace(round[i], items[i]);
        }
    }
    for (number, &item) in rest.iter_mut().zip(last_items) {
        *number = replace(*number, item);
    }
}

/// Puts each row at the place in `target` that `place_of` gives for its number. The slices are equally long.
///
/// On processors that guard against speculation, a read waits until the addresses of all earlier writes are known. So
/// the places of a round are all looked up before any of its rows is written.
#[inline(always)]
pub fn scatter<N: Copy>(
    numbers: &[N],
    rows: &[u64],
    target: &mut [u64],
    mut place_of: impl FnMut(N) -> usize,
) {
    let (rounds, last_numbers) = numbers.as_chunks::<ROUND>();
    let (rounds_of_rows, last_rows) = rows.as_chunks::<ROUND>();
    for (&numbers, rows) in rounds.iter().zip(rounds_of_rows) {
        let mut places = [0; ROUND];
        for i in 0..ROUND {
            places[i] = place_of(numbers[i]);
        }
        for i in 0..ROUND {
            target[places[i]] = rows[i];
        }
    }
    for (&number, &row) in last_numbers.iter().zip(last_rows) {
        target[place_of(number)] = row;
    }
}
