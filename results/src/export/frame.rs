//! Writes the LaTeX around the cells of a table, which is either an `array` or a `longtable`.
//!
//! An `array` is written as its rows come, and is as wide as they make it. A `longtable` must fit the page, so its
//! first rows are held back and their widths are estimated. That decides the size of type and the padding of the
//! cells, and only then is anything written. All widths here are in points, for the class `amsart` with 10-point type.

use std::fmt;
use std::io::{self, BufWriter, Write};

use matoms_algebra::LATEX_PREAMBLE;

/// The text width of `amsart`.
const PAGE_WIDTH: f64 = 360.0;
/// No digit, sign or average letter is wider than this.
const CHARACTER_WIDTH: f64 = 5.25;
/// What the brackets of a matrix and the gap between its columns take, in any size of type.
const MATRIX_OVERHEAD: f64 = 27.0;
/// The sizes of type to choose from, largest first.
const FONT_SIZES: [FontSize; 5] = [
    FontSize::new("normalsize", 1.0),
    FontSize::new("small", 0.93),
    FontSize::new("footnotesize", 0.86),
    FontSize::new("scriptsize", 0.8),
    FontSize::new("tiny", 0.74),
];
/// If a size of type leaves less room than this on either side of a cell, the next smaller one is tried.
const LEAST_GOOD_PADDING: f64 = 3.0;
/// The room on either side of a cell never exceeds this, which is LaTeX's default.
const MOST_PADDING: f64 = 6.0;
/// The size of type is chosen for this many rows at most. They fill hundreds of pages, and still take little memory.
const MEASURED_ROWS: usize = 20_000;
/// The macro of [`LATEX_PREAMBLE`] with which every matrix in a cell starts.
const MATRIX_MACRO: &str = r"\pmx";
/// An invisible rule that makes a row of a `longtable` tall enough for a matrix.
const MATRIX_STRUT: &str = r"\rule[-1.2em]{0pt}{2.9em}";

/// The LaTeX environment of a table.
#[derive(Clone, Copy)]
pub enum Environment {
    Array,
    Longtable,
}

/// Where the cells of a column stand. It is displayed as its letter in LaTeX.
#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Center,
    Right,
}

impl fmt::Display for Align {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Left => "l",
            Self::Center => "c",
            Self::Right => "r",
        })
    }
}

/// The alignment of a column, and its title in math mode.
pub struct Heading {
    align: Align,
    title: String,
}

impl Heading {
    pub fn new(align: Align, title: String) -> Self {
        Self { align, title }
    }
}

/// A size of type.
#[derive(Clone, Copy)]
struct FontSize {
    /// The name of the LaTeX command that selects it.
    command: &'static str,
    /// The width of a character, relative to that in the normal size.
    scale: f64,
}

impl FontSize {
    const fn new(command: &'static str, scale: f64) -> Self {
        Self { command, scale }
    }
}

enum State {
    /// The head of an `array` is written, and rows go out as they come.
    Array,
    /// Nothing of a `longtable` is written yet, and its rows are collected to be measured.
    Measuring {
        headings: Vec<Heading>,
        rows: Vec<Vec<String>>,
    },
    /// The head of a `longtable` is written, and rows go out as they come.
    Longtable,
}

/// Takes the cells of a table row by row, and writes them within their environment.
pub struct Frame<W: Write> {
    output: BufWriter<W>,
    state: State,
}

impl<W: Write> Frame<W> {
    /// Starts a table that has a column for each of `headings`.
    pub fn new(headings: Vec<Heading>, environment: Environment, output: W) -> io::Result<Self> {
        let mut output = BufWriter::with_capacity(1 << 16, output);
        let state = match environment {
            Environment::Array => {
                write_array_head(&mut output, &headings)?;
                State::Array
            }
            Environment::Longtable => State::Measuring {
                headings,
                rows: Vec::new(),
            },
        };
        Ok(Self { output, state })
    }

    /// Adds a row, which has a cell in math mode for each column.
    pub fn write_row(&mut self, cells: Vec<String>) -> io::Result<()> {
        match &mut self.state {
            State::Array => writeln!(self.output, r"{} \\", cells.join(" & ").trim()),
            State::Measuring { rows, .. } => {
                rows.push(cells);
                if rows.len() >= MEASURED_ROWS {
                    self.stop_measuring()?;
                }
                Ok(())
            }
            State::Longtable => write_longtable_row(&mut self.output, &cells),
        }
    }

    /// Flushes what has been written. Rows that wait to be measured stay back.
    pub fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }

    /// Writes any rows that have waited, and closes the environment.
    pub fn finish(mut self) -> io::Result<()> {
        if matches!(self.state, State::Array) {
            writeln!(self.output, "\\hline\n\\end{{array}}$")?;
        } else {
            self.stop_measuring()?;
            writeln!(self.output, "\\end{{longtable}}\n\\endgroup")?;
        }
        self.flush()
    }

    /// Writes the head of a `longtable` and the rows that have waited for it, unless that is done already.
    fn stop_measuring(&mut self) -> io::Result<()> {
        let previous_state = std::mem::replace(&mut self.state, State::Longtable);
        if let State::Measuring { headings, rows } = previous_state {
            write_longtable_head(&mut self.output, &headings, &rows)?;
            for cells in rows {
                write_longtable_row(&mut self.output, &cells)?;
            }
        }
        Ok(())
    }
}

fn write_array_head(output: &mut impl Write, headings: &[Heading]) -> io::Result<()> {
    let aligns: String = headings
        .iter()
        .map(|heading| format!("|{}", heading.align))
        .collect();
    let titles: Vec<_> = headings
        .iter()
        .map(|heading| heading.title.as_str())
        .collect();
    let titles = titles.join(" & ");
    writeln!(
        output,
        "{LATEX_PREAMBLE}\n$\\begin{{array}}{{{aligns}|}}\n\\hline\n{titles} \\\\\n\\hline"
    )
}

