//! Loops over numbers that each lead to a random place in a table.
//!
//! The compiler does not unroll a loop that has a bounds check, so these take several numbers a round.

pub const ROUND: usize = 8;

#[inline(always)]
pub fn for_each(numbers: &[u32], mut visit: impl FnMut(u32)) {
    let (rounds, rest) = numbers.as_chunks::<ROUND>();
    for round in rounds {
        for &number in round {
            visit(number);
        }
    }
    rest.iter().copied().for_each(visit);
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
    rest.iter_mut()
        .for_each(|number| *number = replace(*number));
}

/// Replaces each number by what `replace` makes of it and the item at the same place.
#[inline(always)]
pub fn replace_each_with(
    numbers: &mut [u32],
    items: &[u32],
    mut replace: impl FnMut(u32, u32) -> u32,
) {
    let ((rounds, rest), (items, last_items)) =
        (numbers.as_chunks_mut::<ROUND>(), items.as_chunks::<ROUND>());
    for (round, items) in rounds.iter_mut().zip(items) {
        for i in 0..ROUND {
            round[i] = replace(round[i], items[i]);
        }
    }
    rest.iter_mut()
        .zip(last_items)
        .for_each(|(number, &item)| *number = replace(*number, item));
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
