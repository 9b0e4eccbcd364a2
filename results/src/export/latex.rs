//! Turns the rows of a table into LaTeX cells, which [`Frame`] then wraps in an `array` or a `longtable`.
//!
//! Most tables get one cell for each value. The tables of matrices have a [`Layout`] of their own, and the bisymmetric
//! ones look as in the paper: its Table 1 for the splits, and its Table 2 for the non-atoms. Those two group their rows
//! by x, and say "none" for each x of the range that has no row. A request for chosen columns, or for records (the rows
//! that beat all earlier ones in some column), always gets one cell for each value, since "none" would be false of an x
//! whose rows are merely no records.
//!
//! All cells and titles are in math mode.

use std::io::{self, Write};
use std::ops::Range;
use std::sync::Arc;

use matoms_algebra::Matrix;
use matoms_search::{Bounds, Family, Listing, Residue};

use super::frame::{Align, Environment, Frame, Heading};
use crate::table::column::Column;
use crate::table::sets::Sets;
use crate::table::{Kind, Request, Subject, fraction};

/// The most characters in one line of a list of y, in an `array`. Longer lines make fewer rows and a wider table.
const ARRAY_LINE_LENGTH: usize = 90;
/// The same limit in a `longtable`. It is lower, since that table has to fit the width of the page.
const LONGTABLE_LINE_LENGTH: usize = 68;

/// Writes one table in LaTeX.
pub struct Latex<W: Write> {
    frame: Frame<W>,
    layout: Layout,
}

/// How the rows of a table become cells.
enum Layout {
    /// The bisymmetric splits, as in the paper's Table 1.
    Splits(SplitsLayout),
    /// The bisymmetric non-atoms or atoms, as in the paper's Table 2.
    Lists(ListsLayout),
    /// General matrices: z, w, the matrix, and its two factors if the table has them.
    GeneralMatrices,
    /// One cell for each value.
    Plain { kinds: Vec<Kind>, sets: Arc<Sets> },
}

impl<W: Write> Latex<W> {
    /// Starts the table of `request`.
    pub fn new(request: &Request, environment: Environment, output: W) -> io::Result<Self> {
        let layout = Layout::of(request, environment);
        let frame = Frame::new(headings(request, &layout), environment, output)?;
        Ok(Self { frame, layout })
    }

    /// Writes the rows of one batch, and flushes the output.
    pub fn write_rows(&mut self, columns: &[Vec<u64>]) -> io::Result<()> {
        let mut values = Vec::new();
        for row in 0..columns[0].len() {
            values.clear();
            values.extend(columns.iter().map(|column| column[row]));
            self.write_row(&values)?;
        }
        self.frame.flush()
    }

    fn write_row(&mut self, values: &[u64]) -> io::Result<()> {
        let frame = &mut self.frame;
        match (&mut self.layout, values) {
            (Layout::Splits(layout), &[x, y, a, b, c, d]) => {
                layout.write_split(frame, x, y, [a, b, c, d])
            }
            (Layout::Lists(layout), &[x, y]) => layout.add_matrix(frame, x, y),
            (Layout::GeneralMatrices, &[z, w, x, y, ref factors @ ..]) => {
                frame.write_row(general_cells(Matrix::new(w, x, y, z), factors))
            }
            (Layout::Plain { kinds, sets }, _) => {
                let cells = kinds
                    .iter()
                    .zip(values)
                    .map(|(&kind, &value)| plain_cell(kind, value, sets));
                frame.write_row(cells.collect())
            }
            _ => unreachable!("the layout was chosen for the columns of the table"),
        }
    }

    /// Writes what remains after the last row, and ends the table.
    pub fn finish(mut self) -> io::Result<()> {
        match &mut self.layout {
            // Moving past the end of the range writes "none" for each x that is left.
            Layout::Splits(layout) => layout.move_to(&mut self.frame, layout.upcoming_xs.end)?,
            Layout::Lists(layout) => layout.move_to(&mut self.frame, layout.upcoming_xs.end)?,
            Layout::GeneralMatrices | Layout::Plain { .. } => {}
        }
        self.frame.finish()
    }
}

