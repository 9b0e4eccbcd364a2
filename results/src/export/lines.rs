//! CSV and JSON Lines.

use std::io::{self, Write};

use matoms_search::Residue;

use super::Printer;
use crate::Table;

pub struct Lines<W> {
    output: W,
    /// What goes before each value, and after the last.
    before: Vec<String>,
    end: &'static str,
    /// Which value is a residue.
    residue: Option<usize>,
}

impl<W: Write> Lines<W> {
    pub fn csv(table: Table, mut output: W) -> io::Result<Self> {
        writeln!(output, "{}", table.columns().join(","))?;
        let before = (0..table.columns().len()).map(|i| if i == 0 { "" } else { "," }.to_owned()).collect();
        Ok(Self { output, before, end: "\n", residue: residue_column(table) })
    }

    pub fn jsonl(table: Table, output: W) -> Self {
        // The residue is the last column, and a string: a double cannot hold it.
        let residue = residue_column(table);
        let key = |(i, name)| {
            format!("{}\"{name}\":{}", if i == 0 { '{' } else { ',' }, if residue == Some(i) { "\"" } else { "" })
        };
        let before = table.columns().iter().enumerate().map(key).collect();
        Self { output, before, end: if residue.is_some() { "\"}\n" } else { "}\n" }, residue }
    }
}

fn residue_column(table: Table) -> Option<usize> {
    table.columns().iter().position(|&name| name == "residue")
}

impl<W: Write> Printer for Lines<W> {
    fn row(&mut self, values: &[u64]) -> io::Result<()> {
        for (i, (before, &value)) in self.before.iter().zip(values).enumerate() {
            self.output.write_all(before.as_bytes())?;
            if self.residue == Some(i) {
                write!(self.output, "{}", Residue(value))?;
            } else {
                self.output.write_all(itoa::Buffer::new().format(value).as_bytes())?;
            }
        }
        self.output.write_all(self.end.as_bytes())
    }

    fn finish(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
