//! A relay on loopback that can be slowed or cut.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;
use std::time::Duration;

/// A slow cable carries its bytes in so many pieces a second.
const PIECES_PER_S: usize = 50;

#[derive(Default)]
struct State {
    is_cut: AtomicBool,
    /// Zero for no limit.
    bytes_per_s: AtomicUsize,
    connections: AtomicUsize,
    /// So many of the first connections never carry anything again.
    dead: AtomicUsize,
}

/// While it is cut nothing gets through and nothing is closed. What was on its way arrives late.
pub struct Cable {
    pub port: u16,
    state: Arc<State>,
}

impl Cable {
    pub fn to(port: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let cable = Self {
            port: listener.local_addr().unwrap().port(),
            state: Arc::default(),
        };
        let state = Arc::clone(&cable.state);
        thread::spawn(move || {
            for near in listener.incoming().flatten() {
                let number = state.connections.fetch_add(1, Ordering::Relaxed);
                let Ok(far) = TcpStream::connect(("127.0.0.1", port)) else {
                    continue;
                };
                carry(
                    near.try_clone().unwrap(),
                    far.try_clone().unwrap(),
                    Arc::clone(&state),
                    number,
                );
                carry(far, near, Arc::clone(&state), number);
            }
        });
        cable
    }

    pub fn url(&self) -> String {
        format!("mqtt://127.0.0.1:{}", self.port)
    }

    pub fn connections(&self) -> usize {
        self.state.connections.load(Ordering::Relaxed)
    }

    pub fn set_cut(&self, is_cut: bool) {
        self.state.is_cut.store(is_cut, Ordering::Relaxed);
    }

    pub fn set_rate(&self, bytes_per_s: Option<usize>) {
        self.state
            .bytes_per_s
            .store(bytes_per_s.unwrap_or(0), Ordering::Relaxed);
    }

    /// As a router does that has restarted: only new connections get through.
    pub fn forget_connections(&self) {
        self.state.dead.store(self.connections(), Ordering::Relaxed);
    }
}

fn carry(mut from: TcpStream, mut to: TcpStream, state: Arc<State>, number: usize) {
    thread::spawn(move || {
        let mut bytes = [0; 4096];
        loop {
            let rate = state.bytes_per_s.load(Ordering::Relaxed);
            let piece = if rate == 0 {
                bytes.len()
            } else {
                rate / PIECES_PER_S
            };
            let count = from.read(&mut bytes[..piece]).unwrap_or(0);
            if rate > 0 {
                thread::sleep(Duration::from_secs_f64(count as f64 / rate as f64));
            }
            while state.is_cut.load(Ordering::Relaxed) {
                thread::sleep(Duration::from_millis(10));
            }
            let is_dead = number < state.dead.load(Ordering::Relaxed);
            if count == 0 || (!is_dead && to.write_all(&bytes[..count]).is_err()) {
                return drop(to.shutdown(Shutdown::Both));
            }
        }
    });
}
