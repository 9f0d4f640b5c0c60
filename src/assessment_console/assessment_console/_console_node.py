"""The console node: with a graph, or on its own under `assess console`."""

import asyncio
import json
import signal
import sys
from collections.abc import Callable

import rclpy
from rclpy.signals import SignalHandlerOptions

from assessment_console._address import USUAL_PORT, Address
from assessment_console._host import Host, Started
from assessment_console._server import Server
from assessment_console._session import Session
from assessment_core import InputError
from assessment_transport._node import GraphNode
from assessment_transport._visit import Visit, visit_folder


def main() -> int:
    def server(node: GraphNode) -> Server:
        visit = Visit.of(node)
        address = Address(**json.loads(node.argument("address", json.dumps({"port": USUAL_PORT}))))
        return Server(Session(node, Started(visit_folder(node), visit.segments, visit.settings)), address)

    return _run(server)


def run_alone(host: Host, address: Address) -> int:
    from assessment_console._clinic import Clinic

    return _run(lambda node: Server(Clinic(node, host), address))


def _run(make_server: Callable[[GraphNode], Server]) -> int:
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = GraphNode("console")
    try:
        asyncio.run(make_server(node).serve())
    except InputError as error:
        print(error, file=sys.stderr, flush=True)
        return 2
    finally:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):  # A late one would replace the status.
            signal.signal(number, signal.SIG_IGN)
        node.destroy_node()
        rclpy.try_shutdown()
    return 0
