//! Finds texts that differ but look the same to a person, for warnings.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use crate::text::is_padding;

/// `text` without what people overlook: letter case, spaces, leading zeros, `.0`, and
/// how accents and apostrophes are encoded.
pub(crate) fn loosely(text: &str) -> String {
    let text = if text.is_ascii() { Cow::Borrowed(text) } else { Cow::Owned(normalized(text)) };
    let text = text.trim_matches(|c| is_padding(c) || c == '\0');
    let is_number = |it: &&str| it.bytes().all(|byte| byte.is_ascii_digit());
    let whole = text.strip_suffix(".0").filter(is_number).unwrap_or(text);
    let mut letters = whole.chars().flat_map(char::to_lowercase).peekable();
    let mut loose = String::with_capacity(text.len());
    let mut is_in_number = false;
    while let Some(letter) = letters.next() {
        let next = letters.peek().copied();
        if is_padding(letter) {
            loose.extend((!next.is_some_and(is_padding)).then_some(' '));
            is_in_number = false;
        } else if letter != '0' || is_in_number || !next.is_some_and(|it| it.is_ascii_digit()) {
            loose.push(letter);
            is_in_number = letter.is_ascii_digit() || letter == '.' && is_in_number;
        }
    }
    loose
}

/// What sets apart two texts that are [`loosely`] the same, to follow "differ only in".
pub(crate) fn difference(one: &str, other: &str) -> &'static str {
    if normalized(one) == normalized(other) {
        "how an accent, a space or an apostrophe is encoded"
    } else {
        "letter case or padding"
    }
}

fn normalized(text: &str) -> String {
    text.nfkc().map(|letter| if letter == '’' { '\'' } else { letter }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_case_and_padding_are_ignored() {
        let same = [["P007", " p7\u{a0}"], ["42.0", "0042"], ["Ann  Lee", "ANN LEE"], ["00", "0"]];
        assert!(same.iter().all(|[one, other]| loosely(one) == loosely(other)));
        assert_eq!(loosely("Zoe\u{308} O’Hara\0"), loosely("ZOË O'HARA"));
        let apart = [["100", "10"], ["1.05", "1.5"], ["1 2", "12"], ["a-1", "a1"], ["0", ""]];
        assert!(apart.iter().all(|[one, other]| loosely(one) != loosely(other)));
    }
}
