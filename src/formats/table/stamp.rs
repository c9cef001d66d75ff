//! Dates and times of day as exports write them.

use chrono::NaiveDate;

use crate::formats::reader::DateOrder;
use crate::signal::Clock;

const MONTHS: [&str; 12] = [
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
/// The names that mean one zone only, with its hours ahead of UTC.
#[rustfmt::skip]
const ZONES: [(&str, f32); 24] = [
    ("WET", 0.0), ("WEST", 1.0), ("BST", 1.0), ("CET", 1.0), ("CEST", 2.0), ("MEZ", 1.0), ("MESZ", 2.0), ("EET", 2.0),
    ("EEST", 3.0), ("MSK", 3.0), ("EST", -5.0), ("EDT", -4.0), ("MST", -7.0), ("MDT", -6.0), ("PST", -8.0), ("PDT", -7.0),
    ("JST", 9.0), ("KST", 9.0), ("AWST", 8.0), ("ACST", 9.5), ("AEST", 10.0), ("AEDT", 11.0), ("NZST", 12.0), ("NZDT", 13.0),
];
/// A two-digit year from this one up is in the 1900s.
const PIVOT_YEAR: u32 = 70;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Date {
    Certain(NaiveDate),
    /// Two numbers of which one is the day and one the month, and the year.
    Either(u32, u32, i32),
}

impl Date {
    pub fn resolve(self, order: DateOrder) -> Option<NaiveDate> {
        match (self, order) {
            (Self::Certain(date), _) => Some(date),
            (Self::Either(day, month, year), DateOrder::Dmy)
            | (Self::Either(month, day, year), DateOrder::Mdy) => {
                NaiveDate::from_ymd_opt(year, month, day)
            }
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stamp {
    pub date: Option<Date>,
    /// Seconds from midnight, or elapsed where the hours pass 24.
    pub time_s: Option<f64>,
    /// Whether the time has two parts, which may be hours and minutes or minutes and seconds.
    pub is_short: bool,
    pub utc_offset_s: Option<i32>,
}

/// Cuts the leading characters that pass the test off `text`.
fn take<'a>(text: &mut &'a str, test: impl Fn(u8) -> bool) -> &'a str {
    let (taken, rest) = text.split_at(
        text.bytes()
            .position(|byte| !test(byte))
            .unwrap_or(text.len()),
    );
    *text = rest;
    taken
}

fn skip(text: &mut &str, marks: &[char]) -> bool {
    text.strip_prefix(marks).map(|rest| *text = rest).is_some()
}

fn digits<'a>(text: &mut &'a str) -> &'a str {
    take(text, |byte| byte.is_ascii_digit())
}

/// Cuts off an ending such as ` (Central European Time)`, `[Europe/Berlin]` or ` Europe/Berlin`.
fn without_zone_name(text: &str) -> &str {
    let is_name = |name: &str| {
        name.starts_with(char::is_alphabetic) && !name.contains(|c: char| c.is_ascii_digit())
    };
    let bracketed = text
        .strip_suffix([')', ']'])
        .and_then(|rest| rest.rsplit_once(['(', '[']));
    let place = || text.rsplit_once(' ').filter(|(_, name)| name.contains('/'));
    match bracketed.or_else(place) {
        Some((time, name)) if is_name(name) && time.contains(':') => time,
        _ => text,
    }
}

/// The clock that starts at a date and time.
pub fn clock_of(text: &str) -> Option<Clock> {
    let stamp = Stamp::parse(text)?;
    let midnight = stamp.date?.resolve(DateOrder::Dmy)?.and_hms_opt(0, 0, 0)?;
    Some(
        Clock {
            utc_offset_s: stamp.utc_offset_s,
            ..Clock::local(midnight)
        }
        .moved_to(stamp.time_s?),
    )
}

