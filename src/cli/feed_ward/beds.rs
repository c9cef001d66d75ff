//! Starts a monitor for each bed that a feed sends, and stops those whose places are needed.

use std::collections::BTreeMap;
use std::thread::{self, JoinHandle};
use std::time::Instant;

use super::bed::{BedPlan, RunningBed};
use super::places::{Holder, Unwatched, first_to_go};
use crate::capture::{Unrouted, WardRouter};
use crate::cli::console;
use crate::devices::Happening;
use crate::devices::hl7::Received;
use crate::monitor::{Command, Publishers, Stop, StopReason};

/// Each takes several threads and files, and a feed could name beds without end.
const MOST_FEED_BEDS: usize = 64;
/// The tile with the alarm for the beds beyond those. A feed's names have no brackets.
const OVERFLOW_NAME: &str = "(more beds)";

struct Overflow {
    tile: RunningBed,
    words: String,
}

pub struct Beds<'a> {
    plan: BedPlan<'a>,
    router: WardRouter,
    running: BTreeMap<String, RunningBed>,
    /// Closing a stay's files may take a while, and no other bed waits for that.
    stopping: Vec<(String, JoinHandle<anyhow::Result<()>>)>,
    unwatched: Unwatched,
    overflow: Option<Overflow>,
    start: Instant,
}

impl<'a> Beds<'a> {
    pub fn new(plan: BedPlan<'a>, router: WardRouter) -> Self {
        Self {
            plan,
            router,
            running: BTreeMap::new(),
            stopping: Vec::new(),
            unwatched: Unwatched::default(),
            overflow: None,
            start: Instant::now(),
        }
    }

    /// The beds to resume are watched at once, so that one which stays silent is an alarm.
    /// Returns when the ward is stopped.
    pub fn watch(&mut self, to_resume: &[String], stop: &Stop) -> anyhow::Result<()> {
        for name in to_resume.iter().take(MOST_FEED_BEDS) {
            self.start_bed(name, None)?;
        }
        while stop.reason().is_none() {
            for (_, thread) in self
                .stopping
                .extract_if(.., |(_, thread)| thread.is_finished())
            {
                thread.join().unwrap_or(Ok(()))?;
            }
            if let Some(unrouted) = self.router.turn()? {
                self.find_place(unrouted)?;
            }
            self.tell_of_unwatched()?;
            // A bed that has failed, or that a person has stopped at its screen, ends the ward.
            if let Some(reason) = self
                .running
                .values()
                .find_map(|bed| bed.handle().stop_reason())
            {
                stop.set(reason.clone());
            }
            // A screen would be spoilt by them, and each bed's log has those that concern it.
            for note in self.router.notes.drain(..) {
                if self.plan.args.headless {
                    console::say("note", &note);
                }
            }
        }
        Ok(())
    }

    fn start_bed(&mut self, name: &str, first: Option<Box<Received>>) -> anyhow::Result<()> {
        let inlets = self.router.open(name, first)?;
        self.running
            .insert(name.into(), self.plan.start(name, inlets)?);
        self.unwatched.forget(name);
        Ok(())
    }

    fn find_place(&mut self, Unrouted { name, message }: Unrouted) -> anyhow::Result<()> {
        let is_stopping = |name: &String| self.stopping.iter().any(|(own, _)| own == name);
        match name {
            Some(name) if !is_stopping(&name) && self.make_room()? => {
                self.start_bed(&name, Some(message))?
            }
            name => {
                let name = name.as_deref().unwrap_or("further beds");
                self.unwatched
                    .hear(name, self.start.elapsed().as_secs_f64());
            }
        }
        Ok(())
    }

    /// Returns whether a place is free. A patient whose bed gives up its own is lost at the stations, and their stay is kept.
    fn make_room(&mut self) -> anyhow::Result<bool> {
        if self.running.len() < MOST_FEED_BEDS {
            return Ok(true);
        }
        let holders = self.running.iter().map(|(name, bed)| Holder {
            name,
            is_empty: bed.is_empty(),
            silent_s: self.router.silent_s(name),
        });
        let name = first_to_go(holders).map(|holder| holder.name.to_string());
        let Some((name, bed)) = name.and_then(|name| self.running.remove_entry(&name)) else {
            return Ok(false);
        };
        // Before its port closes, which the monitor would take for its planned end.
        bed.handle().stop(StopReason::Displaced);
        self.router.close(&name);
        self.stop_apart(name, bed, StopReason::Displaced)?;
        Ok(true)
    }

    fn stop_apart(
        &mut self,
        name: String,
        bed: RunningBed,
        reason: StopReason,
    ) -> anyhow::Result<()> {
        let stop = move || bed.stop(reason, Publishers::farewell_deadline());
        let thread = thread::Builder::new().name("stopping".into()).spawn(stop)?;
        self.stopping.push((name, thread));
        Ok(())
    }

    fn tell_of_unwatched(&mut self) -> anyhow::Result<()> {
        let now_s = self.start.elapsed().as_secs_f64();
        let Some(words) = self.unwatched.words(MOST_FEED_BEDS, now_s) else {
            if let Some(overflow) = self.overflow.take() {
                self.stop_apart(OVERFLOW_NAME.into(), overflow.tile, StopReason::Finished)?;
            }
            return Ok(());
        };
        let overflow = match &mut self.overflow {
            Some(overflow) => overflow,
            none => none.insert(Overflow {
                tile: self.plan.start_without_patient(OVERFLOW_NAME)?,
                words: String::new(),
            }),
        };
        if overflow.words != words {
            overflow.words.clone_from(&words);
            overflow
                .tile
                .handle()
                .send(Command::Tell(Happening::Unwatched(words)));
        }
        Ok(())
    }

    pub fn finish(mut self, reason: &StopReason) -> anyhow::Result<()> {
        // All at once, so that no bed's last messages wait for another's.
        for bed in self.running.values() {
            bed.handle().stop(reason.clone());
        }
        let deadline = Publishers::farewell_deadline();
        if let Some(overflow) = self.overflow.take() {
            overflow.tile.stop(StopReason::Finished, deadline)?;
        }
        for bed in self.running.into_values() {
            bed.stop(reason.clone(), deadline)?;
        }
        for (_, thread) in self.stopping {
            thread.join().unwrap_or(Ok(()))?;
        }
        Ok(())
    }
}
