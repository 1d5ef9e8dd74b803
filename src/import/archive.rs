//! Unpacks gzip and zip archives, up to a limit, into temporary files that have no name.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;
use zip::ZipArchive;

use crate::text::{grouped, visible};
use crate::{Error, Progress, Result};

/// An archive may expand to this many bytes, or to `MOST_EXPANSION` times its size if that is more.
/// Real logs shrink to a twentieth or so, and a file that is built to fill a disk to a thousandth.
const ALWAYS_ALLOWED: u64 = 1_000_000_000;
const MOST_EXPANSION: u64 = 100;

pub(super) type Zip = ZipArchive<BufReader<File>>;

/// Unpacks one file that the user named. Archives inside it share its limit.
pub(super) struct Unpacker<'a> {
    /// Where the temporary files go.
    folder: &'a Path,
    progress: &'a Progress,
    limit: u64,
    unpacked: Cell<u64>,
}

impl<'a> Unpacker<'a> {
    pub fn new(file: &File, folder: &'a Path, progress: &'a Progress) -> Self {
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        let limit = size.saturating_mul(MOST_EXPANSION).max(ALWAYS_ALLOWED);
        Self { folder, progress, limit, unpacked: Cell::new(0) }
    }

    pub fn gunzip(&self, file: File) -> Result<File> {
        self.unpack(MultiGzDecoder::new(BufReader::new(file)))
    }

    pub fn member(&self, zip: &mut Zip, name: &str) -> Result<File> {
        self.unpack(zip.by_name(name).map_err(damaged)?)
    }

    /// The unpacked size of a member, which counts toward the limit. The size that the archive
    /// states for it may be false.
    pub fn measure(&self, zip: &mut Zip, name: &str) -> Result<u64> {
        self.copy(zip.by_name(name).map_err(damaged)?, &mut io::sink())
    }

    fn unpack(&self, packed: impl Read) -> Result<File> {
        let file = tempfile::tempfile_in(self.folder).or_else(|_| tempfile::tempfile());
        let mut file = file.map_err(no_room)?;
        self.copy(packed, &mut file)?;
        file.rewind().map_err(no_room)?;
        Ok(file)
    }

    fn copy(&self, mut packed: impl Read, out: &mut impl Write) -> Result<u64> {
        let before = self.unpacked.get();
        let mut block = vec![0; 1 << 18];
        loop {
            let length = packed.read(&mut block).map_err(damaged)?;
            if length == 0 {
                return Ok(self.unpacked.get() - before);
            }
            self.unpacked.update(|bytes| bytes + length as u64);
            if self.unpacked.get() > self.limit {
                let limit = grouped(self.limit / 1_000_000);
                return Err(Error::new(format!(
                    "the archive expands past the limit of {limit} MB"
                ))
                .help("if you trust it, unpack it yourself and import what it holds"));
            }
            out.write_all(&block[..length]).map_err(no_room)?;
            self.progress.advance(0)?;
        }
    }
}

pub(super) fn open_zip(file: &File) -> Result<Zip> {
    ZipArchive::new(BufReader::new(file.try_clone().map_err(damaged)?)).map_err(damaged)
}

/// The names of the files in an archive, without folders and without what macOS and Windows add.
pub(super) fn members(zip: &mut Zip) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for index in 0..zip.len() {
        let member = zip.by_index_raw(index).map_err(damaged)?;
        if member.encrypted() {
            return Err(Error::new("the archive has a password").help("unpack it yourself first"));
        }
        let name = member.name().map_err(damaged)?.into_owned();
        let base = name.rsplit(['/', '\\']).next().unwrap_or_default();
        let is_litter = name.starts_with("__MACOSX/")
            || base.starts_with("._")
            || ["", ".DS_Store", "Thumbs.db", "desktop.ini"].contains(&base);
        names.extend((!is_litter).then_some(name));
    }
    Ok(names)
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("the archive cannot be unpacked: {}", visible(&cause.to_string())))
        .help("it may be damaged or cut off; copy it again, or unpack it with another program")
}

fn no_room(error: io::Error) -> Error {
    Error::new(format!("cannot unpack the archive into a temporary file: {error}"))
        .help("make room on the disk that holds the log")
}
