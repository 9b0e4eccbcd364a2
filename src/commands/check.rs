use std::io::{self, Write};
use std::path::PathBuf;

use matoms_algebra::{Matrix, Undecided, Verdict, decide};
use matoms_text::{Layout, Table};
use serde::Serialize;

use super::{bad_file, open_input};
use crate::exit::Exit;
use crate::options::{self, TimeLimit};

const LAYOUTS: &[Layout] = &[&["x", "y"], &["w", "x", "y", "z"]];

#[derive(clap::Args)]
pub struct Args {
    /// X Y for [[X,Y],[Y,X]], W X Y Z for [[W,X],[Y,Z]], or '[[15,10],[10,15]]' or '[15,10;10,15]'
    #[arg(required_unless_present = "file", conflicts_with = "file", allow_negative_numbers = true)]
    matrix: Vec<String>,
    /// A table with the columns x,y or w,x,y,z; - or no name is standard input
    #[arg(long, num_args = 0..=1, default_missing_value = "-")]
    file: Option<PathBuf>,
    /// Print a line of JSON for each matrix
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    time: TimeLimit,
}

#[derive(Serialize)]
struct Line {
    matrix: [[u64; 2]; 2],
    verdict: &'static str,
    reason: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    factors: Option<[[[u64; 2]; 2]; 2]>,
    /// In a string, since it is beyond what JSON readers keep exact.
    #[serde(skip_serializing_if = "Option::is_none")]
    probable_prime: Option<String>,
}

fn print(matrix: Matrix, verdict: &Verdict, json: bool) -> anyhow::Result<()> {
    let line = match verdict {
        _ if json => serde_json::to_string(&Line {
            matrix: matrix.rows(),
            verdict: verdict.name(),
            reason: verdict.reason(),
            factors: if let Verdict::NonAtom(split) = verdict {
                Some([split.left.rows(), split.right.rows()])
            } else {
                None
            },
            probable_prime: if let Verdict::Atom(proof) = verdict {
                proof.probable_prime().map(|prime| prime.to_string())
            } else {
                None
            },
        })?,
        Verdict::NonAtom(split) => {
            format!("{matrix} is a non-atom, {}·{}: {}", split.left, split.right, verdict.reason())
        }
        Verdict::Atom(_) => format!("{matrix} is an atom: {}", verdict.reason()),
        Verdict::Unit => format!("{matrix} is a unit: {}", verdict.reason()),
        Verdict::Singular => format!("{matrix} is singular: {}", verdict.reason()),
    };
    Ok(writeln!(io::stdout(), "{line}")?)
}

/// Says which flag moves the limit.
pub fn undecided(matrix: Matrix, cause: Undecided) -> anyhow::Error {
    match cause {
        Undecided::Singular => crate::exit::bad_input(format!("{matrix}: {cause}")),
        Undecided::Divisors(_) => anyhow::anyhow!("no answer for {matrix}: {cause}; --max-divisors raises it"),
        _ => anyhow::anyhow!("no answer for {matrix}: {cause}; --time-limit raises it"),
    }
}

pub fn main(args: Args) -> anyhow::Result<Exit> {
    let decide = |matrix| decide(matrix, args.time.limits()).map_err(|cause| undecided(matrix, cause));
    let Some(path) = &args.file else {
        let matrix = options::matrix(&args.matrix)?;
        print(matrix, &decide(matrix)?, args.json)?;
        return Ok(Exit::Done);
    };
    let mut rows = Table::new(open_input(path)?, LAYOUTS).map_err(|error| bad_file(path, error))?.peekable();
    if rows.peek().is_none() {
        return Err(bad_file(path, "it has no row with a matrix"));
    }
    let mut all_decided = true;
    for row in rows {
        let row = row.map_err(|error| bad_file(path, error))?;
        let matrix = match row.values[..] {
            [w, x, y, z] => Matrix::new(w, x, y, z),
            _ => Matrix::bisymmetric(row.values[0], row.values[1]),
        };
        match decide(matrix) {
            Ok(verdict) => print(matrix, &verdict, args.json)?,
            Err(error) => {
                tracing::error!(event = "undecided", line = row.line, "line {}: {error}", row.line);
                all_decided = false;
            }
        }
    }
    Ok(Exit::done_if(all_decided))
}
