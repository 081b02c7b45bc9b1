//! The one provider of cryptography that all TLS here uses.

use std::sync::{Arc, LazyLock};

use rustls::crypto::CryptoProvider;

/// rustls's ciphers, for clients and servers alike.
#[expect(deprecated, reason = "ring builds with a C compiler alone, and in a fraction of aws-lc's time")]
pub fn crypto() -> Arc<CryptoProvider> {
    static PROVIDER: LazyLock<Arc<CryptoProvider>> = LazyLock::new(|| rustls::crypto::ring::default_provider().into());
    PROVIDER.clone()
}
