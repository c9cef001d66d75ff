//! The station's screen.

mod banner;
mod bed;
mod controls;
mod grid;
mod history;
mod screen;
#[cfg(test)]
mod tests;
mod tile;
mod wave;

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, TryRecvError};

use self::controls::Controls;
use super::message::{Ending, Input, Look, Output, Role};
use super::pacer::Pacer;
use super::render_loop::HEARTBEAT;
use super::terminal::{self};
use crate::monitor::{ProcessSignals, Stop, StopReason};
use crate::station::{HUNG, Station};

/// Fast enough for the flashing. A new alarm or a key does not wait for it.
const STATION_FRAME: Duration = Duration::from_millis(240);

/// Shows the station until it is to stop, for the reason that `stop` then has.
pub fn show(
    station: Station,
    look: Look,
    (is_demo, by): (bool, String),
    signals: &ProcessSignals,
    stop: &Stop,
) -> io::Result<()> {
    let controls = Controls::new(look.glyphs, is_demo, by);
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
    let mut frame_due = start;
    let mut heartbeat_due = start;
    let mut is_sending = false;
    let mut is_urgent = true;
    loop {
        if let Some(reason) = stop.reason() {
            return reason.clone();
        }
        station.wait(inputs);
        match inputs.try_recv() {
            Ok(Input::Shown) => is_sending = false,
            Ok(Input::Size(columns, rows)) => {
                pacer.resize(columns, rows);
                is_urgent = true;
            }
            Ok(Input::Key(key)) => {
                controls.press(key, &mut station.ward, stop);
                if std::mem::take(&mut controls.wants_test_page) {
                    station.send_test_page();
                }
                is_urgent = true;
            }
            Ok(Input::Terminate | Input::Interrupt) => stop.set(StopReason::Signalled),
            Err(TryRecvError::Disconnected) => stop.set(StopReason::HungUp),
            Ok(Input::Answer(_)) | Err(TryRecvError::Empty) => {}
        }
        is_urgent |= !station.turn().is_empty();
        let now = Instant::now();
        if now >= heartbeat_due && outputs.is_empty() {
            heartbeat_due = now + HEARTBEAT;
            let _ = outputs.try_send(Output::Frame(String::new()));
        }
        if !is_sending && (is_urgent || (now >= frame_due && !pacer.is_busy(now - start))) {
            frame_due = now + STATION_FRAME;
            is_urgent = false;
            let bytes = screen::frame(&station.ward, &mut controls, &mut pacer, now - start);
            is_sending = bytes.is_some_and(|bytes| outputs.try_send(Output::Frame(bytes)).is_ok());
        }
    }
}
