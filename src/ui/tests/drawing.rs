//! What the views draw, at every size and on a slow link.

use super::*;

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
        ["No alarms", "not recording", " █ ▀▀█      tidal", "6 L/min"]
            .iter()
            .all(|text| bedside.text().contains(text))
            && !bedside.sent.contains('\x07'),
        "{}",
        bedside.text()
    );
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
                .any(|effect| matches!(effect, Effect::End(crate::ui::Ending::Stopped)))
        };
        assert!(keys().all(|first| keys().all(|second| !stops(&[first, second]))));
        assert!(stops(&['q', 'x', 'y'].map(|key| KeyCode::Char(key).into())));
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
