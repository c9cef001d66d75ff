//! All of a night's findings from all of its lists.

use super::agreement::Agreement;
use super::breathing::{BreathingSoFar, BreathingSummary};
use super::heart::{HeartLists, HeartSummary};
use super::oxygen::{OxygenIndices, OxygenSummary};
use super::scoring::Scoring;
use super::screening::{OtherIndices, SleepStatus, SleepSummary};
use crate::analysis::detectors::sleep::MinuteList;
use crate::analysis::detectors::{BreathingStatus, MaskLogs, OxygenStatus};
use crate::analysis::vocabulary::{BreathEvent, LeftOut};
use crate::signal::Log;

/// What the detectors and the file's annotations have listed.
#[derive(Clone, Debug, Default)]
pub struct NightLists {
    pub breathing: Option<BreathingStatus>,
    pub mask: MaskLogs,
    pub heart: Option<HeartLists>,
    pub oxygen: Option<OxygenStatus>,
    pub second_oxygen: Option<OxygenStatus>,
    pub mean_pulse_bpm: Option<f64>,
    pub minutes: Option<MinuteList>,
    /// The apneas and hypopneas that the source itself has marked.
    pub file_events: Log<BreathEvent>,
    pub left_out: Vec<LeftOut>,
}

impl NightLists {
    /// The scoring before anyone has reviewed it.
    pub fn automatic_scoring(&self) -> Scoring {
        Scoring::automatic(self.breathing.as_ref(), &self.left_out)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Findings {
    pub breathing: Option<BreathingSummary>,
    pub heart: Option<HeartSummary>,
    pub sleep: Option<SleepSummary>,
    pub oxygen: Option<OxygenSummary>,
    pub second_oxygen: Option<OxygenSummary>,
    pub left_out: Vec<LeftOut>,
    pub agreement: Option<Agreement>,
}

impl Findings {
    pub fn of(lists: &NightLists, scoring: &Scoring) -> Self {
        let left_out = &scoring.left_out;
        let events = scoring.counted(&scoring.events);
        let has_breathing = lists.breathing.is_some();
        let breathing = lists
            .breathing
            .as_ref()
            .map(|breathing| BreathingSummary::of(breathing, &lists.mask, &events, left_out));
        let oxygen = lists.oxygen.as_ref().map(|oxygen| {
            let events = has_breathing.then_some(events.as_slice());
            OxygenSummary::of(oxygen, lists.mean_pulse_bpm, events, left_out)
        });
        let second_oxygen = lists.second_oxygen.as_ref();
        let second_oxygen = second_oxygen.map(|own| OxygenSummary::of(own, None, None, left_out));
        let others = OtherIndices {
            ahi: breathing.as_ref().and_then(|breathing| breathing.ahi),
            odi3: oxygen.as_ref().and_then(|oxygen| oxygen.odi3),
            odi4: oxygen.as_ref().and_then(|oxygen| oxygen.odi4),
        };
        let sleep = lists
            .minutes
            .as_ref()
            .map(|minutes| SleepStatus::of(minutes, others).summary());
        let heart = lists
            .heart
            .as_ref()
            .map(|heart| HeartSummary::of(heart, sleep.clone().unwrap_or_default()));
        let agreement = (has_breathing && !lists.file_events.is_empty())
            .then(|| Agreement::of(&events, &scoring.counted(lists.file_events.iter())));
        Self {
            breathing,
            heart,
            sleep,
            oxygen,
            second_oxygen,
            left_out: left_out.clone(),
            agreement,
        }
    }
}

/// The screening for a screen. It takes the dips over all the time, which is quick to count.
pub fn sleep_so_far(
    minutes: &MinuteList,
    breathing: Option<BreathingSoFar>,
    oxygen: Option<&OxygenStatus>,
) -> SleepStatus {
    let dips = oxygen.map(|oxygen| OxygenIndices::of(oxygen, &[]));
    let others = OtherIndices {
        ahi: breathing.and_then(|breathing| breathing.ahi),
        odi3: dips.and_then(|dips| dips.odi3),
        odi4: dips.and_then(|dips| dips.odi4),
    };
    SleepStatus::of(minutes, others)
}
