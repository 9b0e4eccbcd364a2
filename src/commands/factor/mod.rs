//! `matoms factor`: lists and counts the factorizations of a matrix into atoms.
//!
//! Flags ask for its splits into two non-units, or the graph of its divisors, instead. Each matrix is handled in two
//! steps. `solve` does all that can reach the limit on time or on divisors, and only then `print` writes the answer.
//! So a limit never leaves half an answer in the output.

mod dot;
mod latex;
mod listing;
mod splits;

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;

use matoms_algebra::Limits;
use matoms_algebra::big::{Factorizations, Matrix, Splits, Undecided, Which, Witnesses, caveat};

use self::listing::Listing;
pub use self::listing::listed_by_default;
use super::check::{no_answer, print_no_answer};
use super::input_table::{InputFlags, MatrixRow};
use super::matrix_flags::MatrixFlags;
use super::parallel_answers::{RowOutcome, answer_rows};
// An earlier release had this function here, so programs written against it still find it.
#[allow(deprecated)]
pub use crate::compat::default_limit;
use crate::exit::Exit;
use crate::options::{self, Cores, Means};
use crate::output::stdout;

/// The last paragraph of `factor --help`.
const TWO_MEANINGS: &str = "Here a factorization is an ordered product of atoms. The census of `run` counts something \
    else under that name: splits into two non-units, which --splits lists. [3791,3931] has 436 of the first kind, and 35 of the second.";

#[derive(clap::Args)]
#[command(after_help = TWO_MEANINGS)]
pub struct Args {
    #[command(flatten)]
    matrices: MatrixFlags,
    /// Print LaTeX
    #[arg(long, conflicts_with = "json")]
    latex: bool,
    /// List the splits into two non-units instead
    #[arg(long)]
    splits: bool,
    /// List one product of each length, shortest first
    #[arg(long, conflicts_with_all = ["splits", "dot"])]
    each_length: bool,
    /// List each multiset of atoms once; for a coprime bisymmetric matrix, whose factors commute
    #[arg(long, conflicts_with_all = ["splits", "dot", "each_length"])]
    unordered: bool,
    /// Print the graph of divisors, for Graphviz: pipe it into `dot -Tpdf`
    #[arg(long, conflicts_with_all = ["json", "latex", "splits", "limit"])]
    dot: bool,
    // The million is the factors of all listed products together; see `listed_by_default`. With `--splits` there is no
    // default, and all are listed. The *invariants* are the figures that describe all factorizations, such as their
    // lengths.
    /// List at most this many; the count and the invariants stay exact [default: as many as have a million factors, or a screenful in a terminal]
    #[arg(long, value_name = "K", value_parser = options::count)]
    limit: Option<usize>,
    // The limit also grants 440 bytes of memory for each divisor, a figure chosen so that the default stays below 512
    // MiB. A divisor whose entries have many digits takes more, so fewer of those fit.
    /// Refuse a matrix with more divisors than this; each may take 440 bytes, so long ones count as several
    #[arg(long, value_name = "N", value_parser = options::count, default_value_t = Limits::default().divisors)]
    max_divisors: usize,
    #[command(flatten)]
    input: InputFlags,
    // `--time-limit` and `--prime`: what may be used to answer one matrix.
    #[command(flatten)]
    means: Means,
    #[command(flatten)]
    cores: Cores,
}

impl Args {
    /// Which of the products of atoms are listed.
    fn which(&self) -> Which {
        if self.each_length {
            Which::EachLength
        } else if self.unordered {
            Which::Unordered
        } else {
            Which::All
        }
    }

    /// Whether the plain list of all products goes to a terminal, where it is cut to a screenful. Any other list was
    /// asked for by a flag, and is not cut so.
    fn is_for_a_screen(&self) -> bool {
        self.which() == Which::All
            && !self.matrices.json
            && !self.latex
            && io::stdout().is_terminal()
    }
}

/// What the flags ask for.
enum Answer {
    Listing(Listing),
    Splits(Splits),
    Graph(Factorizations),
}

impl Answer {
    fn factorizations(&self) -> &Factorizations {
        match self {
            Self::Listing(listing) => listing.witnesses.factorizations(),
            Self::Splits(splits) => splits.factorizations(),
            Self::Graph(all) => all,
        }
    }
}

