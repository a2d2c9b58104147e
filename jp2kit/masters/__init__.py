"""Between JPEG 2000 files and their masters, of any size: `save` and `verify`.

`imagefiles` loads Pillow and tifffile, so only the functions that need it import it.
"""

from jp2kit.masters.proof import compare_with_master, verify
from jp2kit.masters.saving import save, write_encoded

__all__ = ["compare_with_master", "save", "verify", "write_encoded"]
