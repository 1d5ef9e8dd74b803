//! SHA-256 over a sequence of fields.

use sha2::{Digest, Sha256};

/// The digest in hex. Each field is preceded by its length, so no two sequences share their bytes.
pub(super) fn digest<F: AsRef<[u8]>>(fields: impl IntoIterator<Item = Option<F>>) -> String {
    let mut hasher = Sha256::new();
    for field in fields {
        match field {
            Some(bytes) => {
                hasher.update((bytes.as_ref().len() as u64).to_be_bytes());
                hasher.update(bytes);
            }
            None => hasher.update(u64::MAX.to_be_bytes()),
        }
    }
    hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}
