//! The hash behind ids and stored files.

/// FNV-1a, which stays the same from release to release as the standard library's hasher need not.
pub fn fingerprint(bytes: impl IntoIterator<Item = u8>) -> String {
    let hash = bytes
        .into_iter()
        .fold(0xCBF2_9CE4_8422_2325_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3));
    format!("{:016x}", hash.rotate_left(24))
}
