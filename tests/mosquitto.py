"""A real Mosquitto on loopback, for the length of a `with` block."""

import getpass
import socket
import subprocess
import time
from contextlib import contextmanager
from dataclasses import dataclass, replace

import trustme

from drivers.links import Broker

HOST = "127.0.0.1"
USERNAME = "bench"


@dataclass(frozen=True)
class Mosquitto:
    broker: Broker
    """Everything that a client needs to be let in."""
    process: subprocess.Popen

    def kill(self):
        self.process.kill()
        self.process.wait()

    def client_arguments(self):
        """The options that connect mosquitto_pub or mosquitto_sub."""
        broker = self.broker
        options = {
            "-h": broker.host,
            "-p": broker.port,
            "-u": broker.username,
            "-P": broker.password,
            "--cafile": broker.ca_file,
            "--cert": broker.cert_file,
            "--key": broker.key_file,
        }
        return [str(word) for pair in options.items() if pair[1] for word in pair]


@contextmanager
def reserved_port():
    """A port that refuses connections and is given to nobody else, but that a server may take."""
    with socket.socket() as holder:
        holder.bind((HOST, 0))
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        yield holder.getsockname()[1]


@contextmanager
def mosquitto(program, folder, *, password=None, tls=False, client_certificate=False, settings=()):
    """`program` is the fixture of that name. Configuration, keys and log go in `folder`."""
    with reserved_port() as port:
        broker, lines = _configure(program, folder, port, password, tls, client_certificate)
        config, log = folder / "mosquitto.conf", folder / "mosquitto.log"
        config.write_text("\n".join([*lines, *settings]) + "\n")
        with log.open("w") as output:
            command = [program("mosquitto"), "-c", config]
            server = Mosquitto(broker, subprocess.Popen(command, stdout=output, stderr=output))
        try:
            deadline = time.monotonic() + 20
            while " running" not in log.read_text():
                if server.process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"mosquitto did not start:\n{log.read_text()}")
                time.sleep(0.01)
            yield server
        finally:
            server.kill()


def _configure(program, folder, port, password, tls, client_certificate):
    broker = Broker(HOST, port)
    lines = [
        f"user {getpass.getuser()}",  # Started as root, it would otherwise drop its privileges.
        "persistence false",
        "set_tcp_nodelay true",
        f"listener {broker.port} {HOST}",
        f"allow_anonymous {'false' if password else 'true'}",
    ]
    if password:
        passwords = folder / "passwords"
        command = [program("mosquitto_passwd"), "-c", "-b", passwords, USERNAME, password]
        subprocess.run(command, check=True, capture_output=True)
        lines.append(f"password_file {passwords}")
        broker = replace(broker, username=USERNAME, password=password)
    if tls or client_certificate:
        authority, ca_file = trustme.CA(), str(folder / "ca.pem")
        authority.cert_pem.write_to_path(ca_file)
        cert_file, key_file = _issue(authority, HOST, folder / "server")
        lines += [f"cafile {ca_file}", f"certfile {cert_file}", f"keyfile {key_file}"]
        broker = replace(broker, tls=True, ca_file=ca_file)
        if client_certificate:
            cert_file, key_file = _issue(authority, "bench.test", folder / "client")
            lines.append("require_certificate true")
            broker = replace(broker, cert_file=cert_file, key_file=key_file)
    return broker, lines


def _issue(authority, name, stem):
    certificate = authority.issue_cert(name)
    cert_file, key_file = f"{stem}.pem", f"{stem}.key"
    certificate.cert_chain_pems[0].write_to_path(cert_file)
    certificate.private_key_pem.write_to_path(key_file)
    return cert_file, key_file
