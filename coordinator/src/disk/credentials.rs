//! The secrets with which a coordinator and its workers recognise each other.
//!
//! A worker sends the token with every call. The coordinator shows a self-signed certificate, which is the only one
//! that a worker trusts. Both are kept in a file, so that a join file stays valid when the coordinator is restarted.

use std::io::ErrorKind;
use std::path::Path;

use matoms_proto::{Address, Join, SERVER_NAME, Secret};
use matoms_store::IoContext;
use matoms_store::folder::Draft;
use matoms_store::folder::nfs::{self, Purpose};
use serde::{Deserialize, Serialize};

use crate::error::Error;

/// A token from a file must have at least this many bytes, so that it cannot be guessed. A generated one has 64.
const SHORTEST_TOKEN: usize = 16;

/// The token, the certificate and its private key. Only the coordinator has this; workers get a [`Join`], which lacks
/// the key.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Credentials {
    pub(crate) token: Secret,
    pub(crate) certificate: String,
    pub(crate) key: Secret,
}

/// Writes a file that only its owner can read.
pub fn write_private(path: &Path, bytes: &[u8]) -> matoms_store::Result<()> {
    let folder = match path.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    };
    Draft::private(folder)?.commit_bytes(bytes, path)
}

impl Credentials {
    /// A token of 256 random bits, and a self-signed certificate that does not expire.
    pub fn generate() -> Self {
        let generated = rcgen::generate_simple_self_signed([SERVER_NAME.to_owned()])
            .expect("the system has random numbers");
        let token = Secret(hex::encode(rand::random::<[u8; 32]>()));
        Self {
            token,
            certificate: generated.cert.pem(),
            key: Secret(generated.signing_key.serialize_pem()),
        }
    }

    /// Reads credentials from a file. It fails unless that has a usable token and key, and a certificate. Whether the
    /// certificate is usable shows only when a server is built with it.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let bytes = nfs::read(path).doing("read", path)?;
        match serde_json::from_str::<Self>(&matoms_text::decode(&bytes)) {
            Ok(credentials) if credentials.are_usable() => Ok(credentials),
            _ => Err(Error::Credentials(path.to_owned())),
        }
    }

    fn are_usable(&self) -> bool {
        let token = &self.token.0;
        // The token travels in a header, which takes only printable ASCII.
        let is_printable = token.bytes().all(|byte| (b' '..=b'~').contains(&byte));
        token.len() >= SHORTEST_TOKEN
            && is_printable
            && rcgen::KeyPair::from_pem(&self.key.0).is_ok()
    }

    /// Writes the credentials to a file that only its owner can read.
    pub fn write(&self, path: &Path) -> matoms_store::Result<()> {
        let json = serde_json::to_vec_pretty(self).expect("credentials are plain data");
        write_private(path, &json)
    }

    /// Fails if this user may not read the file at `path`. Any other trouble, such as a missing file, passes.
    pub(crate) fn check_readable(path: &Path) -> Result<(), Error> {
        if let Err(cause) = nfs::open(path, Purpose::Read)
            && cause.kind() == ErrorKind::PermissionDenied
        {
            let remedy = "they are another user's secret. Make your own with `matoms credentials DIR`, and pass \
                          --credentials DIR/credentials.json";
            let refusal = std::io::Error::new(ErrorKind::PermissionDenied, remedy);
            return Ok(Err(refusal).doing("read the credentials", path)?);
        }
        Ok(())
    }

    /// Reads the credentials of an earlier start. If the file is missing or damaged, it makes new ones and writes them
    /// there.
    pub(crate) fn read_or_create(path: &Path) -> Result<Self, Error> {
        match Self::read(path) {
            Ok(credentials) => return Ok(credentials),
            // This is the first start.
            Err(Error::Results(matoms_store::Error::Io { cause, .. }))
                if cause.kind() == ErrorKind::NotFound => {}
            Err(Error::Credentials(_)) => {
                tracing::warn!(
                    event = "damaged",
                    path = %path.display(),
                    "{path:?} is damaged, so there are new credentials; copy the join file again"
                );
            }
            Err(error) => return Err(error),
        }
        let credentials = Self::generate();
        credentials.write(path)?;
        Ok(credentials)
    }

    /// The join file for a coordinator at `address`. An `insecure` one has no certificate.
    pub fn join(&self, address: Address, insecure: bool) -> Join {
        let certificate = if insecure {
            None
        } else {
            Some(self.certificate.clone())
        };
        Join {
            address,
            token: self.token.clone(),
            certificate,
            finished_at: None,
        }
    }
}
