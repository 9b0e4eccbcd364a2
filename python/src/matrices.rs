//! The native halves of the functions about one matrix: `is_atom`, `check`, `explain` and `factor`.
//!
//! Most matrices take microseconds, and a few take all of their time limit. So each answer is first tried briefly on the
//! caller's thread, with the GIL held. Only if that gives no answer is it computed anew in the background, where Ctrl-C
//! can stop it.

use std::collections::HashMap;
use std::time::Duration;

use matoms::commands::{check::no_answer, factor::listed_by_default};
use matoms::exit::is_bad_input;
use matoms::options::{big_matrix, duration_of_seconds};
use matoms_algebra::big::{
    self, BigUint, Effort, Explanation, Factorizations, Finding, Matrix, Undecided, Verdict, Which,
    Witnesses,
};
use matoms_algebra::{self as algebra, Limits};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyTuple};

use crate::background::{Background, run_without_gil};
use crate::errors::{self, catch_panic, exception};
use crate::integers::{Entries, Int, from_entries, from_int, to_entries, to_int, to_rows};

/// The time limit of the first attempt. Most answers take far less than this, and less than starting a thread.
const FIRST_ATTEMPT: Duration = Duration::from_millis(2);
/// A matrix whose entries have more 64-bit words gets no first attempt, since one step of that could outlast its limit.
const MOST_WORDS_FOR_FIRST_ATTEMPT: u64 = 4;

/// Tells whether an attempt should go on. In the first attempt it turns false when the time is up. In the background it
/// turns false only when the caller has been interrupted, whatever the time limit.
type IsWanted<'a> = &'a dyn Fn() -> bool;

/// The error with which an attempt gives up once it is not wanted. Nobody sees it: after the first attempt the second
/// follows, and after an interrupt nobody waits for the result.
fn abandoned() -> Undecided {
    algebra::Undecided::Time(FIRST_ATTEMPT).into()
}

/// Adds the fields that name the probable primes on which an answer rests, if there are any. They are in rising order.
fn set_probable_primes(fields: &Bound<PyDict>, primes: Vec<&BigUint>) -> PyResult<()> {
    let py = fields.py();
    let mut ints = Vec::new();
    for prime in primes {
        ints.push(to_int(py, prime)?);
    }
    let Some(largest) = ints.last() else {
        return Ok(());
    };
    fields.set_item("probable_prime", largest)?;
    fields.set_item("probable_primes", PyTuple::new(py, ints)?)
}

/// A matrix, the primes that the caller knows of its determinant, and the limits for its answer.
struct Question {
    matrix: Matrix,
    primes: Vec<BigUint>,
    limits: Limits,
}

impl Question {
    /// `time_limit` is in seconds. A limit that is `None` is the command's default.
    fn new(
        entries: Entries,
        primes: Vec<Int>,
        time_limit: Option<f64>,
        max_divisors: Option<usize>,
    ) -> PyResult<Self> {
        let mut limits = Limits::default();
        if let Some(seconds) = time_limit {
            limits.time = duration_of_seconds(seconds)
                .map_err(|cause| PyValueError::new_err(format!("invalid time_limit: {cause}")))?;
        }
        if let Some(divisors) = max_divisors {
            limits.divisors = divisors;
        }
        Ok(Self {
            matrix: from_entries(&entries)?,
            primes: primes.iter().map(from_int).collect::<PyResult<_>>()?,
            limits,
        })
    }

