"""The image codec, in a package for each job. Users take its public names from `jp2kit`."""

from jp2kit._util import alias_moved_modules

# A pickle names the module that defined its class or function. These are the modules that pickles
# of version 1 name, and the packages that export the same names.
_PICKLED_MODULES = {
    "decoding": "decode",
    "encoding": "encode",
    "estimation": "headers",
    "header": "core",
    "image": "decode",
    "machine": "core",
    "metadata": "headers",
    "record": "cuts",
    "repacking": "rewrite",
    "report": "decode",
    "trimming": "rewrite",
    "verification": ".",
}


alias_moved_modules(__name__, _PICKLED_MODULES)
