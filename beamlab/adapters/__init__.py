"""The plugin layer. The names here are all that an adapter needs."""

from beamlab.adapters.contract import Frame, Reader, ReadOptions, Source, SourceError
from beamlab.adapters.settings import setting
from beamlab.errors import InputError
from beamlab.optics.notice import Notice

__all__ = ["Frame", "InputError", "Notice", "ReadOptions", "Reader", "Source", "SourceError", "setting"]
