//! `matoms check`: decides whether a matrix is an atom, and says why.
//!
//! It takes one matrix, or a table of them. In a table every row gets its output, even one that reaches the time limit.
//! The exit status does not depend on the verdicts: it is 0 if every matrix was decided.
//!
//! A `Finding` is either a `Verdict`, which for a non-atom has a split, or `Unsplit`: a proof that there is a split,
//! though the time ran out before one was found. `Undecided` says why there is no finding at all.

use std::io::{self, Write};
use std::path::Path;

use matoms_algebra::big::{Explanation, Finding, Matrix, Undecided, Unsplit, Verdict, classify};
use matoms_algebra::{self as algebra, Limits};

use super::input_table::{self, InputFlags, MatrixRow};
use super::json;
use super::matrix_flags::MatrixFlags;
use super::parallel_answers::{RowOutcome, answer_rows};
#[allow(deprecated)]
pub use crate::compat::{print_unanswered, undecided};
use crate::exit::{Exit, bad_input};
use crate::options::{Cores, Means};
use crate::output::{self, verdict_output};

/// How many more rows of a pipe are checked once nobody reads the answers. They still count for the exit status, but
/// a pipe may never end, so there must be a bound.
const MOST_ROWS_AFTER_OUTPUT_CLOSED: u64 = 100_000;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    matrices: MatrixFlags,
    /// Write the argument out, divisor by divisor
    #[arg(long, conflicts_with = "json")]
    explain: bool,
    /// Write that argument in LaTeX
    #[arg(long, requires = "explain", conflicts_with = "json")]
    latex: bool,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    means: Means,
    #[command(flatten)]
    cores: Cores,
}

pub fn main(args: Args) -> anyhow::Result<Exit> {
    match args.matrices.file.clone() {
        Some(path) => check_table(&path, args),
        None => check_one(&args),
    }
}

/// Checks the matrix on the command line. If it cannot be decided, that is an error.
fn check_one(args: &Args) -> anyhow::Result<Exit> {
    let matrix = args.means.matrix(&args.matrices.matrix)?;
    let finding = decide(&matrix, args).map_err(|cause| no_answer(&matrix, &cause))?;
    print_finding(&mut verdict_output(), &matrix, &finding, args)?;
    Ok(Exit::Done)
}

/// Checks each matrix of the table at `path`. It goes on when the reader of the output has gone, since the exit status
/// must tell whether all rows were decided. An input that may never end then gets only a bounded number of further
/// rows.
fn check_table(path: &Path, args: Args) -> anyhow::Result<Exit> {
    let may_be_endless = !input_table::is_finite(path);
    let mut rows_since_output_closed = 0;
    let rows = args.input.matrices(path)?.take_while(|row| {
        if may_be_endless && output::is_closed() {
            rows_since_output_closed += 1;
        }
        match row {
            Ok(MatrixRow { line, .. })
                if rows_since_output_closed > MOST_ROWS_AFTER_OUTPUT_CLOSED =>
            {
                tracing::warn!(
                    event = "input",
                    "the output is closed, so the rows from line {line} on were not checked"
                );
                false
            }
            _ => true,
        }
    });
    let pool = args.cores.pool()?;
    let all_decided = answer_rows(rows, &pool, verdict_output(), move |row, output| {
        check_row(output, &row, &args)
    })?;
    Ok(Exit::done_if(all_decided))
}

/// Prints the finding for one row of a table, or why there is none.
fn check_row(output: &mut dyn Write, row: &MatrixRow, args: &Args) -> io::Result<RowOutcome> {
    match decide(&row.matrix, args) {
        Ok(finding) => {
            print_finding(output, &row.matrix, &finding, args)?;
            Ok(RowOutcome::Answered)
        }
        Err(cause) => {
            if args.latex {
                // In LaTeX the line is a comment.
                output.write_all(b"% ")?;
            }
            print_no_answer(output, row.line, &row.matrix, &cause, args.matrices.json)?;
            Ok(RowOutcome::Unanswered)
        }
    }
}

/// Classifies `matrix` within the time limit of the flags. `check` has no flag for the limit on divisors, so that is
/// the default.
fn decide(matrix: &Matrix, args: &Args) -> Result<Finding, Undecided> {
    classify(matrix, args.means.effort(Limits::default().divisors))
}

