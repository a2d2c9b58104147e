"""JPEG 2000 over a network. HTTP needs the `net` extra, which is imported only when it is used."""

__all__: list[str] = []
