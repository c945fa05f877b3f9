"""A headless Chromium, driven through its DevTools protocol."""

import asyncio
import json
import shutil
import subprocess
import time
from contextlib import closing, contextmanager

import pytest

FLAGS = [
    "--headless",
    "--no-sandbox",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--remote-debugging-port=0",
]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


class Tab:
    def __init__(self, loop, socket):
        self._loop, self._socket, self._session, self._count = loop, socket, {}, 0
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)

    def call(self, method, **params):
        self._count += 1
        message = {"id": self._count, "method": method, "params": params, **self._session}

        async def exchange():
            await self._socket.write_message(json.dumps(message))
            while (reply := json.loads(await self._socket.read_message())).get("id") != self._count:
                pass
            return reply["result"]

        return self._loop.run_until_complete(asyncio.wait_for(exchange(), 60))

    def value(self, expression):
        reply = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def open(self, url, width=1200):
        size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        self.call("Page.navigate", url=url)
        wait_for(lambda: self.value(f"location == '{url}' && document.readyState == 'complete'"))


@contextmanager
def chromium(profile):
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("Chromium is not installed")
    websocket = pytest.importorskip("tornado.websocket")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    note = profile / "DevToolsActivePort"

    async def connect(port, path):
        return await websocket.websocket_connect(f"ws://127.0.0.1:{port}{path}")

    async def hang_up(socket):
        socket.close()
        await socket.read_message()

    with (
        subprocess.Popen([program, *FLAGS, f"--user-data-dir={profile}"], **quiet) as process,
        closing(asyncio.new_event_loop()) as loop,
    ):
        try:
            wait_for(lambda: process.poll() is not None or (note.exists() and note.stat().st_size))
            if process.poll() is not None:
                pytest.skip("Chromium does not start here")
            socket = loop.run_until_complete(connect(*note.read_text(encoding="utf-8").split()))
            yield Tab(loop, socket)
            loop.run_until_complete(hang_up(socket))
        finally:
            process.terminate()
