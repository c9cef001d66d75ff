//! Runs through a recording ahead of its replay, leaving points to seek from.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread;

use crate::analysis::{Engine, Status};
use crate::formats::Source;
use crate::offline::feed;
use crate::review::Night;

/// The first spacing of the points. It doubles whenever there are too many.
const SPACING_S: f64 = 60.0;
const MOST_POINTS: usize = 512;

/// The whole state of a replay at one moment, so that going on from it is playing through.
#[derive(Clone)]
pub struct SeekPoint {
    pub time_s: f64,
    pub source: Source,
    pub engine: Engine,
}

#[derive(Default)]
pub struct IndexProgress {
    points: Vec<Arc<SeekPoint>>,
    finished: Option<Engine>,
    pub done: f64,
    pub whole: Option<Arc<Status>>,
}

pub struct SeekIndex {
    start: Arc<SeekPoint>,
    progress: Arc<Mutex<IndexProgress>>,
}

fn lock(progress: &Mutex<IndexProgress>) -> MutexGuard<'_, IndexProgress> {
    progress.lock().unwrap_or_else(PoisonError::into_inner)
}

impl SeekIndex {
    pub fn spawn(source: Source, engine: Engine) -> std::io::Result<Self> {
        let start = SeekPoint {
            time_s: f64::NEG_INFINITY,
            source,
            engine,
        };
        let progress = Arc::default();
        let point = start.clone();
        let shared = Arc::downgrade(&progress);
        thread::Builder::new()
            .name("index".into())
            .spawn(move || build(point, &shared))?;
        Ok(Self {
            start: Arc::new(start),
            progress,
        })
    }

    pub fn progress(&self) -> MutexGuard<'_, IndexProgress> {
        lock(&self.progress)
    }

    /// `None` until the whole recording has been run through.
    pub fn night(&self) -> Option<Night> {
        Some(Night::new(
            &self.start.source,
            self.progress().finished.as_ref()?,
        ))
    }

    /// The latest point at or before a time.
    pub fn before(&self, time_s: f64) -> Arc<SeekPoint> {
        Arc::clone(
            self.progress()
                .points
                .iter()
                .rev()
                .find(|point| point.time_s <= time_s)
                .unwrap_or(&self.start),
        )
    }
}

/// Ends early when the replay does. An error in the file is left for the replay to meet.
fn build(mut point: SeekPoint, shared: &Weak<Mutex<IndexProgress>>) {
    let mut spacing_s = SPACING_S;
    let mut has_more = true;
    while has_more {
        has_more = feed(&mut point.source, &mut point.engine).unwrap_or(false);
        if has_more && point.engine.now_s() < point.time_s + spacing_s {
            continue;
        }
        let Some(shared) = shared.upgrade() else {
            return;
        };
        point.time_s = point.engine.now_s();
        let kept = has_more.then(|| Arc::new(point.clone()));
        if !has_more {
            point.engine.finish();
        }
        let whole = Arc::new(point.engine.status());
        let mut progress = lock(&shared);
        (progress.whole, progress.done) = (
            Some(whole),
            if has_more {
                point.source.progress().min(0.99)
            } else {
                1.0
            },
        );
        progress.finished = (!has_more).then(|| point.engine.clone());
        progress
            .points
            .extend(kept.filter(|point| point.engine.first_s().is_some()));
        if progress.points.len() > MOST_POINTS {
            progress.points = progress.points.iter().step_by(2).cloned().collect();
            spacing_s *= 2.0;
        }
    }
}
