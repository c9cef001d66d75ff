//! An HL7 feed: its connections, each on a thread of its own, and the beds that their messages go to.

mod bed_port;
mod connections;
mod ward;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use crossbeam_channel::{Receiver, bounded};

pub use self::bed_port::{Refusal, serve_one_bed};
use self::connections::Connections;
pub use self::ward::{Unrouted, WardRouter};
use super::plan::PortPlan;
use crate::devices::Device;
use crate::devices::hl7::Received;
use crate::formats::InputError;

/// A sender waits when this many of its messages do.
const QUEUE: usize = 64;

enum News {
    /// A connection is there, and with `Closed` the last one has gone.
    Opened,
    Closed(String),
    Message(Box<Received>),
    /// A connection gives bytes that are no messages.
    Gibberish,
    Note(String),
}

/// Dropping it ends its connections.
pub struct Feed {
    device: &'static Device,
    news: Receiver<News>,
    is_stopped: Arc<AtomicBool>,
    /// Why the port did not open at the first try.
    pub first_error: Option<InputError>,
}

impl Feed {
    pub fn open(plan: &PortPlan, device: &'static Device) -> Result<Self, InputError> {
        let (sender, news) = bounded(QUEUE);
        let is_stopped = Arc::default();
        let connections = Connections {
            plan: plan.clone(),
            device,
            news: sender,
            is_stopped: Arc::clone(&is_stopped),
        };
        let opened = connections.open();
        let first_error = opened.as_ref().err().cloned();
        thread::Builder::new()
            .name("feed".into())
            .spawn(move || connections.run(opened))
            .map_err(|error| InputError::io(&plan.path, &error))?;
        Ok(Self {
            device,
            news,
            is_stopped,
            first_error,
        })
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        self.is_stopped.store(true, Ordering::Relaxed);
    }
}
