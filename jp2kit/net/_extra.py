"""The optional aiohttp. Call `require_aiohttp` before importing a module that imports it."""

from jp2kit.errors import UnsupportedError


def require_aiohttp() -> None:
    try:
        import aiohttp  # noqa: F401
    except ImportError:
        raise UnsupportedError("HTTP needs aiohttp: pip install 'jp2kit[net]'") from None
