"""The console in real Chromium, and simulated devices that wait for the test as a child would for a therapist."""

import math
import os
import re
import threading
from contextlib import contextmanager, suppress

import numpy as np
import psutil
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from assessment._rehearsal import write_map
from assessment_drivers._clock import host_s
from assessment_drivers._emulator import Server, Stage, Terminal
from assessment_drivers._kinds import get_kind
from browser import chromium_program

TABLET = {"viewport": {"width": 1180, "height": 820}, "has_touch": True}
PATIENCE_MS = 240_000
# Without a graphics card, 3-D at the full rate would take the cores from the graph.
FEW_FRAMES = "window.requestAnimationFrame = (draw) => setTimeout(() => draw(performance.now()), 700)"
_DWELL_S = 0.4


class Directed(Stage):
    """Plays up to a given time of the scene, and dwells there by playing its last moment to and fro."""

    end_s = math.inf

    def __init__(self, recording):
        super().__init__(recording)
        self.shaken = None
        self._present = (0.0, 0.0)
        self._take = (0.0, 0.0, _DWELL_S)
        self._scene = Stage(recording)
        self._scene.start_s = 0.0
        self._bias = {name: one.gyr_rad_s[one.t_s < _DWELL_S].mean(axis=0) for name, one in recording.sensors.items()}

    def play_until(self, scene_s):
        """Gives the time on `host_s` by which it will have."""
        self._take = (*self._present, scene_s)
        return host_s() + scene_s - self._take[1]

    def read(self, segment, t_s):
        began_s, from_s, until_s = self._take
        over_s = from_s + t_s - began_s - until_s
        swing_s = (over_s + _DWELL_S) % (2 * _DWELL_S) - _DWELL_S
        scene_s = until_s + np.where(over_s < 0, over_s, -np.abs(swing_s))
        self._present = (t_s[-1], scene_s[-1])
        acc, gyr, mag = self._scene.read(segment, scene_s)
        is_rewinding = (over_s > 0) & (swing_s > 0)
        gyr = np.where(is_rewinding[:, None], 2 * self._bias[segment] - gyr, gyr)
        if segment == self.shaken:
            phase = 2 * np.pi * 4 * t_s[:, None]
            acc, gyr = acc + 12 * np.sin(phase) * [1, 0, 0], gyr + 5 * np.cos(phase) * [0, 1, 0]
        return acc, gyr, mag


class Devices(Server):
    """`kinds` gives each kind its segments."""

    def __init__(self, recording, kinds, sensor_map, packet_s=0.05):
        stage = Directed(recording)
        emulators = [one for kind, segments in kinds.items() for one in get_kind(kind).emulate(stage, segments)]
        super().__init__(stage, emulators, say=str)
        self._pulled = None
        self._packet_s, self._due_s = packet_s, {}
        self._thread = threading.Thread(target=self.serve)
        write_map(self, sensor_map)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.stopping.set()
        self._thread.join()

    def unplug(self, segment):
        self._pulled = segment

    def _exchange(self, emulator, terminal, now_s):
        if self._pulled in emulator.device.sensors:
            self._pulled = None
            self.terminals[self.terminals.index(terminal)] = Terminal()
            terminal.close()
        elif now_s >= self._due_s.get(emulator, 0):  # In packets, which costs the test less.
            self._due_s[emulator] = now_s + self._packet_s
            super()._exchange(emulator, terminal, now_s)


def link_of(launch):
    return launch.until(lambda: re.search(r"Console: (\S+)", launch.output))[1]


@contextmanager
def tablet(launch, *, few_frames=True, **device):
    """A page on the launch's console. It must raise no error, and ask for nothing from elsewhere."""
    link, faults = link_of(launch), []
    expect.set_options(timeout=PATIENCE_MS)
    arguments = ["--enable-unsafe-swiftshader", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_program(), args=arguments)
        page = browser.new_context(**(TABLET | device)).new_page()
        page.set_default_timeout(PATIENCE_MS)
        if few_frames:
            page.add_init_script(FEW_FRAMES)
        own = (link.partition("?")[0], "data:")
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda said: "Content Security Policy" in said.text and faults.append(said.text))
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        launch.until(lambda: is_listening(launch, link))
        page.goto(link)
        try:
            yield page
        except BaseException:
            print(faults, page.locator("body").inner_text(), launch.output, sep="\n")
            raise
        finally:
            browser.close()
    assert not faults


def is_listening(launch, link):
    port = int(re.search(r":(\d+)/", link)[1])
    with suppress(psutil.Error):
        sockets = [socket for process in launch.processes() for socket in process.net_connections("tcp")]
        return any(socket.status == psutil.CONN_LISTEN and socket.laddr.port == port for socket in sockets)


def tap(page, name):
    page.get_by_role("button", name=name, exact=True).tap()


def check_screen(page, name):
    """No serious finding of axe-core, and nothing too small for a finger or wider than the screen."""
    if folder := os.environ.get("CONSOLE_SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{name}.png")
    found = Axe().run(page, options={"resultTypes": ["violations"], "iframes": False}).response["violations"]
    serious = [one for one in found if one["impact"] in ("serious", "critical")]
    assert [(one["id"], [node["html"] for node in one["nodes"]]) for one in serious] == [], name
    small = """[...document.querySelectorAll("button, select, summary")]
        .filter((one) => one.checkVisibility() && Math.min(one.offsetWidth, one.offsetHeight) < 44)
        .map((one) => one.outerHTML)"""
    assert page.evaluate(small) == [], name
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), name