impl Stamp {
    /// Reads a date, a time or both, in either order.
    pub fn parse(text: &str) -> Option<Self> {
        let mut text = without_zone_name(text.trim_matches('\'')).trim_matches(['[', ']']);
        let mut stamp = Self::default();
        let mut numbers = [(0, 0); 3];
        let mut count = 0;
        let mut month = None;
        let mut has_dots = false;
        while let Some(first) = text.bytes().next() {
            if first.is_ascii_digit() {
                let number = digits(&mut text);
                if text.starts_with(':') && stamp.time_s.is_none() {
                    stamp.read_time(number.parse().ok()?, &mut text)?;
                } else {
                    *numbers.get_mut(count)? = (number.parse::<u32>().ok()?, number.len());
                    count += 1;
                }
            } else if first.is_ascii_alphabetic() {
                let word = take(&mut text, |byte| byte.is_ascii_alphabetic());
                let is = |name: &&str| word.get(..3).unwrap_or(word).eq_ignore_ascii_case(name);
                if let Some(&(_, hours)) = ZONES
                    .iter()
                    .find(|zone| zone.0 == word && stamp.time_s.is_some())
                {
                    stamp.utc_offset_s.get_or_insert((3600.0 * hours) as i32);
                } else if let Some(position) = MONTHS.iter().position(is) {
                    month = Some(position as u32 + 1);
                } else if let Some(half) = ["am", "pm"].iter().position(is) {
                    stamp.time_s = Some(
                        stamp.time_s.filter(|&time_s| time_s < 46_800.0)? % 43_200.0
                            + 43_200.0 * half as f64,
                    );
                } else if ["z", "utc", "gmt"].iter().any(is) {
                    stamp.read_offset(&mut text);
                    stamp.utc_offset_s.get_or_insert(0);
                } else if !WEEKDAYS
                    .iter()
                    .chain(&["t", "st", "nd", "rd", "th", "at"])
                    .any(is)
                {
                    // Some names stand for several zones, so the time is taken as local.
                    let is_zone = stamp.time_s.is_some()
                        && (3..=5).contains(&word.len())
                        && word.ends_with('T')
                        && word.bytes().all(|byte| byte.is_ascii_uppercase());
                    is_zone.then_some(())?;
                }
            } else if stamp.time_s.is_some()
                && (first == b'+' || (first == b'-' && count + usize::from(month.is_some()) == 3))
            {
                stamp.read_offset(&mut text)?;
            } else if skip(
                &mut text,
                &[' ', '/', '-', '.', ',', '_', '\u{a0}', '\u{202f}'],
            ) {
                has_dots |= first == b'.';
            } else {
                return None;
            }
        }
        if count > 0 || month.is_some() {
            stamp.date = Some(date(&numbers[..count], month, has_dots)?);
        }
        (stamp.date.is_some() || stamp.time_s.is_some()).then_some(stamp)
    }

    fn read_time(&mut self, hours: u32, text: &mut &str) -> Option<()> {
        let sixtieths = |text: &mut &str| {
            digits(text)
                .parse::<u32>()
                .ok()
                .filter(|&value| value <= 60)
                .map(f64::from)
        };
        skip(text, &[':']);
        let mut time_s = 3600.0 * f64::from(hours) + 60.0 * sixtieths(text)?;
        let mut unit_s = 60.0;
        self.is_short = !skip(text, &[':']);
        if !self.is_short {
            time_s += sixtieths(text)?;
            unit_s = 1.0;
        }
        if text.as_bytes().get(1).is_some_and(u8::is_ascii_digit) && skip(text, &['.', ',', ':']) {
            let fraction = digits(text);
            time_s += unit_s * fraction.parse::<f64>().ok()? / 10_f64.powi(fraction.len() as i32);
        }
        self.time_s = Some(time_s);
        Some(())
    }

