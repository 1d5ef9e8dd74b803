//! SQL from a mapping, made safe to place inside a larger statement.

/// A name as SQL. Backticks, because SQLite reads an unknown double-quoted name as a string.
pub(crate) fn quoted(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

/// A filter, an expression or a query that cannot reach outside the parentheses put around it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Fragment {
    /// Without comments or a final semicolon, and with every quoted name in backticks.
    pub text: String,
    /// Its words and quoted names.
    pub names: Vec<String>,
    /// Its strings, each with the name that it is tested for equality with, if that is plain to see.
    pub strings: Vec<(Option<String>, String)>,
    /// Whether its value for a row depends on other rows, the wall clock or chance.
    pub looks_beyond_row: bool,
}

/// The most recent name and the operator after it, as in `kind not in (`.
#[derive(Default)]
struct Comparison {
    name: String,
    operator: String,
}

impl Comparison {
    fn of(name: &str) -> Self {
        Self { name: name.into(), operator: String::new() }
    }

    fn compared_name(&self) -> Option<String> {
        let equalities = ["=", "==", "!=", "<>", "is", "isnot", "in(", "notin("];
        equalities.contains(&self.operator.as_str()).then(|| self.name.clone())
    }
}

impl Fragment {
    /// The error is a sentence without a place.
    pub fn parse(sql: &str) -> Result<Self, String> {
        let mut fragment = Self::default();
        let mut test = Comparison::default();
        let mut rest = sql;
        let mut depth = 0_u32;
        let mut ended = false;
        let mut after_in = false;
        while let Some(first) = rest.chars().next() {
            if let Some(after) = skip_space(rest) {
                fragment.text.push(' ');
                rest = after;
                continue;
            }
            if ended && first != ';' {
                return Err("it holds more than one statement".into());
            }
            // `x IN table` is a subquery too.
            fragment.looks_beyond_row |= std::mem::take(&mut after_in) && first != '(';
            let mut length = first.len_utf8();
            match first {
                ';' => ended = true,
                '\'' | '"' | '`' | '[' => {
                    let content;
                    (content, length) = unquote(rest, first)?;
                    if first == '\'' {
                        fragment.text.push_str(&rest[..length]);
                        fragment.looks_beyond_row |= content.eq_ignore_ascii_case("now");
                        fragment.strings.push((test.compared_name(), content));
                    } else {
                        fragment.text.push_str(&quoted(&content));
                        test = Comparison::of(&content);
                        fragment.names.push(content);
                    }
                }
                '?' | ':' | '@' | '$' => {
                    return Err(format!("`{first}` begins a parameter, which nothing would fill"));
                }
                _ if is_typographic_quote(first) => {
                    return Err(format!(
                        "it has the typographic quote {first}; write a straight one"
                    ));
                }
                '\0' => return Err("it holds a NUL character".into()),
                _ if is_in_word(first) => {
                    length = rest.find(|c| !is_in_word(c)).unwrap_or(rest.len());
                    let word = &rest[..length];
                    after_in = word.eq_ignore_ascii_case("in");
                    fragment.looks_beyond_row |= is_volatile(word, &rest[length..]);
                    fragment.text.push_str(word);
                    fragment.names.push(word.to_owned());
                    match word.to_ascii_lowercase().as_str() {
                        keyword @ ("in" | "is" | "not") => test.operator.push_str(keyword),
                        _ => test = Comparison::of(word),
                    }
                }
                _ => {
                    depth = match first {
                        '(' => depth + 1,
                        ')' => depth.checked_sub(1).ok_or("a `)` has no `(`")?,
                        _ => depth,
                    };
                    fragment.text.push(first);
                    test.operator.extend((first != ',').then_some(first));
                }
            }
            rest = &rest[length..];
        }
        match (depth, fragment.text.trim()) {
            (1.., _) => Err("a `(` is never closed".into()),
            (_, "") => Err("it is empty".into()),
            (_, text) => Ok(Self { text: text.to_owned(), ..fragment }),
        }
    }

