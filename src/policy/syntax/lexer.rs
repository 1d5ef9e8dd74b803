//! Formula text to tokens. It goes on after a bad token, so that one run reports them all.

use winnow::Parser;
use winnow::ascii::digit1;
use winnow::combinator::{alt, delimited, not, opt, preceded, repeat};
use winnow::error::EmptyError;
use winnow::token::{any, one_of, take_till, take_while};

use super::literal::{self, Literal, Meaning, TokenError};
use super::token::{SIGNS, Token, continues_word, starts_word};
use crate::policy::span::Texts;
use crate::policy::{Span, limits};
use crate::ron_file::Diagnostic;
use crate::text::grouped;

type Lexed = winnow::Result<Result<Token, TokenError>, EmptyError>;

const OTHER_QUOTES: [char; 7] = ['"', '`', '‘', '’', '“', '”', '„'];

/// The last token is [`Token::End`].
pub(super) fn tokens(texts: &Texts, whole: Span) -> Result<Vec<(Token, Span)>, Vec<Diagnostic>> {
    let text = texts.written(whole);
    let mut tokens = Vec::new();
    let mut errors = Vec::new();
    let mut rest = text;
    let mut end = 0;
    while errors.len() < limits::ERRORS {
        rest = rest.trim_start();
        if rest.starts_with("//") {
            rest = rest.split_once('\n').map_or("", |(_, after)| after);
            continue;
        }
        let start = text.len() - rest.len();
        let Ok(lexed) = token(&mut rest) else { break };
        end = text.len() - rest.len();
        let span = whole.with(start..end);
        match lexed {
            Ok(_) if tokens.len() == limits::TOKENS => return Err(vec![too_long(texts, whole)]),
            Ok(token) => tokens.push((token, span)),
            Err((message, fix)) => errors.push(texts.error(span, message).help(fix)),
        }
    }
    tokens.push((Token::End, whole.with(end..end)));
    if errors.is_empty() { Ok(tokens) } else { Err(errors) }
}

fn too_long(texts: &Texts, whole: Span) -> Diagnostic {
    let limit = grouped(limits::TOKENS as u64);
    texts
        .error(
            whole.start(),
            format!("the formula is too long: the limit is {limit} words and signs"),
        )
        .help("keep a long list of values in the log, as a Fact")
}

/// Fails only at the end of the text.
fn token(input: &mut &str) -> Lexed {
    match input.chars().next().ok_or(EmptyError)? {
        '(' | ')' | '[' | ']' | ',' | '.' | ':' => any(input).map(|mark| Ok(Token::Mark(mark))),
        '\'' => alt((quoted, unclosed_quote)).parse_next(input),
        '0'..='9' => alt((date_without_at, number)).parse_next(input),
        '@' => time(input),
        '$' => parameter(input),
        c if starts_word(c) => word(input).map(|word| Ok(Token::of_word(word))),
        c if OTHER_QUOTES.contains(&c) => wrongly_quoted(input),
        _ => alt((other_comment, sign)).parse_next(input),
    }
}

fn constant(written: &str, meaning: Result<Meaning, TokenError>) -> Result<Token, TokenError> {
    meaning.map(|meaning| Token::Literal(Literal { written: written.to_owned(), meaning }))
}

fn fault(message: impl Into<String>, fix: impl Into<String>) -> Lexed {
    Ok(Err((message.into(), fix.into())))
}

fn word<'a>(input: &mut &'a str) -> winnow::Result<&'a str, EmptyError> {
    take_while(1.., continues_word).parse_next(input)
}

fn quoted(input: &mut &str) -> Lexed {
    // A doubled quote reads as two quoted pieces that touch.
    let piece = delimited('\'', take_till(0.., '\''), '\'');
    let (pieces, written): (Vec<&str>, _) = repeat(1.., piece).with_taken().parse_next(input)?;
    Ok(constant(written, Ok(Meaning::Text(pieces.join("'")))))
}

fn unclosed_quote(input: &mut &str) -> Lexed {
    take_till(1.., '\n').parse_next(input)?;
    fault(
        "this quote is never closed",
        "end the text with a straight ', and write '' for a quote inside it",
    )
}

