//! Answers `bedside bed`, and the keys that do the same.

use crossbeam_channel::Sender;
use serde_json::{Map, Value, json};

use super::Analysis;
use super::admission::reply_when_stored;
use crate::analysis::{BedUse, RULES, Rule, Showing};
use crate::devices::Happening;
use crate::monitor::keeper::WhenStored;
use crate::monitor::paging::{Page, Pager};
use crate::monitor::recording::Recordings;
use crate::monitor::stay::{End, LONGEST_STANDBY_S, Reply, Request};
use crate::network::{BannerAlarm, BeyondLimit};
use crate::signal::{Action, Entered, EventKind, Limit, Vital, count_of, printable};

/// Both fit the top line and a message to a station.
const LONGEST_LABEL: usize = 64;
const LONGEST_NOTE: usize = 500;

/// Says what is wrong with a patient's label, if anything.
pub fn check_label(label: &str) -> Result<String, String> {
    let label = label.trim();
    if label.is_empty() || label.len() > LONGEST_LABEL || printable(label) != label {
        return Err(format!(
            "a patient's label must have from 1 to {LONGEST_LABEL} bytes, and no control character"
        ));
    }
    Ok(label.into())
}

impl Analysis {
    pub(super) fn answer(&mut self, request: Request, asker: Option<Sender<Reply>>) {
        let reply = match self.perform(request, &asker) {
            Ok(None) => return,
            Ok(Some(Reply::Done(words))) => {
                // What a person has been told is done must survive a kill, so the reply follows the store.
                let tell = |asker: Sender<Reply>| -> WhenStored {
                    Box::new(move |stored| _ = asker.try_send(reply_when_stored(words, stored)))
                };
                return self.keep_stay(asker.map(tell));
            }
            Ok(Some(reply)) => reply,
            Err(why) => {
                if asker.is_none() {
                    self.note(format!("Not done: {why}"));
                }
                Reply::Refused(why)
            }
        };
        if let Some(asker) = asker {
            let _ = asker.try_send(reply);
        }
    }

    pub(super) fn note(&mut self, words: String) {
        self.happen(Happening::Note(words));
    }

    /// `None` where the reply comes later.
    fn perform(
        &mut self,
        request: Request,
        asker: &Option<Sender<Reply>>,
    ) -> Result<Option<Reply>, String> {
        let words = match request {
            Request::Status => return Ok(Some(Reply::Data(self.status_json()))),
            Request::Handover => {
                let status = self.engine.status();
                return Ok(Some(Reply::Data(json!(
                    status.handover.handover(status.clock)
                ))));
            }
            Request::TestPage => return self.send_test_page(asker).map(|()| None),
            Request::TestSound => {
                let speaker = self
                    .speaker
                    .as_ref()
                    .ok_or("this monitor plays no tones. Start it with --sound tones")?;
                if let Some(why) = speaker.failure() {
                    return Err(format!("the tones cannot be played: {why}"));
                }
                speaker.test();
                "Playing one beep, then three, then ten. Check that they can be heard".into()
            }
            Request::Admit {
                patient,
                profile,
                paced,
                care_area,
            } => self.admit(
                patient.as_deref().map(check_label).transpose()?,
                profile,
                paced,
                care_area,
            )?,
            Request::Acknowledge => {
                let count = self
                    .engine
                    .status()
                    .alarms
                    .iter()
                    .filter(|shown| !shown.alarm.silenced)
                    .count();
                self.act(Action::Acknowledge);
                format!("Acknowledged {}", count_of(count, "alarm"))
            }
            _ if self.is_empty() => {
                return Err("the bed is empty. Admit a patient first".into());
            }
            Request::Correct {
                patient,
                profile,
                paced,
            } => self.correct(
                patient.as_deref().map(check_label).transpose()?,
                profile,
                paced,
            )?,
            Request::Discharge => return self.discharge(asker.clone()).map(|()| None),
            Request::Standby { seconds } if (1.0..=LONGEST_STANDBY_S).contains(&seconds) => {
                self.act(Action::Standby { seconds });
                format!(
                    "Standby until {}. The patient is not watched",
                    self.engine.clock().label(self.engine.now_s() + seconds)
                )
            }
            Request::Standby { .. } => {
                return Err(format!(
                    "a standby lasts from 1 s to {} minutes",
                    LONGEST_STANDBY_S / 60.0
                ));
            }
            Request::Resume => {
                self.act(Action::Resume);
                "The patient is watched".into()
            }
            Request::Limit { vital, low, high } => self.change_limit(vital, low, high)?,
            Request::Note(text) if text.trim().is_empty() || text.len() > LONGEST_NOTE => {
                return Err(format!("a note must have from 1 to {LONGEST_NOTE} bytes"));
            }
            Request::Note(text) => {
                self.act(Action::Mark(text));
                "Noted".into()
            }
            Request::CuffStart => self.mark_deflation(Action::CuffStart)?,
            Request::CuffStop => self.mark_deflation(Action::CuffStop)?,
            Request::Enter(entered) => self.enter(entered)?,
            Request::DropSensors => {
                self.act(Action::DropSensors);
                "Only the sensors that give a signal now are expected".into()
            }
        };
        Ok(Some(Reply::Done(words)))
    }

