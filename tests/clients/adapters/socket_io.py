"""Calls the public API of python-socketio. It takes the commands of socket-io.js, one a line, and prints its events."""
import json
import os
import sys
import threading
from typing import Any

import engineio  # type: ignore
import socketio  # type: ignore

printing = threading.Lock()


def report(kind: str, **fields: Any) -> None:
    with printing:
        print(json.dumps({'type': kind, **fields}, default=lambda binary: {'bytes': list(binary)}), flush=True)


class Engine(engineio.Client):
    def _trigger_event(self, event: str, *args: Any, **_: Any) -> Any:
        # The library gives each message a thread of its own, which would hide the order in which they came.
        return super()._trigger_event(event, *args, run_async=False)

    def _receive_packet(self, packet: Any) -> None:
        if packet.packet_type == engineio.packet.PING:
            report('heartbeat')
        super()._receive_packet(packet)


class Client(socketio.Client):
    def _engineio_client_class(self) -> Any:
        return Engine


client = Client(reconnection_delay=0.05, reconnection_delay_max=0.2, randomization_factor=0)


def listen(namespace: str) -> None:
    def refused(error: Any = None) -> None:
        if isinstance(error, dict):
            report('refused', namespace=namespace, **error)

    client.on('connect', lambda: report('connect', namespace=namespace, sid=client.get_sid(namespace), recovered=False), namespace)
    client.on('disconnect', lambda: report('disconnect', namespace=namespace), namespace)
    client.on('connect_error', refused, namespace)
    client.on('*', lambda name, *args: report('event', namespace=namespace, name=name, args=args), namespace)


def emit(command: dict[str, Any]) -> None:
    acks = []

    def take(*ack: Any) -> None:
        acks.append(ack)
        if len(acks) == len(command['events']):
            report('result', id=command['id'], value=acks)

    for name, *args in command['events']:
        client.emit(name, tuple(args), command['namespace'], take)


def obey(command: dict[str, Any]) -> Any:
    if command['action'] == 'transport':
        return client.transport()
    if command['action'] == 'connect':
        for namespace in command['namespaces']:
            listen(namespace)
        options = {name: command[name] for name in ('auth', 'transports', 'namespaces')}
        client.connect(command['origin'], wait=False, **options)
    return None


for line in sys.stdin:
    command = json.loads(line, object_hook=lambda value: bytes(value['bytes']) if 'bytes' in value else value)
    if command['action'] == 'emit':
        emit(command)
    else:
        report('result', id=command['id'], value=obey(command))

# The library's threads would keep the process alive.
os._exit(0)
