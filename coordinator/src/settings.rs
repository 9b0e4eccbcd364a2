//! What a coordinator is asked to do, and the checks that refuse impossible settings before anything is written.

use std::io::ErrorKind;
use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};

use matoms_proto::{Address, Join};
use matoms_store::folder::{Lock, WORK, Writable, check_access};
use matoms_store::{Grid, IoContext};
use matoms_text::Label;

use crate::checks::Checks;
use crate::disk::credentials::{Credentials, write_private};
use crate::error::Error;
use crate::queue::Policy;

/// The settings of one run. Start from [`Settings::new`], and change the fields that differ.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The results folder. One that exists is resumed or extended.
    pub out: PathBuf,
    /// The range, and how much of it is stored.
    pub grid: Grid,
    /// Names this program in the ledger, beside the blocks that the coordinator computes itself.
    pub build: Label,
    /// The lease timeout and the share of audits. By default they are 30 seconds and 2%.
    pub policy: Policy,
    /// Where workers connect. By default it is a free port on loopback, which no other machine can reach.
    pub listen: Address,
    /// The address in the join file; with port 0, the port is the one that is listened on.
    pub advertise: Option<Address>,
    /// Where the live page and the metrics are served, without a password.
    pub http: Option<Address>,
    /// A file with credentials that were made ahead of time. Without it, those in the folder are used.
    pub credentials: Option<PathBuf>,
    /// A second place for the join file.
    pub join_copy: Option<PathBuf>,
    /// Speaks plain text instead of TLS. The token is still required.
    pub insecure: bool,
    /// Computes again every block that two machines have not confirmed.
    pub double_check: bool,
    /// Ends only when all of the range is proved. Only the bisymmetric family can be.
    pub prove: bool,
    /// Ends only when this share of the range, from 0 to 1, is recomputed by the plain method, which is slow and shares
    /// no code with the search.
    pub recompute: f64,
    /// The threads of a worker in the same process. No other worker is expected then, so the
    /// coordinator keeps to as many threads, and does without credentials that it cannot read.
    pub own_worker: Option<usize>,
    /// The name of that worker's machine, under which the coordinator then attests its own checks.
    pub name: Option<Label>,
}

/// Where the coordinator of a folder writes its join file.
pub fn join_path(root: &Path) -> PathBuf {
    root.join(WORK).join("join.json")
}

/// Looks an address up. If it has several, one of IPv4 is preferred.
pub fn resolve(address: &Address) -> std::io::Result<SocketAddr> {
    let candidates = address.to_string().to_socket_addrs()?;
    // `false` is less than `true`, so this is the first of IPv4 if there is one.
    match candidates.min_by_key(SocketAddr::is_ipv6) {
        Some(found) => Ok(found),
        None => Err(ErrorKind::AddrNotAvailable.into()),
    }
}

impl Settings {
    /// A coordinator on loopback, with credentials of its own.
    pub fn new(out: impl Into<PathBuf>, grid: Grid, build: Label) -> Self {
        Self {
            out: out.into(),
            grid,
            build,
            policy: Policy::default(),
            listen: Address {
                host: "127.0.0.1".into(),
                port: 0,
            },
            advertise: None,
            http: None,
            credentials: None,
            join_copy: None,
            insecure: false,
            double_check: false,
            prove: false,
            recompute: 0.0,
            own_worker: None,
            name: None,
        }
    }

    /// Why these settings cannot be met in any folder, if so.
    pub fn misuse(&self) -> Option<String> {
        let family = self.grid.span.family();
        if self.prove && self.grid.span.minima().is_none() {
            Some(format!(
                "no count is known for the family {family}, so it cannot be proved; use --double-check and --recompute"
            ))
        } else if !(0.0..=1.0).contains(&self.recompute) {
            Some("the share to recompute lies between 0 and 1".into())
        } else {
            None
        }
    }

    pub(crate) fn checks(&self) -> Checks {
        Checks {
            proves: self.prove,
            recomputes: self.recompute > 0.0,
            double_checks: self.double_check,
        }
    }

    /// Refuses what can be refused without a port or a lasting write. Returns the credentials that were given.
    pub(crate) fn inspect(&self) -> Result<Option<Credentials>, Error> {
        if let Some(cause) = self.misuse() {
            return Err(std::io::Error::new(ErrorKind::InvalidInput, cause))
                .doing("serve", &self.out)?;
        }
        // This refuses a folder whose results do not suit the range and the level.
        Writable::inspect(&self.out, self.grid)?;
        check_access(&self.out, self.grid.level)?;
        self.check_folder_of_join_copy()?;
        self.warn_of_loopback();
        match &self.credentials {
            Some(path) => Ok(Some(Credentials::read(path)?)),
            None => Ok(None),
        }
    }

    /// Fails if the copy of the join file is to go into a folder that cannot be read. The current folder is not looked
    /// at, and neither is the results folder, which may not exist yet.
    fn check_folder_of_join_copy(&self) -> Result<(), Error> {
        let Some(folder) = self.join_copy.as_deref().and_then(Path::parent) else {
            return Ok(());
        };
        if !folder.as_os_str().is_empty() && !folder.starts_with(&self.out) {
            folder.read_dir().doing("write in", folder)?;
        }
        Ok(())
    }

    /// Warns if the host name to listen on turns out to be a loopback address. That is a common trap, since Debian and
    /// Ubuntu resolve a machine's own name to 127.0.1.1.
    fn warn_of_loopback(&self) {
        let Address { host, port } = &self.listen;
        let is_numeric = host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
        if is_numeric || host == "localhost" {
            return;
        }
        let Ok(local) = resolve(&self.listen) else {
            return;
        };
        let ip = local.ip();
        if ip.is_loopback() {
            tracing::warn!(
                event = "loopback",
                address = %self.listen,
                "{host} is the loopback address {ip} here, which no other machine can reach; \
                 use --listen 0.0.0.0:{port} --advertise {host}"
            );
        }
    }

    /// A dry run, which starts nothing. It refuses what a start would refuse, as far as that shows without taking the
    /// ports and the folder.
    pub fn rehearse(&self) -> Result<(), Error> {
        let given_credentials = self.inspect()?;
        if given_credentials.is_none() {
            Credentials::check_readable(&self.own_credentials())?;
        }
        if Lock::is_held(&self.out) {
            return Err(matoms_store::Error::Locked(self.out.clone()).into());
        }
        Ok(())
    }

    /// Where the folder keeps its own credentials.
    pub(crate) fn own_credentials(&self) -> PathBuf {
        self.out.join(WORK).join("credentials.json")
    }

    /// The file of the credentials that were given, or else of the folder's own.
    pub(crate) fn credentials_path(&self) -> PathBuf {
        match &self.credentials {
            Some(given) => given.clone(),
            None => self.own_credentials(),
        }
    }

    /// Writes the join file into the folder, and its copy if one is wanted.
    pub(crate) fn write_join_files(&self, join: &Join) -> Result<(), Error> {
        let bytes = join.to_bytes();
        write_private(&join_path(&self.out), &bytes)?;
        if let Some(copy) = &self.join_copy {
            write_private(copy, &bytes)?;
        }
        Ok(())
    }
}
