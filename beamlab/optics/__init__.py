"""Pure mathematics: fields, beam matrices, modes, propagation and the caustic fit."""
