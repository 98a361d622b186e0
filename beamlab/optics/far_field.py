"""The far field: what a lens shows in its focal plane."""

from dataclasses import replace

import numpy as np

from beamlab.optics.beam_matrix import ANGLE, POSITION
from beamlab.optics.field import Field, pair
from beamlab.optics.own_frame import beam_of, flattened
from beamlab.optics.propagation import rescaled
from beamlab.optics.sampling import band_limited, compact

_FAR = 1e5  # times the distance over which the beam's own width still matters
_BUDGET = 2**23  # samples
_SMOOTH = 256  # samples along an axis that small results are interpolated to
_FOURIER = np.kron(np.eye(2), [[0, 1], [-1, 0]])


def far_field(light: Field) -> Field:
    """A field whose coordinates are angles in radians, and whose `beam` has them in the place of positions."""
    beam = beam_of(light)
    distance = _FAR * np.sqrt(np.trace(beam.q[POSITION, POSITION]) / np.linalg.eigvalsh(beam.q[ANGLE, ANGLE])[0])
    far = compact(rescaled(flattened(light), distance, _BUDGET))
    rows, columns = (max(n, min(4 * n, _SMOOTH)) if n > 1 else 1 for n in far.layers[0].shape)
    far = band_limited(far, (0, 0), (rows, columns))
    pitch, centre = (pair(np.divide(lengths, distance)) for lengths in (far.pitch, far.centre))
    return replace(far, pitch=pitch, centre=centre, beam=beam.through(_FOURIER), uncorrected=None)
