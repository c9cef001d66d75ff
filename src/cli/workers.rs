//! Independent jobs on all cores.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

/// Gives `take` each job's position and result, in the order of the jobs. An error from it stops the rest.
pub fn in_order<J: Sync, R: Send, E>(
    jobs: &[J],
    work: impl Fn(&J) -> R + Sync,
    mut take: impl FnMut(usize, R) -> Result<(), E>,
) -> Result<(), E> {
    let (next, cores) = (AtomicUsize::new(0), thread::available_parallelism().map_or(1, usize::from));
    thread::scope(|scope| {
        let (sender, results) = crossbeam_channel::bounded(cores);
        for sender in vec![sender; cores] {
            let positions = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            let work = &work;
            scope.spawn(move || {
                positions
                    .take_while(|&position| position < jobs.len())
                    .all(|position| sender.send((position, work(&jobs[position]))).is_ok())
            });
        }
        let (mut early, mut due) = (BTreeMap::new(), 0);
        for (position, result) in results {
            early.insert(position, result);
            while let Some(result) = early.remove(&due) {
                take(due, result)?;
                due += 1;
            }
        }
        Ok(())
    })
}
