//! A cell's certificates: one authority, and a certificate with its key for each process.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rcgen::ExtendedKeyUsagePurpose::{ClientAuth, ServerAuth};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair, KeyUsagePurpose};
use tactus_model::cell::Cell;
use tokio_rustls::rustls::client::WebPkiServerVerifier;
use tokio_rustls::rustls::client::danger::ServerCertVerifier;
use tokio_rustls::rustls::crypto::ring;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::version::TLS13;
use tokio_rustls::rustls::{ClientConfig, RootCertStore, ServerConfig};
use tokio_rustls::{TlsAcceptor, TlsConnector};

use crate::error::Error;
use crate::site::Site;
use crate::store::file_name;

const PUBLIC: u32 = 0o644;
const PRIVATE: u32 = 0o600;

/// The files that one process needs.
struct Credentials {
    authority: PathBuf,
    certificate: PathBuf,
    key: PathBuf,
}

/// How a process proves itself to the others, and checks them. It trusts the cell's authority alone.
pub(super) struct Identity {
    pub connector: TlsConnector,
    pub acceptor: TlsAcceptor,
}

impl Credentials {
    fn of(cell: &Cell, site: Site) -> Self {
        let name = match site {
            Site::Node(node) => format!("node-{}", file_name(&cell[node].name)),
            Site::Orchestrator => "orchestrator".into(),
        };
        let file = |name: &str, suffix| Path::new(&cell.certificates).join(format!("{name}.{suffix}"));
        Self { authority: file("authority", "pem"), certificate: file(&name, "pem"), key: file(&name, "key") }
    }
}

impl Identity {
    pub fn load(cell: &Cell, site: Site) -> Result<Self, Error> {
        let files = Credentials::of(cell, site);
        let mut roots = RootCertStore::empty();
        roots.add(read(&files.authority)?).map_err(|cause| Error::store(&files.authority, cause))?;
        let (certificate, key) = (read(&files.certificate)?, read(&files.key)?);
        let metadata = fs::metadata(&files.key).map_err(|cause| Error::store(&files.key, cause))?;
        if metadata.permissions().mode() & 0o077 != 0 {
            return Err(Error::store(&files.key, "it is open to others than its owner; use `chmod 600`"));
        }
        Self::new(Arc::new(roots), certificate, key, host(cell, site))
            .map_err(|cause| Error::store(&files.certificate, cause))
    }

    fn new(
        roots: Arc<RootCertStore>,
        certificate: CertificateDer<'static>,
        key: PrivateKeyDer<'static>,
        host: Option<&str>,
    ) -> Result<Self, Box<dyn std::error::Error>> {
        #[expect(
            deprecated,
            reason = "ring lacks post-quantum algorithms, but builds with a C compiler alone"
        )]
        let provider = || Arc::new(ring::default_provider());
        let servers = WebPkiServerVerifier::builder_with_provider(Arc::clone(&roots), provider()).build()?;
        let clients = WebPkiClientVerifier::builder_with_provider(roots, provider()).build()?;
        if let Some(host) = host {
            // Otherwise the node would start, and the others would refuse it out of its sight.
            servers.verify_server_cert(
                &certificate,
                &[],
                &ServerName::try_from(host)?,
                &[],
                UnixTime::now(),
            )?;
        }
        let client = ClientConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&TLS13])?
            .with_webpki_verifier(servers)
            .with_client_auth_cert(vec![certificate.clone()], key.clone_key())?;
        let server = ServerConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&TLS13])?
            .with_client_cert_verifier(clients)
            .with_single_cert(vec![certificate], key)?;
        Ok(Self { connector: Arc::new(client).into(), acceptor: Arc::new(server).into() })
    }
}

fn read<T: PemObject>(path: &Path) -> Result<T, Error> {
    let bytes = fs::read(path).map_err(|cause| match cause.kind() {
        io::ErrorKind::NotFound => Error::store(path, "it is missing; `tactus certificates` makes it"),
        _ => Error::store(path, cause),
    })?;
    T::from_pem_slice(&bytes)
        .map_err(|cause| Error::store(path, format!("it is not the PEM file of its name: {cause}")))
}

fn host(cell: &Cell, site: Site) -> Option<&str> {
    match site {
        Site::Node(node) => cell[node].address().map(|(host, _)| host),
        Site::Orchestrator => None,
    }
}

/// Makes a new authority and a certificate for every process in the cell's folder for them, and returns
/// the files. It replaces none. The authority's key is not kept, so nobody can add a certificate later.
pub fn make_certificates(cell: &Cell) -> Result<Vec<PathBuf>, Error> {
    if cell.nodes.iter().any(|node| node.listen.is_none()) {
        return Err(Error::NoPlacement);
    }
    let folder = Path::new(&cell.certificates);
    let files = issue(cell).map_err(|cause| Error::store(folder, cause))?;
    if let Some((path, ..)) = files.iter().find(|(path, ..)| path.symlink_metadata().is_ok()) {
        return Err(Error::store(path, "it exists already; remove the old certificates to make new ones"));
    }
    fs::create_dir_all(folder).map_err(|cause| Error::store(folder, cause))?;
    let write = |(path, mode, text): (PathBuf, u32, String)| {
        let file = File::options().write(true).create_new(true).mode(mode).open(&path);
        file.and_then(|mut file| file.write_all(text.as_bytes()).and_then(|()| file.sync_all()))
            .map_err(|cause| Error::store(&path, cause))?;
        Ok(path)
    };
    files.into_iter().map(write).collect()
}

/// Each file with its mode and its text. None expires: a machine must not stop for a date or a wrong clock.
fn issue(cell: &Cell) -> Result<Vec<(PathBuf, u32, String)>, rcgen::Error> {
    let mut authority = CertificateParams::default();
    authority.distinguished_name.push(DnType::CommonName, format!("Tactus cell {}", cell.name));
    authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    authority.key_usages = vec![KeyUsagePurpose::KeyCertSign];
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate()?)?;
    let mut files = vec![(Credentials::of(cell, Site::Orchestrator).authority, PUBLIC, authority.pem())];
    for site in Site::all(cell) {
        let host = host(cell, site).map(String::from);
        let purposes = if host.is_some() { vec![ClientAuth, ServerAuth] } else { vec![ClientAuth] };
        let mut holder = CertificateParams::new(Vec::from_iter(host))?;
        holder.distinguished_name.push(DnType::CommonName, site.describe(cell));
        holder.extended_key_usages = purposes;
        holder.use_authority_key_identifier_extension = true;
        let (key, paths) = (KeyPair::generate()?, Credentials::of(cell, site));
        files.push((paths.certificate, PUBLIC, holder.signed_by(&key, &authority)?.pem()));
        files.push((paths.key, PRIVATE, key.serialize_pem()));
    }
    Ok(files)
}
