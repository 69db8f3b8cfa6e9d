import json
import subprocess
from types import SimpleNamespace
from unittest.mock import AsyncMock

import pytest

from bench.console import TelemetryPublisher
from bench.errors import InputError
from bench.procedure import Observers, RunObserver
from bench.record import Record
from drivers.links import Broker
from tests.bench.console.flight import eventually, fly
from tests.mosquitto import HOST, mosquitto

HOLD = {"do": "hold", "duration_s": 2}


def test_mosquitto_sub_hears_what_the_record_holds(program, procedure, tmp_path):
    heard = {"lab/tick": [], "lab/event": [], "lab/result": []}
    with mosquitto(program, tmp_path) as server:
        options = [*server.client_arguments(), "-v", "-W", "20", "-t", "lab/#"]
        # A retained message arrives as soon as the subscription is in place.
        retain = [*server.client_arguments(), "-r", "-t", "lab/ready", "-m", "1"]
        subprocess.run([program("mosquitto_pub"), *retain], check=True)
        with subprocess.Popen([program("mosquitto_sub"), *options], stdout=subprocess.PIPE) as sub:
            sub.stdout.readline()
            with TelemetryPublisher(server.broker, "lab", 2.0) as publisher:
                fly(procedure(HOLD), tmp_path / "run", publisher)
            while not heard["lab/result"]:
                topic, payload = sub.stdout.readline().decode().split(" ", 1)
                heard[topic].append(json.loads(payload))
            sub.terminate()
    record = Record(tmp_path / "run")
    assert heard["lab/tick"] == [t for t in record.ticks() if round(t["t_s"], 6) % 0.5 == 0]
    assert len(heard["lab/tick"]) == 5
    assert heard["lab/event"] == [event._asdict() for event in record.events()]
    assert heard["lab/result"] == [json.loads((tmp_path / "run/result.json").read_text())]


def test_a_lost_broker_warns_once_and_the_run_passes(program, procedure, tmp_path, caplog):
    class BrokerKiller(RunObserver):
        def event(self, event):
            if event.message == "step 2":
                server.kill()

    with (
        mosquitto(program, tmp_path) as server,
        TelemetryPublisher(server.broker, "lab", 10.0) as publisher,
    ):
        eventually(lambda: "New client" in (tmp_path / "mosquitto.log").read_text())
        result = fly(procedure(HOLD, HOLD), tmp_path / "run", Observers(BrokerKiller(), publisher))
    assert result.verdict == "pass"
    (warning,) = caplog.messages
    assert str(server.broker) in warning


@pytest.mark.parametrize(
    ("topic", "rate_hz", "cause"),
    [("lab/#", 1, "topic"), ("", 1, "topic"), ("lab", 0, "rate"), ("lab", float("nan"), "rate")],
)
def test_a_bad_topic_or_rate_is_refused(topic, rate_hz, cause):
    with pytest.raises(InputError, match=cause):
        TelemetryPublisher(Broker(HOST, 1), topic, rate_hz)


def test_a_row_queued_before_the_columns_grew_is_sent_as_it_was(monkeypatch):
    sent = []

    async def publish(topic, payload):
        sent.append(json.loads(payload))

    link = SimpleNamespace(open=AsyncMock(), close=AsyncMock(), publish=publish)
    monkeypatch.setattr("bench.console.publisher.MqttLink", lambda *_, **__: link)
    loop = SimpleNamespace(columns=["t_s"], row_listeners=[])
    publisher = TelemetryPublisher(Broker(HOST, 1), "lab", 1.0)
    publisher.assembled(None, SimpleNamespace(loop=loop))
    (add_row,) = loop.row_listeners
    add_row([0.0])
    loop.columns.append("sag_rad")
    add_row([1.0, 0.5])
    with publisher:
        pass
    assert sent == [{"t_s": 0.0}, {"t_s": 1.0, "sag_rad": 0.5}]
