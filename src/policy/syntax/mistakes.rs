//! Syntax errors, each worded for the slip that most likely caused it.

use super::literal::unit_meant;
use super::parser::Parser;
use super::token::{Token, keywords, miscased_keyword};
use super::{Literal, Meaning, Name, Node};
use crate::logic::Relop;
use crate::policy::{Span, limits};
use crate::ron_file::Diagnostic;
use crate::text::did_you_mean;

impl Parser<'_> {
    fn at(&self, distance: isize, message: impl Into<String>) -> Diagnostic {
        self.texts.error(self.span(distance), message)
    }

    fn expected(&self, what: &str) -> Diagnostic {
        match self.peek(0) {
            Token::End => self.at(0, format!("expected {what}, but the formula ends")),
            _ => self.at(0, format!("expected {what}, found `{}`", self.written(0))),
        }
    }

    fn is_keyword(&self, distance: isize) -> bool {
        self.peek(distance).keyword() == self.written(distance)
            && *self.peek(distance) != Token::End
    }

    fn reserved(&self, distance: isize) -> Diagnostic {
        let word = self.written(distance);
        self.at(distance, format!("`{word}` is a reserved word"))
            .help(format!("choose another name, such as `{word}_`; for text write '{word}'"))
    }

    pub(super) fn expected_operand(&self) -> Diagnostic {
        let ends_argument = |distance| matches!(self.peek(distance), Token::Mark(',' | ')'));
        let starts_argument = |distance| matches!(self.peek(distance), Token::Mark(',' | '('));
        match (self.peek(-1), self.peek(0)) {
            (Token::End, Token::End) => {
                self.at(0, "there is nothing here").help("write a formula, or a parameter's value")
            }
            _ if self.is_keyword(0) && starts_argument(-1) && ends_argument(1) => self.reserved(0),
            _ if self.is_keyword(-1) && starts_argument(-2) && ends_argument(0) => {
                self.reserved(-1)
            }
            (_, Token::In) => self.malformed_in(self.span(0)),
            (_, Token::Count) => {
                self.at(0, "`count` needs parentheses").help("write it as in `count(x: p(x)) >= 3`")
            }
            (Token::Mark(','), Token::Mark(')')) => {
                self.at(-1, "nothing follows this comma").help("remove it")
            }
            (_, Token::Mark('[')) => self.misplaced_interval(),
            (Token::End, _) => {
                self.expected("a formula").help("start with a condition or a quantifier")
            }
            _ => self
                .expected("a formula or a value")
                .help(format!("add what should follow `{}`", self.written(-1))),
        }
    }

    /// The next token does not continue the form before it. `open` is the `(` to be closed.
    pub(super) fn expected_operator(&self, open: Option<Span>) -> Diagnostic {
        if let Some(error) = self.misspelt_word() {
            return error;
        }
        match (self.peek(0), open) {
            (Token::End, Some(open)) => {
                self.texts.error(open, "this `(` is never closed").help("add a `)`")
            }
            (Token::Mark(')'), None) => {
                self.at(0, "this `)` closes nothing").help("remove it, or add the `(` before it")
            }
            (Token::Mark('['), _) => self.misplaced_interval(),
            (Token::Mark('.'), _) if *self.peek(1) == Token::End => {
                self.at(0, "a formula does not end with a dot").help("remove it")
            }
            (Token::In, _) if *self.peek(-1) != Token::Mark(')') => self.malformed_in(self.span(0)),
            (_, None) => {
                self.expected("an operator").help("join conditions with `and`, `or` or `->`")
            }
            (_, Some(_)) => self
                .expected("an operator, `,` or `)`")
                .help("separate arguments with `,`, and join conditions with `and`, `or` or `->`"),
        }
    }

    /// A keyword or a unit that was read as a name, just behind or just ahead.
    fn misspelt_word(&self) -> Option<Diagnostic> {
        if let (Token::Literal(Literal { written, meaning: Meaning::Number }), Some(unit)) =
            (self.peek(-1), unit_meant(self.written(0)))
        {
            let error =
                self.texts.error(self.span(-1).to(self.span(0)), "a unit must touch its number");
            return Some(error.help(format!("write `{written}{unit}`")));
        }
        let names = [-1, 0].into_iter().filter(|&distance| *self.peek(distance) == Token::Name);
        names.into_iter().find_map(|distance| {
            let word = self.written(distance);
            if let Some(keyword) = miscased_keyword(word) {
                let error = self.at(distance, format!("`{word}` must be in lower case"));
                return Some(error.help(format!("write `{keyword}`")));
            }
            let fix = match word {
                "implies" | "then" => Some("write `A -> B`".to_owned()),
                "if" => Some("write `A -> B`, without `if`".to_owned()),
                "unless" => Some("write `A or B`".to_owned()),
                "all" | "every" | "for" => Some("write `forall`".to_owned()),
                "some" => Some("write `exists`".to_owned()),
                "never" => Some("write `not once` or `not eventually`".to_owned()),
                _ if word.len() < 3 || *self.peek(distance + 1) == Token::Mark('(') => None,
                _ => did_you_mean(word, keywords().filter(|k| k.len().abs_diff(word.len()) < 3)),
            };
            Some(self.at(distance, format!("`{word}` is not an operator")).help(fix?))
        })
    }

    pub(super) fn expected_binder(&self, names: &[Name], end: char) -> Diagnostic {
        match self.peek(0) {
            _ if self.is_keyword(0) && matches!(self.peek(1), Token::Mark(',' | '.' | ':')) => {
                self.reserved(0)
            }
            Token::Wildcard => self
                .at(0, "`_` needs no quantifier")
                .help("leave it out here; in an atom, `_` stands for any value"),
            _ if names.is_empty() => self.expected("a variable").help(binder_example(names, end)),
            _ => self
                .at(-1, format!("expected `{end}` after the variables, found `,`"))
                .help(binder_example(names, end)),
        }
    }

    pub(super) fn unended_binders(&self, names: &[Name], end: char) -> Diagnostic {
        if *self.peek(0) == Token::Name && matches!(self.peek(1), Token::Mark(',' | '.' | ':')) {
            let fix = format!("write `{}, {}`", self.written(-1), self.written(0));
            return self.expected("a comma between variables").help(fix);
        }
        self.expected(&format!("`{end}` after the variables")).help(binder_example(names, end))
    }

    pub(super) fn freezes_two(&self, first: &Name, second: &Name) -> Diagnostic {
        self.texts
            .error(second.span, "`freeze` takes one variable")
            .help(format!("write `freeze {}. …`; it names the current time", first.text))
    }

    pub(super) fn chained_until(&self, first: &Token) -> Diagnostic {
        let first = first.keyword();
        let second = self.written(0);
        self.at(0, format!("`{second}` cannot follow `{first}` without parentheses"))
            .help(format!("write `(A {first} B) {second} C` or `A {first} (B {second} C)`"))
    }

    pub(super) fn chained_comparison(&self, op: Relop, [left, middle]: &[Node; 2]) -> Diagnostic {
        let first = op.symbol();
        let second = self.written(0);
        self.at(0, "comparisons cannot be chained")
            .help(format!("write `{left} {first} {middle} and {middle} {second} …`"))
    }

    pub(super) fn malformed_in(&self, span: Span) -> Diagnostic {
        self.texts
            .error(span, "`in` takes a time and its two bounds")
            .help("write `in(t, from, to)`; for one of several values write `(x = 'a' or x = 'b')`")
    }

    fn misplaced_interval(&self) -> Diagnostic {
        self.at(0, "an interval belongs right after a temporal operator")
            .help("write it as in `once[0, 30d] p(x)`; to group, use `(…)`")
    }

    pub(super) fn malformed_interval(&self, message: &str) -> Diagnostic {
        self.misspelt_word().unwrap_or_else(|| {
            self.at(0, message).help("write it as in `[0, 30d]`, or `[1h, *]` for no upper bound")
        })
    }

    pub(super) fn too_deep(&self) -> Diagnostic {
        self.at(
            -1,
            format!("the formula is nested too deeply: the limit is {} levels", limits::NESTING),
        )
        .help("flatten it, or split the rule; a run of `and` or of `or` counts as one level")
    }
}

fn binder_example(names: &[Name], end: char) -> String {
    let names: Vec<&str> = names.iter().map(|name| name.text.as_str()).collect();
    let names = if names.is_empty() { "x".to_owned() } else { names.join(", ") };
    format!("write `{names}{end}` and then the formula")
}
