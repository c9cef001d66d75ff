//! The one list of beats, and what follows from each: the rate, its timing, pacing and atrial fibrillation.

use std::collections::VecDeque;

use super::atrial::Atrial;
use super::beats::FoundBeat;
use crate::analysis::vocabulary::{Beat, LONG_GAP_S, PAUSE_S, Timing};
use crate::signal::{BeatClass, Log, Reading, Reason};

/// The rate is the mean over this long, so it follows a step within 8 s, at 40 a minute too.
const RATE_WINDOW_S: f64 = 5.0;
const LEAST_RATE_INTERVALS: usize = 2;
/// Enough for an extreme tachycardia.
const RECENT_BEATS: usize = 20;
/// The heart is being paced while so many of the last 32 beats are.
const PACED_BEATS: u32 = 6;

#[derive(Clone, Debug, Default)]
pub struct BeatList {
    pub log: Log<Beat>,
    /// The last beats that were found in an ECG, the newest last.
    pub recent: VecDeque<FoundBeat>,
    pub atrial: Atrial,
    /// Whether the beats have classes. Those of an annotation file may not.
    pub is_classed: bool,
    is_last_unsettled: bool,
    /// How many supposed beats in a row were withdrawn just before the last one.
    withdrawn: u32,
    /// A bit for each of the last beats, set for a paced one.
    paced: u32,
    /// No beat up to this one says anything about the present rate.
    forgotten_s: Option<f64>,
    ventricular_s: VecDeque<f64>,
    /// When a ventricular tachycardia or fibrillation was last under way.
    ventricular_rhythm_s: Option<f64>,
    /// The longest pause that no trend has yet taken.
    pub untrended_pause_s: Option<f32>,
}

impl BeatList {
    /// Its class settles when the next beat comes. If it then turns out to have been no beat, that one takes its place.
    pub fn push_found(&mut self, mut found: FoundBeat) {
        let is_false = |last: &mut FoundBeat| {
            self.is_last_unsettled
                && last.is_clean
                && found.class_before == Some(BeatClass::Unknown)
        };
        let withdrawn = self.recent.pop_back_if(is_false);
        self.withdrawn = withdrawn.map_or(0, |_| self.withdrawn.saturating_add(1));
        match withdrawn {
            Some(withdrawn) => {
                found.interval_s += withdrawn.interval_s;
                found.follows &= withdrawn.follows;
                found.is_timed_alike &= withdrawn.is_timed_alike;
            }
            None => self.settle_found(found.class_before),
        }
        self.is_classed = true;
        let has_interval = found.follows && !self.is_flutter_before(&found);
        let mut beat = Beat::new(
            found.time_s,
            has_interval.then_some(found.interval_s),
            found.class,
        );
        beat.template = found.template;
        match withdrawn.and_then(|_| self.log.last_mut()) {
            Some(last) => *last = beat,
            None => self.push(beat),
        }
        if self.recent.len() == RECENT_BEATS {
            self.recent.pop_front();
        }
        self.recent.push_back(found);
        self.is_last_unsettled = true;
    }

    /// A flutter has waves and no beats, and is no pause.
    fn is_flutter_before(&self, found: &FoundBeat) -> bool {
        let middle_s = found.time_s - f64::from(found.interval_s) / 2.0;
        found.interval_s > PAUSE_S
            && self
                .ventricular_rhythm_s
                .is_some_and(|time_s| time_s > middle_s)
    }

    /// The last found beat. One that follows several false ones is not yet believed, or P waves could keep an asystole away.
    pub fn last_believed(&self) -> Option<&FoundBeat> {
        let doubted = usize::from(self.withdrawn >= 2);
        self.recent.iter().rev().nth(doubted)
    }

    /// Gives the last found beat its final class, which is the first one unless it has been `revised`.
    pub fn settle_found(&mut self, revised: Option<BeatClass>) {
        let is_unsettled = std::mem::take(&mut self.is_last_unsettled);
        if is_unsettled && let Some(last) = self.recent.back_mut() {
            last.class = revised.unwrap_or(last.class);
            let last = *last;
            self.settle(last.class, Some(&last));
        }
    }

    pub fn push_annotated(&mut self, time_s: f64, class: Option<BeatClass>) {
        let since_s = self.log.last().map(|last| time_s - last.time_s);
        // Files with several channels may mark one beat twice.
        if since_s.is_some_and(|since_s| since_s <= 0.0) {
            return;
        }
        self.is_classed |= class.is_some();
        let interval_s = since_s.filter(|&since_s| since_s <= LONG_GAP_S);
        let class = class.unwrap_or(BeatClass::Normal);
        self.push(Beat::new(time_s, interval_s.map(|own| own as f32), class));
        self.settle(class, None);
    }

