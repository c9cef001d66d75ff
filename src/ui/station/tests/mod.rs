//! The station's screen, on a fake clock and an emulated terminal.

mod tiles;
mod visits;

use std::time::Duration;

use crossterm::event::KeyCode;

use super::controls::{Controls, Desk};
use super::screen;
use crate::analysis::Loosened;
use crate::monitor::Stop;
use crate::network::{BannerAlarm, BedState};
use crate::signal::{Alarm, EventKind};
use crate::station::Ward;
use crate::station::tests::{in_apnea, state, ward};
use crate::ui::Look;
use crate::ui::pacer::Pacer;
use crate::ui::tests::LOOK;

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

/// A station's screen, with what its last frame sent.
struct Screen {
    controls: Controls,
    pacer: Pacer,
    terminal: vt100::Parser,
    sent: String,
    frames: u64,
}

impl Screen {
    fn new(ward: &mut Ward, look: Look, (columns, rows): (u16, u16)) -> Self {
        let desk = Desk {
            is_demo: false,
            operator: "test".into(),
            save_handover: |_| String::new(),
        };
        let mut own = Self {
            controls: Controls::new(look, desk),
            pacer: Pacer::new(look),
            terminal: vt100::Parser::new(rows.try_into().unwrap(), columns.try_into().unwrap(), 0),
            sent: String::new(),
            frames: 0,
        };
        own.pacer.resize(columns, rows);
        own.controls
            .resize(screen::banner_and_visit(own.pacer.area())[1], ward);
        own.draw(ward);
        own
    }

    fn draw(&mut self, ward: &mut Ward) -> String {
        self.controls.follow_visit(ward);
        let now = Duration::from_secs(10 * self.frames);
        self.frames += 1;
        self.sent =
            screen::frame(ward, &mut self.controls, &mut self.pacer, now).unwrap_or_default();
        self.terminal.process(self.sent.as_bytes());
        self.text()
    }

    fn press(&mut self, ward: &mut Ward, keys: &[KeyCode]) -> String {
        for &key in keys {
            self.controls.press(key.into(), ward, &Stop::default());
            self.draw(ward);
        }
        self.text()
    }

    fn text(&self) -> String {
        Vec::from_iter(self.terminal.screen().rows(0, u16::MAX)).join("\n")
    }
}

/// The screen's text after these keys, and whether the bell rang.
fn shown(ward: &mut Ward, size: (u16, u16), keys: &[KeyCode]) -> (String, bool) {
    let mut screen = Screen::new(ward, LOOK, size);
    (screen.press(ward, keys), screen.sent.contains('\x07'))
}

#[test]
fn sixty_four_beds_fit_200x60_with_their_numbers() {
    let (text, has_rung) = shown(&mut beds(64, 0), (200, 60), &[]);
    assert_eq!(
        (
            text.matches("HR 71   SpO2 97").count(),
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
            && text.contains("page 1 of 4")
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
            .contains("--allow-acknowledge")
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
    let pages: [&[KeyCode]; 5] = [
        &[KeyCode::Char('h'), KeyCode::PageDown],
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

/// Six beds in an apnea, of which the last is in asystole too. Only the others can be acknowledged from here.
fn sleepers(is_asystole_answered: bool) -> Ward {
    let asystole = BannerAlarm {
        record: (&Alarm {
            id: 2,
            silenced: is_asystole_answered,
            ..Alarm::new(EventKind::Asystole, 0.0, "Asystole")
        })
            .into(),
        banner: "ASYSTOLE 6 s".into(),
        technical: false,
    };
    let bed = |number: usize, t| {
        let mut state = in_apnea(state(&format!("bed{number}"), "1", t));
        state.allows_acknowledge = number < 6;
        state.alarms.extend((number == 6).then(|| asystole.clone()));
        state
    };
    let mut ward = ward(&[]);
    ward.run(0..3, |t| (1..=6).map(|number| bed(number, t)).collect());
    ward
}

#[test]
fn an_asystole_among_apneas_is_named_first_and_its_tile_counts_the_rest() {
    for is_answered in [false, true] {
        let text = shown(&mut sleepers(is_answered), (80, 24), &[]).0;
        assert!(
            text.lines()
                .nth(1)
                .unwrap()
                .starts_with(" *** bed6: ASYSTOLE"),
            "{text}"
        );
        assert!(
            text.lines()
                .any(|line| line.contains("*** ASYSTOLE 6 s") && line.contains("+1")),
            "{text}"
        );
    }
}

#[test]
fn a_refused_acknowledgement_silences_no_other_bed() {
    let mut ward = sleepers(false);
    let text = shown(&mut ward, (80, 24), &[KeyCode::Char('a')]).0;
    assert!(
        text.contains("bed6: Acknowledge at the bed, or start it with --allow-acknowledge")
            && ward.acknowledged_beds().is_empty(),
        "{text}"
    );
    let mut ward = sleepers(true);
    shown(&mut ward, (80, 24), &[KeyCode::Char('a')]);
    assert_eq!(ward.acknowledged_beds(), ["bed1"]);
}

#[test]
fn a_tile_shows_what_is_off() {
    let mut ward = ward(&[]);
    let loosened = Loosened {
        off: vec!["Heart low".into()],
        looser: Vec::new(),
    };
    ward.run(0..3, |t| {
        vec![BedState {
            loosened: loosened.clone(),
            ..state("bed1", "1", t)
        }]
    });
    let text = shown(&mut ward, (80, 24), &[]).0;
    assert!(
        ["1 with alarms OFF", " 1 OFF ", "OFF: Heart low"]
            .iter()
            .all(|words| text.contains(words)),
        "{text}"
    );
}

#[test]
fn an_open_bed_lists_only_the_alarms_of_the_stay_that_it_names() {
    let stay = |label: &str, hour: u32, made_s: f64| BedState {
        patient: Some(label.into()),
        admitted_utc: Some(format!("2026-03-01T{hour}:00:00Z")),
        ..state("bed1", "1", made_s)
    };
    let mut ward = ward(&[]);
    let mut open = |seconds, state: &dyn Fn(f64) -> BedState| {
        ward.run(seconds, |made_s| vec![state(made_s)]);
        shown(&mut ward, (120, 40), &[KeyCode::Enter]).0
    };
    open(0..3, &|made_s| in_apnea(stay("WRONG", 20, made_s)));
    let mended = open(3..6, &|made_s| stay("ADA", 20, made_s));
    assert!(
        mended.contains("ADA") && mended.contains("*** Apnea"),
        "{mended}"
    );
    let next = open(6..9, &|made_s| stay("BEN", 21, made_s));
    assert!(next.contains("BEN") && !next.contains("Apnea"), "{next}");
}
