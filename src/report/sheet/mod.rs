//! The sheet of questions that goes out to a colleague and comes back filled in.

pub(crate) mod id;
pub(crate) mod read;
pub(crate) mod repair_ids;
pub(crate) mod write;