    fn read_offset(&mut self, text: &mut &str) -> Option<()> {
        let sign = if text.starts_with('-') { -1 } else { 1 };
        let hours = skip(text, &['+', '-']).then(|| digits(text))?;
        let (hours, minutes) = if skip(text, &[':']) {
            (hours, digits(text))
        } else {
            hours.split_at(hours.len().min(2))
        };
        let minutes = if minutes.is_empty() {
            0
        } else {
            minutes.parse::<u8>().ok()?
        };
        self.utc_offset_s = Some(
            sign * (3600 * i32::from(hours.parse::<u8>().ok().filter(|&hours| hours < 24)?)
                + 60 * i32::from(minutes)),
        );
        Some(())
    }
}

/// `numbers` have their value and their count of digits.
fn date(numbers: &[(u32, usize)], month: Option<u32>, has_dots: bool) -> Option<Date> {
    let year = |(value, digits): (u32, usize)| match digits {
        4 => Some(value as i32),
        2 => Some((value + if value < PIVOT_YEAR { 2000 } else { 1900 }) as i32),
        _ => None,
    };
    let certain = |year: i32, month: u32, day: u32| {
        NaiveDate::from_ymd_opt(year, month, day).map(Date::Certain)
    };
    match (numbers, month) {
        (&[first @ (_, 4), (day, _)], Some(month)) => certain(year(first)?, month, day),
        (&[(day, _), last], Some(month)) => certain(year(last)?, month, day),
        (&[first @ (_, 4), (month, _), (day, _)], None) => certain(year(first)?, month, day),
        // Nobody writes the month first with dots.
        (&[(day, _), (month, _), last], None) if has_dots => certain(year(last)?, month, day),
        (&[(first, 1..=2), (second, 1..=2), last], None) => {
            Some(Date::Either(first, second, year(last)?))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_moment() {
        for text in [
            "2026-07-15T22:59:17",
            "10:59:17PM Jul 15, 2026",
            "7/15/2026 10:59:17 pm",
            "15.07.26 22:59:17",
            "Wed, 15 July 2026 22:59:17",
            "2026/07/15 22:59:17,000",
            "22:59:17 15-Jul-2026",
        ] {
            let stamp = Stamp::parse(text).unwrap();
            assert_eq!(
                (stamp.date.unwrap().resolve(DateOrder::Mdy), stamp.time_s),
                (NaiveDate::from_ymd_opt(2026, 7, 15), Some(82_757.0)),
                "{text}"
            );
        }
    }

    #[test]
    fn a_zone_may_end_a_time_in_any_usual_form() {
        for (text, hours) in [
            ("2026-07-15 22:59:17 CEST", Some(2)),
            ("Wed, 15 Jul 2026 22:59:17 -0400", Some(-4)),
            ("Wed Jul 15 22:59:17 PDT 2026", Some(-7)),
            (
                "Wed Jul 15 2026 22:59:17 GMT+0200 (Central European Summer Time)",
                Some(2),
            ),
            ("2026-07-15T22:59:17+02:00[Europe/Berlin]", Some(2)),
            ("2026-07-15 22:59:17 Europe/Berlin", None),
            ("2026-07-15 22:59:17 CST", None),
        ] {
            let stamp = Stamp::parse(text).unwrap();
            assert_eq!(
                (stamp.time_s, stamp.utc_offset_s),
                (Some(82_757.0), hours.map(|hours| 3600 * hours)),
                "{text}"
            );
        }
    }

    #[test]
    fn offsets_midnight_and_noon() {
        let offset = |text| Stamp::parse(text).unwrap().utc_offset_s;
        assert_eq!(
            [
                offset("2026-07-15T01:00:00Z"),
                offset("2026-07-15 01:00:00 -0530"),
                offset("2026-07-15T01:00+02:00")
            ],
            [Some(0), Some(-19_800), Some(7200)]
        );
        assert_eq!(
            ["12:00:01 AM", "12:00:01 PM"].map(|text| Stamp::parse(text).unwrap().time_s),
            [Some(1.0), Some(43_201.0)]
        );
        assert_eq!(
            ["Total", "12.5", "10:75:00", "2026-13-01", ""].map(Stamp::parse),
            [None; 5]
        );
    }
}