    fn enter(&mut self, entered: Entered) -> Result<String, String> {
        entered.check()?;
        if self.engine.bed_use() == BedUse::Standby {
            return Err("no limit is watched in a standby. Resume, and enter it again".into());
        }
        let is_doubt =
            |shown: &Showing| shown.alarm.kind == EventKind::PatientConflict && shown.is_active();
        if self.engine.open_alarms().iter().any(is_doubt) {
            return Err(
                "it is not certain who is in the bed. Confirm the patient, and enter it again"
                    .into(),
            );
        }
        self.act(Action::Enter(entered));
        Ok(format!("Entered {}", entered.describe()))
    }

    fn mark_deflation(&mut self, mark: Action) -> Result<String, String> {
        let pressure = self.engine.status().pressure.unwrap_or_default();
        let words = match mark {
            Action::CuffStart if pressure.level_db.is_none() => {
                return Err("no sound comes. Start the monitor with the port mic://, and check the microphone".into());
            }
            Action::CuffStart if !pressure.needs_marks => {
                return Err("the cuff's sensor shows each deflation, so none needs marking".into());
            }
            Action::CuffStart => "The deflation starts. Let the cuff down by 2 to 3 mmHg a second",
            _ if pressure.is_marked => "The deflation ends. Its reading follows in a second",
            _ => return Err("no deflation has been started. Begin with `cuff start`".into()),
        };
        self.act(mark);
        Ok(words.into())
    }

    fn change_limit(
        &mut self,
        vital: Vital,
        low: Option<End>,
        high: Option<End>,
    ) -> Result<String, String> {
        let rule = Rule::of(vital).ok_or("that number has no limits")?;
        let present = self.engine.status().limit(rule.vital).unwrap_or_default();
        let end = |asked, present| match asked {
            Some(End::At(value)) => Some(value),
            Some(End::Off) => None,
            None => present,
        };
        let limit = Limit {
            low: end(low, present.low),
            high: end(high, present.high),
        };
        rule.check(limit)
            .map_err(|cause| format!("{}: {cause}", rule.key))?;
        self.act(Action::SetLimit(rule.vital, limit));
        Ok(format!("{} limits: {limit}", rule.vital.label()))
    }

    fn send_test_page(&mut self, asker: &Option<Sender<Reply>>) -> Result<(), String> {
        let page = Page::test(Some(&self.bed), self.engine.clock(), self.engine.now_s());
        let words = Pager::test(self.pager.as_ref(), page)?;
        self.note(words.into());
        if let Some(asker) = asker {
            let _ = asker.try_send(Reply::Working(words.into()));
            self.test_askers.push(asker.clone());
        }
        Ok(())
    }

    pub(super) fn test_page_news(&mut self) -> Option<Happening> {
        let outcome = self.pager.as_ref()?.take_test_outcome()?;
        for asker in self.test_askers.drain(..) {
            let _ = asker.try_send(outcome.clone().map_or_else(Reply::Refused, Reply::Done));
        }
        let (Ok(words) | Err(words)) = outcome;
        Some(Happening::Note(words))
    }

    fn status_json(&self) -> Value {
        let status = self.engine.status();
        let limits: Map<String, Value> = RULES
            .iter()
            .map(|rule| {
                (
                    rule.key.into(),
                    limit_json(status.limit(rule.vital).unwrap_or_default()),
                )
            })
            .collect();
        let measured = Vital::ALL
            .into_iter()
            .filter(|&vital| vital.is_published() && status.measures(vital));
        let vitals: Map<String, Value> = measured
            .map(|vital| {
                (
                    vital.key().into(),
                    number_json(status.vitals[vital].ok().map(|value| vital.rounded(value))),
                )
            })
            .collect();
        let alarms: Vec<BannerAlarm> = status
            .alarms
            .iter()
            .map(|shown| BannerAlarm::new(shown, status.now_s))
            .collect();
        let stay = self.recordings.as_ref().and_then(Recordings::whole_stay);
        let recording = stay.map(|stay| stay.path());
        let full_path = recording
            .as_ref()
            .and_then(|path| std::path::absolute(path).ok());
        json!({
            "bed": self.bed,
            "state": status.stay.state,
            "patient": status.stay.admission.patient,
            "admitted_utc": status.stay.admission.admitted_utc,
            "standby_until_utc": status.stay.standby_until_s.and_then(|until_s| status.clock.utc(until_s)),
            "standby_left_s": status.stay.standby_until_s.map(|until_s| (until_s - status.now_s).ceil()),
            "profile": status.profile,
            "paced": status.paced,
            "care_area": status.care_area,
            "limits": limits,
            "loosened": status.loosened,
            "vitals": vitals,
            "alarms": alarms,
            "beyond_limits": BeyondLimit::all(&status),
            "resting": Vec::from_iter(status.resting.iter().map(Showing::resting_words)),
            "recording": recording.as_ref().map(|path| path.to_string_lossy()),
            "recording_path": full_path.as_ref().map(|path| path.to_string_lossy()),
        })
    }
}

/// As it is written, and not as the nearest double to a single-precision number.
fn number_json(value: Option<f32>) -> Value {
    json!(value.and_then(|value| value.to_string().parse::<f64>().ok()))
}

fn limit_json(limit: Limit) -> Value {
    json!({"low": number_json(limit.low), "high": number_json(limit.high)})
}
