use std::io::{self, BufWriter, Write};

use matoms_algebra::{Factorizations, LATEX_PREAMBLE, Limits, Matrix};

use crate::exit::Exit;
use crate::options::{self, TimeLimit};

#[derive(clap::Args)]
pub struct Args {
    /// X Y for [[X,Y],[Y,X]], W X Y Z for [[W,X],[Y,Z]], or '[[15,10],[10,15]]' or '[15,10;10,15]'
    #[arg(required = true, allow_negative_numbers = true)]
    matrix: Vec<String>,
    /// Print one JSON object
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
    time: TimeLimit,
}

const DEFAULT_FACTORS: u64 = 1_000_000;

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

    fn text(&self, output: &mut impl Write) -> io::Result<()> {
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
    fn json(&self, output: &mut impl Write) -> io::Result<()> {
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

    fn latex(&self, output: &mut impl Write) -> io::Result<()> {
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

pub fn main(args: Args) -> anyhow::Result<Exit> {
    let matrix = options::matrix(&args.matrix)?;
    let limits = Limits { divisors: args.max_divisors, ..args.time.limits() };
    let all = Factorizations::of(matrix, limits).map_err(|cause| super::check::undecided(matrix, cause))?;
    if let Some(prime) = all.probable_prime() {
        tracing::warn!(
            event = "probable-prime",
            "this rests on {prime} being prime, a probable prime by the Baillie–PSW test"
        );
    }
    let longest = all.lengths().pop().unwrap_or(0).max(1);
    let listing = Listing { matrix, all, limit: args.limit.unwrap_or((DEFAULT_FACTORS / longest).max(1) as usize) };
    let mut output = BufWriter::new(io::stdout().lock());
    match args {
        Args { json: true, .. } => listing.json(&mut output),
        Args { latex: true, .. } => listing.latex(&mut output),
        _ => listing.text(&mut output),
    }?;
    output.flush()?;
    Ok(Exit::Done)
}