    /// Answers the question by `work`, which may be called twice: briefly on this thread, and then in the background.
    fn answer<T: Send + 'static>(
        self,
        py: Python<'_>,
        work: impl Fn(&Matrix, Effort, IsWanted) -> Result<T, Undecided> + Send + 'static,
    ) -> PyResult<T> {
        if self.matrix.words() <= MOST_WORDS_FOR_FIRST_ATTEMPT {
            let brief_limits = Limits {
                time: self.limits.time.min(FIRST_ATTEMPT),
                ..self.limits
            };
            let effort = Effort::new(brief_limits).with_primes(&self.primes);
            let has_time_left = || effort.check().is_ok();
            let attempt = catch_panic(|| work(&self.matrix, effort, &has_time_left));
            // A panic is raised at once. An undecided attempt is dropped, whatever its cause: the second attempt either
            // answers or reports the cause.
            if let Ok(answer) = attempt.map_err(exception)? {
                return Ok(answer);
            }
        }

        let background = Background::start(move |stop| {
            // `stop` fires when the caller's wait is interrupted. The time limit starts anew here.
            let is_wanted = || !stop.is_cancelled();
            let effort = Effort::new(self.limits)
                .with_primes(&self.primes)
                .while_wanted(&is_wanted);
            let attempt = work(&self.matrix, effort, &is_wanted);
            // An undecided matrix has its own exception, so it is returned as a result and not as a failure.
            Ok(attempt.map_err(|cause| no_answer(&self.matrix, &cause)))
        })?;
        match background.wait(py)? {
            Ok(answer) => Ok(answer),
            Err(error) if is_bad_input(&error) => Err(exception(error)),
            Err(error) => Err(errors::Undecided::new_err(error.to_string())),
        }
    }

    /// Finds out whether the matrix is an atom, with a split if it is not and one can be found in time.
    fn classify(self, py: Python<'_>) -> PyResult<Finding> {
        self.answer(py, |matrix, effort, is_wanted| {
            match big::classify(matrix, effort)? {
                // The first attempt must not settle for a non-atom without a split, since the second may find one.
                Finding::Unsplit(_) if !is_wanted() => Err(abandoned()),
                finding => Ok(finding),
            }
        })
    }
}

/// Reads a matrix from a text, as the command does.
#[pyfunction]
pub fn parse_matrix<'py>(py: Python<'py>, text: &str) -> PyResult<Entries<'py>> {
    let parsed = catch_panic(|| big_matrix(&[text.into()])).flatten();
    to_entries(py, &parsed.map_err(exception)?)
}

/// Whether the matrix is an atom. It does not look for a split once it has a proof that there is one.
#[pyfunction]
pub fn is_atom(
    py: Python<'_>,
    entries: Entries,
    primes: Vec<Int>,
    time_limit: Option<f64>,
) -> PyResult<bool> {
    let question = Question::new(entries, primes, time_limit, None)?;
    question.answer(py, |matrix, effort, _| big::is_atom(matrix, effort))
}

/// Returns the fields of `check --json`, except `matrix`. A field that does not apply is left out.
#[pyfunction]
pub fn check<'py>(
    py: Python<'py>,
    entries: Entries,
    primes: Vec<Int>,
    time_limit: Option<f64>,
) -> PyResult<Bound<'py, PyDict>> {
    let question = Question::new(entries, primes, time_limit, None)?;
    let finding = question.classify(py)?;
    let fields = PyDict::new(py);
    match finding {
        Finding::Verdict(verdict) => {
            fields.set_item("verdict", verdict.name())?;
            fields.set_item("reason", verdict.reason())?;
            if let Verdict::NonAtom(split) = &verdict {
                let left = to_rows(py, &split.left)?;
                let right = to_rows(py, &split.right)?;
                fields.set_item("factors", (left, right))?;
            }
            set_probable_primes(&fields, verdict.probable_primes())?;
        }
        Finding::Unsplit(unsplit) => {
            fields.set_item("verdict", "non-atom")?;
            fields.set_item("reason", unsplit.to_string())?;
            fields.set_item("composite", to_int(py, unsplit.composite())?)?;
            fields.set_item("witness", unsplit.witness())?;
        }
    }
    Ok(fields)
}

/// What `check --explain` prints.
#[pyfunction]
pub fn explain(
    py: Python<'_>,
    entries: Entries,
    primes: Vec<Int>,
    time_limit: Option<f64>,
    latex: bool,
) -> PyResult<String> {
    let question = Question::new(entries, primes, time_limit, None)?;
    let matrix = question.matrix.clone();
    let finding = question.classify(py)?;
    run_without_gil(py, || {
        let explanation = Explanation::of(&matrix, &finding);
        if latex {
            Ok(explanation.latex())
        } else {
            Ok(explanation.to_string())
        }
    })
}

/// The factorizations that are listed. Very many of them are made of few atoms, so each atom is kept once.
struct Listing {
    /// Has the count and the invariants, and has generated the products.
    witnesses: Witnesses,
    atoms: Vec<Matrix>,
    /// The factors of each product, as indices into `atoms`.
    products: Vec<Vec<usize>>,
}

