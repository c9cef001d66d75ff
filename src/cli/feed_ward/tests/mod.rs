//! Random days of a ward, played against a simple model of who is where.
//!
//! The messages go through the real reception, directory, monitors, state files, recordings, pager and scribe, on a
//! clock of the test's own. Each patient has numbers and alarm texts that no other has, so each can be traced.

mod judge;
mod ward;
mod world;

use self::judge::Judge;
use self::ward::SteppedWard;
use self::world::{Happening, World};

/// A day's comings and goings are packed into this long, across noon.
const DAY_S: u32 = 5400;

fn play(seed: u64) {
    let folder = tempfile::tempdir().unwrap();
    let mut world = World::new(seed);
    let mut ward = SteppedWard::new(folder.path());
    let mut judge = Judge::new(seed);
    ward.start(0);
    for second in 0..DAY_S {
        for happening in world.step(second) {
            match happening {
                Happening::Kill => ward.kill(),
                Happening::Restart => ward.start(second),
                Happening::Message { line, text } => ward.receive(line, &text, second),
                Happening::Hangup { line } => ward.hang_up(line),
                Happening::Nurse { place, task } => ward.nurse(place, task),
            }
        }
        judge.look(&world, &ward.look(second), second);
    }
    if !world.is_up() {
        ward.start(DAY_S);
    }
    ward.discharge_all();
    judge.look_at_records(&world, &ward.look(DAY_S));
    ward.kill();
    judge.finish(&world, folder.path());
}

#[test]
fn no_number_or_alarm_reaches_the_wrong_patient_and_no_danger_goes_without_an_alarm() {
    // A longer search, or one day alone, is given as in `1-500`.
    let days = std::env::var("BEDSIDE_WARD_DAYS").unwrap_or("1-12".into());
    let (first, last) = days.split_once('-').unwrap();
    (first.parse().unwrap()..=last.parse().unwrap()).for_each(play);
}
