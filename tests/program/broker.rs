//! A real Mosquitto on loopback, and a cable to it that can be cut.

use std::net::{TcpListener, TcpStream};
use std::process::Stdio;

use crate::cable::Cable;
use crate::harness::*;

pub struct Mosquitto<'a> {
    site: &'a Site,
    pub port: u16,
    pub process: Option<Process>,
}

pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
}

#[track_caller]
pub fn shell(site: &Site, script: &str) -> String {
    let output = site.program("sh").args(["-ec", script]).output().unwrap();
    assert!(
        output.status.success(),
        "{script}: {}",
        text(&output.stderr)
    );
    text(&output.stdout)
}

impl<'a> Mosquitto<'a> {
    pub fn open(site: &'a Site) -> Self {
        Self::with(site, "listener 8883\nallow_anonymous true\n")
    }

    /// The manual's configuration, with `more` after it. Each user's password is its name and `-secret`.
    pub fn secure(site: &'a Site, more: &str) -> Self {
        let key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
        let signed = "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:false -addext subjectAltName=DNS:localhost";
        for (name, signing) in [
            ("ca", ""),
            ("other", ""),
            ("broker", signed),
            ("client", signed),
        ] {
            shell(
                site,
                &format!(
                    "openssl req -x509 {key} {signing} -subj /CN={name} -keyout {name}.key -out {name}.crt"
                ),
            );
        }
        shell(
            site,
            ": > passwords; for user in station bed1 bed2; do mosquitto_passwd -b passwords $user $user-secret; echo $user-secret > $user.password; done",
        );
        site.write("acl", include_str!("../../docs/mosquitto/acl"));
        Self::with(
            site,
            &(include_str!("../../docs/mosquitto/mosquitto.conf")
                .replace("/etc/mosquitto/bedside/", "")
                .replace("/var/lib/mosquitto/", "./")
                + more),
        )
    }

    pub fn with(site: &'a Site, configuration: &str) -> Self {
        let port = free_port();
        // As root it would otherwise become a user who cannot read the folder.
        let own = configuration.replace(
            "listener 8883",
            &format!("user root\nlistener {port} 127.0.0.1"),
        );
        site.write("mosquitto.conf", own);
        let mut broker = Self {
            site,
            port,
            process: None,
        };
        broker.start();
        broker
    }

    pub fn start(&mut self) {
        let mut command = self.site.program("mosquitto");
        command.env("PATH", std::env::var("PATH").unwrap() + ":/usr/sbin");
        self.process = Some(Process(
            command
                .args(["-c", "mosquitto.conf"])
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        ));
        until(|| {
            TcpStream::connect(("127.0.0.1", self.port))
                .map_err(|error| format!("no broker: {error}"))
        });
    }

    /// As a service manager ends it, so that it stores what it knows.
    pub fn shut_down(&mut self) {
        let mut process = self.process.take().unwrap();
        process.signal(rustix::process::Signal::TERM);
        process.exit();
    }

    pub fn url(&self) -> String {
        format!("mqtt://127.0.0.1:{}", self.port)
    }

    pub fn publish(&self, topic: &str, payload: impl AsRef<[u8]>, is_retained: bool) {
        self.site.write("payload", payload);
        let retain = if is_retained { "-r" } else { "" };
        shell(
            self.site,
            &format!(
                "mosquitto_pub -h 127.0.0.1 -p {} -q 1 {retain} -t 'bedside/{topic}' -f payload",
                self.port
            ),
        );
    }

    /// The next message of a topic, as `mosquitto_sub` shows it.
    pub fn next(&self, topic: &str) -> serde_json::Value {
        serde_json::from_str(&shell(
            self.site,
            &format!(
                "mosquitto_sub -h 127.0.0.1 -p {} -C 1 -W 80 -t bedside/{topic}",
                self.port
            ),
        ))
        .unwrap()
    }

    pub fn cable(&self) -> Cable {
        Cable::to(self.port)
    }
}
