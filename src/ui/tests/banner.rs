//! How an alarm looks and sounds, and how it is answered.

use super::*;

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
            .contains("Heart --  SpO2 --  Breaths --")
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
        text.contains("SpO2 89 % is below 90    APNEA has ended"),
        "{text}"
    );
}