fn wrongly_quoted(input: &mut &str) -> Lexed {
    let closes = |c: char| OTHER_QUOTES.contains(&c) || c == '\'';
    let quote = any(input)?;
    let inside = opt((take_till(0.., |c| closes(c) || c == '\n'), one_of(closes)));
    let inside = inside.map(|found| found.map_or("text", |(text, _)| text)).parse_next(input)?;
    let kind = match quote {
        '"' => "double quotes",
        '`' => "backticks",
        _ => "typographic quotes",
    };
    fault(
        format!("text in a formula takes straight single quotes, not {kind}"),
        format!("write '{inside}'"),
    )
}

fn date_without_at(input: &mut &str) -> Lexed {
    let digits = |count| take_while(count..=count, '0'..='9');
    let date =
        (digits(4), '-', digits(2), '-', digits(2), not(digit1), opt(clock_time), opt(offset));
    let date = date.take().parse_next(input)?;
    fault("a date needs an `@`", format!("write `@{date}`"))
}

fn number(input: &mut &str) -> Lexed {
    let exponent = (one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1);
    let amount = (digit1, opt(('.', digit1)), opt(exponent)).take();
    let ((amount, unit), written) = (amount, opt(word)).with_taken().parse_next(input)?;
    Ok(constant(written, unit.map_or(Ok(Meaning::Number), |unit| literal::duration(amount, unit))))
}

fn clock_time(input: &mut &str) -> winnow::Result<(), EmptyError> {
    let seconds = (':', digit1, opt(('.', digit1)));
    (one_of(['T', 't', ' ']), digit1, ':', digit1, opt(seconds)).void().parse_next(input)
}

fn offset(input: &mut &str) -> winnow::Result<(), EmptyError> {
    // `+30d` after a time is arithmetic.
    let hours =
        (one_of(['+', '-']), digit1, opt((':', digit1)), not(one_of(('.', continues_word))));
    alt((one_of(['Z', 'z']).void(), hours.void())).parse_next(input)
}

fn time(input: &mut &str) -> Lexed {
    let date = (digit1, '-', digit1, '-', digit1);
    let shape = (preceded(('@', date), opt(preceded(clock_time, opt(offset)))), not(word));
    if let Some(((offset, ()), written)) = opt(shape.with_taken()).parse_next(input)? {
        return Ok(constant(written, literal::time(&written[1..], offset.flatten().is_some())));
    }
    let part_of_time = |c: char| c.is_alphanumeric() || "-/:.".contains(c);
    let text = preceded('@', take_while(0.., part_of_time)).parse_next(input)?;
    Ok(Err(literal::not_a_time(text)))
}

fn parameter(input: &mut &str) -> Lexed {
    match preceded('$', opt(word)).parse_next(input)? {
        Some(_) => Ok(Ok(Token::Parameter)),
        None => fault("`$` needs a parameter's name", "write it as in `$care_window`"),
    }
}

fn other_comment(input: &mut &str) -> Lexed {
    let opener = (alt(("#", "/*", "-- ")), take_till(0.., '\n')).parse_next(input)?.0.trim_end();
    fault(
        format!("`{opener}` does not start a comment"),
        "comments run from `//` to the end of the line",
    )
}

fn sign(input: &mut &str) -> Lexed {
    let Some((spelling, meaning)) = SIGNS.iter().find(|(sign, _)| input.starts_with(sign)) else {
        return match any(input)? {
            '~' => fault(
                "`~` is not an operator",
                "write `not` to negate, or `matches(text, 'pattern')` to match",
            ),
            ';' => fault("`;` has no meaning in a formula", "join conditions with `and` or `or`"),
            c => fault(
                format!("`{c}` (U+{:04X}) has no meaning in a formula", u32::from(c)),
                "remove it, or put text in 'single quotes'",
            ),
        };
    };
    *input = &input[spelling.len()..];
    match meaning {
        Ok(token) => Ok(Ok(token.clone())),
        Err(right) => fault(format!("`{spelling}` is not an operator"), format!("write `{right}`")),
    }
}
