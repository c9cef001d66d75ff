mod controls;
mod hazards;
mod pages;

use std::sync::Arc;
use std::time::Duration;

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use vt100::{Color, Parser};

use super::keys;
use super::message::Effect;
use super::render_loop::Renderer;
use super::views::VIEWS;
use super::{Glyphs, Look, Role};
use crate::analysis::{Engine, Settings};
use crate::devices::{Entry, Happening, Intake};
use crate::formats::testing::demo_session;
use crate::monitor::{Command, Live, Mode, Replay, Snapshot};
use crate::simulate::{DemoBed, Scenario};

const LOOK: Look = Look {
    glyphs: Glyphs::Braille,
    has_colour: true,
    has_256_colours: false,
    is_low_bandwidth: false,
};
const RED: Color = Color::Idx(1);
const GREEN: Color = Color::Idx(2);
const YELLOW: Color = Color::Idx(3);
const BLUE: Color = Color::Idx(12);

/// The demo on a fake clock, shown on an emulated terminal.
struct Bedside {
    bed: DemoBed,
    intake: Intake,
    engine: Engine,
    renderer: Renderer,
    terminal: Parser,
    sent: String,
}

impl Bedside {
    fn new(look: Look, columns: u16, rows: u16) -> Self {
        Self::with(Settings::default(), look, columns, rows)
    }

    fn with(settings: Settings, look: Look, columns: u16, rows: u16) -> Self {
        let bed = DemoBed::new(Scenario::Apnea, 1);
        let mut engine = Engine::new(settings);
        let mut renderer = Renderer::new(look, Role::OnlyScreen);
        engine.keep_waves();
        renderer.resize(columns, rows);
        Self {
            intake: demo_session(&bed).intake(),
            bed,
            engine,
            renderer,
            terminal: Parser::new(rows.try_into().unwrap(), columns.try_into().unwrap(), 0),
            sent: String::new(),
        }
    }

    fn accept(&mut self, entry: &Entry) {
        let mut packets = Vec::new();
        self.intake.accept(entry, &mut packets);
        for packet in packets {
            self.engine.push(packet);
        }
    }

    /// With `is_connected` false, time passes and no bytes come.
    fn run_to(&mut self, time_s: f64, is_connected: bool) -> &mut Self {
        while self.bed.next_s() <= time_s {
            for entry in self.bed.step() {
                self.accept(&if is_connected {
                    entry
                } else {
                    Entry {
                        what: Happening::Tick,
                        ..entry
                    }
                });
            }
        }
        self.draw(false)
    }

    fn snapshot(&self) -> Arc<Snapshot> {
        Arc::new(Snapshot {
            title: "test".into(),
            status: self.engine.status(),
            mode: Mode::Live(Live::default()),
        })
    }

    fn draw(&mut self, follows_key: bool) -> &mut Self {
        let bytes = self
            .renderer
            .frame(
                &self.snapshot(),
                Duration::from_secs_f64(self.bed.next_s()),
                follows_key,
            )
            .unwrap_or_default();
        self.terminal.process(bytes.as_bytes());
        self.sent += &bytes;
        self
    }

    fn press(&mut self, keys: &str) -> &mut Self {
        let key = |c: char| match c {
            '\n' => KeyCode::Enter.into(),
            '↓' => KeyCode::Down.into(),
            '←' => KeyCode::Left.into(),
            '↑' => KeyCode::Up.into(),
            '\x01'..='\x1a' => KeyEvent::new(
                KeyCode::Char((b'a' + c as u8 - 1).into()),
                KeyModifiers::CONTROL,
            ),
            _ => KeyCode::Char(c).into(),
        };
        for key in keys.chars().map(key) {
            let snapshot = self.snapshot();
            for effect in keys::press(key, &mut self.renderer.state, &snapshot) {
                if let Effect::Send(Command::Act(action)) = effect {
                    self.accept(&Entry::new(0.0, Happening::Action(action)));
                }
            }
        }
        self.draw(true)
    }

    fn text(&self) -> String {
        self.terminal
            .screen()
            .rows(0, u16::MAX)
            .collect::<Vec<_>>()
            .join("\n")
    }

    /// The colour of some text on the screen, and whether it is in reverse video.
    #[track_caller]
    fn style_of(&self, wanted: &str) -> (Color, bool) {
        let text = self.text();
        let found = (0..)
            .zip(text.lines())
            .find_map(|(row, line)| Some((row, line[..line.find(wanted)?].chars().count() as u16)));
        let (row, column) = found.unwrap_or_else(|| panic!("no `{wanted}` in\n{text}"));
        let cell = self.terminal.screen().cell(row, column).unwrap();
        (cell.fgcolor(), cell.inverse())
    }
}

