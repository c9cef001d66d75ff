//! A real sshd on loopback, with keys that are made for the test.

use std::fs;
use std::net::TcpStream;
use std::os::unix::fs::symlink;
use std::process::{Command, Stdio};

use crate::broker::{free_port, shell};
use crate::cable::Cable;
use crate::harness::*;

/// Another computer. Its monitors are those of `site`.
pub struct Far {
    pub site: Site,
    pub cable: Cable,
    _server: Process,
}

impl Far {
    pub fn start() -> Self {
        let site = Site::new();
        shell(
            &site,
            "for key in host_key user_key; do ssh-keygen -q -t ed25519 -N '' -f $key; done; mkdir bin",
        );
        symlink(BINARY, site.path("bin/bedside")).unwrap();
        let port = free_port();
        let folder = site.path("").display().to_string();
        let lines = [
            format!("ListenAddress 127.0.0.1:{port}"),
            format!("HostKey {folder}host_key"),
            format!("AuthorizedKeysFile {folder}user_key.pub"),
            "StrictModes no\nPidFile none\nPasswordAuthentication no\nKbdInteractiveAuthentication no".into(),
            format!(
                "SetEnv HOME={folder} PATH={folder}bin:/usr/bin:/bin BEDSIDE_RUNTIME_DIR={folder} BEDSIDE_STATE_DIR={folder}state TMUX_TMPDIR={folder} LC_ALL=C.UTF-8"
            ),
        ];
        site.write("sshd_config", lines.join("\n"));
        let mut server = site.program("/usr/sbin/sshd");
        let server = server
            .arg("-Df")
            .arg(site.path("sshd_config"))
            .stderr(Stdio::null());
        let _server = Process(server.spawn().unwrap());
        until(|| TcpStream::connect(("127.0.0.1", port)).map_err(|error| error.to_string()));
        Self {
            site,
            cable: Cable::to(port),
            _server,
        }
    }
}

/// A computer whose `ssh` knows some others by name, and no other host.
pub struct Laptop(pub Site);

impl Laptop {
    pub fn knowing(hosts: &[(&str, &Far)]) -> Self {
        let site = Site::new();
        let entry = |(name, far): &(&str, &Far)| {
            let key = far.site.path("user_key");
            format!(
                "Host {name}\nHostName 127.0.0.1\nPort {}\nIdentityFile {}\n",
                far.cable.port,
                key.display()
            )
        };
        let rest = format!(
            "Host *\nIdentitiesOnly yes\nIdentityAgent none\nStrictHostKeyChecking accept-new\nUserKnownHostsFile {}\n",
            site.path("known_hosts").display()
        );
        site.write(
            "ssh_config",
            String::from_iter(hosts.iter().map(entry)) + &rest,
        );
        fs::create_dir(site.path("bin")).unwrap();
        let config = site.path("ssh_config");
        site.script(
            "bin/ssh",
            &format!("exec /usr/bin/ssh -F {} \"$@\"", config.display()),
        );
        Self(site)
    }

    fn prepared(&self, mut command: Command) -> Command {
        let path = format!("{}:/usr/bin:/bin", self.0.path("bin").display());
        command
            .env("PATH", path)
            .env("TERM", "xterm")
            .env_remove("TMUX");
        command
    }

    pub fn bedside(&self, line: &str) -> Command {
        self.prepared(self.0.command(line))
    }

    /// Runs a shell command at the host `site`, on a large terminal.
    pub fn log_in(&self, script: &str) -> Terminal {
        let mut command = self.prepared(self.0.program(self.0.path("bin/ssh").to_str().unwrap()));
        command.args(["-t", "site", script]);
        Terminal::large(command)
    }
}