/// Computes the answer for `matrix`, or gives up at a limit.
fn solve(matrix: &Matrix, args: &Args) -> Result<Answer, Undecided> {
    let effort = args.means.effort(args.max_divisors);
    if args.dot {
        return Ok(Answer::Graph(Factorizations::of(matrix, effort)?));
    }
    if args.splits {
        let all = Factorizations::of(matrix, effort)?;
        let limit = args.limit.unwrap_or(usize::MAX);
        return Ok(Answer::Splits(all.into_splits(limit, effort)?));
    }
    // `Witnesses` has the count and the invariants, and can generate the products that show them. Those are generated
    // only while they are printed, which cannot reach a limit.
    let witnesses = Witnesses::of(matrix, args.which(), effort)?;
    let listing = match args.limit {
        Some(limit) => Listing::up_to(witnesses, limit),
        None if args.is_for_a_screen() => Listing::screenful(witnesses),
        None => Listing::by_default(witnesses),
    };
    Ok(Answer::Listing(listing))
}

/// Writes `answer` in the form that the flags ask for, and logs a warning if it rests on probable primes.
fn print(output: &mut dyn Write, answer: &Answer, args: &Args) -> io::Result<()> {
    let all = answer.factorizations();
    if let Some(caveat) = caveat(&all.probable_primes()) {
        tracing::warn!(
            event = "probable-prime",
            "the answer for {} {caveat}",
            all.matrix().abridged()
        );
    }
    match answer {
        Answer::Listing(listing) if args.matrices.json => listing.write_json(output),
        Answer::Listing(listing) if args.latex => listing.write_latex(output),
        Answer::Listing(listing) => {
            listing.write_text(output)?;
            print_caveat(output, all)
        }
        Answer::Splits(splits) if args.matrices.json => splits::write_json(output, splits),
        Answer::Splits(splits) if args.latex => splits::write_latex(output, splits),
        Answer::Splits(splits) => {
            splits::write_text(output, splits)?;
            print_caveat(output, all)
        }
        Answer::Graph(all) => dot::write(output, all),
    }
}

/// Ends a text with a sentence about the probable primes, if the answer rests on any.
fn print_caveat(output: &mut dyn Write, all: &Factorizations) -> io::Result<()> {
    match caveat(&all.probable_primes()) {
        Some(caveat) => writeln!(output, "This {caveat}."),
        None => Ok(()),
    }
}

/// Answers the matrix on the command line. If it has no answer, that is an error.
fn factor_one(args: &Args) -> anyhow::Result<Exit> {
    let matrix = args.means.matrix(&args.matrices.matrix)?;
    let answer = solve(&matrix, args).map_err(|cause| no_answer(&matrix, &cause))?;
    let mut output = BufWriter::new(stdout());
    print(&mut output, &answer, args)?;
    output.flush()?;
    Ok(Exit::Done)
}

/// Prints the answer for one row of a table, or why there is none.
fn factor_row(output: &mut dyn Write, row: &MatrixRow, args: &Args) -> io::Result<RowOutcome> {
    match solve(&row.matrix, args) {
        Ok(answer) => {
            print(output, &answer, args)?;
            Ok(RowOutcome::Answered)
        }
        Err(cause) => {
            // In LaTeX and for Graphviz, the line is a comment.
            if args.latex {
                output.write_all(b"% ")?;
            } else if args.dot {
                output.write_all(b"// ")?;
            }
            print_no_answer(output, row.line, &row.matrix, &cause, args.matrices.json)?;
            Ok(RowOutcome::Unanswered)
        }
    }
}

fn factor_table(path: &Path, args: Args) -> anyhow::Result<Exit> {
    let rows = args.input.matrices(path)?;
    let pool = args.cores.pool()?;
    let all_answered = answer_rows(rows, &pool, stdout(), move |row, output| {
        factor_row(output, &row, &args)
    })?;
    Ok(Exit::done_if(all_answered))
}

pub fn main(args: Args) -> anyhow::Result<Exit> {
    match args.matrices.file.clone() {
        Some(path) => factor_table(&path, args),
        None => factor_one(&args),
    }
}
