"""Answers the requests below `/iiif/3/` and `/iiif/2/`."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from urllib.parse import quote

from aiohttp import hdrs, web

from jp2kit.net.iiif.description import PROTOCOL, describe_service
from jp2kit.net.iiif.images import ServedImage, open_served
from jp2kit.net.iiif.parameters import FORMATS, Bounds, parse_request
from jp2kit.net.iiif.rendering import make_picture, plan_cutout
from jp2kit.net.site import (
    FileVersion,
    NoImageError,
    RefusalError,
    Site,
    Workers,
    bad_field,
    entity_tag,
    is_unchanged,
    public_url,
    refusing,
    split_path,
)

_PREFIXES = ("iiif/3/", "iiif/2/")
_METHODS = "GET, HEAD, OPTIONS"
_LONGEST_SIDE = 16383  # WebP's limit, and so one that holds for every format
_SMALL_PIXELS, _SMALL_SAMPLES = 1 << 21, 1 << 24  # the most that is made and decoded for a tile
_DAMAGED = "Jp2kit-Damaged"


class _Queue:
    """A thread pool that refuses work when too much of it waits."""

    def __init__(self, workers: int, threads_each: int, most: int) -> None:
        self.workers, self.threads_each, self._room = Workers(workers), threads_each, most

    @contextmanager
    def place(self) -> Iterator[None]:
        if not self._room:
            raise RefusalError(HTTPStatus.SERVICE_UNAVAILABLE, "the server is busy; ask again")
        self._room -= 1
        try:
            yield
        finally:
            self._room += 1


class IiifService:
    def __init__(self, site: Site) -> None:
        self._site, settings = site, site.settings
        self._bounds = Bounds(_LONGEST_SIDE, settings.max_area)
        # Large pictures are made one at a time, to bound memory, and no tile waits behind them.
        self._tiles = _Queue(site.threads, 1, settings.most_queued_tiles)
        self._large = _Queue(1, site.threads, settings.most_queued_pictures)

    def accepts(self, request: web.Request, name: str, /) -> bool:
        return name.startswith(_PREFIXES) and request.method != "POST"

    async def close(self) -> None:
        await self._tiles.workers.close()
        await self._large.workers.close()

    async def respond(self, request: web.Request, name: str, /) -> web.StreamResponse | None:
        headers = {
            "Access-Control-Allow-Origin": self._site.settings.allow_origin or "*",
            "Access-Control-Expose-Headers": f"ETag, Link, {_DAMAGED}",
        }
        if request.method == "OPTIONS":
            headers |= {"Allow": _METHODS, "Access-Control-Allow-Methods": _METHODS}
            headers |= {"Access-Control-Allow-Headers": "*", "Access-Control-Max-Age": "86400"}
            return web.Response(status=HTTPStatus.NO_CONTENT, headers=headers)
        try:
            with refusing():
                return await self._answer(request, name, headers)
        except RefusalError as error:
            status = HTTPStatus.NOT_FOUND if isinstance(error, NoImageError) else error.status
            if status == HTTPStatus.SERVICE_UNAVAILABLE:
                headers["Retry-After"] = "1"
            return RefusalError(status, str(error)).response(headers)

    async def _answer(
        self, request: web.Request, name: str, cors: dict[str, str]
    ) -> web.StreamResponse | None:
        site, segments = self._site, split_path(request).segments
        if len(segments) < 3 or segments[0] != "iiif" or segments[1] not in ("2", "3"):
            return None  # the prefix was made of escaped slashes
        api, identifier, rest = int(segments[1]), segments[2], segments[3:]
        version = await site.quick_work.run(self._look_up, name, identifier)
        if version is None:
            return None
        image = await open_served(site, identifier, version)
        uri = base_uri(site, request, identifier, api)
        if rest in ([], [""]):
            location = {"Location": f"{uri}/info.json"}
            return web.Response(status=HTTPStatus.SEE_OTHER, headers=cors | location)
        headers = cors | {
            "Cache-Control": "max-age=3600",
            "Link": f'<{PROTOCOL}/{api}/level2.json>;rel="profile"',
        }
        if rest == ["info.json"]:
            return self._describe(request, image, api, uri, headers)
        return await self._picture(request, image, api, uri, rest, headers)

    def _look_up(self, name: str, identifier: str) -> FileVersion | None:
        """Return None if the folder itself has something at this path, which keeps its routes."""
        with suppress(RefusalError):
            self._site.folder.resolve(name.removesuffix("/"))
            return None
        return self._site.folder.version(identifier)

    def _describe(
        self, request: web.Request, image: ServedImage, api: int, uri: str, headers: dict[str, str]
    ) -> web.Response:
        body = json.dumps(describe_service(image.renderer, api, uri, self._bounds), indent=1)
        accepted, media_type = request.headers.get(hdrs.ACCEPT, ""), "application/json"
        # Section 5.1: JSON-LD is the default in 3.0, and is given only on request in 2.1.
        if "application/ld+json" in accepted or (api == 3 and media_type not in accepted):
            media_type = f'application/ld+json;profile="{PROTOCOL}/{api}/context.json"'
        headers |= {"ETag": entity_tag(image.version, body, media_type), "Vary": "Accept"}
        if is_unchanged(request, headers["ETag"]):
            return web.Response(status=HTTPStatus.NOT_MODIFIED, headers=headers)
        return web.Response(body=body.encode(), headers=headers | {"Content-Type": media_type})

    async def _picture(
        self,
        request: web.Request,
        image: ServedImage,
        api: int,
        uri: str,
        parameters: list[str],
        headers: dict[str, str],
    ) -> web.Response:
        renderer, settings = image.renderer, self._site.settings
        size = renderer.area.shape[::-1]
        asked = parse_request(parameters, api, size, self._bounds)
        canonical = asked.canonical(api, size, self._bounds).replace("^", "%5E")
        headers["Link"] += f', <{uri}/{canonical}>;rel="canonical"'
        headers["ETag"] = entity_tag(image.version, asked, settings)
        if is_unchanged(request, headers["ETag"]):
            return web.Response(status=HTTPStatus.NOT_MODIFIED, headers=headers)
        cutout = plan_cutout(renderer, asked)
        samples = cutout.samples(renderer)
        if samples > renderer.most_samples:
            raise bad_field(
                "region",
                f"at this size it takes {samples:,} samples to decode, and the limit is "
                f"{renderer.most_samples:,}",
            )
        pixels = max(asked.size) ** 2 if asked.degrees % 90 else asked.size[0] * asked.size[1]
        is_tile = pixels <= _SMALL_PIXELS and samples <= _SMALL_SAMPLES
        queue = self._tiles if is_tile else self._large

        def make() -> tuple[bytes, bool]:
            with image.working():
                return make_picture(renderer, asked, cutout, settings, queue.threads_each)

        # The place is kept while the body is sent, so that slow readers cannot pile bodies up.
        with queue.place():
            try:
                body, is_complete = await queue.workers.run(make)
            finally:
                self._site.open_files.measure(image.version)
            headers["Content-Type"] = f"image/{FORMATS[asked.format].lower()}"
            response = web.Response(body=body, headers=headers)
            if not is_complete:
                # The file may still be on its way into the folder.
                response.headers.update({_DAMAGED: "true", "Cache-Control": "no-store"})
            with suppress(ConnectionError):  # the client has left
                await response.prepare(request)
                await response.write_eof()
        return response


def base_uri(site: Site, request: web.Request, name: str, api: int = 3) -> str:
    identifier = quote(name, safe="", errors="surrogateescape")
    return f"{public_url(request, site.settings)}iiif/{api}/{identifier}"
