"""Simultaneous orthogonal matching pursuit (Tropp, Gilbert and Strauss, 2006)."""

import numpy as np

from rescomp.arrays import Array
from rescomp.core.solver import energy_of


def pursue(atoms: Array, signals: Array, steps: int) -> tuple[list[int], list[float]]:
    """Return the atoms in the order chosen, and the residual energy after each.

    Each step takes the atom with the largest sum of absolute correlations over the channels,
    and projects the signals (K, n) off all atoms so far.
    """
    basis, residual = np.empty((0, len(atoms))), signals.astype(float)
    chosen, energies = [], []
    for _ in range(steps):
        correlations = np.abs(residual.astype(atoms.dtype) @ atoms).sum(axis=0)
        chosen.append(int(correlations.argmax()))
        atom = atoms[:, chosen[-1]].astype(float)
        direction = atom - (basis @ atom) @ basis
        basis = np.vstack([basis, direction / np.linalg.norm(direction)])
        residual -= np.outer(residual @ basis[-1], basis[-1])
        energies.append(float(energy_of(residual)))
    return chosen, energies


def somp(atoms: Array, signals: Array) -> tuple[Array, bool]:
    """Return coefficients (K, atoms), and whether the number of atoms was at either limit.

    BIC chooses that number. Cross-validation stops a greedy fit too early, which would flatter
    the other methods.
    """
    max_atoms = len(atoms) // 3
    chosen, energies = pursue(atoms, signals, max_atoms)
    parameters = len(signals) * np.arange(1, max_atoms + 1)
    bic = signals.size * np.log(energies) + parameters * np.log(signals.size)
    chosen = chosen[: bic.argmin() + 1]
    coefficients = np.zeros((len(signals), atoms.shape[1]))
    coefficients[:, chosen] = np.linalg.lstsq(atoms[:, chosen], signals.T)[0].T
    return coefficients, len(chosen) in (1, max_atoms)
