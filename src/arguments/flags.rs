//! Checks the arguments of a Python call against the definitions of a command's flags.
//!
//! Clap's definition of a flag knows how messages name it, which variable stands for it, and its default. All three are
//! looked up there, so that Python and the command cannot drift apart. A flag is identified by its `id`, which is the
//! name of its field in the command's `Args`.

use std::ffi::{OsStr, OsString};
use std::fmt::Display;

use clap::builder::{BoolishValueParser, TypedValueParser};
use matoms_search::Family;
use matoms_store::Level;

use crate::exit::{bad_input, one_line};
use crate::values::{check_fraction, check_thread_count, fraction, one_of, thread_count};

/// The definitions of the flags of one command.
pub struct Flags {
    command: clap::Command,
}

impl Flags {
    /// The flags of the command whose clap struct is `Args`.
    pub fn of<Args: clap::Args>() -> Self {
        let mut command = Args::augment_args(clap::Command::new("matoms"));
        // This completes the definitions, for example with the default `false` of each switch.
        command.build();
        Self { command }
    }

    fn flag(&self, id: &str) -> &clap::Arg {
        let mut flags = self.command.get_arguments();
        flags
            .find(|flag| flag.get_id() == id)
            .expect("the command has the flag")
    }

    /// The error that clap gives when `value` is refused for a flag.
    pub fn refusal(&self, id: &str, value: impl Display, cause: impl Display) -> anyhow::Error {
        let flag = self.flag(id);
        bad_input(format!("invalid value '{value}' for '{flag}': {cause}"))
    }

    /// The error that clap gives when a required flag is left out.
    pub fn missing(&self, id: &str) -> anyhow::Error {
        let flag = self.flag(id);
        bad_input(format!(
            "the following required arguments were not provided: {flag}"
        ))
    }

    /// Applies `check` to a number that was given for a flag.
    pub fn number<T>(
        &self,
        id: &str,
        check: fn(u64) -> Result<T, String>,
        given: u64,
    ) -> anyhow::Result<T> {
        check(given).map_err(|cause| self.refusal(id, given, cause))
    }

    /// The same for a number that may be missing.
    pub fn optional_number<T>(
        &self,
        id: &str,
        check: fn(u64) -> Result<T, String>,
        given: Option<u64>,
    ) -> anyhow::Result<Option<T>> {
        match given {
            Some(number) => Ok(Some(self.number(id, check, number)?)),
            None => Ok(None),
        }
    }

    /// Reads the text for a flag, if any was given.
    pub fn text<P: TypedValueParser>(
        &self,
        id: &str,
        parser: P,
        given: Option<impl AsRef<OsStr>>,
    ) -> anyhow::Result<Option<P::Value>> {
        let Some(text) = given else {
            return Ok(None);
        };
        match parser.parse_ref(&self.command, Some(self.flag(id)), text.as_ref()) {
            Ok(value) => Ok(Some(value)),
            Err(error) => Err(bad_input(one_line(&error))),
        }
    }

    /// The value that was given. Without one, `parser` reads the flag's variable, or else its default, if it has one.
    pub fn or_variable<P: TypedValueParser>(
        &self,
        id: &str,
        parser: P,
        given: Option<P::Value>,
    ) -> anyhow::Result<Option<P::Value>> {
        if given.is_some() {
            return Ok(given);
        }
        let flag = self.flag(id);
        let text = match flag.get_env().and_then(std::env::var_os) {
            // As for the command, an empty variable counts as not set.
            Some(variable) if !variable.is_empty() => Some(variable),
            _ => flag.get_default_values().first().map(OsString::from),
        };
        self.text(id, parser, text)
    }

    /// The family with the given name. No variable is read.
    pub fn family(&self, given: Option<impl AsRef<OsStr>>) -> anyhow::Result<Option<Family>> {
        self.text("family", one_of(Family::ALL, Family::name), given)
    }

    /// The level with the given name, for `--keep`. No variable is read.
    pub fn level(&self, given: Option<impl AsRef<OsStr>>) -> anyhow::Result<Option<Level>> {
        self.text("keep", one_of(&Level::ALL, Level::name), given)
    }

    /// The number of threads that was given, or else that of the variable, if that is set.
    pub fn threads(&self, given: Option<u64>) -> anyhow::Result<Option<u16>> {
        let count = self.optional_number("threads", check_thread_count, given)?;
        self.or_variable("threads", thread_count(), count)
    }

    /// Whether a switch is on, by its argument or by its variable. An argument cannot turn it off, just as a flag cannot.
    pub fn switch(&self, id: &str, is_on: bool) -> anyhow::Result<bool> {
        if is_on {
            return Ok(true);
        }
        let by_variable = self.or_variable(id, BoolishValueParser::new(), None)?;
        Ok(by_variable.unwrap_or(false))
    }

    /// The share from 0 to 1 that was given, or else that of the flag's variable, or else its default.
    pub fn share(&self, id: &str, given: Option<f64>) -> anyhow::Result<f64> {
        if let Some(share) = given {
            return check_fraction(share)
                .map_err(|cause| self.refusal(id, format!("{share:?}"), cause));
        }
        let share = self.or_variable(id, fraction, None)?;
        Ok(share.expect("the flag of a share has a default"))
    }
}
