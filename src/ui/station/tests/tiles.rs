//! Whole screens of the station: the numbers, and whose alarm is whose.

use vt100::Color;

use super::*;
use crate::network::{BeyondLimit, Message, ThinnedWave, WaveMessage};
use crate::signal::{Priority, Side, Vital};
use crate::ui::tests::reading::{SIZES, assert_numbers_apart, with_styles};

/// The heart rate, SpO2, breath rate, systolic and diastolic of each fourth bed.
const NUMBERS: [[f32; 5]; 4] = [
    [72.0, 97.0, 14.0, 118.0, 76.0],
    [147.0, 93.0, 48.0, 64.0, 38.0],
    [204.0, 100.0, 102.0, 188.0, 104.0],
    [58.0, 88.0, 9.0, f32::NAN, f32::NAN],
];

fn alarm(kind: EventKind, banner: &str, end_s: Option<f64>) -> BannerAlarm {
    let alarm = Alarm {
        end_s,
        ..Alarm::new(kind, 0.0, banner)
    };
    BannerAlarm {
        record: (&alarm).into(),
        banner: banner.into(),
        technical: false,
    }
}

/// The second has a latched alarm, the fourth is beyond a limit, and the fifth is in an apnea.
fn busy_bed(number: usize, made_s: f64) -> BedState {
    let mut bed = state(&format!("bed{number}"), "1", made_s);
    let vitals = [
        Vital::HeartRate,
        Vital::Spo2,
        Vital::BreathRate,
        Vital::Systolic,
        Vital::Diastolic,
    ];
    let measured = vitals
        .into_iter()
        .zip(NUMBERS[(number - 1) % NUMBERS.len()])
        .filter(|own| !own.1.is_nan());
    bed.vitals = measured
        .map(|(vital, value)| (vital.key().into(), Some(value)))
        .collect();
    bed.time_s = 10.0;
    bed.cuff_age_s = Some(300.0);
    match number {
        2 => bed.alarms.push(alarm(
            EventKind::Apnea,
            "APNEA 22 s, ended 1 min ago",
            Some(1.0),
        )),
        4 => bed.beyond_limits.push(BeyondLimit {
            vital: Vital::Spo2.key().into(),
            side: Side::Low,
            priority: Priority::Medium,
            words: "SpO2 88 % is below 90".into(),
        }),
        5 => bed.alarms.push(alarm(EventKind::Apnea, "APNEA 14 s", None)),
        _ => {}
    }
    bed
}

fn busy_ward(numbers: impl Iterator<Item = usize> + Clone) -> Ward {
    let mut ward = ward(&[]);
    ward.run(0..3, |made_s| {
        numbers
            .clone()
            .map(|number| busy_bed(number, made_s))
            .collect()
    });
    let beats =
        Vec::from_iter((0..500).map(|step| Some((0.0, if step % 40 == 0 { 1.0 } else { 0.0 }))));
    for number in numbers {
        let waves = Vec::from_iter(ThinnedWave::new("ECG", 0.0, 0.02, &beats));
        ward.get(
            Message::Waves(WaveMessage {
                bed: format!("bed{number}"),
                run: "1".into(),
                waves,
            }),
            3.0,
        );
    }
    ward
}

#[test]
fn the_screens_are_as_they_were_last_looked_at() {
    for count in [1, 6, 13, 64] {
        let mut ward = busy_ward(1..=count);
        for size in SIZES {
            let screen = Screen::new(&mut ward, LOOK, size);
            insta::assert_snapshot!(
                format!("{count}_beds_{}x{}", size.0, size.1),
                with_styles(screen.terminal.screen())
            );
        }
    }
    let screen = Screen::new(
        &mut busy_ward(1..=6),
        Look {
            has_colour: false,
            ..LOOK
        },
        SIZES[0],
    );
    insta::assert_snapshot!(
        "6_beds_without_colour",
        with_styles(screen.terminal.screen())
    );
}

#[test]
fn no_two_numbers_touch_and_none_is_cut_at_any_size() {
    let whole = |own: &[f32; 5]| {
        [
            own[0].to_string(),
            own[1].to_string(),
            own[2].to_string(),
            format!("{}/{}", own[3], own[4]),
        ]
    };
    let known = Vec::from_iter(NUMBERS.iter().flat_map(whole));
    for count in [1, 3, 6, 13, 64] {
        let mut ward = busy_ward(1..=count);
        for columns in (10..=130).chain([160, 199, 200, 250]) {
            // Each height comes with several widths.
            for rows in (4..=70).filter(|rows| (rows + columns) % 8 == 0) {
                let screen = Screen::new(&mut ward, LOOK, (columns, rows));
                assert_numbers_apart(screen.terminal.screen());
                let text = screen.text();
                let words = Vec::from_iter(text.split(' '));
                for pair in words.windows(2).filter(|pair| {
                    ["HR", "RR", "BP"]
                        .iter()
                        .any(|label| pair[0].ends_with(label))
                }) {
                    let figure = String::from_iter(
                        pair[1]
                            .chars()
                            .take_while(|c| c.is_ascii_digit() || *c == '/'),
                    );
                    // The age follows the label of large digits.
                    assert!(
                        ["", "5"].contains(&&*figure) || known.contains(&figure),
                        "{figure} in\n{text}"
                    );
                }
            }
        }
    }
}

#[test]
fn an_alarm_stands_under_its_own_beds_name_in_a_heavy_red_frame_even_when_it_is_over() {
    for count in [6, 13, 64] {
        let mut ward = busy_ward(1..=count);
        for size in SIZES {
            let screen = Screen::new(&mut ward, LOOK, size);
            let text = screen.text();
            let lines = Vec::from_iter(text.lines());
            for (name, words) in [
                ("┏ bed2 ", " *** APNEA 22 s"),
                ("┏ bed5 ", " *** APNEA 14 s"),
            ] {
                let y = lines
                    .iter()
                    .position(|line| line.contains(name))
                    .expect(&text);
                let x = lines[y][..lines[y].find(name).unwrap()].chars().count();
                let below = String::from_iter(lines[y + 1].chars().skip(x + 1));
                assert!(below.starts_with(words), "{text}");
                let corner = screen.terminal.screen().cell(y as u16, x as u16).unwrap();
                assert_eq!(corner.fgcolor(), Color::Idx(1));
            }
            assert_eq!(text.matches('┏').count(), 2);
        }
    }
}

#[test]
fn a_bed_beyond_a_limit_is_named_and_is_not_among_those_without_alarms() {
    let (text, has_rung) = shown(&mut busy_ward([1, 4].into_iter()), (80, 24), &[]);
    let wanted = [
        "▼ bed4: SpO2 88 % is below 90",
        "No alarms in 1 bed",
        "SpO2▼",
    ];
    assert!(
        wanted.iter().all(|words| text.contains(words)) && !has_rung,
        "{text}"
    );
    let (text, _) = shown(&mut busy_ward(4..=4), (80, 24), &[]);
    assert!(!text.contains("No alarms"), "{text}");
}
