//! The station's screen.

mod banner;
mod bed;
mod controls;
mod grid;
mod history;
mod numbers;
mod readout;
mod screen;
mod strip;
#[cfg(test)]
mod tests;
mod tile;
mod visit;
mod wave;

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, TryRecvError, unbounded};

pub use self::controls::Desk;
use self::controls::{Controls, Errand, StationView};
use super::message::{Ending, Input, Look, Output, Role};
use super::outbox::Outbox;
use super::pacer::Pacer;
use super::terminal::{self};
use crate::monitor::{ProcessSignals, Stop, StopReason};
use crate::station::{HUNG, Station, Ward};

/// Fast enough for the flashing. A new alarm or a key does not wait for it.
const STATION_FRAME: Duration = Duration::from_millis(240);

/// Shows the station until it is to stop, for the reason that `stop` then has.
pub fn show(
    station: Station,
    look: Look,
    desk: Desk,
    signals: &ProcessSignals,
    stop: &Stop,
) -> io::Result<()> {
    let controls = Controls::new(look, desk);
    let own_stop = stop.clone();
    let ending = terminal::show(signals, look, Role::OnlyScreen, |inputs, outputs| {
        let serve = move || {
            let mut station = station;
            let run = || {
                run(
                    &mut station,
                    controls,
                    Pacer::for_text(look),
                    (&inputs, &outputs),
                    &own_stop,
                )
            };
            // After a panic the terminal is told why, and the supervisor pages it.
            let ended = catch_unwind(AssertUnwindSafe(run));
            let ending = own_stop
                .reason()
                .cloned()
                .map_or(Ending::MonitorGone, Ending::MonitorStopped);
            let _ = outputs.try_send(Output::End(ending));
            if let Ok(reason) = ended {
                station.finish(&reason, drop);
            }
        };
        thread::Builder::new()
            .name("station".into())
            .spawn(serve)
            .map(drop)
    })?;
    stop.set(if ending == Ending::HungUp {
        StopReason::HungUp
    } else {
        StopReason::Failed(HUNG.into())
    });
    Ok(())
}

fn run(
    station: &mut Station,
    mut controls: Controls,
    mut pacer: Pacer,
    (inputs, outputs): (&Receiver<Input>, &Sender<Output>),
    stop: &Stop,
) -> StopReason {
    let start = Instant::now();
    let mut outbox = Outbox::new(outputs, controls.look.sound);
    let (saver, saved) = unbounded();
    let mut frame_due = Duration::ZERO;
    let mut is_urgent = true;
    loop {
        if let Some(reason) = stop.reason() {
            return reason.clone();
        }
        station.wait(inputs);
        let now = start.elapsed();
        match inputs.try_recv() {
            Ok(Input::Shown) => outbox.note_shown(),
            Ok(Input::Answer(answer)) => pacer.hear(answer, now),
            Ok(Input::Size(columns, rows)) => {
                pacer.resize(columns, rows);
                let [_, visit_area] = screen::banner_and_visit(pacer.area());
                controls.resize(visit_area, &mut station.ward);
                is_urgent = true;
            }
            // A key that has waited in a stalled link must not silence an alarm that nobody has seen.
            Ok(Input::Key(key)) if Controls::silences(key) && pacer.has_unseen_alarm(now) => {}
            Ok(Input::Key(key)) => {
                pacer.note_key();
                controls.press(key, &mut station.ward, stop);

                is_urgent = true;
            }
            Ok(Input::SoundFailure(failure)) => station.ward.sound_failure = failure,
            Ok(Input::Terminate | Input::Interrupt) => stop.set(StopReason::Signalled),
            Err(TryRecvError::Disconnected) => stop.set(StopReason::HungUp),
            Err(TryRecvError::Empty) => {}
        }
        is_urgent |= !station.turn().is_empty();
        if controls.follow_visit(&mut station.ward) {
            frame_due = now;
        }
        match controls.errand.take() {
            Some(Errand::TestPage) => station.send_test_page(),
            Some(Errand::TestSound) => outbox.test_sound(),
            Some(Errand::SaveHandover) => {
                save_handover(&station.ward, &controls.desk, saver.clone())
            }
            None => {}
        }
        for words in pacer.viewer_news(now).into_iter().chain(saved.try_iter()) {
            station.ward.announce(words);
        }
        let sounding = controls.sounding(&station.ward);
        let is_wanted = now >= frame_due || pacer.is_unfinished();
        if outbox.takes_frame() {
            outbox.send_frame(pacer.ask_alone(now));
            if is_urgent || (is_wanted && !pacer.is_busy(sounding, now)) {
                frame_due = now + STATION_FRAME;
                is_urgent = false;
                outbox.send_frame(screen::frame(&station.ward, &mut controls, &mut pacer, now));
                if let StationView::Visit(visit) = &mut controls.view
                    && !pacer.is_unfinished()
                {
                    visit.note_drawn(&mut station.ward);
                    station.send_requests();
                }
            }
        }
        outbox.sound(controls.sounding(&station.ward));
        outbox.beat();
    }
}

/// On a thread of its own, since the alarms must not wait for a disk.
fn save_handover(ward: &Ward, desk: &Desk, outcomes: Sender<String>) {
    let handover = ward.handover();
    let save = desk.save_handover;
    let failures = outcomes.clone();
    let thread = thread::Builder::new().name("handover".into());
    if let Err(error) = thread.spawn(move || outcomes.send(save(&handover))) {
        let _ = failures.send(format!("Not saved: {error}"));
    }
}
