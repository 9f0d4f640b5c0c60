"""The open pages. Each gets the newest value of every subject at its own pace, so a slow one holds nothing up."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from typing import Any

# Without this limit, the network's buffers would show a slow page the distant past.
_UNCONFIRMED = 4


class Page:
    def __init__(self, news: dict[str, str]) -> None:
        self.hears_shaking = False
        self._news = dict(news)
        self._unconfirmed = 0
        self._changed = asyncio.Event()
        self._changed.set()

    def tell(self, subject: str, encoded: str) -> None:
        self._news[subject] = encoded
        self._changed.set()

    def confirm(self) -> None:
        self._unconfirmed = max(self._unconfirmed - 1, 0)
        self._changed.set()

    async def feed(self, send: Callable[[str], Awaitable[None]]) -> None:
        while True:
            await self._changed.wait()
            self._changed.clear()
            if self._news and self._unconfirmed < _UNCONFIRMED:
                news, self._news = self._news, {}
                self._unconfirmed += 1
                await send('{"news":{' + ",".join(f'"{subject}":{value}' for subject, value in news.items()) + "}}")


class Pages:
    def __init__(self) -> None:
        self.open: set[Page] = set()
        self._latest: dict[str, str] = {}

    def join(self) -> Page:
        self.open.add(page := Page(self._latest))
        return page

    def tell(self, subject: str, value: Any) -> None:
        if (text := encoded(value)) != self._latest.get(subject):
            self._latest[subject] = text
            for page in self.open:
                page.tell(subject, text)


def encoded(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)