/// Prints `finding` in the form that the flags ask for.
fn print_finding(
    output: &mut dyn Write,
    matrix: &Matrix,
    finding: &Finding,
    args: &Args,
) -> io::Result<()> {
    if args.latex {
        return writeln!(output, "{}", Explanation::of(matrix, finding).latex());
    }
    if args.explain {
        // In a table, an empty line ends the argument of each row.
        let is_table = args.matrices.file.is_some();
        let gap = if is_table { "\n" } else { "" };
        return writeln!(output, "{}{gap}", Explanation::of(matrix, finding));
    }
    let as_json = args.matrices.json;
    match finding {
        Finding::Verdict(verdict) if as_json => print_verdict_as_json(output, matrix, verdict),
        Finding::Verdict(verdict) => print_verdict(output, matrix, verdict),
        Finding::Unsplit(unsplit) if as_json => print_unsplit_as_json(output, matrix, unsplit),
        Finding::Unsplit(unsplit) => writeln!(output, "{matrix} is a non-atom: {unsplit}"),
    }
}

/// Prints a matrix that is proved to be a non-atom, although no split of it was found.
fn print_unsplit_as_json(
    output: &mut dyn Write,
    matrix: &Matrix,
    unsplit: &Unsplit,
) -> io::Result<()> {
    let fields = format!(
        r#","factors":null,"composite":"{}","witness":{}"#,
        unsplit.composite(),
        unsplit.witness()
    );
    json::write_verdict(output, matrix, "non-atom", &unsplit.to_string(), &fields)
}

/// Prints a non-atom with its split. An atom gets the probable primes that its proof rests on, if there are any: those
/// factors of the determinant which are above 2⁶⁴, and so are tested but not proved to be prime.
fn print_verdict_as_json(
    output: &mut dyn Write,
    matrix: &Matrix,
    verdict: &Verdict,
) -> io::Result<()> {
    let fields = match verdict {
        Verdict::NonAtom(split) => format!(r#","factors":[{},{}]"#, split.left, split.right),
        _ => json::probable_prime_fields(&verdict.probable_primes()),
    };
    json::write_verdict(output, matrix, verdict.name(), &verdict.reason(), &fields)
}

fn print_verdict(output: &mut dyn Write, matrix: &Matrix, verdict: &Verdict) -> io::Result<()> {
    let reason = verdict.reason();
    let line = match verdict {
        Verdict::NonAtom(split) => format!(
            "{matrix} is a non-atom, {}·{}: {reason}",
            split.left, split.right
        ),
        Verdict::Atom(_) => format!("{matrix} is an atom: {reason}"),
        Verdict::Unit => format!("{matrix} is a unit: {reason}"),
        Verdict::Singular => format!("{matrix} is singular: {reason}"),
    };
    writeln!(output, "{line}")
}

/// Logs that the row on `line` of a table has no answer, and prints a line in its place so that every row has one.
pub fn print_no_answer(
    output: &mut dyn Write,
    line: u64,
    matrix: &Matrix,
    cause: &Undecided,
    json: bool,
) -> io::Result<()> {
    tracing::error!(
        event = "undecided",
        line,
        "line {line}: {}",
        no_answer(matrix, cause)
    );
    let (verdict, reason) = match cause {
        Undecided::Other(algebra::Undecided::Singular) => {
            (Verdict::Singular.name(), Verdict::Singular.reason())
        }
        _ => ("undecided", cause.to_string()),
    };
    if json {
        json::write_verdict(output, matrix, verdict, &reason, "")
    } else {
        writeln!(output, "{matrix} is {verdict}: {reason}")
    }
}

/// The error for a matrix that has no answer. If a limit was reached, it names the flag that raises the limit. If the
/// question makes no sense for this matrix, it is bad input.
pub fn no_answer(matrix: &Matrix, cause: &Undecided) -> anyhow::Error {
    let remedy = match cause {
        Undecided::Other(algebra::Undecided::Singular) | Undecided::OrderMatters => {
            return bad_input(format!("{}: {cause}", matrix.abridged()));
        }
        Undecided::Other(algebra::Undecided::Divisors(_)) => "--max-divisors raises it",
        Undecided::Factoring { .. } => {
            "--time-limit raises it, and --prime takes a factor that you know"
        }
        _ => "--time-limit raises it",
    };
    anyhow::anyhow!("no answer for {}: {cause}; {remedy}", matrix.abridged())
}