#[test]
fn a_calm_patient_has_numbers_in_the_colours_of_their_waves() {
    let mut bedside = Bedside::new(LOOK, 80, 24);
    bedside.run_to(18.0, true);
    assert_eq!(
        ["Flow L/min", "Breaths /min", "ECG mV", "Heart bpm"].map(|text| bedside.style_of(text)),
        [(BLUE, false), (BLUE, false), (GREEN, false), (GREEN, false)]
    );
    // The big 15, and no bell.
    assert!(
        [
            "No alarms",
            "not recording",
            "████    ██      tidal",
            "6 L/min"
        ]
        .iter()
        .all(|text| bedside.text().contains(text))
            && !bedside.sent.contains('\x07'),
        "{}",
        bedside.text()
    );
}

#[test]
fn an_apnea_is_red_reversed_counting_and_audible_in_every_view_and_while_frozen() {
    let mut bedside = Bedside::new(LOOK, 80, 24);
    bedside.run_to(18.0, true).press(" ").run_to(31.5, true);
    assert!(
        bedside.text().contains("FROZEN")
            && bedside.text().contains("no breaths")
            && bedside.sent.contains('\x07')
    );
    for key in ["1", "2", "3", "4", "5", "6", "7", "?"] {
        assert_eq!(bedside.press(key).style_of("APNEA 14 s"), (RED, true));
    }
    bedside.press("s").sent.clear();
    assert!(
        bedside.run_to(36.5, true).text().contains("APNEA 19 s")
            && bedside.text().contains("SOUND OFF 1:55")
            && !bedside.sent.contains('\x07')
    );
    assert!(
        bedside
            .run_to(42.0, true)
            .text()
            .contains("APNEA 20 s, ended")
    );
    assert!(bedside.press("a").text().contains("No alarms"));
}

#[test]
fn a_lost_signal_is_yellow_and_technical_and_leaves_no_number() {
    let mut bedside = Bedside::new(LOOK, 80, 24);
    assert!(
        bedside
            .run_to(15.0, true)
            .run_to(17.0, false)
            .engine
            .status()
            .alarms
            .iter()
            .any(|alarm| alarm.text == "SpO2: no signal")
    );
    bedside.run_to(45.0, false);
    assert_eq!(
        bedside.style_of("TECHNICAL Flow: no signal"),
        (YELLOW, true)
    );
    assert!(
        bedside
            .press("3")
            .text()
            .contains("Breaths --  Heart --  SpO2 --")
            && !bedside.text().contains("Apnea")
    );
}

#[test]
fn without_colour_or_unicode_the_alarm_still_stands_out() {
    let mut bedside = Bedside::new(
        Look {
            glyphs: Glyphs::Ascii,
            has_colour: false,
            ..LOOK
        },
        80,
        24,
    );
    assert_eq!(
        bedside.run_to(125.0, true).style_of("HYPOXIA"),
        (Color::Default, true)
    );
    for key in ["2", "3", "4", "5", "6", "7", "1"] {
        bedside.press(key);
    }
    assert!(bedside.sent.is_ascii() && !bedside.sent.contains("[31m"));
}

#[test]
fn the_link_view_wraps_long_text_and_scrolls_to_its_end() {
    let mut bedside = Bedside::new(LOOK, 80, 24);
    let words: Vec<String> = (0..400).map(|number| format!("w{number:03}")).collect();
    bedside
        .engine
        .push(crate::signal::Packet::Warning(words.join(" ")));
    let top = bedside.run_to(1.0, true).press("6").text();
    let bottom = bedside.press(&"↓".repeat(30)).text();
    assert!(
        words
            .iter()
            .all(|word| top.contains(word) || bottom.contains(word)),
        "{top}\n{bottom}"
    );
}

#[test]
fn limits_and_marks_are_typed_on_the_screen() {
    let mut bedside = Bedside::new(LOOK, 80, 24);
    bedside.run_to(10.0, true).press("l↓↓++\nm患者 turned\n3");
    assert!(
        bedside
            .text()
            .contains("SpO2 limits changed from 90-100 to 92-100")
            && bedside.text().contains("Mark: 患者 turned"),
        "{}",
        bedside.text()
    );
}

