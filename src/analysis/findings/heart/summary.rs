//! The counts and rates of a night's beats.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::ectopy::{self, Ectopy};
use super::finding::{Finding, FindingKind, RhythmAlarm};
use super::hours::{self, Hour};
use super::rates::{Rates, beats_in};
use super::readable::readable;
use super::spectrum::Spectrum;
use super::urgent::{Shares, URGENT_PAUSE_S, Urgent};
use super::variability::{Variability, Withheld, normal_intervals};
use crate::analysis::detectors::heart::HeartStatus;
use crate::analysis::findings::screening::SleepSummary;
use crate::analysis::vocabulary::{Beat, LONG_GAP_S, PAUSE_S, TemplateId};
use crate::signal::{BeatClass, Clock, Span, Spans, count_of};

/// What the heart's findings are made from.
#[derive(Clone, Debug)]
pub struct HeartLists {
    pub status: HeartStatus,
    pub alarms: Vec<RhythmAlarm>,
    /// The time that the lists are of, and its clock.
    pub whole: Span,
    pub clock: Clock,
}

/// One value of each beat. It shares the beats, of which there may be days.
#[derive(Clone, Debug)]
pub struct BeatColumn<T> {
    beats: Arc<[Beat]>,
    value: fn(&Beat) -> T,
}

impl<T> BeatColumn<T> {
    pub fn iter(&self) -> impl Iterator<Item = T> {
        self.beats.iter().map(self.value)
    }

    pub fn to_vec(&self) -> Vec<T> {
        self.iter().collect()
    }
}

impl<T: PartialEq> PartialEq for BeatColumn<T> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl<T: Serialize> Serialize for BeatColumn<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Pause {
    pub start_s: f64,
    pub seconds: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct HeartSummary {
    pub urgent: Vec<Urgent>,
    pub beats: usize,
    pub beat_times_s: BeatColumn<f64>,
    /// A letter for each beat, and the count of each class. `None` for annotations without classes.
    pub beat_classes: Option<String>,
    pub class_counts: Option<BTreeMap<BeatClass, usize>>,
    /// The number of each beat's template. `None` for beats from annotations.
    pub beat_templates: Option<BeatColumn<Option<TemplateId>>>,
    pub readable_s: f64,
    pub readable_pct: f64,
    #[serde(flatten)]
    pub rates: Rates,
    pub ventricular_beats_per_min: Option<f64>,
    pub ventricular: Option<Ectopy>,
    pub supraventricular: Option<Ectopy>,
    pub paced_pct: Option<f64>,
    pub pauses: Vec<Pause>,
    pub longest_interval_s: Option<f64>,
    #[serde(flatten)]
    pub variability: Variability,
    pub spectrum: Option<Spectrum>,
    pub hrv_approximate: bool,
    pub atrial_fibrillation: Spans,
    pub atrial_fibrillation_pct: Option<f64>,
    pub atrial_fibrillation_rate: Option<Rates>,
    pub withheld: Option<Withheld>,
    pub hours: Vec<Hour>,
    #[serde(flatten)]
    pub sleep: SleepSummary,
    /// In the order of time.
    #[serde(skip)]
    pub findings: Arc<[Finding]>,
}

impl HeartSummary {
    pub fn of(lists: &HeartLists, sleep: SleepSummary) -> Self {
        let heart = &lists.status;
        let beats: Arc<[Beat]> = heart.beats.to_vec().into();
        let episodes = &heart.fibrillation.episodes;
        let rates = Rates::of(&[&beats]);
        let findings = find_all(lists, &beats, rates);

        let is_classed = heart.is_classed;
        let count = |class: BeatClass| beats.iter().filter(|beat| beat.class == class).count();
        let share_pct = |class: BeatClass| {
            (is_classed && !beats.is_empty())
                .then(|| 100.0 * count(class) as f64 / beats.len() as f64)
        };
        let ectopy = |class| is_classed.then(|| Ectopy::of(class, &beats, &findings));
        let readable = readable(&beats, &lists.alarms, lists.whole);
        let readable_s = readable.overlap_s(lists.whole);
        let shares = Shares {
            ventricular_pct: share_pct(BeatClass::Ventricular),
            fibrillation_pct: heart.fibrillation.share_pct(),
            readable_pct: 100.0 * readable_s / lists.whole.duration_s().max(f64::MIN_POSITIVE),
        };

        let (variability, withheld) =
            Variability::judged(beats.iter(), heart, !episodes.is_empty());
        let spectrum = variability
            .sdnn_ms
            .and_then(|_| Spectrum::of(normal_intervals(beats.iter(), episodes).flatten()));
        let fibrillating = Vec::from_iter(episodes.iter().map(|&span| beats_in(&beats, span)));
        let hour_spans = hours::spans(lists.whole, lists.clock, &beats);
        let intervals_s = beats.iter().filter_map(Beat::read_interval_s);
        let timed_min = intervals_s.clone().map(f64::from).sum::<f64>() / 60.0;
        Self {
            urgent: Urgent::all(&findings, &shares),
            beats: beats.len(),
            beat_times_s: BeatColumn {
                beats: Arc::clone(&beats),
                value: |beat| beat.time_s,
            },
            beat_classes: is_classed
                .then(|| beats.iter().map(|beat| beat.class.letter()).collect()),
            class_counts: is_classed
                .then(|| BeatClass::ALL.map(|class| (class, count(class))).into()),
            beat_templates: heart.lead.map(|_| BeatColumn {
                beats: Arc::clone(&beats),
                value: |beat| beat.template,
            }),
            readable_s,
            readable_pct: shares.readable_pct,
            rates,
            ventricular_beats_per_min: (is_classed && timed_min > 0.0)
                .then(|| count(BeatClass::Ventricular) as f64 / timed_min),
            ventricular: ectopy(BeatClass::Ventricular),
            supraventricular: ectopy(BeatClass::Supraventricular),
            paced_pct: share_pct(BeatClass::Paced),
            pauses: pauses(&findings),
            longest_interval_s: intervals_s.reduce(f32::max).map(f64::from),
            variability,
            spectrum,
            hrv_approximate: heart.is_approximate,
            atrial_fibrillation: episodes.clone(),
            atrial_fibrillation_pct: shares.fibrillation_pct,
            atrial_fibrillation_rate: (!episodes.is_empty()).then(|| Rates::of(&fibrillating)),
            withheld,
            hours: Hour::all(&hour_spans, heart, &readable, &beats, &findings),
            sleep,
            findings: findings.into(),
        }
    }

