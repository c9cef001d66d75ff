//! The demo at the end of a simulated link, on a fake clock.

use std::collections::VecDeque;

use super::*;
use crate::ui::message::{Answer, CURSOR_QUERY, CellSize, STATUS_QUERY};
use crate::ui::state::Overlay;

const STEP: Duration = Duration::from_millis(25);
/// What SSH adds to each write.
const HEADER_BYTES: usize = 40;
const FAST: f64 = 1e7;

struct Link {
    bedside: Bedside,
    now: Duration,
    bytes_per_s: f64,
    /// Each way.
    delay: Duration,
    /// The bytes that it could have carried by now, and the frames that wait for it.
    credit: f64,
    queued: VecDeque<String>,
    arriving: VecDeque<(Duration, String)>,
    answers: VecDeque<(Duration, Answer)>,
    answers_to_lose: usize,
    notes: Vec<String>,
}

impl Link {
    fn new(scenario: Scenario, bytes_per_s: f64) -> Self {
        let look = Look {
            passes_answers: true,
            is_over_ssh: true,
            pixels: PixelChoice::IfAble,
            ..LOOK
        };
        let mut bedside = Bedside::new(look, 160, 48);
        bedside.bed = DemoBed::new(scenario, 1);
        bedside.intake = demo_session(&bedside.bed).intake();
        Self {
            bedside,
            now: Duration::ZERO,
            bytes_per_s,
            delay: Duration::from_millis(10),
            credit: 0.0,
            queued: VecDeque::new(),
            arriving: VecDeque::new(),
            answers: VecDeque::new(),
            answers_to_lose: 0,
            notes: Vec::new(),
        }
    }

    fn step(&mut self) {
        self.now += STEP;
        let now = self.now;
        while self.bedside.bed.next_s() <= now.as_secs_f64() {
            for entry in self.bedside.bed.step() {
                self.bedside.accept(&entry);
            }
        }
        let snapshot = self.bedside.snapshot();
        let renderer = &mut self.bedside.renderer;
        while let Some((_, answer)) = self.answers.pop_front_if(|own| own.0 <= now) {
            renderer.hear(answer, now);
        }
        self.notes.extend(renderer.pacer.viewer_news(now));
        self.queued.extend(renderer.pacer.ask_alone(now));
        self.queued.extend(renderer.frame(&snapshot, now, false));
        self.carry();
    }

    fn carry(&mut self) {
        let now = self.now;
        self.credit += self.bytes_per_s * STEP.as_secs_f64();
        let size = |frame: &String| (frame.len() + HEADER_BYTES) as f64;
        while let Some(frame) = self.queued.pop_front_if(|own| size(own) <= self.credit) {
            self.credit -= size(&frame);
            self.arriving.push_back((now + self.delay, frame));
        }
        if self.queued.is_empty() {
            self.credit = 0.0;
        }
        while let Some((_, frame)) = self.arriving.pop_front_if(|own| own.0 <= now) {
            self.bedside.terminal.process(frame.as_bytes());
            self.bedside.sent += &frame;
            if frame.contains(CURSOR_QUERY) {
                self.answers.push_back((now + self.delay, Answer::Cursor));
            }
            if frame.contains(STATUS_QUERY) && self.answers_to_lose > 0 {
                self.answers_to_lose -= 1;
            } else if frame.contains(STATUS_QUERY) {
                self.answers.push_back((now + self.delay, Answer::Ready));
            }
        }
    }

    fn run_to(&mut self, time_s: f64) -> &mut Self {
        while self.now.as_secs_f64() < time_s {
            self.step();
        }
        self
    }

    /// Returns how long that took.
    #[track_caller]
    fn run_until(&mut self, condition: impl Fn(&Self) -> bool) -> f64 {
        let start = self.now;
        while !condition(self) {
            self.step();
            assert!(
                (self.now - start).as_secs() < 200,
                "{}",
                self.bedside.text()
            );
        }
        (self.now - start).as_secs_f64()
    }

    fn row(&self, number: usize) -> String {
        self.bedside
            .terminal
            .screen()
            .rows(0, u16::MAX)
            .nth(number)
            .unwrap()
    }

    /// The clock shows whole seconds, so this is up to one more than the age of the top line.
    fn clock_age_s(&self) -> f64 {
        let top = self.row(0);
        let shown = top
            .split_whitespace()
            .find(|word| word.len() == 8 && word.contains(':'));
        let clock = self.bedside.engine.clock();
        self.now.as_secs_f64() - clock.parse(shown.unwrap()).unwrap()
    }

    fn has_alarm(&self) -> bool {
        self.bedside.engine.sounding().is_some()
    }

    fn is_whole(&self) -> bool {
        let text = self.bedside.text();
        text.contains("q quit")
            && !["LATE", "SLOW LINK", "left out"]
                .iter()
                .any(|words| text.contains(words))
    }

    fn press(&mut self, key: char) -> Vec<Effect> {
        let snapshot = self.bedside.snapshot();
        self.bedside
            .renderer
            .press(KeyCode::Char(key).into(), &snapshot, self.now)
    }
}

#[test]
fn at_900_bytes_a_second_the_picture_is_under_3_s_late_and_an_alarm_shows_within_2_s() {
    let mut link = Link::new(Scenario::Apnea, 900.0);
    link.run_until(Link::has_alarm);
    assert!(link.run_until(|link| link.row(1).contains("APNEA")) < 2.0);
    link.run_to(30.0);
    while link.now.as_secs() < 120 {
        link.step();
        assert!(link.clock_age_s() < 3.0, "{}", link.bedside.text());
        let late = link.bedside.renderer.state.lag.late;
        assert!(
            late < Some(Duration::from_secs(3)),
            "{late:?} at {:?}",
            link.now
        );
    }
    assert!(link.row(1).contains("SLOW LINK") && link.bedside.text().contains("left out"));

    link.bytes_per_s = FAST;
    assert!(link.run_until(Link::is_whole) < 5.0);
    assert_eq!(link.notes, [""; 0]);
}