/// Writes the head of a `longtable`, in the largest size of type in which `rows` fit the page. If they fit in none, it
/// takes the smallest.
fn write_longtable_head(
    output: &mut impl Write,
    headings: &[Heading],
    rows: &[Vec<String>],
) -> io::Result<()> {
    let titles: Vec<_> = headings.iter().map(TextTitle::of).collect();
    let [.., smallest] = FONT_SIZES;
    let size = FONT_SIZES
        .into_iter()
        .find(|&size| available_padding(&titles, rows, size) >= LEAST_GOOD_PADDING)
        .unwrap_or(smallest);
    // Even a table that is too wide keeps one point, so that its columns do not touch.
    let padding = available_padding(&titles, rows, size).max(1.0);

    let size_command = size.command;
    let aligns: String = headings
        .iter()
        .map(|heading| heading.align.to_string())
        .collect();
    let titles: Vec<_> = titles.into_iter().map(|title| title.latex).collect();
    let titles = titles.join(" & ");
    writeln!(
        output,
        "% Needs \\usepackage{{amsmath,longtable}}.\n{LATEX_PREAMBLE}"
    )?;
    writeln!(
        output,
        "\\begingroup\\{size_command}\\setlength{{\\tabcolsep}}{{{padding}pt}}"
    )?;
    writeln!(
        output,
        "\\begin{{longtable}}{{@{{}}{aligns}@{{}}}}\n\\hline\\noalign{{\\smallskip}}\n{titles} \\\\"
    )?;
    writeln!(
        output,
        "\\hline\\noalign{{\\smallskip}}\n\\endhead\n\\hline\n\\endfoot"
    )
}

/// Writes one row of a `longtable`. That is in text mode, so each cell that is not empty gets dollar signs.
fn write_longtable_row(output: &mut impl Write, cells: &[String]) -> io::Result<()> {
    let has_matrix = cells.iter().any(|cell| cell.contains(MATRIX_MACRO));
    let strut = if has_matrix { MATRIX_STRUT } else { "" };
    let in_text_mode = |cell: &String| {
        if cell.is_empty() {
            String::new()
        } else {
            format!("${cell}$")
        }
    };
    let cells: Vec<_> = cells.iter().map(in_text_mode).collect();
    writeln!(output, r"{}{strut} \\", cells.join(" & "))
}

/// The whole points that the page leaves on either side of each cell in this `size`, up to [`MOST_PADDING`]. It is
/// negative if the cells alone are too wide.
fn available_padding(titles: &[TextTitle], rows: &[Vec<String>], size: FontSize) -> f64 {
    let mut table_width = 0.0;
    for (column, title) in titles.iter().enumerate() {
        let cell_widths = rows.iter().map(|row| cell_width(&row[column], size.scale));
        table_width += cell_widths.fold(title.width * size.scale, f64::max);
    }
    // Each gap between two columns has the padding twice, and the outer edges have none.
    let gaps = (titles.len() - 1).max(1);
    let padding = (PAGE_WIDTH - table_width) / (2.0 * gaps as f64);
    padding.floor().min(MOST_PADDING)
}

/// The title of a column in text mode, as a `longtable` needs it.
struct TextTitle {
    latex: String,
    /// Its width in the normal size of type.
    width: f64,
}

impl TextTitle {
    /// A title of several words is broken into two lines after the first, unless only one letter would follow.
    fn of(Heading { align, title }: &Heading) -> Self {
        if let Some(rest) = title.strip_prefix(r"\text{")
            && let Some(words) = rest.strip_suffix('}')
            && let Some((first, rest)) = words.split_once(' ')
            && rest.len() > 1
        {
            return Self {
                latex: format!(
                    r"\begin{{tabular}}[b]{{@{{}}{align}@{{}}}}{first}\\{rest}\end{{tabular}}"
                ),
                width: cell_width(first, 1.0).max(cell_width(rest, 1.0)),
            };
        }
        Self {
            latex: format!("${title}$"),
            width: cell_width(title, 1.0),
        }
    }
}

/// Estimates the width of a cell, a little too generously. A cell is some text followed by any number of matrices.
/// `scale` is that of the size of type.
fn cell_width(cell: &str, scale: f64) -> f64 {
    let mut pieces = cell.split(MATRIX_MACRO);
    let text = pieces.next().unwrap_or("");
    let matrices_width: f64 = pieces.map(|entries| matrix_width(entries, scale)).sum();
    visible_characters(text) as f64 * CHARACTER_WIDTH * scale + matrices_width
}

/// How many characters' worth of room some LaTeX `text` takes. Commands and their braces take none, nor does the space
/// after a comma. An equals sign takes three, with the space around it.
fn visible_characters(text: &str) -> usize {
    text.replace(r"\texttt", "")
        .replace(r"\text", "")
        .replace('=', "===")
        .replace(r"\{", "(")
        .replace(r"\}", ")")
        .replace(", ", ",")
        .replace(['{', '}'], "")
        .len()
}

/// Estimates the width of a matrix. `entries` is the text after [`MATRIX_MACRO`], with its four entries row by row.
fn matrix_width(entries: &str, scale: f64) -> f64 {
    let digits: Vec<_> = entries
        .split(['{', '}', ' '])
        .filter(|entry| !entry.is_empty())
        .map(str::len)
        .collect();
    let left_column = digits[0].max(digits[2]);
    let right_column = digits[1].max(digits[3]);
    MATRIX_OVERHEAD + (left_column + right_column) as f64 * CHARACTER_WIDTH * scale
}
