//! A small layer over `quick-xml`, for ATNA messages and ODS workbooks.

use std::io::{self, BufRead, Read};

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::MAX_RECORD_BYTES;
use crate::text::visible;
use crate::{Error, Result};

pub(super) enum Node {
    Open(Element),
    /// With the element's name.
    Close(String),
    Text(String),
}

/// An opening tag. Names are without their namespace prefix.
pub(super) struct Element {
    pub name: String,
    pub attributes: Vec<(String, String)>,
}

impl Element {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|it| it.0 == name).map(|it| it.1.as_str())
    }

    fn of(tag: &BytesStart<'_>) -> quick_xml::Result<Self> {
        let mut attributes = Vec::new();
        for attribute in tag.attributes() {
            let attribute = attribute?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
            attributes.push((attribute.key.local_name().as_ref().to_owned(), value.into_owned()));
        }
        Ok(Self { name: tag.local_name().as_ref().to_owned(), attributes })
    }
}

/// It does not check that tags are balanced, so it can start and stop anywhere in a document.
pub(super) struct XmlReader<R> {
    reader: Reader<io::Take<R>>,
    buffer: Vec<u8>,
}

impl<R: BufRead> XmlReader<R> {
    pub fn new(input: R) -> Self {
        let mut reader = Reader::from_reader(Read::take(input, 0));
        let config = reader.config_mut();
        config.expand_empty_elements = true;
        config.check_end_names = false;
        config.allow_unmatched_ends = true;
        config.allow_dangling_amp = true;
        Self { reader, buffer: Vec::new() }
    }

    /// How many bytes have been read.
    pub fn position(&self) -> u64 {
        self.reader.buffer_position()
    }

    pub fn next_node(&mut self) -> Result<Option<Node>> {
        loop {
            self.buffer.clear();
            self.reader.get_mut().set_limit(MAX_RECORD_BYTES as u64);
            let event = self.reader.read_event_into(&mut self.buffer);
            if self.reader.get_ref().limit() == 0 {
                let limit = MAX_RECORD_BYTES >> 20;
                return Err(Error::new(format!("a tag or text is over the limit of {limit} MiB")));
            }
            let position = self.reader.buffer_position();
            let invalid = |cause: &dyn std::fmt::Display| {
                let cause = cause.to_string();
                Error::new(format!(
                    "the XML is not valid near byte {position}: {}",
                    visible(&cause)
                ))
            };
            return Ok(Some(match event.map_err(|error| invalid(&error))? {
                Event::Start(tag) => Node::Open(Element::of(&tag).map_err(|it| invalid(&it))?),
                Event::End(tag) => Node::Close(tag.local_name().as_ref().to_owned()),
                Event::Text(text) => Node::Text(text.xml10_content().into_owned()),
                Event::CData(text) => Node::Text(text.xml10_content().into_owned()),
                Event::GeneralRef(name) => {
                    // An entity that the document defines itself is kept as written, never expanded.
                    let written = format!("&{};", name.xml10_content());
                    let text = quick_xml::escape::unescape(&written).map(String::from);
                    Node::Text(text.unwrap_or(written))
                }
                Event::Eof => return Ok(None),
                _ => continue,
            }));
        }
    }
}
