//! The one function that moves a cause from phase to phase.

use super::phase::{Earlier, Pending, Phase, Unseen};
use super::step::{Kin, Passing, Step};
use crate::analysis::alarms::watch::{LONGEST_UNSEEN_S, Watch};
use crate::analysis::vocabulary::Evidence;
use crate::signal::{Ended, Priority, TICK_S};

/// What can happen to a cause.
#[derive(Clone, Debug)]
pub enum Input {
    Holds {
        evidence: Evidence,
        /// Its successor is about to call with this priority, so it need not.
        forestalled_up_to: Option<Priority>,
    },
    /// Its wait has passed.
    Due(Kin),
    /// With the time of its end, if the detector knows that.
    Stops(Ended, Option<f64>),
    /// It does not hold, too briefly to end an alarm.
    Fades,
    Unknown,
    Time(Passing),
    /// A person has taken it out of the watch.
    Unwatched,
    DataEnds,
}

impl Phase {
    pub fn next(self, input: Input, step: &mut Step<'_>) -> Self {
        let now_s = step.now_s;
        match (self, input) {
            // The condition begins, or begins again.
            (Self::Quiet, Input::Holds { evidence, .. }) => {
                wait(step.new_watch(&evidence), Earlier::Nothing, evidence, step)
            }
            (Self::Resting(resting), Input::Holds { evidence, .. }) => wait(
                step.new_watch(&evidence),
                Earlier::Resting(resting),
                evidence,
                step,
            ),
            (Self::Latched(record), Input::Holds { evidence, .. }) => wait(
                step.new_watch(&evidence),
                Earlier::Latched(record),
                evidence,
                step,
            ),

            // It waits.
            (Self::Pending(pending), Input::Holds { evidence, .. }) => {
                wait(pending.watch, pending.earlier, evidence, step)
            }
            (Self::Pending(pending), Input::Due(kin)) => Self::Active(step.begin(pending, kin)),
            (Self::Pending(mut pending), Input::Stops(ended, end_s)) => {
                if step.end_of(&mut pending.watch, ended, end_s).is_none() {
                    // While it is mostly bad, good seconds only pause the wait.
                    return Self::Pending(pending).next(Input::Fades, step);
                }
                step.drain_wait(ended, pending.watch.all_good_s);
                pending.earlier.into()
            }
            (Self::Pending(pending), Input::Fades) => Self::Pending(Pending {
                is_paused: false,
                ..pending
            }),
            (Self::Pending(mut pending), Input::Unknown) => {
                pending.watch.lose_sight();
                Self::Pending(Pending {
                    is_paused: true,
                    ..pending
                })
            }
            (Self::Pending(pending), Input::Time(_)) => Self::Pending(Pending {
                earlier: step.age(pending.earlier),
                ..pending
            }),
            (Self::Pending(pending), input @ (Input::Unwatched | Input::DataEnds)) => {
                Self::from(pending.earlier).next(input, step)
            }

            // Its alarm sounds.
            (
                Self::Active(mut active),
                Input::Holds {
                    evidence,
                    forestalled_up_to,
                },
            ) => {
                step.follow(&mut active, evidence, forestalled_up_to);
                Self::Active(active)
            }
            (Self::Active(mut active), Input::Stops(ended, end_s)) => {
                step.drain_wait(ended, TICK_S);
                match step.end_of(&mut active.watch, ended, end_s) {
                    Some(end_s) => step.end(active, ended, end_s).into(),
                    None => Self::Active(active).next(Input::Fades, step),
                }
            }
            (Self::Active(mut active), Input::Fades) => {
                active.watch.is_fading = true;
                Self::Active(active)
            }
            (Self::Active(mut active), Input::Unknown) => {
                active.watch.lose_sight();
                Self::Unseen(Unseen {
                    active,
                    since_s: Some(now_s),
                    warm_up_s: None,
                })
            }
            (Self::Active(mut active), Input::Time(passing)) => {
                let value = active.watch.value();
                step.recall(&mut active, value, passing);
                Self::Active(active)
            }
            (Self::Active(active), Input::Unwatched) => {
                step.withdraw(active.record);
                Self::Quiet
            }
            (Self::Active(mut active), Input::DataEnds) => match active.watch.good_since_s {
                Some(end_s) => Self::from(step.end(active, Ended::Recovered, end_s))
                    .next(Input::DataEnds, step),
                None => {
                    step.leave_open(&mut active, now_s);
                    Self::Active(active)
                }
            },

            // Nothing measures it.
            (Self::Unseen(mut unseen), Input::Unknown) => {
                let since_s = *unseen.since_s.get_or_insert(now_s);
                if now_s - since_s < LONGEST_UNSEEN_S {
                    return Self::Unseen(unseen);
                }
                // The wait stays full, so that a condition which is still there sounds again at once.
                let watch = unseen.active.watch.clone();
                let end_s = watch.seen_until_s(since_s);
                let earlier = step.end(unseen.active, Ended::SignalLost, end_s);
                Self::Pending(Pending {
                    watch,
                    is_paused: true,
                    earlier,
                })
            }
            (Self::Unseen(mut unseen), Input::Stops(Ended::Recovered, _))
                if unseen.warm_up_s > Some(0.0) =>
            {
                unseen.active.watch.told_s = now_s;
                unseen.warm_up_s = unseen.warm_up_s.map(|left_s| left_s - TICK_S);
                Self::Unseen(unseen)
            }
            (Self::Unseen(mut unseen), Input::Time(passing)) => {
                step.recall(&mut unseen.active, None, passing);
                Self::Unseen(unseen)
            }
            (Self::Unseen(mut unseen), Input::DataEnds)
                if unseen.active.watch.good_since_s.is_none() =>
            {
                let end_s = unseen
                    .active
                    .watch
                    .seen_until_s(unseen.since_s.unwrap_or(now_s));
                step.leave_open(&mut unseen.active, end_s);
                Self::Unseen(unseen)
            }
            (Self::Unseen(unseen), input) => Self::Active(unseen.active).next(input, step),

            // It is over.
            (Self::Resting(resting), Input::Time(_)) => step.age(Earlier::Resting(resting)).into(),
            (Self::Latched(record), Input::Time(_)) => step.age(Earlier::Latched(record)).into(),
            (Self::Resting(resting), Input::DataEnds) => Self::Latched(step.close(resting.record)),
            (Self::Resting(resting), Input::Unwatched) => {
                step.close(resting.record);
                Self::Quiet
            }
            (Self::Latched(_), Input::Unwatched) => Self::Quiet,

            (
                over @ (Self::Quiet | Self::Resting(_) | Self::Latched(_)),
                Input::Stops(ended, _),
            ) => {
                step.drain_wait(ended, TICK_S);
                over
            }
            (over @ (Self::Quiet | Self::Resting(_) | Self::Latched(_)), _) => over,
            (active @ Self::Active(_), Input::Due(_)) => active,
        }
    }
}

fn wait(mut watch: Watch, mut earlier: Earlier, evidence: Evidence, step: &mut Step<'_>) -> Phase {
    watch.see(evidence, step.row, step.wait, step.now_s);
    watch.place_onset(step.row, step.now_s);
    if let Earlier::Resting(resting) = &mut earlier {
        step.await_return(resting, &watch);
    }
    Phase::Pending(Pending {
        watch,
        is_paused: false,
        earlier,
    })
}
