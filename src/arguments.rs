//! The arguments of a Python call, which stand for flags of the command.
//!
//! Each is refused in the words of its flag. One that is left out comes from that flag's variable, or its default.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use clap::builder::{BoolishValueParser, TypedValueParser};
use matoms_search::{Bounds, Family};
use matoms_store::Level;
use matoms_worker::Threads;

use crate::exit::{bad_input, one_line};
use crate::options::{self, one_of};
use crate::run::Settings;

/// Those of every call that searches.
pub struct Search {
    pub family: Option<String>,
    pub from: u64,
    pub to: u64,
    pub threads: Option<u64>,
}

/// Those that `run` has beside them.
pub struct Storing {
    pub out: PathBuf,
    pub keep: Option<String>,
    pub audit: Option<f64>,
    pub double_check: bool,
    pub ignore_disk_space: bool,
}

impl Search {
    /// The family, the range, and the threads that are asked for.
    pub fn check(self) -> anyhow::Result<(Family, Bounds, Option<usize>)> {
        let flags = Flags::new();
        let from = flags.value("from", options::bound, Some(self.from))?;
        let to = flags.value("to", options::bound, Some(self.to))?;
        let family = flags
            .optional("family", one_of(Family::ALL, Family::name), self.family)?
            .unwrap_or(Family::Bisymmetric);
        Ok((family, Bounds { from, to }, threads(self.threads)?))
    }
}

pub fn threads(given: Option<u64>) -> anyhow::Result<Option<usize>> {
    Ok(Flags::new()
        .optional("threads", crate::values::thread_count(), given)?
        .map(usize::from))
}

pub fn machine_name(given: Option<String>) -> anyhow::Result<matoms_text::Label> {
    let name = Flags::new().optional("name", str::parse, given)?;
    Ok(name.unwrap_or_else(matoms_worker::machine_name))
}

/// The range of `run`, of which a folder that exists supplies whatever is `None`, and the checks beyond the search.
#[derive(Default)]
#[non_exhaustive]
pub struct Goal {
    pub family: Option<String>,
    pub from: Option<u64>,
    pub to: Option<u64>,
    pub threads: Option<u64>,
    pub prove: bool,
    pub recompute: Option<f64>,
}

impl Storing {
    pub fn check(self, search: Search) -> anyhow::Result<Settings> {
        let Search {
            family,
            from,
            to,
            threads,
        } = search;
        self.check_for(Goal {
            family,
            from: Some(from),
            to: Some(to),
            threads,
            ..Goal::default()
        })
    }

    pub fn check_for(self, goal: Goal) -> anyhow::Result<Settings> {
        let flags = Flags::new();
        let range = options::Range {
            from: flags.given("from", options::bound, goal.from)?,
            to: flags.given("to", options::bound, goal.to)?,
            family: flags.given("family", one_of(Family::ALL, Family::name), goal.family)?,
            keep: flags.given("keep", one_of(&Level::ALL, Level::name), self.keep)?,
        };
        let switch = |id, is_on: bool| {
            flags
                .optional(id, BoolishValueParser::new(), is_on.then_some(true))
                .map(Option::unwrap_or_default)
        };
        let share = |id, given: Option<f64>| {
            flags.value(
                id,
                options::fraction,
                given.map(|share| format!("{share:?}")),
            )
        };
        Ok(Settings {
            threads: Threads::choose(threads(goal.threads)?),
            grid: range.grid_in(&self.out)?,
            out: self.out,
            audit: share("audit", self.audit)?,
            double_check: switch("double_check", self.double_check)?,
            prove: switch("prove", goal.prove)?,
            recompute: share("recompute", goal.recompute)?,
            http: flags.optional("http", str::parse, None::<&str>)?,
            ignore_disk_space: switch("ignore_disk_space", self.ignore_disk_space)?,
            sieve: options::choose_sieve(switch("portable", false)?),
            name: machine_name(None)?,
        })
    }
}

/// The definitions of the flags of `run`.
struct Flags(clap::Command);

impl Flags {
    fn new() -> Self {
        let mut command = crate::commands::run::Args::augment_args(clap::Command::new("matoms"));
        command.build();
        Self(command)
    }

    fn optional<P: TypedValueParser>(
        &self,
        id: &str,
        parser: P,
        given: Option<impl ToString>,
    ) -> anyhow::Result<Option<P::Value>> {
        let flag = self
            .0
            .get_arguments()
            .find(|flag| flag.get_id() == id)
            .expect("`run` has the flag");
        let variable = || {
            flag.get_env()
                .and_then(std::env::var_os)
                .filter(|value| !value.is_empty())
        };
        let text = given
            .map(|value| value.to_string().into())
            .or_else(variable);
        let text = text.or_else(|| flag.get_default_values().first().map(OsString::from));
        text.map(|text| {
            parser
                .parse_ref(&self.0, Some(flag), &text)
                .map_err(|error| bad_input(one_line(&error)))
        })
        .transpose()
    }

    /// With no variable or default in its place.
    fn given<P: TypedValueParser>(
        &self,
        id: &str,
        parser: P,
        given: Option<impl ToString>,
    ) -> anyhow::Result<Option<P::Value>> {
        given
            .map(|value| self.value(id, parser, Some(value)))
            .transpose()
    }

    fn value<P: TypedValueParser>(
        &self,
        id: &str,
        parser: P,
        given: Option<impl ToString>,
    ) -> anyhow::Result<P::Value> {
        Ok(self
            .optional(id, parser, given)?
            .expect("the value is given, or the flag has a default"))
    }
}
