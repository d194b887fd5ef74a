"""The standard formula's charge for holding much of one issuer."""

import numpy as np

from cocogrid.kernels.insurer import regulation


def concentration_risk(issuer_of: np.ndarray, values: np.ndarray, credit_steps: np.ndarray, assets: float) -> float:
    """`issuer_of` numbers the issuer of each holding, from 0."""
    steps = np.where(credit_steps == regulation.UNRATED, regulation.UNRATED_CONCENTRATION_STEP, credit_steps)
    exposure = np.bincount(issuer_of, values)
    mean_step = np.bincount(issuer_of, values * steps) / np.where(exposure > 0.0, exposure, 1.0)
    step = np.ceil(mean_step - 1e-9).astype(int)  # rounding must not push a whole step up to the next
    excess = np.maximum(exposure - regulation.CONCENTRATION_THRESHOLD[step] * assets, 0.0)
    return float(np.linalg.norm(regulation.CONCENTRATION_SHOCK[step] * excess))