#[test]
fn the_cuff_and_oxygen_views_plot_their_results() {
    let mut bedside = Bedside::new(LOOK, 80, 24);
    bedside.run_to(150.0, true);
    assert!(
        ["systolic 117", "diastolic 76", "oscillometry"]
            .iter()
            .all(|text| bedside.press("4").text().contains(text)),
        "{}",
        bedside.text()
    );
    assert!(
        ["Episode 1 of 1", "░░", "┄┄", "rSO2 2"]
            .iter()
            .all(|text| bedside.press("5").text().contains(text)),
        "{}",
        bedside.text()
    );
}

#[test]
fn many_small_changes_leave_the_same_screen_as_one_fresh_frame() {
    let mut stepped = Bedside::new(LOOK, 100, 30);
    let mut fresh = Bedside::new(LOOK, 100, 30);
    for step in 1..=120 {
        stepped
            .run_to(f64::from(step) / 4.0, true)
            .press(["1", "2", "?", "1", "m患\n3", "1"][step as usize % 6]);
    }
    fresh.engine = stepped.engine.clone();
    fresh.bed = stepped.bed.clone();
    fresh.renderer.state = stepped.renderer.state.clone();
    let trimmed = |bedside: &Bedside| {
        bedside
            .text()
            .lines()
            .map(str::trim_end)
            .collect::<Vec<_>>()
            .join("\n")
    };
    assert_eq!(trimmed(&stepped), trimmed(fresh.draw(true)));
}

#[test]
fn low_bandwidth_stays_under_900_bytes_a_second_and_shows_an_alarm_at_once() {
    let mut bedside = Bedside::new(
        Look {
            is_low_bandwidth: true,
            ..LOOK
        },
        120,
        40,
    );
    for step in 1..=2400 {
        bedside.run_to(f64::from(step) / 20.0, true);
        assert_eq!(
            bedside.text().contains("APNEA"),
            bedside
                .engine
                .status()
                .alarms
                .iter()
                .any(|alarm| alarm.row.latches),
            "at step {step}"
        );
    }
    assert!(bedside.sent.len() < 900 * 120, "{}", bedside.sent.len());
}

#[test]
fn every_size_from_nothing_up_draws_and_keeps_the_alarm() {
    let mut bedside = Bedside::new(LOOK, 1, 1);
    let empty = bedside.snapshot();
    let live = bedside.run_to(180.0, true).snapshot();
    let mode = Mode::Replay(Replay {
        speed: 1.0,
        is_paused: false,
        has_ended: false,
        end_s: 300.0,
        indexed: 1.0,
        whole: None,
        review: None,
    });
    let replay = Arc::new(Snapshot {
        mode,
        ..(*live).clone()
    });
    let sizes = (0..=64)
        .chain([80, 117, 118, 250])
        .flat_map(|columns| (0..=20).chain([24, 70]).map(move |rows| (columns, rows)));
    for (number, (columns, rows)) in sizes.enumerate() {
        let views = if columns >= 60 && rows >= 16 {
            VIEWS.len()
        } else {
            1
        };
        for (view, snapshot) in
            (0..views).flat_map(|view| [&empty, &live, &replay].map(|snapshot| (view, snapshot)))
        {
            let mut renderer = Renderer::new(
                Look {
                    glyphs: [Glyphs::Braille, Glyphs::Block, Glyphs::Ascii][number % 3],
                    ..LOOK
                },
                Role::Visitor,
            );
            renderer.state.view = view;
            keys::press(
                KeyCode::Char(['g', '?', 'l', 'm', 'q', 't', 'z'][number % 7]).into(),
                &mut renderer.state,
                snapshot,
            );
            renderer.resize(columns, rows);
            let bytes = renderer
                .frame(snapshot, Duration::ZERO, true)
                .unwrap_or_default();
            assert!(
                columns < 12
                    || rows == 0
                    || Arc::ptr_eq(snapshot, &empty)
                    || bytes.contains("APNEA"),
                "{columns}x{rows}"
            );
        }
    }
}

