//! Independent jobs on all cores.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

const TICKETS_PER_CORE: usize = 2;

/// Gives `take` each job's position and result, in the order of the jobs. An error from it stops the rest.
pub fn in_order<J: Sync, R: Send, E>(
    jobs: &[J],
    work: impl Fn(&J) -> R + Sync,
    mut take: impl FnMut(usize, R) -> Result<(), E>,
) -> Result<(), E> {
    let next = AtomicUsize::new(0);
    let cores = thread::available_parallelism().map_or(1, usize::from);
    thread::scope(|scope| {
        // A job needs a ticket, which comes back when its result is taken. So one slow job cannot pile up the others' results.
        let (give_back, tickets) = crossbeam_channel::unbounded();
        for _ in 0..TICKETS_PER_CORE * cores {
            let _ = give_back.send(());
        }
        let (sender, results) = crossbeam_channel::unbounded();
        for sender in vec![sender; cores.min(jobs.len())] {
            let work = &work;
            let next = &next;
            let tickets = tickets.clone();
            scope.spawn(move || {
                for () in tickets {
                    let position = next.fetch_add(1, Ordering::Relaxed);
                    let Some(job) = jobs.get(position) else { break };
                    if sender.send((position, work(job))).is_err() {
                        break;
                    }
                }
            });
        }
        let mut early = BTreeMap::new();
        let mut due = 0;
        for (position, result) in results {
            early.insert(position, result);
            while let Some(result) = early.remove(&due) {
                take(due, result)?;
                due += 1;
                let _ = give_back.send(());
            }
        }
        Ok(())
    })
}
