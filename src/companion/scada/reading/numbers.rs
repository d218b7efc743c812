//! Numbers as exports write them.

/// What a cell of text holds, as far as that can be said without knowing the decimal mark.
#[derive(Debug, PartialEq)]
pub enum Spelt {
    /// A number, or NaN for a word, with the decimal mark that it proves.
    Certain(f64, Option<u8>),
    /// Such as `1,234`.
    Either { mark: u8, as_decimal: f64, as_grouped: f64 },
    /// It begins as a number does, but is none.
    Garbled,
}

/// The usual cell, quickly: up to 15 digits, with the decimal mark `mark` or none.
#[inline]
pub fn plain(text: &[u8], mark: u8) -> Option<f64> {
    const POWERS: [f64; 16] =
        [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let (sign, digits) = text.strip_prefix(b"-").map_or((1.0, text), |rest| (-1.0, rest));
    if digits.len() > 15 || !digits.first()?.is_ascii_digit() {
        return None;
    }
    let (mut whole, mut decimals) = (0_i64, 0);
    for (place, &byte) in digits.iter().enumerate() {
        match byte {
            b'0'..=b'9' => whole = 10 * whole + i64::from(byte - b'0'),
            _ if byte == mark && decimals == 0 => decimals = digits.len() - 1 - place,
            _ => return None,
        }
    }
    // Both are exact, so the quotient is correctly rounded.
    Some(sign * whole as f64 / POWERS[decimals & 15])
}

/// The number that a 32-bit float is printed as: 7.8, not 7.800000190734863.
pub fn widened(number: f32) -> f64 {
    number.to_string().parse().unwrap_or(f64::NAN)
}

pub fn spelt(text: &str) -> Spelt {
    let unsigned = text.trim_start_matches(['-', '+', '−']);
    if !unsigned.trim_start_matches(['.', ',']).starts_with(|c: char| c.is_ascii_digit()) {
        let is_among = |words: [&str; 2]| words.iter().any(|it| it.eq_ignore_ascii_case(text));
        let truth = [["false", "off"], ["true", "on"]].into_iter().position(is_among);
        return Spelt::Certain(truth.map_or(f64::NAN, |it| it as f64), None);
    }
    if let Ok(number) = text.parse::<f64>()
        && text.split_once('.').is_none_or(|(_, decimals)| decimals.len() != 3)
    {
        return Spelt::Certain(number, text.contains('.').then_some(b'.'));
    }
    // What C libraries on Windows print for a value that is not a number.
    if text.contains('#') {
        return Spelt::Certain(f64::NAN, None);
    }
    match (with_mark(text, '.'), with_mark(text, ',')) {
        (Some(dot), Some(_)) if !text.contains(['.', ',']) => Spelt::Certain(dot, None),
        (Some(as_decimal), Some(as_grouped)) if text.contains('.') => {
            Spelt::Either { mark: b'.', as_decimal, as_grouped }
        }
        (Some(as_grouped), Some(as_decimal)) => {
            Spelt::Either { mark: b',', as_decimal, as_grouped }
        }
        (Some(number), None) => Spelt::Certain(number, Some(b'.')),
        (None, Some(number)) => Spelt::Certain(number, Some(b',')),
        (None, None) => Spelt::Garbled,
    }
}

/// The number if `mark` is its decimal mark, and any other marks set thousands apart.
fn with_mark(text: &str, mark: char) -> Option<f64> {
    let (whole, decimals) = text.split_once(mark).unwrap_or((text, ""));
    let is_separator = |c: char| ".,' ’\u{a0}\u{202f}".contains(c);
    let mut groups = whole.split(is_separator);
    let first = groups.next()?.replace('−', "-");
    let lead = first.trim_start_matches(['-', '+']);
    let mut plain = first.clone();
    for group in groups {
        let is_thousands = group.len() == 3 && group.bytes().all(|it| it.is_ascii_digit());
        if !is_thousands || !(1..=3).contains(&lead.len()) || lead.starts_with('0') {
            return None;
        }
        plain += group;
    }
    if text.contains(mark) {
        plain = format!("{plain}.{decimals}");
    }
    plain.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_way_rounds_as_the_standard_library_does() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let text = format!("{:.*}", random.usize(0..9), (random.f64() - 0.5) * 2e5);
            assert_eq!(plain(text.as_bytes(), b'.'), text.parse().ok(), "{text}");
        }
        for text in ["", "-", "1.2.3", "1,5", "1e3", " 1"] {
            assert_eq!(plain(text.as_bytes(), b'.'), None, "{text}");
        }
    }

    #[test]
    fn a_number_says_what_it_can_of_the_decimal_mark() {
        let cases = [
            ("1.234,5", 1234.5, Some(b',')),
            ("1,234.5", 1234.5, Some(b'.')),
            ("−1\u{a0}234,5", -1234.5, Some(b',')),
            ("0,234", 0.234, Some(b',')),
            ("1234.567", 1234.567, Some(b'.')),
            ("1,234,567", 1_234_567.0, Some(b'.')),
            ("1,5E-2", 0.015, Some(b',')),
            ("12 000", 12_000.0, None),
            ("ON", 1.0, None),
        ];
        for (text, number, mark) in cases {
            assert_eq!(spelt(text), Spelt::Certain(number, mark), "{text}");
        }
        let either = Spelt::Either { mark: b',', as_decimal: 1.234, as_grouped: 1234.0 };
        assert_eq!(spelt("1,234"), either);
        for text in ["12 bar", "1.2.3", "1,23,4", "5%", "--5", "1 2"] {
            assert_eq!(spelt(text), Spelt::Garbled, "{text}");
        }
    }
}
