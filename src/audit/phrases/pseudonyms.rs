//! Keyed codes that stand for the values of the log.
//!
//! A code is the start of the value's HMAC-SHA-256 under a secret key. With one key a value always
//! gets the same code, so a reader can see that two cases concern one person. Without the key, a
//! code cannot be matched to a guess, as a plain hash of a staff id could be.
//!
//! Nothing says which arguments hold people, and a document's number or an address identifies one
//! just as well. So every value is coded, apart from those that are known to be harmless.

use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use crate::logic::{Term, Value};
use crate::policy::{Policy, TermUses};
use crate::private_files::Readers;
use crate::text::{did_you_mean, shown, visible};
use crate::{Error, Result};

/// Crockford's base 32, which has no letters that look like digits.
const ALPHABET: &[u8; 32] = b"0123456789ABCDEFGHJKMNPQRSTVWXYZ";
/// With 60 bits, the chance that any two of ten million values share a code is 1 in 20,000.
const CODE_LENGTH: usize = 12;
const SHORTEST_KEY: usize = 16;

/// The secret that codes are made with.
pub(crate) struct Key(Hmac<Sha256>);

pub(crate) struct Pseudonyms {
    key: Key,
    /// The words that the built-in packs test for, such as `treatment`. They name nobody.
    pack_words: HashSet<String>,
    /// The arguments whose values the user has asked to keep.
    kept_arguments: Vec<String>,
    /// Each code that was given out, and what it stands for.
    issued: Mutex<BTreeMap<String, String>>,
}

impl Key {
    /// Reads the key, after making a random one if there is no such file. Says whether it did.
    pub fn open(path: &Path) -> Result<(Self, bool)> {
        let fault = |what: &str, why: &dyn std::fmt::Display| {
            Error::new(format!("cannot {what} the key {}: {why}", shown(path)))
                .help("name another file with --key")
        };
        let is_new = match create_key(path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => false,
            // A folder that cannot be written to may still hold a key.
            Err(_) if path.exists() => false,
            Err(error) => return Err(fault("make", &error)),
            Ok(()) => true,
        };
        let bytes = fs::read(path).map_err(|error| fault("read", &error))?;
        let secret = bytes.trim_ascii();
        if secret.len() < SHORTEST_KEY {
            return Err(fault("use", &format_args!("it has fewer than {SHORTEST_KEY} characters")));
        }
        let key = Hmac::new_from_slice(secret).map_err(|error| fault("use", &error))?;
        Ok((Self(key), is_new))
    }
}

fn create_key(path: &Path) -> std::io::Result<()> {
    let mut secret = [0; 32];
    getrandom::fill(&mut secret).map_err(|error| std::io::Error::other(error.to_string()))?;
    let mut file = Readers::Owner.create_new(path)?;
    let hex: String = secret.iter().map(|byte| format!("{byte:02x}")).collect();
    writeln!(file, "{hex}").and_then(|()| file.sync_all()).inspect_err(|_| {
        // Half a key must not be used by the next run.
        let _ = fs::remove_file(path);
    })
}

impl Pseudonyms {
    pub(in crate::audit) fn new(
        key: Key,
        policy: &Policy,
        kept_arguments: &[String],
    ) -> Result<Self> {
        let predicates = policy.vocabulary.iter().flat_map(|(_, predicate)| &predicate.args);
        let arguments: Vec<&str> = predicates.map(|arg| arg.name.as_str()).collect();
        if let Some(unknown) = kept_arguments.iter().find(|it| !arguments.contains(&it.as_str())) {
            let error =
                Error::new(format!("--keep: no predicate has an argument `{}`", visible(unknown)));
            let help = did_you_mean(unknown, arguments.iter().copied());
            return Err(error
                .help(help.unwrap_or_else(|| "use a name from a predicate's `args`".to_owned())));
        }
        let mut pack_words = HashSet::new();
        for uses in policy.rules.iter().filter(|rule| rule.is_built_in).map(TermUses::of) {
            let arguments = uses.arguments.iter().map(|(_, term)| term);
            for term in arguments.chain(uses.equalities.iter().map(|(_, term)| term)) {
                if let Term::Const(Value::Text(word)) = term {
                    pack_words.insert(word.clone());
                }
            }
        }
        Ok(Self {
            key,
            pack_words,
            kept_arguments: kept_arguments.to_vec(),
            issued: Mutex::default(),
        })
    }

    /// The code for a value of the argument or variable called `argument`. `None` if it may be shown.
    pub fn of_value(&self, argument: &str, value: &Value) -> Option<String> {
        let is_pack_word = matches!(value, Value::Text(text) if self.pack_words.contains(text));
        let is_kept = is_pack_word || self.kept_arguments.iter().any(|kept| kept == argument);
        (!is_kept).then(|| self.code(&value.plain()))
    }

    /// "ID-7K3F9Q2MXA4B"
    pub fn code(&self, text: &str) -> String {
        let digest = self.key.0.clone().chain_update(text).finalize().into_bytes();
        let letters = digest
            .iter()
            .take(CODE_LENGTH)
            .map(|&byte| char::from(ALPHABET[usize::from(byte % 32)]));
        let code: String = "ID-".chars().chain(letters).collect();
        let mut issued = self.issued.lock().unwrap_or_else(PoisonError::into_inner);
        issued.entry(code.clone()).or_insert_with(|| text.to_owned());
        code
    }

    /// Each code that was given out, and what it stands for.
    pub fn issued(&self) -> BTreeMap<String, String> {
        self.issued.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
