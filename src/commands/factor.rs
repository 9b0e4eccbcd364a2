use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use matoms_algebra::{Factorizations, LATEX_PREAMBLE, Limits, Matrix};

use super::check::{print_unanswered, undecided};
use super::survey::survey;
use super::tables::Reading;
use crate::exit::Exit;
use crate::options::{self, Cores, TimeLimit};

const TWO_MEANINGS: &str = "Here a factorization is an ordered product of atoms. The census of `run` counts something \
    else under that name: splits into two non-units. [3791,3931] has 436 of the first kind, and 35 of the second.";

#[derive(clap::Args)]
#[command(after_help = TWO_MEANINGS)]
pub struct Args {
    /// X Y for [[X,Y],[Y,X]], W X Y Z for [[W,X],[Y,Z]], or '[[15,10],[10,15]]' and the like from Sage, numpy or
    /// LaTeX; an entry may be 2^61-1
    #[arg(required_unless_present = "file", conflicts_with_all = ["file", "columns", "sheet"], allow_negative_numbers = true)]
    matrix: Vec<String>,
    /// A table with the columns x,y or w,x,y,z; - or no name is standard input
    #[arg(long, num_args = 0..=1, default_missing_value = "-")]
    file: Option<PathBuf>,
    /// Print a line of JSON for each matrix
    #[arg(long)]
    json: bool,
    /// Print LaTeX
    #[arg(long, conflicts_with = "json")]
    latex: bool,
    /// List at most this many; the count and the invariants stay exact [default: as many as have a million factors]
    #[arg(long, value_name = "K", value_parser = options::count)]
    limit: Option<usize>,
    /// Refuse a matrix with more divisors than this; each takes about 200 bytes
    #[arg(long, value_name = "N", value_parser = options::count, default_value_t = Limits::default().divisors)]
    max_divisors: usize,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    time: TimeLimit,
    #[command(flatten)]
    cores: Cores,
}

const DEFAULT_FACTORS: u64 = 1_000_000;

/// How many factorizations are listed without `--limit`.
pub fn default_limit(all: &Factorizations) -> usize {
    let longest = all.lengths().pop().unwrap_or(0).max(1);
    (DEFAULT_FACTORS / longest).max(1) as usize
}

struct Listing {
    matrix: Matrix,
    all: Factorizations,
    limit: usize,
}

fn list(numbers: Vec<u64>, separator: &str) -> String {
    numbers.iter().map(u64::to_string).collect::<Vec<_>>().join(separator)
}

impl Listing {
    fn is_truncated(&self) -> bool {
        *self.all.count() > self.limit.into()
    }

    /// Each factorization, its factors shown by `show` and joined by `separator`.
    fn products(&self, show: fn(Matrix) -> String, separator: &str) -> impl Iterator<Item = String> {
        self.all
            .iter()
            .take(self.limit)
            .map(move |factors| factors.into_iter().map(show).collect::<Vec<_>>().join(separator))
    }

    fn text(&self, output: &mut dyn Write) -> io::Result<()> {
        let Self { matrix, all, limit } = self;
        writeln!(output, "{matrix}")?;
        for product in self.products(|factor| factor.to_string(), "·") {
            writeln!(output, "  = {}", if product.is_empty() { "a unit, with no atoms" } else { &product })?;
        }
        if self.is_truncated() {
            writeln!(output, "  … the list stops after {limit}; --limit sets that")?;
        }
        writeln!(output, "factorizations  {}\nlengths         {{{}}}", all.count(), list(all.lengths(), ", "))?;
        writeln!(output, "delta set       {{{}}}\nelasticity      {}", list(all.delta_set(), ", "), all.elasticity())
    }

    /// Written piece by piece: the list can be long, and the count beyond any integer type.
    fn json(&self, output: &mut dyn Write) -> io::Result<()> {
        let Self { matrix, all, .. } = self;
        write!(output, r#"{{"matrix":{matrix},"count":{},"lengths":[{}],"#, all.count(), list(all.lengths(), ","))?;
        write!(
            output,
            r#""delta_set":[{}],"elasticity":"{}","factorizations":["#,
            list(all.delta_set(), ","),
            all.elasticity()
        )?;
        for (index, product) in self.products(|factor| factor.to_string(), ",").enumerate() {
            write!(output, "{}[{product}]", if index == 0 { "" } else { "," })?;
        }
        let probable_prime =
            all.probable_prime().map_or(String::new(), |prime| format!(r#","probable_prime":"{prime}""#));
        writeln!(output, r#"],"truncated":{}{probable_prime}}}"#, self.is_truncated())
    }

    fn latex(&self, output: &mut dyn Write) -> io::Result<()> {
        let Self { matrix, all, .. } = self;
        write!(output, "{LATEX_PREAMBLE}\n\\begin{{align*}}\n{}", matrix.latex())?;
        for (index, product) in self.products(Matrix::latex, " ").enumerate() {
            let product = if product.is_empty() { matrix.latex() } else { product };
            write!(output, "{}\n&= {product}", if index == 0 { "" } else { r" \\" })?;
        }
        writeln!(output, "{}\n\\end{{align*}}", if self.is_truncated() { " \\\\\n&\\;\\;\\vdots" } else { "" })?;
        let (lengths, deltas) = (list(all.lengths(), ", "), list(all.delta_set(), ", "));
        let (count, elasticity) = (all.count(), all.elasticity());
        writeln!(
            output,
            r"\[ |\mathsf{{Z}}| = {count}, \quad \mathsf{{L}} = \{{{lengths}\}}, \quad \Delta = \{{{deltas}\}}, \quad \rho = {elasticity} \]"
        )
    }
}

fn print(output: &mut dyn Write, matrix: Matrix, all: Factorizations, args: &Args) -> io::Result<()> {
    if let Some(prime) = all.probable_prime() {
        tracing::warn!(
            event = "probable-prime",
            "the answer for {matrix} rests on {prime} being prime, a probable prime by the Baillie–PSW test"
        );
    }
    let listing = Listing { matrix, limit: args.limit.unwrap_or_else(|| default_limit(&all)), all };
    match args {
        Args { json: true, .. } => listing.json(output),
        Args { latex: true, .. } => listing.latex(output),
        _ => listing.text(output),
    }
}

pub fn main(args: Args) -> anyhow::Result<Exit> {
    let limits = Limits { divisors: args.max_divisors, ..args.time.limits() };
    let Some(path) = &args.file else {
        let matrix = options::matrix(&args.matrix)?;
        let all = Factorizations::of(matrix, limits).map_err(|cause| undecided(matrix, cause))?;
        let mut output = BufWriter::new(crate::output::stdout());
        print(&mut output, matrix, all, &args)?;
        output.flush()?;
        return Ok(Exit::Done);
    };
    let answer = |(line, matrix), output: &mut dyn Write| match Factorizations::of(matrix, limits) {
        Ok(all) => print(output, matrix, all, &args).map(|()| true),
        Err(cause) => {
            output.write_all(if args.latex { b"% " } else { b"" })?;
            print_unanswered(output, line, matrix, cause, args.json).map(|()| false)
        }
    };
    Ok(Exit::done_if(survey(args.reading.matrices(path)?, &args.cores.pool()?, crate::output::stdout(), answer)?))
}
