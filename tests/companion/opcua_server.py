"""An OPC UA server of the asyncua package that holds the history in `long.csv`.

python opcua_server.py PORT PASSWORD

Every other value has only the server's stamp.
It prints a line for each page that it gives. A file named `die` makes it exit at a second page.
"""

import asyncio
import csv
import os
import sys
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from asyncua import Server, ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.history import HistoryDict

NULL_TIME = datetime(1601, 1, 1, tzinfo=UTC)


def stamped_by_the_server(sample: ua.DataValue) -> ua.DataValue:
    return replace(
        sample, SourceTimestamp=NULL_TIME, ServerTimestamp=sample.SourceTimestamp
    )


class History(HistoryDict):
    is_continued = False

    async def read_node_history(self, *request):
        if self.is_continued and Path("die").exists():
            os._exit(0)
        values, more = await super().read_node_history(*request)
        self.is_continued = more is not None
        print("more" if more else "last", flush=True)
        values[1::2] = map(stamped_by_the_server, values[1::2])
        return values, more


class Users:
    def get_user(self, iserver, username=None, password=None, certificate=None):
        is_known = (username, password) in [(None, None), ("reader", sys.argv[2])]
        return User(role=UserRole.User) if is_known else None


async def main() -> None:
    server = Server(user_manager=Users())
    await server.init()
    await server.set_application_uri("urn:server")
    assert await server.register_namespace("urn:plant") == 2
    server.set_endpoint(f"opc.tcp://127.0.0.1:{sys.argv[1]}/")
    await server.load_certificate("server.der")
    await server.load_private_key("server.pem")
    policies = ua.SecurityPolicyType
    server.set_security_policy(
        [policies.NoSecurity, policies.Basic256Sha256_SignAndEncrypt]
    )
    history = History(max_history_data_response_size=100)
    server.iserver.history_manager.set_storage(history)
    rows = list(csv.DictReader(Path("long.csv").read_text().splitlines()))
    for tag in {row["tag"] for row in rows}:
        await history.new_historized_node(ua.NodeId(tag, 2), None)
    for row in rows:
        status = (
            ua.StatusCodes.Good if row["value"] else ua.StatusCodes.BadSensorFailure
        )
        stamp = datetime.fromisoformat(row["time"])
        value = ua.Variant(float(row["value"] or 0))
        sample = ua.DataValue(value, ua.StatusCode(status), stamp)
        await history.save_node_value(ua.NodeId(row["tag"], 2), sample)
    async with server:
        print("ready", flush=True)
        await asyncio.Event().wait()


asyncio.run(main())