#[test]
fn no_single_key_stops_monitoring_from_any_dialog_that_one_key_opens() {
    let keys = || {
        (' '..='~')
            .map(KeyCode::Char)
            .chain([KeyCode::Enter, KeyCode::Esc])
            .map(KeyEvent::from)
    };
    let snapshot = Bedside::new(LOOK, 80, 24).snapshot();
    for role in [Role::OnlyScreen, Role::Visitor] {
        let stops = |typed: &[KeyEvent]| {
            let mut state = Renderer::new(LOOK, role).state;
            let effects: Vec<Effect> = typed
                .iter()
                .flat_map(|&key| keys::press(key, &mut state, &snapshot))
                .collect();
            effects
                .iter()
                .any(|effect| matches!(effect, Effect::End(super::Ending::Stopped)))
        };
        assert!(keys().all(|first| keys().all(|second| !stops(&[first, second]))));
        assert!(stops(&['q', 'x', 'y'].map(|key| KeyCode::Char(key).into())));
    }
}

#[test]
fn the_alarm_keys_work_in_every_dialog_and_leave_it_open() {
    for opening in ["q", "qx", "l", "?", "r", "m"] {
        let mut bedside = Bedside::new(LOOK, 80, 24);
        bedside.run_to(31.5, true).press(opening);
        let overlay = bedside.renderer.state.overlay.clone();
        let is_typing = opening == "m";
        assert_eq!(bedside.text().contains("^A acknowledge"), is_typing);
        let text = bedside
            .press(if is_typing { "\x13\x01" } else { "sa" })
            .text();
        assert!(
            text.contains("SOUND OFF") && text.contains("acknowledged"),
            "{text}"
        );
        assert_eq!(bedside.renderer.state.overlay, overlay);
    }
}

#[test]
fn the_banner_follows_the_value_and_counts_the_time() {
    let mut bedside = Bedside::new(LOOK, 160, 48);
    let banner = |bedside: &Bedside| bedside.text().lines().nth(1).unwrap().to_string();
    let spo2 =
        |bedside: &Bedside| bedside.engine.status().vitals[crate::signal::Vital::Spo2].unwrap();
    bedside.run_to(112.0, true);
    let earlier = (banner(&bedside), spo2(&bedside));
    bedside.run_to(116.0, true);
    for ((banner, value), lasted) in [earlier, (banner(&bedside), spo2(&bedside))]
        .into_iter()
        .zip([19, 23])
    {
        assert!(
            banner.contains(&format!("SpO2 low: {value} < 90 % for {lasted} s")),
            "{banner}"
        );
    }
}

#[test]
fn enter_opens_a_rhythm_alarms_strip_from_the_log_while_the_banner_stays() {
    let mut bedside = Bedside::new(LOOK, 80, 24);
    bedside.bed = DemoBed::new(Scenario::Arrest, 1);
    assert!(
        bedside.run_to(22.0, true).text().contains("V beats"),
        "{}",
        bedside.text()
    );
    assert_eq!(
        bedside
            .run_to(32.0, true)
            .style_of("VENTRICULAR TACHYCARDIA 18"),
        (RED, true)
    );
    bedside.press("3");
    for _ in 0..9 {
        if !bedside.text().contains("Enter opens strip") {
            bedside.press("↑");
        }
    }
    let text = bedside.press("\n").text();
    assert!(
        [
            "VENTRICULAR TACHYCARDIA",
            "Esc closes",
            "the alarm at",
            "Pleth",
            "─V─"
        ]
        .iter()
        .all(|part| text.contains(part)),
        "{text}"
    );
}

#[test]
fn what_is_off_or_loosened_stays_on_the_banner_with_and_without_an_alarm() {
    use crate::signal::{Limit, Vital};
    let limits = [
        (
            Vital::HeartRate,
            Limit {
                low: None,
                high: Some(120.0),
            },
        ),
        (
            Vital::Spo2,
            Limit {
                low: Some(85.0),
                high: None,
            },
        ),
    ];
    let mut bedside = Bedside::with(
        Settings {
            limits: limits.into(),
            ..Settings::default()
        },
        LOOK,
        80,
        24,
    );
    let text = bedside.run_to(15.0, true).text();
    assert!(
        text.contains("OFF: Heart low. Loosened: SpO2 low 85") && !text.contains("No alarms"),
        "{text}"
    );
    let text = bedside.run_to(33.0, true).text();
    assert!(
        text.contains("*** APNEA") && text.contains("1 OFF, 1 loosened"),
        "{text}"
    );
}

#[test]
fn an_answered_alarm_stays_on_the_banner_while_it_may_return() {
    let text = Bedside::new(LOOK, 80, 24)
        .run_to(50.0, true)
        .press("a")
        .text();
    assert!(
        text.contains("No alarms now   APNEA, over for now"),
        "{text}"
    );
}
