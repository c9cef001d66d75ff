"""A real sshd on loopback, a relay that makes the link to it poor, and a terminal that answers."""

import contextlib
import fcntl
import getpass
import os
import queue
import select
import shutil
import socket
import struct
import subprocess
import termios
import threading
import time
from collections.abc import Callable
from pathlib import Path

import pyte
from measure import Bench

# A slow link carries its bytes in pieces of this long.
SLICE_S = 0.02
PATIENCE_S = 60


def has_hung_up(connection: socket.socket) -> bool:
    watch = select.poll()
    watch.register(connection, select.POLLRDHUP)
    return bool(watch.poll(0))


class Relay:
    """Its rate, its delay and whether it stands still can be changed at any time."""

    def __init__(self, target_port: int) -> None:
        self.bytes_per_s: float | None = None
        self.delay_s = 0.0
        self.is_running = threading.Event()
        self.is_running.set()
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port: int = self.listener.getsockname()[1]
        # All connections share the link, in each direction.
        self.turns = [threading.Lock(), threading.Lock()]
        threading.Thread(target=self.accept, args=(target_port,), daemon=True).start()

    def accept(self, target_port: int) -> None:
        with contextlib.suppress(OSError):
            while True:
                near, _ = self.listener.accept()
                self.is_running.wait()
                # An attempt that was given up during a stall has never reached the server.
                if has_hung_up(near):
                    near.close()
                    continue
                far = socket.create_connection(("127.0.0.1", target_port))
                for source, sink, turn in [(near, far, self.turns[0]), (far, near, self.turns[1])]:
                    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    pieces: queue.Queue[tuple[float, bytes]] = queue.Queue()
                    threading.Thread(target=self.carry, args=(source, pieces, turn), daemon=True).start()
                    threading.Thread(target=self.deliver, args=(pieces, sink), daemon=True).start()

    def carry(self, source: socket.socket, pieces: queue.Queue[tuple[float, bytes]], turn: threading.Lock) -> None:
        piece = b"?"
        while piece:
            select.select([source], [], [])
            self.is_running.wait()
            rate = self.bytes_per_s
            try:
                piece = source.recv(max(1, int(rate * SLICE_S)) if rate else 1 << 16)
            except OSError:
                piece = b""
            if rate:
                with turn:
                    time.sleep(len(piece) / rate)
            pieces.put((time.monotonic() + self.delay_s, piece))

    def deliver(self, pieces: queue.Queue[tuple[float, bytes]], sink: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while True:
                due_s, piece = pieces.get()
                time.sleep(max(0.0, due_s - time.monotonic()))
                if not piece:
                    sink.shutdown(socket.SHUT_WR)
                    return
                sink.sendall(piece)


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Site:
    """The `ssh` on the PATH of `environment` knows it as the host `site`."""

    def __init__(self, bench: Bench) -> None:
        folder = bench.folder
        for key in ["host_key", "user_key"]:
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key], check=True)
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        self.relay = Relay(port)
        (folder / "bin").mkdir()
        (folder / "bin/bedside").symlink_to(bench.binary)
        path = f"{folder}/bin:/usr/bin:/bin"
        server = [
            f"ListenAddress 127.0.0.1:{port}",
            f"HostKey {folder}/host_key",
            f"AuthorizedKeysFile {folder}/user_key.pub",
            "StrictModes no",
            "PidFile none",
            f"SetEnv PATH={path} BEDSIDE_RUNTIME_DIR={folder} BEDSIDE_STATE_DIR={folder} TMUX_TMPDIR={folder} LC_ALL=C.UTF-8",
        ]
        client = [
            "HostName 127.0.0.1",
            f"Port {self.relay.port}",
            f"User {getpass.getuser()}",
            f"IdentityFile {folder}/user_key",
            f"UserKnownHostsFile {folder}/known_hosts",
            "StrictHostKeyChecking accept-new",
        ]
        (folder / "sshd_config").write_text("\n".join(server))
        (folder / "ssh_config").write_text("\n".join(client))
        wrapper = folder / "bin/ssh"
        wrapper.write_text(f'#!/bin/sh\nexec {shutil.which("ssh")} -F {folder}/ssh_config "$@"\n')
        wrapper.chmod(0o755)
        self.environment = os.environ | {"PATH": path, "TERM": "xterm-256color", "LC_ALL": "C.UTF-8", "BEDSIDE_STATE_DIR": str(folder)}
        with contextlib.suppress(OSError):
            Path("/run/sshd").mkdir(exist_ok=True)
        self.server = subprocess.Popen(["/usr/sbin/sshd", "-D", "-f", folder / "sshd_config"])
        while not is_listening(port):
            if self.server.poll() is not None:
                raise RuntimeError("sshd has ended")
            time.sleep(0.1)
        subprocess.run([wrapper, "site", "true"], capture_output=True, check=True)

    def close(self) -> None:
        self.relay.listener.close()
        self.server.terminate()
        self.server.wait()


class Screen(pyte.Screen):  # type: ignore[misc, unused-ignore]
    answer: Callable[[str], object]
    bells = 0

    def write_process_input(self, data: str) -> None:
        self.answer(data)

    def bell(self, *_: object) -> None:
        self.bells += 1

    def select_graphic_rendition(self, *attrs: int, private: bool = False) -> None:
        # tmux sets the keyboard's mode with a sequence that ends in the same letter.
        if not private:
            super().select_graphic_rendition(*attrs)


class Viewer:
    def __init__(self, command: list[str], environment: dict[str, str], rows: int = 48, columns: int = 160) -> None:
        self.far_end, near_end = os.openpty()
        fcntl.ioctl(self.far_end, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))
        self.process = subprocess.Popen(command, env=environment, stdin=near_end, stdout=near_end, stderr=near_end, start_new_session=True)
        os.close(near_end)
        self.screen = Screen(columns, rows)
        self.screen.answer = self.press
        self.stream = pyte.ByteStream(self.screen)

    def press(self, keys: str) -> None:
        os.write(self.far_end, keys.encode())

    def read(self) -> None:
        if select.select([self.far_end], [], [], 0.005)[0]:
            self.stream.feed(os.read(self.far_end, 1 << 16))

    def row(self, number: int) -> str:
        cells = self.screen.buffer[number]
        return "".join(cells[column].data for column in range(self.screen.columns))

    def text(self) -> str:
        return "\n".join(self.row(number) for number in range(self.screen.lines))

    def read_for(self, duration_s: float) -> None:
        end_s = time.monotonic() + duration_s
        while time.monotonic() < end_s:
            self.read()

    def wait_s(self, condition: Callable[[], object]) -> float:
        start_s = time.monotonic()
        while not condition():
            self.read()
            if time.monotonic() - start_s > PATIENCE_S:
                raise TimeoutError(f"gave up waiting, with this screen:\n{self.text()}")
        return time.monotonic() - start_s

    def close(self) -> None:
        self.process.terminate()
        os.close(self.far_end)
        self.process.wait()