impl Layout {
    /// Chooses the layout for the table of `request`.
    fn of(request: &Request, environment: Environment) -> Self {
        let listing = match request.subject {
            Subject::Of(listing) if listing != Listing::Census && request.is_whole_table() => {
                listing
            }
            _ => {
                return Self::Plain {
                    kinds: request.kinds(),
                    sets: request.sets.clone(),
                };
            }
        };
        let Bounds { from, to } = request.range;
        let upcoming_xs = u64::from(from)..u64::from(to) + 1;
        match (request.family, listing) {
            (Family::General, _) => Self::GeneralMatrices,
            (Family::Bisymmetric, Listing::Factorizations) => Self::Splits(SplitsLayout {
                upcoming_xs,
                previous_y: None,
            }),
            (Family::Bisymmetric, _) => Self::Lists(ListsLayout {
                upcoming_xs,
                max_line_length: match environment {
                    Environment::Array => ARRAY_LINE_LENGTH,
                    Environment::Longtable => LONGTABLE_LINE_LENGTH,
                },
                open_line: None,
            }),
        }
    }
}

/// The paper's Table 1. Each split has a row with its x, its matrix and its two factors. The x and the matrix are left
/// blank where they would repeat those of the row above.
struct SplitsLayout {
    /// The x of the range that come after the current one.
    upcoming_xs: Range<u64>,
    /// The y of the row above, if that has the current x.
    previous_y: Option<u64>,
}

impl SplitsLayout {
    /// Writes the row of the split `[x,y] = [a,b]·[c,d]`.
    fn write_split(
        &mut self,
        frame: &mut Frame<impl Write>,
        x: u64,
        y: u64,
        [a, b, c, d]: [u64; 4],
    ) -> io::Result<()> {
        let mut x_cell = String::new();
        if x >= self.upcoming_xs.start {
            self.move_to(frame, x)?;
            x_cell = format!("x={x}");
        }
        let mut matrix_cell = String::new();
        if self.previous_y != Some(y) {
            self.previous_y = Some(y);
            matrix_cell = bisymmetric(x, y);
        }
        let factors_cell = format!("{} {}", bisymmetric(a, b), bisymmetric(c, d));
        frame.write_row(vec![x_cell, matrix_cell, factors_cell])
    }

    /// Makes `x` the current x, and writes "none" for every x that is skipped on the way.
    fn move_to(&mut self, frame: &mut Frame<impl Write>, x: u64) -> io::Result<()> {
        for skipped in self.upcoming_xs.start..x {
            frame.write_row(vec![format!("x={skipped}"), text("none"), String::new()])?;
        }
        self.upcoming_xs.start = x + 1;
        self.previous_y = None;
        Ok(())
    }
}

/// The paper's Table 2. Each x has a row with the list of its y. A long list goes on in further rows, whose x is blank.
struct ListsLayout {
    /// The x of the range that come after the current one.
    upcoming_xs: Range<u64>,
    max_line_length: usize,
    /// The last line of the current list. It is not written yet, since more y may come.
    open_line: Option<Line>,
}

/// One row of a [`ListsLayout`].
#[derive(Default)]
struct Line {
    x_cell: String,
    ys_cell: String,
    /// The characters of the y so far, counting a comma and a space for each.
    length: usize,
}

impl ListsLayout {
    /// Adds `y` to the list of `x`.
    fn add_matrix(&mut self, frame: &mut Frame<impl Write>, x: u64, y: u64) -> io::Result<()> {
        const SEPARATOR: &str = ", ";
        let mut buffer = itoa::Buffer::new();
        let digits = buffer.format(y);
        let added_length = digits.len() + SEPARATOR.len();

        if x >= self.upcoming_xs.start {
            self.move_to(frame, x)?;
            self.open_line = Some(Line {
                x_cell: x.to_string(),
                ..Line::default()
            });
        } else if let Some(full) = self
            .open_line
            .take_if(|line| line.length + added_length > self.max_line_length)
        {
            frame.write_row(vec![full.x_cell, full.ys_cell + ","])?;
        }

        let line = self.open_line.get_or_insert_default();
        if line.length > 0 {
            line.ys_cell += SEPARATOR;
        }
        line.ys_cell += digits;
        line.length += added_length;
        Ok(())
    }

