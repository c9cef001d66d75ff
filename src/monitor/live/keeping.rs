//! Keeps the live monitor's stay on the disk.

use std::collections::BTreeMap;

use super::Analysis;
use crate::analysis::{KeptStay, Settings};
use crate::devices::Happening;
use crate::devices::hl7::KeptFeed;
use crate::monitor::keeper::{Keeper, WhenStored};
use crate::monitor::recording::Recordings;
use crate::monitor::stay::{
    FirstStay, Given, SettingsFor, StayFile, StayPlan, Version, Whereabouts,
};
use crate::monitor::stop::StopReason;

/// The stay is stored whenever the log grows, and at least this often for what the detectors have learnt.
const KEEP_EVERY_S: f64 = 5.0;

/// How things stood at the last store.
struct Stored {
    host_s: f64,
    /// Events and alarm changes.
    entries: usize,
    feeds: BTreeMap<String, KeptFeed>,
}

pub struct StayKeeping {
    given: Given,
    pub settings_for: SettingsFor,
    /// Those of a patient who is admitted with no word on them.
    pub usual: Settings,
    whereabouts: Option<Whereabouts>,
    /// Or why there is none. `None` for a stay that is not meant to be kept.
    keeper: Option<Result<Keeper<StayFile>, String>>,
    run_number: u64,
    stored: Option<Stored>,
    /// Whether the stay was taken up though it may be out of date, and nobody has confirmed it since.
    pub is_unconfirmed: bool,
    /// Whether a stay has ended in this run, so that an old file would bring its patient back.
    pub has_ended_one: bool,
    is_failure_told: bool,
}

impl StayKeeping {
    pub fn start(plan: StayPlan, first: &FirstStay) -> anyhow::Result<Self> {
        let (file, whereabouts) = plan
            .store
            .map(|store| (store.file, store.whereabouts))
            .unzip();
        let keeper = match file {
            Some(Ok(file)) => Some(Ok(Keeper::start(file)?)),
            Some(Err(why)) => Some(Err(why)),
            None => None,
        };
        Ok(Self {
            usual: (plan.settings_for)(None, None).map_err(anyhow::Error::msg)?,
            given: plan.given,
            settings_for: plan.settings_for,
            whereabouts,
            keeper,
            run_number: first.run_number,
            stored: None,
            is_unconfirmed: first.is_unconfirmed,
            has_ended_one: false,
            is_failure_told: false,
        })
    }

    /// Waits for the last store.
    pub fn finish(&mut self) {
        if let Some(Ok(keeper)) = self.keeper.take() {
            keeper.finish();
        }
    }

    fn store(&self, file: StayFile, listener: Option<WhenStored>) {
        match (&self.keeper, listener) {
            (Some(Ok(keeper)), listener) => keeper.store(file, listener),
            (Some(Err(why)), Some(listener)) => listener(Err(why.clone())),
            (None, Some(listener)) => listener(Ok(())),
            (_, None) => {}
        }
    }
}

impl Analysis {
    pub(super) fn has_personal_settings(&self) -> bool {
        self.engine.has_personal_settings(&self.stay.usual)
    }

    fn entry_count(&self) -> usize {
        self.engine.event_count() + self.engine.alarm_changes().len()
    }

    pub(super) fn keep_stay_if_due(&mut self) {
        let is_due = |stored: &Stored| {
            stored.entries != self.entry_count()
                || self.host_s() - stored.host_s >= KEEP_EVERY_S
                || stored.feeds != self.feeds.kept()
        };
        if matches!(self.stay.keeper, Some(Ok(_))) && self.stay.stored.as_ref().is_none_or(is_due) {
            self.keep_stay(None);
        }
    }

    pub(super) fn keep_stay(&mut self, listener: Option<WhenStored>) {
        let file = self.stay_file();
        self.stay.stored = Some(Stored {
            host_s: self.host_s(),
            entries: self.entry_count(),
            feeds: file.feeds.clone(),
        });
        self.stay.store(file, listener);
    }

    fn stay_file(&self) -> StayFile {
        let settings = self.engine.settings();
        let is_empty = self.is_empty();
        StayFile {
            version: Version::PRESENT,
            saved_unix_s: self
                .intake
                .clock()
                .unix_s(self.host_s())
                .unwrap_or_default(),
            profile: settings.profile,
            paced: settings.paced,
            care_area: settings.care_area,
            given: self.stay.given.clone(),
            configured_limits: settings.explicit().limits,
            folder: self.recordings.as_ref().and_then(Recordings::stay_folder),
            stay: if is_empty {
                KeptStay::default()
            } else {
                self.engine.kept_stay()
            },
            whereabouts: self.stay.whereabouts.clone(),
            is_empty,
            was_stopped: false,
            is_unconfirmed: self.stay.is_unconfirmed,
            run_number: self.stay.run_number,
            feeds: self.feeds.kept(),
        }
    }

    /// The monitor stops. Only a person who stops it ends a stay, and only one without a label.
    pub(super) fn leave_stay(&self) {
        let mut file = self.stay_file();
        file.was_stopped = self.stop.reason().is_some_and(StopReason::is_on_purpose);
        if !file.has_patient(file.saved_unix_s) {
            file.stay = KeptStay::default();
        }
        self.stay.store(file, None);
    }

    /// Says when the stay can no longer be stored, or can again.
    pub(super) fn keeping_news(&mut self) -> Option<Happening> {
        let mut failure = match self.stay.keeper.as_ref()? {
            Ok(keeper) => keeper.failure(),
            Err(why) => Some(why.clone()),
        };
        // Otherwise a restart loses little, and a monitor with a read-only disk must not alarm all night.
        failure.take_if(|_| !self.stay.has_ended_one && !self.has_personal_settings());
        let was_told = std::mem::replace(&mut self.stay.is_failure_told, failure.is_some());
        (was_told != failure.is_some()).then_some(Happening::StayKeeper(failure))
    }
}