    /// The parts of a condition that `AND` joins, or else the whole of it.
    pub fn conjuncts(&self) -> Vec<&str> {
        let inner = self.text.strip_prefix('(').and_then(|it| it.strip_suffix(')'));
        let text = inner.filter(|inner| Self::parse(inner).is_ok()).unwrap_or(&self.text);
        let mut parts = Vec::new();
        let mut start = 0;
        let mut at = 0;
        let mut depth = 0;
        let mut is_in_between = false;
        while let Some(first) = text[at..].chars().next() {
            let rest = &text[at..];
            let length = match first {
                '\'' | '`' => unquote(rest, first).map_or(rest.len(), |(_, length)| length),
                _ if is_in_word(first) => rest.find(|c| !is_in_word(c)).unwrap_or(rest.len()),
                _ => first.len_utf8(),
            };
            match (rest[..length].to_ascii_lowercase().as_str(), depth) {
                ("(", _) => depth += 1,
                (")", _) => depth -= 1,
                ("or" | "case", 0) => return vec![text],
                ("between", 0) => is_in_between = true,
                ("and", 0) if is_in_between => is_in_between = false,
                ("and", 0) => {
                    parts.push(&text[start..at]);
                    start = at + length;
                }
                _ => {}
            }
            at += length;
        }
        parts.push(&text[start..]);
        parts
    }

    pub fn begins_with(&self, keyword: &str) -> bool {
        let word = self.text.split(|c| !is_in_word(c)).next();
        word.is_some_and(|word| word.eq_ignore_ascii_case(keyword))
    }
}

fn is_in_word(c: char) -> bool {
    c.is_ascii_alphanumeric()
        || matches!(c, '_' | '$')
        || !(c.is_ascii() || is_typographic_quote(c))
}

/// SQLite would take it for part of a name.
fn is_typographic_quote(c: char) -> bool {
    matches!(c, '‘' | '’' | '“' | '”')
}

/// Whether `word`, followed by `rest`, reads other rows, the wall clock or chance.
fn is_volatile(word: &str, rest: &str) -> bool {
    let called = rest.trim_start().strip_prefix('(');
    match word.to_ascii_lowercase().as_str() {
        "select" | "current_date" | "current_time" | "current_timestamp" => true,
        "random" | "randomblob" => called.is_some(),
        _ => called.is_some_and(|arguments| arguments.trim_start().starts_with(')')),
    }
}

/// What follows the space or comment that `sql` begins with.
fn skip_space(sql: &str) -> Option<&str> {
    let after = |comment: &str, end: &str| comment.find(end).map(|at| 2 + at + end.len());
    let length = if let Some(comment) = sql.strip_prefix("--") {
        after(comment, "\n")
    } else if let Some(comment) = sql.strip_prefix("/*") {
        after(comment, "*/")
    } else {
        return sql.strip_prefix(|c: char| c.is_ascii_whitespace());
    };
    Some(&sql[length.unwrap_or(sql.len())..])
}

/// The content of the quoted token that `sql` begins with, and the token's length.
fn unquote(sql: &str, open: char) -> Result<(String, usize), String> {
    let close = if open == '[' { ']' } else { open };
    let mut content = String::new();
    let mut position = 1;
    loop {
        let length = sql[position..].find(close).ok_or(format!("a {open} is never closed"))?;
        content.push_str(&sql[position..position + length]);
        position += length + 1;
        if open == '[' || !sql[position..].starts_with(close) {
            return Ok((content, position));
        }
        content.push(close);
        position += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(sql: &str, expected: Result<&str, &str>) {
        let parsed = Fragment::parse(sql).map(|fragment| fragment.text);
        assert_eq!(parsed.as_deref().map_err(String::as_str), expected, "{sql}");
    }

    #[test]
    fn comments_and_final_semicolons_go() {
        check("kind = 'a--b;' -- only these", Ok("kind = 'a--b;'"));
        check("a/* ) */=1 ; ; -- done", Ok("a =1"));
        check(
            r#""Case ""ID`" = [a b] and x = 'it''s'"#,
            Ok("`Case \"ID``` = `a b` and x = 'it''s'"),
        );
    }

    #[test]
    fn nothing_reaches_outside() {
        check("1) OR (1", Err("a `)` has no `(`"));
        check("f(1", Err("a `(` is never closed"));
        check("a = 'b", Err("a ' is never closed"));
        check("1; DROP TABLE t", Err("it holds more than one statement"));
        check("a = ?1", Err("`?` begins a parameter, which nothing would fill"));
        check("a = ‘b’", Err("it has the typographic quote ‘; write a straight one"));
        check("-- nothing", Err("it is empty"));
    }

    #[test]
    fn notices_what_looks_beyond_the_row() {
        let beyond = |sql| Fragment::parse(sql).unwrap().looks_beyond_row;
        assert!(
            ["a IN (SELECT 1)", "a in staff", "t > date('now')", "t > date( )"].map(beyond)
                == [true; 4]
        );
        assert!(
            ["a IN ('select')", "\"select\" = 1", "random = date(t)"].map(beyond) == [false; 3]
        );
    }
}