    /// Ends the current list and makes `x` the current x. It writes "none" for every x that is skipped on the way.
    fn move_to(&mut self, frame: &mut Frame<impl Write>, x: u64) -> io::Result<()> {
        if let Some(line) = self.open_line.take() {
            frame.write_row(vec![line.x_cell, line.ys_cell])?;
        }
        for skipped in self.upcoming_xs.start..x {
            frame.write_row(vec![skipped.to_string(), text("none")])?;
        }
        self.upcoming_xs.start = x + 1;
        Ok(())
    }
}

/// The cells of a general `matrix`. `factors` is empty, or has the four entries of each of its two factors.
fn general_cells(matrix: Matrix, factors: &[u64]) -> Vec<String> {
    let mut cells = vec![matrix.z.to_string(), matrix.w.to_string(), matrix.latex()];
    if let &[a, b, c, d, e, f, g, h] = factors {
        let left = Matrix::new(a, b, c, d).latex();
        let right = Matrix::new(e, f, g, h).latex();
        cells.push(format!("{left} {right}"));
    }
    cells
}

/// The cell of one `value` of this `kind`. `sets` tells the members of a set.
fn plain_cell(kind: Kind, value: u64, sets: &Sets) -> String {
    match kind {
        Kind::Number => value.to_string(),
        Kind::Fraction => fraction(value).to_string(),
        Kind::Residue => format!(r"\texttt{{{}}}", Residue(value)),
        Kind::Lengths => {
            let members: Vec<_> = sets
                .members(value)
                .map(|member| member.to_string())
                .collect();
            format!(r"\{{{}\}}", members.join(", "))
        }
    }
}

/// The title and the alignment of each column that the table of `request` has in this `layout`.
fn headings(request: &Request, layout: &Layout) -> Vec<Heading> {
    let right_aligned = |name: &str| Heading::new(Align::Right, title(name));
    let is_paper_census = request.subject == Subject::Of(Listing::Census)
        && request.family == Family::Bisymmetric
        && request.is_whole_table();
    match layout {
        Layout::Splits(_) => ["Minimum entry", "Non-atom", "Factors (up to associates)"]
            .map(|words| Heading::new(Align::Center, text(words)))
            .into(),
        Layout::Lists(_) => vec![
            Heading::new(Align::Center, title("x")),
            Heading::new(Align::Left, title("y")),
        ],
        Layout::GeneralMatrices if request.subject == Subject::Of(Listing::Factorizations) => {
            ["z", "w", "non-atom", "factors"].map(right_aligned).into()
        }
        Layout::GeneralMatrices => ["z", "w", "matrix"].map(right_aligned).into(),
        Layout::Plain { .. } if is_paper_census => request
            .given_columns()
            .into_iter()
            .map(census_heading)
            .collect(),
        Layout::Plain { .. } => request.columns().into_iter().map(right_aligned).collect(),
    }
}

/// The heading of a column in the whole bisymmetric census, which is set with a little more care than other tables.
fn census_heading(column: Column) -> Heading {
    match column {
        Column::LargestY => Heading::new(Align::Right, text("largest ") + " y"),
        Column::Residue => Heading::new(Align::Center, title(column.name())),
        _ => Heading::new(Align::Right, title(column.name())),
    }
}

/// The title of the column with this `name`. A single letter is a variable, and any other name becomes words.
fn title(name: &str) -> String {
    if name.len() == 1 {
        name.into()
    } else {
        text(&name.replace("non_", "non-").replace('_', " "))
    }
}

/// Sets `words` as ordinary text within math mode.
fn text(words: &str) -> String {
    format!(r"\text{{{words}}}")
}

/// The matrix `[x,y]` in LaTeX.
fn bisymmetric(x: u64, y: u64) -> String {
    Matrix::bisymmetric(x, y).latex()
}
