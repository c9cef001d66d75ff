//! Makes the frames of one terminal. It reads no clock, and is told the time since it began.

use std::sync::Arc;
use std::time::Duration;

use crossterm::event::KeyEvent;

use super::keys;
use super::message::{Answer, Effect, Look, Role};
use super::missed::Missed;
use super::pacer::Pacer;
use super::panels::emergency;
use super::screen;
use super::state::{Overlay, State};
use crate::analysis::Status;
use crate::monitor::{Command, Snapshot};
use crate::signal::{Action, Priority, Sounding, printable};

pub struct Renderer {
    pub state: State,
    pub pacer: Pacer,
    /// For a viewer who returns: how long ago they lost their link.
    pub missed_s: Option<f64>,
    /// Who sits at the station that shows it, and whether this stay's log has said so.
    pub operator: Option<String>,
    is_operator_logged: bool,
    /// The alarms' changes and their count as last drawn.
    alarms: (usize, usize),
    /// When a high alarm last began to sound.
    high_sounded_s: f64,
    /// Tells one stay from the next.
    admitted_utc: Option<String>,
}

/// A replay is never heard.
pub fn sounding(snapshot: &Snapshot) -> Option<Sounding> {
    snapshot.live()?;
    snapshot.status.sounding
}

impl Renderer {
    pub fn new(look: Look, role: Role) -> Self {
        Self {
            state: State::new(look, role),
            pacer: Pacer::new(look),
            missed_s: None,
            operator: None,
            is_operator_logged: false,
            alarms: (0, 0),
            high_sounded_s: f64::MIN,
            admitted_utc: None,
        }
    }

    pub fn resize(&mut self, columns: u16, rows: u16) {
        self.pacer.resize(columns, rows);
    }

    pub fn hear(&mut self, answer: Answer, now: Duration) {
        self.pacer.hear(answer, now);
    }

    /// A key that has waited in a stalled link must not silence an alarm that nobody has seen.
    pub fn press(&mut self, key: KeyEvent, snapshot: &Arc<Snapshot>, now: Duration) -> Vec<Effect> {
        self.pacer.note_key();
        let mut effects = keys::press(key, &mut self.state, snapshot);
        if self.pacer.has_unseen_alarm(now) {
            effects.retain(|effect| {
                !matches!(
                    effect,
                    Effect::Send(Command::Act(Action::Acknowledge | Action::ToggleSoundPause))
                        | Effect::PauseStationSound
                )
            });
        }
        effects
    }

    /// The words for the log before a station's first command to each stay.
    pub fn operator_news(&mut self) -> Option<String> {
        let operator = printable(self.operator.as_deref()?);
        let is_logged = std::mem::replace(&mut self.is_operator_logged, true);
        (!is_logged).then(|| format!("{operator} is acting from a station"))
    }

    /// Whether the link has room for a frame. A change of the alarms does not wait for that.
    pub fn is_frame_due(&self, snapshot: &Snapshot, now: Duration) -> bool {
        let has_alarm_news = snapshot.live().is_some() && self.alarms != alarms_of(snapshot);
        has_alarm_news || !self.pacer.is_busy(sounding(snapshot), now)
    }

    /// The bytes to send now, if any. After a key the frame is never skipped.
    pub fn frame(
        &mut self,
        snapshot: &Snapshot,
        now: Duration,
        follows_key: bool,
    ) -> Option<String> {
        self.pacer.is_live = snapshot.live().is_some();
        if !follows_key && !self.is_frame_due(snapshot, now) {
            return None;
        }
        self.alarms = alarms_of(snapshot);
        if self.pacer.is_live {
            self.follow_patient(&snapshot.status);
        }
        self.state.cell = self.pacer.cell();
        self.state.lag = self.pacer.lag(now);
        self.pacer
            .frame(now, self.state.glyphs, sounding(snapshot), |buffer| {
                screen::draw(snapshot, &mut self.state, now.as_secs_f64(), buffer)
            })
    }

    /// A new high alarm brings the present back, and so does a new patient. A lethal one brings the waves too.
    fn follow_patient(&mut self, status: &Status) {
        let unanswered = status.alarms.iter().filter(|shown| !shown.alarm.silenced);
        let high = unanswered.filter(|shown| shown.alarm.priority == Priority::High);
        let sounded_s = high.map(|shown| shown.changed_s).fold(f64::MIN, f64::max);
        let admitted_utc = &status.stay.admission.admitted_utc;
        if *admitted_utc != self.admitted_utc {
            self.is_operator_logged = false;
            self.state.return_to_present();
        } else if sounded_s > self.high_sounded_s {
            self.state.stop_looking_back();
            // A dialog stays, or what is being typed into it would be taken for keys.
            if emergency::name(status).is_some() && self.state.overlay.is_none() {
                self.state.return_to_monitor();
            }
        }
        self.high_sounded_s = self.high_sounded_s.max(sounded_s);
        self.admitted_utc.clone_from(admitted_utc);

        if let Some(missed_s) = self.missed_s.take() {
            self.state.overlay = Some(Overlay::Missed(Missed {
                since_s: status.now_s - missed_s,
                until_s: status.now_s,
            }));
        }
        self.state.overlay.take_if(
            |overlay| matches!(overlay, Overlay::Missed(missed) if missed.has_been_shown_enough(status)),
        );
    }
}

fn alarms_of(snapshot: &Snapshot) -> (usize, usize) {
    let status = &snapshot.status;
    (status.alarm_changes.len(), status.alarms.len())
}
