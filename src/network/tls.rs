//! Whom to trust, and our own certificate. Nothing turns the check off.

use std::path::Path;
use std::sync::Arc;

use anyhow::ensure;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore};

use super::credentials::Credentials;
use crate::formats::{InputError, read_text};

const REMEDY: &str = "Give a PEM file, which has a line that starts with -----BEGIN";

pub fn config(credentials: &Credentials) -> anyhow::Result<Arc<ClientConfig>> {
    let mut roots = RootCertStore::empty();
    match &credentials.ca_file {
        Some(path) => certificates(path)?
            .into_iter()
            .try_for_each(|certificate| {
                roots.add(certificate).map_err(|error| {
                    InputError::new(
                        path,
                        format!("a certificate cannot be used: {error}"),
                        REMEDY,
                    )
                })
            })?,
        None => {
            roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        }
    }
    ensure!(
        !roots.is_empty(),
        "this computer trusts no certificate authority. Name the site's with --ca-file"
    );
    #[allow(
        deprecated,
        reason = "ring has no post-quantum key exchange, but the other provider takes minutes to build"
    )]
    let provider = rustls::crypto::ring::default_provider();
    let builder = ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots);
    let Some((certificate, key)) = credentials
        .cert_file
        .as_ref()
        .zip(credentials.key_file.as_ref())
    else {
        return Ok(builder.with_no_client_auth().into());
    };
    let private = PrivateKeyDer::from_pem_slice(read_text(key)?.as_bytes()).map_err(|_| {
        InputError::new(
            key,
            "it holds no private key that is free of a passphrase",
            REMEDY,
        )
    })?;
    let config = builder
        .with_client_auth_cert(certificates(certificate)?, private)
        .map_err(|error| {
            InputError::new(
                key,
                format!(
                    "the key cannot be used with {}: {error}",
                    certificate.display()
                ),
                "Give the key that the certificate was made for",
            )
        })?;
    Ok(config.into())
}

/// The same trust, in the form that the HTTP client takes.
pub fn https_config(credentials: &Credentials) -> anyhow::Result<ureq::tls::TlsConfig> {
    use ureq::tls::{Certificate, ClientCert, PrivateKey, RootCerts, TlsConfig};
    let provider = Arc::clone(config(credentials)?.crypto_provider());
    let converted = |own: Vec<CertificateDer<'_>>| {
        Vec::from_iter(own.iter().map(|der| Certificate::from_der(der).to_owned()))
    };
    let roots = match &credentials.ca_file {
        Some(path) => certificates(path)?,
        None => rustls_native_certs::load_native_certs().certs,
    };
    let own = match (&credentials.cert_file, &credentials.key_file) {
        (Some(certificate), Some(key)) => Some(ClientCert::new_with_certs(
            &converted(certificates(certificate)?),
            PrivateKey::from_pem(read_text(key)?.as_bytes())?,
        )),
        _ => None,
    };
    let builder = TlsConfig::builder().unversioned_rustls_crypto_provider(provider);
    Ok(builder
        .root_certs(RootCerts::new_with_certs(&converted(roots)))
        .client_cert(own)
        .build())
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, InputError> {
    let found =
        CertificateDer::pem_slice_iter(read_text(path)?.as_bytes()).collect::<Result<Vec<_>, _>>();
    found
        .ok()
        .filter(|found| !found.is_empty())
        .ok_or_else(|| InputError::new(path, "it holds no readable certificate", REMEDY))
}
