//! Terms whose leaves are text, as cells and question ids spell them.

use super::excerpt;
use crate::logic::Value;

const QUOTES: [char; 2] = ['\'', '"'];

impl Value {
    /// How many levels of parentheses a `term` cell may have.
    pub(crate) const MAX_CELL_DEPTH: usize = 64;

    /// A `term` cell: the inverse of [`Value::plain`].
    ///
    /// Text without a parenthesis is one leaf, exactly as it is unless quotes enclose it.
    pub(crate) fn parse_term(text: &str) -> Result<Self, String> {
        let structured = text.contains(['(', ')']);
        if !structured && !text.trim_start().starts_with(QUOTES) {
            return Ok(Self::Text(text.to_owned()));
        }
        let mut reader = Reader::new(text, Self::MAX_CELL_DEPTH);
        let term = reader.term().and_then(|term| match reader.rest() {
            "" => Ok(term),
            rest => Err(format!("{} follows the end of the term", excerpt(rest))),
        });
        if structured { term } else { Ok(term.unwrap_or_else(|_| Self::Text(text.to_owned()))) }
    }
}

/// A cursor over text. Spaces around leaves and punctuation mean nothing.
pub(super) struct Reader<'a> {
    rest: &'a str,
    depth: usize,
    max_depth: usize,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str, max_depth: usize) -> Self {
        Self { rest: text, depth: 0, max_depth }
    }

    /// What has not been read.
    pub fn rest(&self) -> &'a str {
        self.rest.trim()
    }

    pub fn term(&mut self) -> Result<Value, String> {
        self.rest = self.rest.trim_start();
        if let Some(quote) = self.rest.chars().next().filter(|c| QUOTES.contains(c)) {
            return self.quoted(quote).map(Value::Text);
        }
        let (word, rest) =
            self.rest.split_at(self.rest.find(['(', ')', ',']).unwrap_or(self.rest.len()));
        let word = word.trim_end();
        self.rest = rest;
        if self.eat('(') {
            if word.contains(char::is_whitespace) {
                return Err(format!(
                    "{} cannot name a constructor; quote a leaf that holds parentheses",
                    excerpt(word)
                ));
            }
            return Ok(Value::Compound { functor: word.to_owned(), args: self.arguments()? });
        }
        match word {
            "" => Err(self.expected("a value")),
            word => Ok(Value::Text(word.to_owned())),
        }
    }

    /// The terms up to and including the closing parenthesis.
    fn arguments(&mut self) -> Result<Vec<Value>, String> {
        if self.depth == self.max_depth {
            return Err(format!("the term nests more than {} levels deep", self.max_depth));
        }
        let mut args = Vec::new();
        self.depth += 1;
        while !self.eat(')') {
            if !args.is_empty() && !self.eat(',') {
                return Err(self.expected("`,` or `)`"));
            }
            args.push(self.term()?);
        }
        self.depth -= 1;
        Ok(args)
    }

    fn quoted(&mut self, quote: char) -> Result<String, String> {
        let start = self.rest;
        let mut text = String::new();
        // A doubled quote reads as two quoted pieces that touch.
        while let Some(inside) = self.rest.strip_prefix(quote) {
            let Some((piece, rest)) = inside.split_once(quote) else {
                return Err(format!("the quote that opens {} is never closed", excerpt(start)));
            };
            text.push_str(piece);
            text.push(quote);
            self.rest = rest;
        }
        text.pop();
        Ok(text)
    }

    fn eat(&mut self, mark: char) -> bool {
        self.rest.trim_start().strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn expected(&self, what: &str) -> String {
        match self.rest() {
            "" => format!("expected {what} at the end"),
            rest => format!("expected {what} before {}", excerpt(rest)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn check(cell: &str, expected: Result<&str, &str>) {
        let read = Value::parse_term(cell).map(|term| term.literal());
        assert_eq!(read.as_deref().map_err(String::as_str), expected);
    }

    #[test]
    fn leaves_are_bare_or_quoted() {
        check("sendaction(A, B, (C, meds))", Ok("sendaction('A', 'B', ('C', 'meds'))"));
        check(" doc ( 'C' ) ", Ok("doc('C')"));
        check("doc(Mary Ann O'Hara,007)", Ok("doc('Mary Ann O''Hara', '007')"));
        check(r#"f('a, (b)', "it's", '', '''')"#, Ok("f('a, (b)', 'it''s', '', '''')"));
        check("'doc(C)'", Ok("'doc(C)'"));
        check("'nurse'", Ok("'nurse'"));
        check("none()", Ok("none()"));
    }

    #[test]
    fn text_without_term_syntax_is_a_leaf_as_it_is() {
        for text in ["", " padded ", "Hara, J", "O'Hara", "'s-Hertogenbosch", "'a' or 'b'"] {
            assert_eq!(Value::parse_term(text), Ok(Value::Text(text.into())));
        }
    }

    #[test]
    fn a_broken_term_says_what_is_missing() {
        check("doc(C", Err("expected `,` or `)` at the end"));
        check("doc(C,)", Err("expected a value before `)`"));
        check("doc(C))", Err("`)` follows the end of the term"));
        check("doc('C\n)", Err("the quote that opens `'C\\n)` is never closed"));
        check(
            "J Smith (nurse)",
            Err("`J Smith` cannot name a constructor; quote a leaf that holds parentheses"),
        );
    }

    #[test]
    fn depth_is_limited() {
        let nested = |depth| format!("{}a{}", "f(".repeat(depth), ")".repeat(depth));
        assert!(Value::parse_term(&nested(64)).is_ok());
        check(&nested(65), Err("the term nests more than 64 levels deep"));
        check(&"(".repeat(1_000_000), Err("the term nests more than 64 levels deep"));
    }
}
