//! Detects a file's character encoding, and decodes it. Invalid bytes are an error, never replaced.
//!
//! A byte-order mark decides first, then the pattern of NULs that UTF-16 has, then valid UTF-8. Any
//! other file is in a legacy code page, which can only be guessed: `Jos\xe9` is probably `José` in
//! windows-1252. Callers tell the user about a guess.

use std::fmt;
use std::io::{self, BufRead, BufReader, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Error, Result};
use crate::text::visible;

const BLOCK: usize = 1 << 16;
/// A code page is guessed from at most this many bytes of the lines that are not ASCII.
const SAMPLE: usize = 1 << 20;

/// A character encoding, and how it was determined.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Encoding {
    codec: &'static encoding_rs::Encoding,
    basis: Basis,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Basis {
    ByteOrderMark,
    Content,
    Guess,
    Given,
}

/// A file's text, without its byte-order mark. Line endings are as they were.
#[derive(Debug)]
pub(crate) struct Decoded {
    pub text: String,
    pub encoding: Encoding,
}

/// Decodes a small file. The caller adds the file's name to an error.
pub(crate) fn text(bytes: &[u8]) -> Result<Decoded> {
    let encoding = Encoding::detect(bytes)?;
    let mut text = String::new();
    encoding.reader(bytes).read_to_string(&mut text).map_err(read_error)?;
    Ok(Decoded { text, encoding })
}

/// The error behind a failed read from a [`Reader`].
pub(crate) fn read_error(error: io::Error) -> Error {
    error.downcast().unwrap_or_else(|error| Error::new(format!("cannot be read: {error}")))
}

impl Encoding {
    /// The encoding that a user names, such as `utf-16le`, `latin1` or `cp1250`.
    pub fn named(label: &str) -> Result<Self> {
        let find = |label: &str| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        let codec = find(label).or_else(|| find(&label.replace(['-', '_'], ""))).ok_or_else(|| {
            Error::new(format!("`{}` is not a known encoding", visible(label))).help(
                "use a name such as utf-8, utf-16le, windows-1252, iso-8859-2, macintosh or shift_jis",
            )
        })?;
        Ok(Self { codec, basis: Basis::Given })
    }

    /// Reads all of `input` unless its first bytes tell, since the only accent in a file may be on
    /// its last line.
    pub fn detect(mut input: impl Read) -> Result<Self> {
        let mut head = Vec::new();
        input.by_ref().take(4096).read_to_end(&mut head).map_err(read_error)?;
        if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
            return Err(Error::new("the file is in UTF-32, which is not read").help(RESAVE));
        }
        if let Some((codec, _)) = encoding_rs::Encoding::for_bom(&head) {
            return Ok(Self { codec, basis: Basis::ByteOrderMark });
        }
        if let Some(codec) = unmarked_utf16(&head) {
            return Ok(Self { codec, basis: Basis::Content });
        }
        if head.iter().filter(|&&byte| byte == 0).count() * 20 > head.len() {
            return Err(Error::new("this is not a text file: it is full of NUL bytes"));
        }
        utf8_or_code_page(head.chain(input)).map_err(read_error)
    }

    /// Whether this is only the likeliest of the legacy code pages, which a user should be told.
    pub fn is_guess(self) -> bool {
        self.basis == Basis::Guess
    }

    /// `input` as UTF-8. A byte-order mark is dropped, and overrules this encoding.
    pub fn reader<R: Read>(self, input: R) -> Reader<R> {
        Reader {
            input: BufReader::with_capacity(BLOCK, input),
            decoder: self.codec.new_decoder(),
            output: Vec::new(),
            taken: 0,
            line: 1,
            state: State::Reading,
        }
    }
}

/// "UTF-16LE with a byte-order mark", "windows-1252 (a guess)".
impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let basis = match self.basis {
            Basis::ByteOrderMark => " with a byte-order mark",
            Basis::Guess => " (a guess)",
            Basis::Content | Basis::Given => "",
        };
        write!(f, "{}{basis}", self.codec.name())
    }
}

const RESAVE: &str = "save the file again as UTF-8";

/// Separators, digits and line ends are ASCII in any language, so in UTF-16 NULs are common and
/// fall on one side of their pair.
fn unmarked_utf16(head: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let pairs = head.as_chunks::<2>().0;
    let nuls = |side: usize| pairs.iter().filter(|pair| pair[side] == 0).count();
    let marks = |side: usize| nuls(side) * 8 > pairs.len() && nuls(side) > nuls(1 - side) * 8;
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(side, _)| marks(side)).map(|(_, it)| it)
}

