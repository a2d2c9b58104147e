"""A client's HTTP. It has an event loop of its own, so it also works where one is running."""

import asyncio
import threading
from collections.abc import Coroutine
from typing import Any, NamedTuple, TypeVar

import aiohttp
from yarl import URL

from jp2kit.errors import LimitError

_Result = TypeVar("_Result")
_LONGEST_URL = 2000
_LONGEST_COMPLAINT = 300


class Reply(NamedTuple):
    status: int
    headers: dict[str, str]  # with names in lower case
    body: bytearray


class Transport:
    """Speaks to one origin alone: it follows no redirect."""

    def __init__(self, origin: str, timeout: float) -> None:
        self._origin, self._timeout = origin, timeout
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._serve, name="jp2kit-fetch", daemon=True)
        self._session: aiohttp.ClientSession | None = None
        self._thread.start()

    def _serve(self) -> None:
        self._loop.run_forever()
        if self._session:
            self._loop.run_until_complete(self._session.close())
        self._loop.close()

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._loop.stop)
        if threading.current_thread() is not self._thread:
            self._thread.join()

    def send(self, path: str, query: str, most_bytes: int) -> Reply:
        try:
            return self._wait_for(self._send(path, query, most_bytes))
        except TimeoutError:
            raise TimeoutError(f"the server was silent for {self._timeout:g} s") from None
        except aiohttp.ClientError as error:
            raise ConnectionError(
                f"the request failed: {str(error)[:_LONGEST_COMPLAINT]}"
            ) from None

    def _wait_for(self, work: Coroutine[Any, Any, _Result]) -> _Result:
        future = asyncio.run_coroutine_threadsafe(work, self._loop)
        try:
            return future.result()
        finally:
            future.cancel()  # after Ctrl-C

    async def _send(self, path: str, query: str, most_bytes: int) -> Reply:
        self._session = self._session or aiohttp.ClientSession(
            timeout=aiohttp.ClientTimeout(connect=self._timeout, sock_read=self._timeout),
            headers={"Accept-Encoding": "identity"},
            auto_decompress=False,
        )
        url = self._origin + path
        if len(query) <= _LONGEST_URL:
            sent = self._session.get(URL(f"{url}?{query}", encoded=True), allow_redirects=False)
        else:
            sent = self._session.post(
                URL(url, encoded=True),
                data=query.encode(),
                headers={"Content-Type": "application/x-www-form-urlencoded"},
                allow_redirects=False,
            )
        async with sent as response:
            headers = {name.lower(): value for name, value in response.headers.items()}
            if not response.ok:
                complaint = await response.content.read(_LONGEST_COMPLAINT)
                return Reply(response.status, headers, bytearray(complaint))
            body = bytearray()
            async for piece in response.content.iter_any():
                if len(body) + len(piece) > most_bytes:
                    raise LimitError("a response is larger than the memory limit allows")
                body += piece
            return Reply(response.status, headers, body)
