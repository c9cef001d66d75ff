//! Changes to a list of beats that keep its intervals true.

use crate::analysis::vocabulary::{Beat, Timing};
use crate::signal::{BeatClass, Span, Spans};

/// Two beats that are this close are one, by ANSI/AAMI EC57. So an edit finds its beat where a later version has put it.
pub const SAME_BEAT_S: f64 = 0.15;
/// A deletion reaches less far, so that it never takes the true neighbour of a false beat that is no longer found.
const DELETED_BEAT_S: f64 = 0.1;

/// A new list, built in the order of time.
#[derive(Default)]
struct Rebuilt(Vec<Beat>);

impl Rebuilt {
    /// Adds a beat whose neighbour has changed. `is_read` says whether the ECG since that one could be read.
    fn relink(&mut self, beat: Beat, is_read: bool) {
        let before = self.0.last().filter(|_| is_read);
        let interval_s = before.map(|before| (beat.time_s - before.time_s) as f32);
        let mut relinked = Beat::new(beat.time_s, interval_s, beat.class);
        relinked.template = beat.template;
        relinked.timing = relinked.timing_after(self.0.iter().rev(), true);
        self.0.push(relinked);
    }
}

/// Finds the beat nearest to each of some rising times.
struct Finder {
    position: usize,
}

impl Finder {
    fn nearest(&mut self, beats: &[Beat], time_s: f64, reach_s: f64) -> Option<usize> {
        let distance_s = |position: usize| Some((beats.get(position)?.time_s - time_s).abs());
        while distance_s(self.position + 1)
            .is_some_and(|next_s| Some(next_s) <= distance_s(self.position))
        {
            self.position += 1;
        }
        (distance_s(self.position)? <= reach_s).then_some(self.position)
    }
}

/// The reviewer saw a beat of this class at each time, so one that is not in the list is added.
pub fn set_class(beats: &mut Vec<Beat>, times_s: impl Iterator<Item = f64>, class: BeatClass) {
    let mut finder = Finder { position: 0 };
    let mut missing_s = Vec::new();
    for time_s in times_s {
        let Some(position) = finder.nearest(beats, time_s, SAME_BEAT_S) else {
            missing_s.push(time_s);
            continue;
        };
        beats[position].class = class;
        if beats[position].timing == Timing::Premature {
            let earlier = beats[..position].iter().rev();
            beats[position].timing = beats[position].timing_after(earlier, true);
        }
    }
    if !missing_s.is_empty() {
        *beats = with_added(beats, &missing_s, class);
    }
}

fn with_added(beats: &[Beat], times_s: &[f64], class: BeatClass) -> Vec<Beat> {
    let mut list = Rebuilt::default();
    let mut added = times_s
        .iter()
        .map(|&own_s| Beat::new(own_s, None, class))
        .peekable();
    for &beat in beats {
        let is_read = beat.read_interval_s().is_some();
        let count = list.0.len();
        while let Some(new) = added.next_if(|new| new.time_s < beat.time_s) {
            list.relink(new, is_read);
        }
        if list.0.len() > count {
            list.relink(beat, is_read);
        } else {
            list.0.push(beat);
        }
    }
    list.0.extend(added);
    list.0
}

/// The two intervals beside a deleted beat become one.
pub fn delete(beats: &mut Vec<Beat>, times_s: impl Iterator<Item = f64>) {
    let mut finder = Finder { position: 0 };
    let mut is_deleted = vec![false; beats.len()];
    for time_s in times_s {
        if let Some(position) = finder.nearest(beats, time_s, DELETED_BEAT_S) {
            is_deleted[position] = true;
        }
    }
    let mut list = Rebuilt::default();
    // Whether all the ECG of the beats just deleted could be read.
    let mut was_read = None;
    for (&beat, is_deleted) in beats.iter().zip(is_deleted) {
        let is_read = beat.read_interval_s().is_some() && was_read.unwrap_or(true);
        match (is_deleted, was_read.take()) {
            (true, _) => was_read = Some(is_read),
            (false, Some(_)) => list.relink(beat, is_read),
            (false, None) => list.0.push(beat),
        }
    }
    *beats = list.0;
}

/// Gives every two beats within a span their interval, whatever the detector made of the ECG between them.
pub fn call_readable(beats: &mut Vec<Beat>, span: Span) {
    let span = span.widened(SAME_BEAT_S);
    let mut list = Rebuilt::default();
    for &beat in beats.iter() {
        let is_within = |own: &Beat| span.contains(own.time_s);
        if beat.read_interval_s().is_none()
            && is_within(&beat)
            && list.0.last().is_some_and(is_within)
        {
            list.relink(beat, true);
        } else {
            list.0.push(beat);
        }
    }
    *beats = list.0;
}

/// The beats outside some times, with no interval that reaches into them.
pub fn outside(beats: &[Beat], unread: &Spans) -> Vec<Beat> {
    let mut list = Rebuilt::default();
    for &beat in beats.iter().filter(|beat| unread.at(beat.time_s).is_none()) {
        let since_s = beat.time_s - f64::from(beat.read_interval_s().unwrap_or(0.0));
        if unread.overlaps(Span::new(since_s, beat.time_s)) {
            list.relink(beat, false);
        } else {
            list.0.push(beat);
        }
    }
    list.0
}