fn utf8_or_code_page(input: impl Read) -> io::Result<Encoding> {
    let mut input = BufReader::with_capacity(BLOCK, input);
    let mut valid = 0;
    let mut invalid = 0;
    let mut block = Vec::new();
    let mut sample = Vec::new();
    loop {
        block.clear();
        input.by_ref().take(BLOCK as u64).read_to_end(&mut block)?;
        // Ending on a whole line keeps a character's bytes together.
        input.by_ref().take(BLOCK as u64).read_until(b'\n', &mut block)?;
        if block.is_empty() {
            break;
        }
        if block.is_ascii() {
            continue;
        }
        for chunk in block.utf8_chunks() {
            valid += chunk.valid().bytes().filter(|&byte| byte >= 0xc0).count();
            invalid += usize::from(!chunk.invalid().is_empty());
        }
        if sample.len() < SAMPLE {
            let lines = block.split_inclusive(|&byte| byte == b'\n');
            sample.extend(lines.filter(|line| !line.is_ascii()).flatten());
        }
    }
    // Damaged UTF-8 stays UTF-8, so that reading stops at the damage: as a code page, every valid
    // accent in it would be garbled.
    if invalid <= valid {
        return Ok(Encoding { codec: UTF_8, basis: Basis::Content });
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, true);
    Ok(Encoding { codec: detector.guess(None, Utf8Detection::Deny), basis: Basis::Guess })
}

/// Yields valid UTF-8. Pass its errors through [`read_error`].
pub(crate) struct Reader<R> {
    input: BufReader<R>,
    decoder: Decoder,
    output: Vec<u8>,
    taken: usize,
    /// The line on which `output` ends.
    line: usize,
    state: State,
}

enum State {
    Reading,
    Ended,
    Malformed,
}

impl<R: Read> Reader<R> {
    fn decode_block(&mut self) -> io::Result<()> {
        let bytes = self.input.fill_buf()?;
        let last = bytes.is_empty();
        self.output.resize(BLOCK, 0);
        let (result, read, written) =
            self.decoder.decode_to_utf8_without_replacement(bytes, &mut self.output, last);
        self.input.consume(read);
        self.output.truncate(written);
        self.taken = 0;
        self.line += self.output.iter().filter(|&&byte| byte == b'\n').count();
        self.state = match result {
            DecoderResult::Malformed(..) => State::Malformed,
            DecoderResult::InputEmpty if last => State::Ended,
            _ => State::Reading,
        };
        Ok(())
    }

    fn malformed(&self) -> io::Error {
        let line = self.line;
        let name = self.decoder.encoding().name();
        let error = Error::new(format!("line {line} has bytes that are not valid {name}")).help(
            format!("the file is damaged or mixes encodings; correct that line, or {RESAVE}"),
        );
        io::Error::new(io::ErrorKind::InvalidData, error)
    }
}

impl<R: Read> BufRead for Reader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.taken == self.output.len() {
            match self.state {
                State::Reading => self.decode_block()?,
                State::Ended => break,
                State::Malformed => return Err(self.malformed()),
            }
        }
        Ok(&self.output[self.taken..])
    }

    fn consume(&mut self, amount: usize) {
        self.taken += amount;
    }
}

impl<R: Read> Read for Reader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let amount = self.fill_buf()?.read(buffer)?;
        self.consume(amount);
        Ok(amount)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "name;city\r\nJosé Müller;Besançon\r\n";

    fn check(bytes: &[u8], expected: &str, found: &str) {
        let decoded = text(bytes).unwrap();
        assert_eq!((&*decoded.text, &*decoded.encoding.to_string()), (expected, found));
    }

    fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(order).collect()
    }

    #[test]
    fn finds_unicode_with_and_without_a_mark() {
        let marked = format!("\u{feff}{TEXT}");
        check(b"", "", "UTF-8");
        check(TEXT.as_bytes(), TEXT, "UTF-8");
        check(marked.as_bytes(), TEXT, "UTF-8 with a byte-order mark");
        check(&utf16(&marked, u16::to_le_bytes), TEXT, "UTF-16LE with a byte-order mark");
        check(&utf16(TEXT, u16::to_le_bytes), TEXT, "UTF-16LE");
        check(&utf16(TEXT, u16::to_be_bytes), TEXT, "UTF-16BE");
    }

    #[test]
    fn guesses_a_code_page_from_the_last_line() {
        let long = "a;b\n".repeat(100_000) + TEXT;
        check(&encoding_rs::WINDOWS_1252.encode(&long).0, &long, "windows-1252 (a guess)");
        let russian = "имя;город\nИванов;Москва\n";
        check(&encoding_rs::WINDOWS_1251.encode(russian).0, russian, "windows-1251 (a guess)");
    }

    #[test]
    fn damage_is_refused_with_its_line() {
        let error = text(&[TEXT.as_bytes(), b"Zo\xeb;Gent"].concat()).unwrap_err().to_string();
        assert!(error.contains("line 3 has bytes that are not valid UTF-8"), "{error}");
        assert!(text(&utf16(TEXT, u16::to_le_bytes)[..21]).is_err());
        assert!(text(&[0; 64]).unwrap_err().to_string().contains("not a text file"));
    }
}