    fn push(&mut self, beat: Beat) {
        let is_after_gap = |last: &Beat| beat.time_s - last.time_s > LONG_GAP_S;
        if self.log.last().is_some_and(is_after_gap) {
            self.recent.clear();
            self.paced = 0;
            self.atrial.interrupt();
        }
        if let Some(interval_s) = beat.read_interval_s()
            && interval_s > self.untrended_pause_s.unwrap_or(PAUSE_S)
        {
            self.untrended_pause_s = Some(interval_s);
        }
        self.log.push(beat);
    }

    /// `found` is what the ECG showed of it.
    fn settle(&mut self, class: BeatClass, found: Option<&FoundBeat>) {
        let mut latest = self.log.iter().rev();
        let Some(&(mut beat)) = latest.next() else {
            return;
        };
        let class_before = latest.clone().next().map(|before| before.class);
        beat.class = class;
        beat.timing = beat.timing_after(latest, self.is_classed);
        if let Some(found) = found {
            if !found.is_timed_alike {
                beat.timing = Timing::Odd;
            }
            beat.class_for_rhythm(self.atrial.since_s.is_some());
        }
        if let Some(last) = self.log.last_mut() {
            *last = beat;
        }
        let class = beat.class;

        self.paced = self.paced << 1 | u32::from(class == BeatClass::Paced);
        if class == BeatClass::Ventricular {
            self.ventricular_s.push_back(beat.time_s);
        }
        if let Some(interval_s) = beat.interval_s() {
            // Only what the atria send down tells of them, and a pacemaker cuts the long intervals short.
            let is_conducted =
                |class| matches!(class, BeatClass::Normal | BeatClass::Supraventricular);
            if is_conducted(class) && class_before.is_some_and(is_conducted) && !self.is_paced() {
                let p_wave = found.map(|found| found.measures.p_wave_correlation);
                self.atrial.push(beat.time_s, interval_s, p_wave);
            } else {
                self.atrial.pass(interval_s);
            }
        }
    }

    pub const fn is_paced(&self) -> bool {
        self.paced.count_ones() >= PACED_BEATS
    }

    pub fn forget_rate(&mut self) {
        self.forgotten_s = self.log.last().map(|beat| beat.time_s);
    }

    pub fn rate_bpm(&self, now_s: f64) -> Reading {
        let is_current = |last: &&Beat| now_s - last.time_s < RATE_WINDOW_S + 0.5;
        let last = self
            .log
            .last()
            .filter(is_current)
            .ok_or(Reason::Measuring)?;
        let from_s = (last.time_s - RATE_WINDOW_S).max(self.forgotten_s.unwrap_or(f64::MIN));
        let latest = self
            .log
            .iter()
            .rev()
            .take_while(|beat| beat.time_s > from_s);
        let mut count = 0;
        let mut total_s = 0.0;
        for interval_s in latest.filter_map(Beat::interval_s).map(f64::from) {
            if count >= LEAST_RATE_INTERVALS && total_s + interval_s > RATE_WINDOW_S {
                break;
            }
            count += 1;
            total_s += interval_s;
        }
        if count >= LEAST_RATE_INTERVALS && total_s > 0.0 {
            Ok((60.0 * count as f64 / total_s) as f32)
        } else {
            Err(Reason::Measuring)
        }
    }

    /// In the last minute.
    pub fn ventricular_count(&mut self, now_s: f64) -> usize {
        let is_old = |time_s: &mut f64| *time_s <= now_s - 60.0;
        while self.ventricular_s.pop_front_if(is_old).is_some() {}
        let is_unsettled = self.is_last_unsettled
            && self.recent.back().is_some_and(|last| {
                last.class == BeatClass::Ventricular && last.time_s > now_s - 60.0
            });
        self.ventricular_s.len() + usize::from(is_unsettled)
    }

    /// A ventricular rhythm is under way, so the beats from `since_s` on do not count for the variability.
    pub fn note_ventricular_rhythm(&mut self, since_s: f64, now_s: f64) {
        self.ventricular_rhythm_s = Some(now_s);
        let latest = self.log.iter().rev();
        let count = latest.take_while(|beat| beat.time_s >= since_s).count();
        for index in self.log.len() - count..self.log.len() {
            if let Some(beat) = self.log.get_mut(index) {
                beat.timing = Timing::Odd;
            }
        }
    }
}
