//! The station's screen, on a fake clock and an emulated terminal.

use std::time::Duration;

use crossterm::event::KeyCode;

use super::controls::Controls;
use super::screen;
use crate::monitor::Stop;
use crate::station::Ward;
use crate::station::tests::{in_apnea, state, ward};
use crate::ui::pacer::Pacer;
use crate::ui::{Glyphs, Look};

fn beds(count: usize, in_danger: usize) -> Ward {
    let mut ward = ward(&[]);
    let bed = |number: usize, t| {
        Some(state(&format!("bed{number}"), "1", t)).map(|state| {
            if number == in_danger {
                in_apnea(state)
            } else {
                state
            }
        })
    };
    ward.run(0..3, |t| {
        (1..=count).filter_map(|number| bed(number, t)).collect()
    });
    ward
}

/// The screen's text after these keys, and whether the bell rang.
fn shown(ward: &mut Ward, (columns, rows): (u16, u16), keys: &[KeyCode]) -> (String, bool) {
    let look = Look {
        glyphs: Glyphs::Braille,
        has_colour: true,
        has_256_colours: false,
        is_low_bandwidth: false,
    };
    let (mut controls, mut pacer) = (
        Controls::new(look.glyphs, false, "test".into()),
        Pacer::new(look),
    );
    let mut terminal = vt100::Parser::new(rows.try_into().unwrap(), columns.try_into().unwrap(), 0);
    pacer.resize(columns, rows);
    let mut bytes =
        screen::frame(ward, &mut controls, &mut pacer, Duration::ZERO).unwrap_or_default();
    for (step, &key) in (1..).zip(keys) {
        terminal.process(bytes.as_bytes());
        controls.press(key.into(), ward, &Stop::default());
        bytes = screen::frame(
            ward,
            &mut controls,
            &mut pacer,
            Duration::from_secs(10 * step),
        )
        .unwrap_or_default();
    }
    terminal.process(bytes.as_bytes());
    (terminal.screen().contents(), bytes.contains('\x07'))
}

#[test]
fn sixty_four_beds_fit_200x60_with_their_numbers() {
    let (text, has_rung) = shown(&mut beds(64, 0), (200, 60), &[]);
    assert_eq!(
        (
            text.matches("HR 71  SpO2 97  RR --").count(),
            text.contains("No alarms in 64 beds"),
            has_rung
        ),
        (64, true, false),
        "{text}"
    );
}

#[test]
fn an_alarm_off_the_page_stands_on_top_and_rings_until_the_sound_is_paused() {
    let (text, has_rung) = shown(&mut beds(64, 60), (80, 24), &[]);
    assert!(
        text.lines()
            .nth(1)
            .unwrap()
            .contains("*** bed60: APNEA 14 s")
            && text.contains("page 1 of 6")
            && has_rung,
        "{text}"
    );
    let (text, has_rung) = shown(&mut beds(64, 60), (80, 24), &[KeyCode::Char('s')]);
    assert!(
        text.contains("SOUND OFF 2:00") && text.contains("APNEA") && !has_rung,
        "{text}"
    );
}

#[test]
fn a_bed_that_allows_no_acknowledging_says_so_and_a_lost_one_has_no_number() {
    assert!(
        shown(&mut beds(2, 1), (80, 24), &[KeyCode::Char('a')])
            .0
            .contains("acknowledged at the bed")
    );
    let mut ward = beds(12, 1);
    ward.run(3..9, |_| Vec::new());
    for keys in [&[][..], &[KeyCode::Enter]] {
        let text = shown(&mut ward, (80, 24), keys).0;
        assert!(
            text.contains("LOST")
                && text.contains("last known APNEA")
                && !text.contains("HR 71")
                && !text.contains("No alarms"),
            "{text}"
        );
    }
}

#[test]
fn no_size_or_page_makes_it_panic() {
    let pages: [&[KeyCode]; 4] = [
        &[KeyCode::PageDown],
        &[KeyCode::Enter],
        &[KeyCode::Char('e'), KeyCode::PageDown],
        &[KeyCode::Char('?')],
    ];
    for count in [0, 1, 7] {
        let mut ward = beds(count, 1);
        for size in [1, 2, 3, 7, 26, 50, 130]
            .into_iter()
            .flat_map(|columns| [1, 2, 4, 8, 14, 40].map(|rows| (columns, rows)))
        {
            for keys in pages {
                let text = shown(&mut ward, size, keys).0;
                assert!(
                    count == 0 || size.0 < 50 || text.contains("APNEA"),
                    "{size:?}\n{text}"
                );
            }
        }
    }
}
