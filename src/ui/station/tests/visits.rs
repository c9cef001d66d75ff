//! A bed's own screen under the station's banner.

use super::*;
use crate::network::{FromScreen, Message};
use crate::station::Route;
use crate::ui::message::Output;

/// The second is in an apnea that may be acknowledged from here.
fn run(ward: &mut Ward, seconds: std::ops::Range<u32>) {
    let offering = |state| BedState {
        offers_screen: true,
        allows_acknowledge: true,
        ..state
    };
    ward.run(seconds, |made_s| {
        vec![
            offering(state("bed1", "1", made_s)),
            offering(in_apnea(state("bed2", "2", made_s))),
        ]
    });
}

fn say(ward: &mut Ward, (bed, run): (&str, &str), visit: u32, bytes: &str) {
    let line = serde_json::to_string(&Output::Frame(bytes.into())).unwrap() + "\n";
    let (first, second) = line.split_at(line.len() / 2);
    for part in [first, second] {
        let said = FromScreen {
            bed: bed.into(),
            run: run.into(),
            visit,
            text: Some(part.into()),
        };
        ward.get(Message::Screen(said), ward.now_s);
    }
}

fn opened() -> (Ward, Screen) {
    let mut ward = ward(&[]);
    run(&mut ward, 0..3);
    let mut screen = Screen::new(&mut ward, LOOK, (80, 24));
    assert!(
        screen
            .press(&mut ward, &[KeyCode::Enter])
            .contains("Opening bed1")
    );
    say(&mut ward, ("bed1", "1"), 1, "\x1b[2J\x1b[1;1HHeart 71");
    assert!(screen.draw(&mut ward).contains("Heart 71"));
    (ward, screen)
}

#[test]
fn nothing_that_a_bed_sends_reaches_the_banner_or_the_terminal() {
    let (mut ward, mut screen) = opened();
    say(
        &mut ward,
        ("bed1", "1"),
        1,
        "\x1b[2J\x1b[H\x1b[9ANo alarms\x1b]0;title\x07\x1b[?1049l",
    );
    let text = screen.draw(&mut ward);
    assert!(
        text.starts_with(" STATION  *** bed2: APNEA 14 s") && !screen.sent.contains("title"),
        "{text}"
    );
}

#[test]
fn only_the_open_beds_present_visit_is_drawn() {
    let (mut ward, mut screen) = opened();
    say(&mut ward, ("bed2", "2"), 1, "\x1b[3;1Hanother bed");
    say(&mut ward, ("bed1", "1"), 7, "\x1b[4;1Hanother visit");
    assert!(!screen.draw(&mut ward).contains("another"));
}

#[test]
fn a_silent_screen_is_blanked_and_the_rest_of_a_note_is_not_taken_for_keys() {
    let (mut ward, mut screen) = opened();
    run(&mut ward, 3..7);
    let typed = Vec::from_iter("was sat qy".chars().map(KeyCode::Char));
    let text = screen.press(&mut ward, &typed);
    assert!(
        text.contains("NO PICTURE from bed1") && !text.contains("Heart 71"),
        "{text}"
    );
    assert!(!text.contains("SOUND OFF") && ward.acknowledged_beds().is_empty());
    assert!(screen.press(&mut ward, &[KeyCode::Esc]).contains("2 beds"));
}

#[test]
fn a_key_at_an_open_bed_never_acknowledges_another_beds_alarm() {
    let (mut ward, mut screen) = opened();
    screen.press(&mut ward, &[KeyCode::Char('a')]);
    assert!(ward.acknowledged_beds().is_empty());
}

#[test]
fn a_bed_at_a_broker_is_only_shown_whatever_it_offers() {
    let mut ward = ward(&[]);
    ward.set_routes([Route::Broker]);
    run(&mut ward, 0..3);
    let text = shown(&mut ward, (80, 24), &[KeyCode::Enter]).0;
    assert!(
        text.contains("view only") && text.contains("Alarm history"),
        "{text}"
    );
}
