//! The only code that uses the network.

use std::io::{Read, Write};
use std::time::Duration;

use ureq::tls::TlsConfig;

use crate::context::Context;
use crate::error::{Error, Result};

const PATIENCE: Duration = Duration::from_secs(20);
const PIECE_BYTES: usize = 1 << 16;
const CURE: &str = "Try again, or get the file another way and install it from there";

pub(super) fn is_address(text: &str) -> bool {
    text.split_once("://").is_some_and(|(scheme, _)| ["http", "https"].contains(&scheme.to_ascii_lowercase().as_str()))
}

/// Writes what is at `address` to `out`, and gives up on a server that sends more than `most_bytes`.
pub(super) fn download(address: &str, most_bytes: u64, out: &mut dyn Write, context: &Context) -> Result<()> {
    let failure = |cause: String| Error::input(cause, CURE).in_file(address);
    #[expect(deprecated, reason = "it lacks post-quantum ciphers, and what we fetch is public and has a checksum")]
    let tls = TlsConfig::builder().unversioned_rustls_crypto_provider(rustls::crypto::ring::default_provider().into());
    let agent = ureq::Agent::config_builder()
        .tls_config(tls.build())
        .user_agent(concat!("fascicle/", env!("CARGO_PKG_VERSION")))
        .timeout_resolve(Some(PATIENCE))
        .timeout_connect(Some(PATIENCE))
        .timeout_per_read(Some(PATIENCE))
        .build()
        .new_agent();
    context.progress(0.0)?;
    let response = agent.get(address).call().map_err(|error| {
        failure(match error {
            ureq::Error::StatusCode(status) => format!("the server answered with status {status}"),
            error => format!("the server could not be reached ({error})"),
        })
    })?;
    let expected = response.body().content_length().unwrap_or(most_bytes).max(1);
    let (mut body, mut piece, mut received) = (response.into_body().into_reader(), vec![0; PIECE_BYTES], 0);
    loop {
        let read = body.read(&mut piece);
        context.progress(received as f64 / expected as f64)?;
        let size = read.map_err(|error| failure(format!("the download broke off after {received} bytes ({error})")))?;
        if size == 0 {
            return Ok(());
        }
        received += size as u64;
        if received > most_bytes {
            return Err(failure(format!("the server sent more than {most_bytes} bytes, too many for this file")));
        }
        out.write_all(&piece[..size])?;
    }
}