impl Listing {
    /// Lists at most `limit` products, or as many as the command does by default.
    fn new(
        witnesses: Witnesses,
        limit: Option<usize>,
        is_wanted: IsWanted,
    ) -> Result<Self, Undecided> {
        let limit = limit.unwrap_or_else(|| listed_by_default(witnesses.factorizations()));
        let mut atoms = Vec::new();
        let mut indices = HashMap::new();
        let mut index_of = |atom| {
            *indices.entry(atom).or_insert_with_key(|new_atom: &Matrix| {
                atoms.push(new_atom.clone());
                atoms.len() - 1
            })
        };
        let mut products = Vec::new();
        for factors in witnesses.iter().take(limit) {
            if !is_wanted() {
                return Err(abandoned());
            }
            products.push(factors.map(&mut index_of).collect());
        }
        Ok(Self {
            witnesses,
            atoms,
            products,
        })
    }
}

/// The products as a tuple of tuples of matrices, in which equal atoms are one Python object.
fn products_to_tuple<'py>(
    py: Python<'py>,
    atoms: &[Matrix],
    products: Vec<Vec<usize>>,
) -> PyResult<Bound<'py, PyTuple>> {
    let mut python_atoms = Vec::new();
    for atom in atoms {
        python_atoms.push(to_rows(py, atom)?);
    }
    let list = PyList::empty(py);
    for product in products {
        py.check_signals()?;
        let factors = product.into_iter().map(|index| &python_atoms[index]);
        list.append(PyTuple::new(py, factors)?)?;
    }
    Ok(list.to_tuple())
}

/// Returns the fields of `factor --json`, except `matrix`. The elasticity is its numerator and its denominator.
#[pyfunction]
#[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
pub fn factor<'py>(
    py: Python<'py>,
    entries: Entries,
    primes: Vec<Int>,
    time_limit: Option<f64>,
    max_divisors: Option<usize>,
    limit: Option<usize>,
    each_length: bool,
    unordered: bool,
) -> PyResult<Bound<'py, PyDict>> {
    let which = match (each_length, unordered) {
        (false, false) => Which::All,
        (true, false) => Which::EachLength,
        (false, true) => Which::Unordered,
        (true, true) => {
            return Err(PyValueError::new_err(
                "each_length does not go with unordered",
            ));
        }
    };
    let question = Question::new(entries, primes, time_limit, max_divisors)?;
    let listing = question.answer(py, move |matrix, effort, is_wanted| {
        let witnesses = Witnesses::of(matrix, which, effort)?;
        Listing::new(witnesses, limit, is_wanted)
    })?;
    let products = products_to_tuple(py, &listing.atoms, listing.products)?;
    let witnesses = &listing.witnesses;
    let all = witnesses.factorizations();
    let elasticity = all.elasticity();

    let fields = PyDict::new(py);
    fields.set_item("truncated", witnesses.count() > products.len().into())?;
    fields.set_item("count", to_int(py, all.count())?)?;
    fields.set_item("lengths", PyTuple::new(py, all.lengths())?)?;
    fields.set_item("delta_set", PyTuple::new(py, all.delta_set())?)?;
    fields.set_item("elasticity", (elasticity.numerator, elasticity.denominator))?;
    fields.set_item("factorizations", products)?;
    if let Some(unordered) = witnesses.unordered() {
        fields.set_item("unordered", to_int(py, &unordered.count)?)?;
        fields.set_item("catenary_degree", unordered.catenary_degree)?;
    }
    set_probable_primes(&fields, all.probable_primes())?;
    Ok(fields)
}

/// Returns all splits into two non-units, as `factor --splits` lists them, each as a pair of matrices.
#[pyfunction]
pub fn splits<'py>(
    py: Python<'py>,
    entries: Entries,
    primes: Vec<Int>,
    time_limit: Option<f64>,
    max_divisors: Option<usize>,
) -> PyResult<Bound<'py, PyTuple>> {
    let question = Question::new(entries, primes, time_limit, max_divisors)?;
    let splits = question.answer(py, |matrix, effort, _| {
        Factorizations::of(matrix, effort)?.into_splits(usize::MAX, effort)
    })?;
    let mut pairs = Vec::new();
    for [left, right] in splits.iter() {
        py.check_signals()?;
        pairs.push((to_rows(py, &left)?, to_rows(py, &right)?));
    }
    PyTuple::new(py, pairs)
}