#[test]
fn a_link_that_slows_just_as_the_view_changes_says_that_it_is_late_and_catches_up() {
    let mut link = Link::new(Scenario::Healthy, FAST);
    assert!(link.run_to(60.0).is_whole());
    link.bytes_per_s = 900.0;
    link.press('2');
    link.step();
    link.press('1');
    link.bedside.renderer.resize(160, 48);
    assert!(link.run_until(|link| link.row(1).contains("s LATE")) < 6.0);
    assert!(link.run_until(|link| !link.row(1).contains("s LATE")) < 20.0);
}

#[test]
fn a_link_that_cannot_carry_any_wave_keeps_the_numbers_current() {
    let mut link = Link::new(Scenario::Healthy, 300.0);
    link.run_to(120.0);
    assert_eq!(link.bedside.text().matches("left out").count(), 3);
    assert!(link.clock_age_s() < 3.0 && !link.row(1).contains("LATE"));
}

#[test]
fn a_distant_link_is_not_taken_for_a_slow_one_even_if_it_was_near_at_first() {
    for first_delay_ms in [300, 5] {
        let mut link = Link::new(Scenario::Healthy, FAST);
        link.delay = Duration::from_millis(first_delay_ms);
        link.run_to(10.0).delay = Duration::from_millis(300);
        assert!(link.run_to(60.0).is_whole(), "{}", link.bedside.text());
        link.press('2');
        // The key has taken 0.3 s to come.
        assert!(link.run_until(|link| link.bedside.text().contains("Trends,")) < 0.7);
    }
}

#[test]
fn a_stall_is_logged_piles_nothing_up_and_no_key_from_it_silences_an_unseen_alarm() {
    let mut link = Link::new(Scenario::Apnea, FAST);
    link.run_to(5.0).bytes_per_s = 0.0;
    assert!(!link.has_alarm());
    link.run_to(120.0);
    assert!(link.has_alarm() && link.press('a').is_empty() && link.press('s').is_empty());
    assert!(link.queued.iter().map(String::len).sum::<usize>() < 12_000);

    link.bytes_per_s = FAST;
    assert!(link.run_until(|link| link.is_whole() && link.clock_age_s() < 1.5) < 8.0);
    assert_eq!(link.press('a').len(), 1);
    assert_eq!(link.notes.len(), 2, "{:?}", link.notes);
    assert!(link.notes[0].contains("stopped answering") && link.notes[1].contains("again"));
}

#[test]
fn a_terminal_that_shows_and_no_longer_answers_has_its_alarms_and_no_old_number() {
    let mut link = Link::new(Scenario::Apnea, FAST);
    link.run_to(5.0).delay = Duration::ZERO;
    while link.now.as_secs() < 25 || !link.has_alarm() {
        link.step();
        link.answers.clear();
    }
    link.step();
    let text = link.bedside.text();
    assert!(
        text.contains("APNEA") && text.contains("s LATE") && text.contains("No picture"),
        "{text}"
    );
    assert!(
        !text.contains("Heart") && link.bedside.sent.contains('\x07'),
        "{text}"
    );
}

#[test]
fn lost_answers_do_not_leave_the_picture_slow() {
    let mut link = Link::new(Scenario::Healthy, FAST);
    link.run_to(10.0).answers_to_lose = 40;
    link.run_until(|link| link.answers_to_lose == 0);
    let lateness = |link: &Link| link.bedside.renderer.state.lag.late;
    link.run_to(link.now.as_secs_f64() + 15.0);
    assert!(link.is_whole() && lateness(&link).is_none() && link.clock_age_s() < 1.5);
}

#[test]
fn a_terminal_that_never_answers_is_asked_once_and_gets_everything() {
    let mut link = Link::new(Scenario::Healthy, FAST);
    link.answers_to_lose = usize::MAX;
    assert!(link.run_to(20.0).is_whole() && link.clock_age_s() < 1.5);
    assert_eq!(link.bedside.sent.matches(STATUS_QUERY).count(), 1);
    assert_eq!(link.notes, [""; 0]);
}

#[test]
fn an_alarm_never_waits_behind_more_than_a_little_of_a_picture() {
    for (bytes_per_s, most_bytes) in [(900.0, 1800), (FAST, 4500)] {
        let mut link = Link::new(Scenario::Arrest, FAST);
        link.run_to(110.0).bytes_per_s = bytes_per_s;
        link.run_to(130.0);
        let renderer = &mut link.bedside.renderer;
        renderer.hear(
            Answer::Cell(CellSize {
                width: 8,
                height: 17,
            }),
            link.now,
        );
        renderer.hear(Answer::Attributes { has_sixel: true }, link.now);
        while link.now.as_secs() < 180 {
            link.bedside.renderer.state.overlay = Some(Overlay::Strip(0));
            link.step();
            let frames = link
                .queued
                .iter()
                .chain(link.arriving.iter().map(|own| &own.1));
            let on_its_way: usize = frames.map(String::len).sum();
            assert!(on_its_way < most_bytes, "{on_its_way} at {bytes_per_s}");
        }
        let tiles = link.bedside.sent.matches("\x1bP0;1q").count();
        assert!(tiles > 40, "{tiles}");
    }
}
