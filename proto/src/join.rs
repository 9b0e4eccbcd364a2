//! The join file, `join.json`, which has all that a machine needs to join a run: the coordinator's address, a token
//! and a certificate.
//!
//! The token is a secret. No error and no `Debug` output of this module shows it.

use std::fmt;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use matoms_store::folder::nfs::{self, Purpose};
use serde::{Deserialize, Serialize};

/// No more than this many bytes are read, in case the path names some large file. A join file has about a kilobyte.
const SIZE_LIMIT: u64 = 1 << 16;

/// Text that its `Debug` output hides, so that it never reaches a log.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Secret(pub String);

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("(secret)")
    }
}

/// A network address. It is written `HOST:PORT`, with an IPv6 host in brackets.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Address {
    /// A host name or an IP address. An IPv6 address keeps its brackets.
    pub host: String,
    /// The port. In an address to listen on, 0 asks the system for a free one.
    pub port: u16,
}

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FORM: &str = "an address is HOST:PORT, such as node7:7460";
        let (host, port) = text.trim().rsplit_once(':').ok_or(FORM)?;
        if !is_valid_host(host) {
            return Err(FORM);
        }
        let port = port.parse().map_err(|_| FORM)?;
        Ok(Self {
            host: host.to_owned(),
            port,
        })
    }
}

/// Whether `host` is an IPv6 address in brackets, or has only the characters of a host name or an IPv4 address.
fn is_valid_host(host: &str) -> bool {
    if let Some(rest) = host.strip_prefix('[')
        && let Some(inner) = rest.strip_suffix(']')
    {
        return inner.parse::<std::net::Ipv6Addr>().is_ok();
    }
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-._".contains(c);
    !host.is_empty() && host.chars().all(is_allowed)
}

impl TryFrom<String> for Address {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl From<Address> for String {
    fn from(address: Address) -> Self {
        address.to_string()
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.host, self.port)
    }
}

/// The contents of a join file. Whoever has them may work for the run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Join {
    /// The address that the coordinator advertises, which need not be the one that it listens on.
    pub address: Address,
    /// The secret that every call carries. It is the same for all workers.
    pub token: Secret,
    /// The one certificate to trust, in PEM; `None` if the coordinator speaks plain text.
    pub certificate: Option<String>,
    /// When the coordinator completed its range, in milliseconds since 1970. From this, workers that were out of
    /// touch at that moment learn that they are done.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub finished_at: Option<u64>,
}

/// Why a join file cannot be read. No message quotes the token.
#[derive(Debug, thiserror::Error)]
pub enum JoinError {
    /// The file cannot be opened or read. It may not be there yet.
    #[error("cannot read the join file {path:?}: {cause}")]
    Unreadable {
        /// The path of the file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The file at this path is empty or ends early. It may be in the middle of being copied.
    #[error("the join file {0:?} is empty or cut short; copy it again")]
    Torn(PathBuf),
    /// The file holds something else. The parser's own message is left out, since it could quote the token.
    #[error("{path:?} is not a join file (line {line}); use the coordinator's .work/join.json")]
    Malformed {
        /// The path of the file.
        path: PathBuf,
        /// The line at which the parser gave up, counted from 1.
        line: usize,
    },
}

impl Join {
    /// Reads the join file at `path`. It also takes a file that an editor has saved in another encoding.
    pub fn read(path: &Path) -> Result<Self, JoinError> {
        let bytes = read_bytes(path).map_err(|cause| JoinError::Unreadable {
            path: path.to_owned(),
            cause,
        })?;
        let error = match serde_json::from_str(&matoms_text::decode(&bytes)) {
            Ok(join) => return Ok(join),
            Err(error) => error,
        };
        // A file that has its length but not yet its contents reads as zeros.
        let is_all_zeros = bytes.iter().all(|&byte| byte == 0);
        if error.is_eof() || is_all_zeros {
            Err(JoinError::Torn(path.to_owned()))
        } else {
            Err(JoinError::Malformed {
                path: path.to_owned(),
                line: error.line(),
            })
        }
    }

    /// Returns the contents of the file, as the coordinator writes them.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut text = serde_json::to_string_pretty(self).expect("a join file is plain data");
        text.push('\n');
        text.into_bytes()
    }
}

/// Reads a file up to [`SIZE_LIMIT`]. NFS may remember that a file was missing after it has appeared, so if the
/// file cannot be opened, this makes NFS look again and tries once more.
fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let file = match nfs::open(path, Purpose::Read) {
        Ok(file) => file,
        Err(_) => {
            nfs::look_again(path);
            nfs::open(path, Purpose::Read)?
        }
    };
    let mut bytes = Vec::new();
    file.take(SIZE_LIMIT).read_to_end(&mut bytes)?;
    Ok(bytes)
}
