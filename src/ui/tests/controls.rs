//! Typed limits, the trends' cursor, and the smallest screens.

use super::*;
use crate::monitor::Transport;
use crate::signal::{Limit, Vital};
use crate::ui::bindings::bindings;

fn replay_of(snapshot: &Snapshot, end_s: f64) -> Arc<Snapshot> {
    let replay = Replay {
        speed: 1.0,
        is_paused: true,
        has_ended: false,
        end_s,
        indexed: 1.0,
        whole: None,
        review: None,
    };
    Arc::new(Snapshot {
        mode: Mode::Replay(replay),
        ..snapshot.clone()
    })
}

#[test]
fn a_typed_limit_applies_and_an_impossible_one_is_refused_with_its_reason() {
    let mut bedside = Bedside::new(LOOK, 80, 24);
    let spo2 = |bedside: &Bedside| bedside.engine.status().limit(Vital::Spo2).unwrap();
    bedside.run_to(10.0, true).press("l↓↓88\n");
    assert_eq!(
        spo2(&bedside),
        Limit {
            low: Some(88.0),
            high: Some(100.0)
        }
    );
    let text = bedside.press("l↓↓880\n").text();
    assert!(text.contains("must be less than high"), "{text}");
    assert_eq!(spo2(&bedside).low, Some(88.0));
}

#[test]
fn the_trends_zoom_and_their_cursor_takes_a_replay_to_its_time() {
    let mut bedside = Bedside::new(LOOK, 80, 24);
    bedside.run_to(290.0, true).press("2");
    let title = |bedside: &Bedside| {
        bedside
            .text()
            .split("Trends, ")
            .nth(1)
            .unwrap()
            .chars()
            .take(5)
            .collect::<String>()
    };
    let whole = title(&bedside);
    assert_ne!(title(bedside.press("z")), whole);
    assert_eq!(title(bedside.press("x")), whole);

    let cursor_s = bedside
        .press(&"←".repeat(10))
        .renderer
        .state
        .trends
        .cursor_s
        .unwrap();
    assert!((150.0..280.0).contains(&cursor_s));
    assert!(
        bedside
            .style_of(&bedside.engine.status().clock.label(cursor_s))
            .1
    );
    let replay = replay_of(&bedside.snapshot(), 290.0);
    let effects = keys::press(KeyCode::Enter.into(), &mut bedside.renderer.state, &replay);
    assert!(
        matches!(effects[..], [Effect::Send(Command::Transport(Transport::GoTo(time_s)))] if time_s == cursor_s)
    );
}

#[test]
fn help_and_the_limits_leave_the_tiles_in_sight_at_80_columns() {
    for key in ["?", "l", "b"] {
        let mut bedside = Bedside::new(LOOK, 80, 24);
        let text = bedside.run_to(10.0, true).press(key).text();
        assert!(bedside.renderer.state.overlay.is_some());
        for title in ["Breaths /min", "Heart bpm", "SpO2 %"] {
            assert!(text.contains(title), "{text}");
        }
    }
}

#[test]
fn a_small_screen_has_every_line_of_help_whole_and_the_age_of_a_cuff_reading() {
    let mut bedside = Bedside::new(LOOK, 50, 14);
    let numbers = bedside.run_to(80.0, true).text();
    assert!(
        numbers
            .lines()
            .any(|line| line.contains("/76") && line.contains(" s ago")),
        "{numbers}"
    );
    let mut help = bedside.press("?").text();
    while bedside.renderer.state.overlay.is_some() {
        help += &bedside.press("?").text();
    }
    assert!(
        bindings(&bedside.snapshot()).all(|binding| help.contains(binding.help)),
        "{help}"
    );
}