    pub fn beat_list(&self) -> &[Beat] {
        &self.beat_times_s.beats
    }

    pub fn beats_in(&self, span: Span) -> &[Beat] {
        beats_in(self.beat_list(), span)
    }

    pub fn findings_of(&self, kind: FindingKind) -> impl Iterator<Item = &Finding> + Clone {
        self.findings.iter().filter(move |own| own.kind == kind)
    }

    /// Each normal interval with the next, for a Poincaré plot.
    pub fn successive_intervals_ms(&self) -> Vec<[f64; 2]> {
        let intervals = normal_intervals(self.beat_list().iter(), &self.atrial_fibrillation);
        let lengths_ms = Vec::from_iter(intervals.map(|own| Some(own?.length_ms)));
        let pairs = lengths_ms.array_windows();
        pairs
            .filter_map(|&[one, next]| Some([one?, next?]))
            .collect()
    }

    /// A list of beats does not say where its ECG could not be read.
    pub fn dropout_warning(&self, clock: Clock) -> Option<String> {
        if self.beat_templates.is_some() {
            return None;
        }
        let pairs = self.beat_list().array_windows();
        let gaps = pairs.map(|[one, next]| Span::new(one.time_s, next.time_s));
        let long = gaps.filter(|gap| gap.duration_s() >= URGENT_PAUSE_S);
        let longest = long
            .clone()
            .max_by(|a, b| a.duration_s().total_cmp(&b.duration_s()))?;
        Some(format!(
            "the list of beats has {} of {URGENT_PAUSE_S} s or more, the longest {:.1} s at {}. Such an interval may be a dropout, so check it in the ECG; up to {LONG_GAP_S} s it counts as a pause",
            count_of(long.count(), "interval"),
            longest.duration_s(),
            clock.label(longest.start_s)
        ))
    }
}

fn find_all(lists: &HeartLists, beats: &[Beat], rates: Rates) -> Vec<Finding> {
    let mut findings = Vec::new();
    for alarm in &lists.alarms {
        let kind = FindingKind::Alarm(alarm.kind);
        // The episodes stand for the alarms of atrial fibrillation.
        if FindingKind::all().any(|listed| listed == kind) {
            findings.push(Finding::new(kind, alarm.span));
        }
    }
    for beat in beats {
        if let Some(interval_s) = beat.read_interval_s()
            && interval_s > PAUSE_S
        {
            findings.push(Finding::pause_before(beat, interval_s));
        }
    }
    for &span in lists.status.fibrillation.episodes.iter() {
        findings.push(Finding {
            bpm: Rates::of(&[beats_in(beats, span)]).mean_bpm,
            ..Finding::new(FindingKind::AtrialFibrillation, span)
        });
    }
    findings.extend(
        rates
            .slowest
            .map(|own| own.as_finding(FindingKind::Slowest)),
    );
    findings.extend(
        rates
            .fastest
            .map(|own| own.as_finding(FindingKind::Fastest)),
    );
    findings.extend(ectopy::find(beats, BeatClass::Ventricular));
    findings.extend(ectopy::find(beats, BeatClass::Supraventricular));
    findings.sort_by(|a, b| a.time_s().total_cmp(&b.time_s()));
    findings
}

fn pauses(findings: &[Finding]) -> Vec<Pause> {
    let pauses = findings.iter().filter(|own| own.kind == FindingKind::Pause);
    let pause = |finding: &Finding| Pause {
        start_s: finding.span.start_s,
        seconds: finding.span.duration_s(),
    };
    pauses.map(pause).collect()
}
