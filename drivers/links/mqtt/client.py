"""aiomqtt's client, and all use of its private parts: `_client` and `_wait_for`.

As shipped, it reports a hang-up as silence, leaks the socket of a failed or cancelled connection,
and lets calls in flight wait out their timeout after the broker has gone. So the socket is served
here, through the callbacks that paho documents for an outside event loop.
"""

import asyncio
import logging
import secrets
import socket
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

import aiomqtt
from paho.mqtt import client as paho

from drivers.errors import DeviceError
from drivers.links.mqtt.broker import Broker, tls_context

# Well inside the minute after which a firewall or a gateway may drop a quiet connection.
_KEEPALIVE_S = 30
_KEEPALIVE_CHECK_S = 1.0

# aiomqtt logs a traceback for an acknowledgement that comes late. The link reports what matters.
_UNHEARD = logging.Logger(__name__, logging.CRITICAL)

_T = TypeVar("_T")


class Client(aiomqtt.Client):
    def __init__(
        self,
        broker: Broker,
        timeout_s: float,
        on_message: Callable[[paho.MQTTMessage], None],
        on_end: Callable[[], None],
    ) -> None:
        if broker.password is not None and broker.username is None:
            raise DeviceError(f"{broker} has a password but no user name")
        super().__init__(
            broker.host,
            broker.port,
            username=broker.username,
            password=broker.password,
            # A broker may refuse an empty id, but must take up to 23 letters and digits. It hangs
            # up on the older of two clients with one id.
            identifier=f"slewbench{secrets.token_hex(7)}",
            logger=_UNHEARD,
            keepalive=_KEEPALIVE_S,
            timeout=timeout_s,
            tls_context=tls_context(broker),
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        self.ended = False
        self._on_end = on_end
        self._deadlines: set[asyncio.Timeout] = set()
        self._connecting: asyncio.Task[Any] | None = None
        self._may_write_at_once = False
        self._event_loop = asyncio.get_running_loop()
        self._keepalive_timer: asyncio.TimerHandle | None = None
        client = self._paho = self._client
        self._note_published = client.on_publish
        client.connect_timeout = timeout_s
        client.disable_logger()
        client.on_message = lambda _client, _userdata, message: on_message(message)
        client.on_disconnect = lambda *_: self._end()
        client.on_socket_open = lambda _client, _userdata, sock: self._soon(self._watch, sock)
        client.on_socket_close = lambda _client, _userdata, sock: self._unwatch(sock)
        client.on_socket_register_write = lambda _client, _userdata, sock: self._write_soon(sock)
        client.on_socket_unregister_write = None

    async def connect(self) -> None:
        # The socket is opened in a thread, which cannot be cancelled; `release` waits for it.
        self._connecting = asyncio.create_task(self.__aenter__())
        await asyncio.shield(self._connecting)

    async def send(self, topic: str, payload: bytes) -> None:
        """Publish within this turn of the loop, unless the socket is backed up."""
        self._may_write_at_once = not self._paho.want_write()
        try:
            await self.publish(topic, payload)
        finally:
            self._may_write_at_once = False

    async def release(self) -> None:
        if self._paho.is_connected() and not self.ended:
            self._paho.disconnect()
            self._paho.loop_write()
        self._end()
        if self._connecting is not None:
            await asyncio.gather(self._connecting, return_exceptions=True)
        self._paho.on_socket_close = None
        if (sock := self._paho.socket()) is not None:
            self._unwatch(sock)
            sock.close()

    def _end(self) -> None:
        if not self.ended:
            self.ended = True
            if self._keepalive_timer is not None:
                self._keepalive_timer.cancel()
            for deadline in self._deadlines:
                if not deadline.expired():
                    deadline.reschedule(self._event_loop.time())
            self._on_end()

    async def _wait_for(self, fut: Awaitable[_T], timeout: float | None) -> _T:  # noqa: ASYNC109
        # Not asyncio.wait_for, which on Python 3.11 can swallow a cancellation.
        deadline = asyncio.timeout(0.0 if self.ended else timeout or self.timeout)
        try:
            async with deadline:
                self._deadlines.add(deadline)
                return await fut
        except TimeoutError:
            if not self.ended:
                raise aiomqtt.MqttError(f"no answer in {self.timeout:g} s") from None
        finally:
            self._deadlines.discard(deadline)
        raise aiomqtt.MqttError("the connection ended")

    def _soon(self, call: Callable[[Any], None], sock: Any) -> None:
        """paho calls from the connecting thread too."""
        self._event_loop.call_soon_threadsafe(call, sock)

    def _watch(self, sock: Any) -> None:
        if not self.ended:
            self._event_loop.add_reader(sock.fileno(), self._read, sock)
            self._keep_alive()

    def _unwatch(self, sock: Any) -> None:
        if (descriptor := sock.fileno()) >= 0 and not self._event_loop.is_closed():
            self._event_loop.remove_reader(descriptor)
            self._event_loop.remove_writer(descriptor)

    def _keep_alive(self) -> None:
        self._keepalive_timer = self._event_loop.call_later(_KEEPALIVE_CHECK_S, self._keep_alive)
        self._paho.loop_misc()

    def _read(self, sock: Any) -> None:
        try:
            self._paho.loop_read()
            # TLS may hold decoded bytes, of which the selector knows nothing.
            while not self.ended and hasattr(sock, "pending") and sock.pending():
                self._paho.loop_read()
        except Exception:  # paho raises all manner of errors for bytes that are not MQTT.
            self._unwatch(sock)
            self._end()

    def _write_soon(self, sock: Any) -> None:
        # Other writes may be asked for by the connecting thread, or from within paho's callbacks.
        at_once, self._may_write_at_once = self._may_write_at_once, False
        if not at_once:
            self._soon(self._write, sock)
            return
        # Only a publisher that has to wait needs this callback, whose arguments are costly.
        self._paho.on_publish = None
        try:
            self._write(sock)
        finally:
            self._paho.on_publish = self._note_published

    def _write(self, sock: Any) -> None:
        # The socket may have closed by the time this runs. If not, it usually has room at once.
        if not self.ended:
            self._paho.loop_write()
        if not self.ended and self._paho.want_write():
            self._event_loop.add_writer(sock.fileno(), self._write_more, sock)

    def _write_more(self, sock: Any) -> None:
        self._event_loop.remove_writer(sock.fileno())
        self._write(sock)
