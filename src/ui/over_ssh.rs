//! A far monitor's screen on this terminal. Only a program at this end can blank it when the link dies.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use crossbeam_channel::{Receiver, Sender, TryRecvError, bounded, never};

use super::message::{Ending, Greeting, Input, Look, Output, Role};
use super::terminal;
use crate::monitor::ProcessSignals;
use crate::network::ssh::{Tunnel, TunnelNews, Wish};

/// A monitor that has gone is looked for this often.
const LOOK_AGAIN: Duration = Duration::from_secs(1);

/// The terminal's ends of the channels to a render loop.
struct Screen {
    inputs: Receiver<Input>,
    outputs: Sender<Output>,
}

/// A monitor that has answered, and is not shown yet.
pub struct FarMonitor {
    tunnel: Tunnel,
    /// As the site knows it. No other is ever opened in its place.
    pub bed: String,
    look: Look,
}

fn wish(bed: Option<String>, look: Look, missed_s: Option<f64>) -> Wish {
    let greeting = serde_json::to_value(Greeting {
        look,
        missed_s,
        operator: None,
    })
    .unwrap_or_default();
    Wish::Screen { bed, greeting }
}

impl FarMonitor {
    /// Without a name it takes the site's only monitor.
    pub fn find(mut tunnel: Tunnel, bed: Option<String>, look: Look) -> anyhow::Result<Self> {
        tunnel.connect()?;
        loop {
            match tunnel.news() {
                Some(TunnelNews::Up) => tunnel.open(wish(bed.clone(), look, None)),
                Some(TunnelNews::Opened { bed }) => {
                    let bed = bed.unwrap_or_default();
                    return Ok(Self { tunnel, bed, look });
                }
                Some(TunnelNews::Refused(why)) => anyhow::bail!("{}: {why}", tunnel.site),
                Some(TunnelNews::Down(why)) => anyhow::bail!(why),
                Some(TunnelNews::Said(_) | TunnelNews::Closed) => {}
                None => tunnel.wait(&never::<()>()),
            }
        }
    }

    pub fn show(self, signals: &ProcessSignals) -> io::Result<Ending> {
        let look = self.look;
        let (offer, screens) = bounded(1);
        let is_done = Arc::<AtomicBool>::default();
        let mut bridge = Bridge {
            monitor: self,
            screen: None,
            trouble: None,
            is_end_told: false,
            missed_since: None,
            look_again: Instant::now(),
        };
        let own_is_done = Arc::clone(&is_done);
        let thread = thread::Builder::new()
            .name("ssh".into())
            .spawn(move || bridge.run(&screens, &own_is_done))?;
        let connect = |inputs, outputs| {
            let offered = offer.try_send(Screen { inputs, outputs });
            offered.map_err(|_| io::Error::from(io::ErrorKind::NotConnected))
        };
        let role = Role::FarVisitor;
        let ending = terminal::show_through_restarts(signals, look, role, connect, Some(&connect));
        is_done.store(true, Ordering::Relaxed);
        drop(offer);
        // Its `ssh` ends with it.
        let _ = thread.join();
        ending
    }
}

struct Bridge {
    monitor: FarMonitor,
    /// Each ending uses one up, and the terminal then offers the next.
    screen: Option<Screen>,
    /// Why there is no picture, until the terminal has been told.
    trouble: Option<Ending>,
    /// Whether the terminal knows that the monitor has ended. Its own reason is the better one.
    is_end_told: bool,
    /// When the link was first lost, until a key shows that someone has seen what they missed.
    missed_since: Option<SystemTime>,
    look_again: Instant,
}

impl Bridge {
    fn run(&mut self, screens: &Receiver<Screen>, is_done: &AtomicBool) {
        // The first picture is on its way already.
        self.screen = screens.recv().ok();
        while !is_done.load(Ordering::Relaxed) {
            if self.screen.is_none() {
                self.screen = screens.try_recv().ok();
            }
            while let Some(news) = self.monitor.tunnel.news() {
                self.hear(news);
            }
            if let Some(screen) = self.screen.take_if(|_| self.trouble.is_some()) {
                let _ = self
                    .trouble
                    .take()
                    .map(|own| screen.outputs.send(Output::End(own)));
            }
            self.open_if_due();
            self.pass_inputs();
            let tunnel = &self.monitor.tunnel;
            match &self.screen {
                Some(screen) if tunnel.is_open() => tunnel.wait(&screen.inputs),
                Some(_) => tunnel.wait(&never::<()>()),
                None => tunnel.wait(screens),
            }
        }
    }

    fn hear(&mut self, news: TunnelNews) {
        match news {
            TunnelNews::Up => {}
            TunnelNews::Down(why) => {
                self.missed_since
                    .get_or_insert(self.monitor.tunnel.heard_at);
                self.trouble = Some(Ending::LinkLost(why));
                self.is_end_told = false;
            }
            TunnelNews::Opened { bed } if bed.as_ref() == Some(&self.monitor.bed) => {
                self.is_end_told = false
            }
            TunnelNews::Opened { .. } | TunnelNews::Refused(_) | TunnelNews::Closed => {
                self.end(Ending::MonitorGone)
            }
            TunnelNews::Said(said) => match serde_json::from_value(said) {
                Ok(Output::End(ending)) => self.end(ending),
                Ok(output) if let Some(screen) = &self.screen => drop(screen.outputs.send(output)),
                // A later version may say more.
                Ok(_) | Err(_) => {}
            },
        }
    }

    fn end(&mut self, ending: Ending) {
        self.monitor.tunnel.close();
        self.look_again = Instant::now() + LOOK_AGAIN;
        if !std::mem::replace(&mut self.is_end_told, true) {
            self.trouble = Some(ending);
        }
    }

    fn open_if_due(&mut self) {
        let FarMonitor { tunnel, bed, look } = &mut self.monitor;
        let has_screen = self.screen.is_some() && self.trouble.is_none();
        if has_screen && tunnel.is_idle() && Instant::now() >= self.look_again {
            let missed = self
                .missed_since
                .map(|since| since.elapsed().unwrap_or_default());
            let missed_s = missed.map(|missed| missed.as_secs_f64());
            tunnel.open(wish(Some(bed.clone()), *look, missed_s));
        }
    }

    fn pass_inputs(&mut self) {
        while let Some(screen) = &self.screen
            && self.monitor.tunnel.is_open()
        {
            match screen.inputs.try_recv() {
                Ok(input) => {
                    if matches!(input, Input::Key(_)) {
                        self.missed_since = None;
                    }
                    self.monitor.tunnel.say(&input);
                }
                Err(TryRecvError::Empty) => return,
                Err(TryRecvError::Disconnected) => self.screen = None,
            }
        }
    }
}
