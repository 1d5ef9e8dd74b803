//! Escaping, so that text from a log or a person never becomes markup.

use std::borrow::Cow;

use crate::text::{counted, visible};

/// [`visible`], but line breaks stay.
pub(super) fn visible_lines(text: &str) -> String {
    text.lines().map(visible).collect::<Vec<_>>().join("\n")
}

/// At most `most` characters, and a note of how many were cut.
pub(super) fn clipped(text: &str, most: usize) -> Cow<'_, str> {
    let Some((end, _)) = text.char_indices().nth(most) else {
        return text.into();
    };
    let cut = text[end..].chars().count() as u64;
    format!("{}… [{}]", &text[..end], counted(cut, "more character")).into()
}

/// For an element's content or a quoted attribute.
pub(super) fn html(text: &str) -> String {
    let mut out = String::new();
    for c in visible_lines(text).chars() {
        match c {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' => out.push_str("&quot;"),
            c => out.push(c),
        }
    }
    out
}

/// [`html`] for an element's content, with each date kept from breaking at its hyphens.
pub(super) fn html_prose(text: &str) -> String {
    const DATE: &[u8] = b"0000-00-00";
    let fits = |(byte, shape): (&u8, &u8)| match shape {
        b'0' => byte.is_ascii_digit(),
        _ => byte == shape,
    };
    let is_date = |bytes: &[u8]| bytes.iter().zip(DATE).all(fits);
    let escaped = html(text);
    let mut out = String::new();
    let mut rest = escaped.as_str();
    while let Some(start) = rest.as_bytes().windows(DATE.len()).position(is_date) {
        let end = start + DATE.len();
        out.extend([&rest[..start], "<time>", &rest[start..end], "</time>"]);
        rest = &rest[end..];
    }
    out + rest
}

/// One line that is neither markup nor a link, in a table's cell or at the start of a block.
pub(super) fn markdown(text: &str) -> String {
    let chars: Vec<char> = visible(text.trim_matches(' ')).chars().collect();
    let is_in_address = |c: &char| c.is_ascii_alphanumeric() || "@.+-_".contains(*c);
    let mut out = String::new();
    let mut done = 0;
    for (i, &c) in chars.iter().enumerate() {
        if i < done {
            continue;
        }
        // No escape keeps an email address or an @mention from becoming a link, but code is none.
        if i == 0 || !is_in_address(&chars[i - 1]) {
            let word = &chars[i..i + chars[i..].iter().take_while(|c| is_in_address(c)).count()];
            let word = &word
                [..word.iter().rposition(char::is_ascii_alphanumeric).map_or(0, |last| last + 1)];
            if word.contains(&'@') {
                out.extend(['`'].iter().chain(word).chain(&['`']));
                done = i + word.len();
                continue;
            }
        }
        let before = &chars[..i];
        let after = &chars[i + 1..];
        let is_word = |c: Option<&char>| c.is_some_and(|c| c.is_alphanumeric());
        let ends_list_number = || {
            i > 0
                && before.iter().all(char::is_ascii_digit)
                && matches!(after.first(), None | Some(' '))
        };
        let special = match c {
            '\\' | '`' | '*' | '[' | ']' | '|' | '~' | '#' | '$' => true,
            '_' => !(is_word(before.last()) && is_word(after.first())),
            '-' | '+' | '=' => i == 0 && !after.first().is_some_and(char::is_ascii_digit),
            ':' => after.starts_with(&['/', '/']),
            '.' => {
                before.last_chunk::<3>().is_some_and(|it| it.iter().all(|c| matches!(c, 'w' | 'W')))
                    || ends_list_number()
            }
            ')' => ends_list_number(),
            _ => false,
        };
        match c {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            c => out.extend(special.then_some('\\').into_iter().chain([c])),
        }
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn html_has_no_markup_of_the_logs() {
        assert_eq!(html("<b a=\"&\">\x1b\r\nx"), "&lt;b a=&quot;&amp;&quot;&gt;\\x1b\nx");
    }

    #[test]
    fn dates_stay_whole() {
        assert_eq!(html_prose("é <2024-03-05 1-2"), "é &lt;<time>2024-03-05</time> 1-2");
    }

    #[test]
    fn markdown_has_no_markup_of_the_logs() {
        for (text, expected) in [
            ("a|b\n# c", r"a\|b\\n\# c"),
            ("![x](http://a.b) www.a.b", r"!\[x\](http\://a.b) www\.a.b"),
            ("<i>*a* _b_ `c`", r"&lt;i&gt;\*a\* \_b\_ \`c\`"),
            ("to ann_b@example.org. @bo `@x`", r"to `ann_b@example.org`. `@bo` \``@x`\`"),
            ("    - item", r"\- item"),
            ("1. first", r"1\. first"),
            ("-3.5 purp_in 164.506(c)", "-3.5 purp_in 164.506(c)"),
        ] {
            assert_eq!(markdown(text), expected);
        }
    }

    #[test]
    fn a_cut_is_stated() {
        assert_eq!(clipped("héllo", 5), "héllo");
        assert_eq!(clipped("héllo", 2), "hé… [3 more characters]");
    }
}
