//! What exists only for programs that were written against a release.

/// The released name of [`RowStream`](crate::RowStream).
#[deprecated(note = "use `RowStream`")]
pub type Rows = crate::RowStream;

#[cfg(test)]
mod tests {
    #[test]
    fn the_released_name_of_the_stream_gives_rows() {
        let settings = matoms_text::ReadSettings::new(&[&["x", "y"]]);
        let rows: crate::Rows =
            crate::read(&b"4,5"[..], settings, &crate::Options::default()).unwrap();
        let values: Vec<_> = rows.map(|row| row.unwrap().values).collect();
        assert_eq!(values, [[4, 5]]);
    }
}
