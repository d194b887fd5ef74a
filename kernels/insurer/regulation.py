"""The figures of the Solvency II standard formula. Articles are those of Delegated Regulation 2015/35.

The 2027 rules are provisional: their shocks and details of the extrapolation are not checked against the legal text.
"""

from enum import IntEnum

import numpy as np


class Rules(IntEnum):
    ORIGINAL = 2015
    REVISED = 2027


class Treatment(IntEnum):
    """How a hybrid is stressed (EIOPA-BoS-14/174, guideline 5): by its components, or whole as what predominates."""

    SPLIT = 0
    BOND = 1
    EQUITY = 2


EQUITY_SHOCK = 0.39  # Art. 169, type 1
ADJUSTMENT_CAP_2015 = 0.10  # Art. 172
ADJUSTMENT_CAP_2027 = 0.13

# Art. 164. The up shock is correlated with currency risk alone, and concentration with nothing.
EQUITY_SPREAD_CORRELATION = 0.75
EQUITY_PROPERTY_CORRELATION = 0.75
PROPERTY_SPREAD_CORRELATION = 0.5
CURRENCY_CORRELATION = 0.25
DOWN_EQUITY_CORRELATION = 0.5
DOWN_SPREAD_CORRELATION_2015 = 0.5
DOWN_SPREAD_CORRELATION_2027 = 0.25

# Art. 182-186, by credit quality step: the share of assets that is free of charge, and the loss on the excess.
CONCENTRATION_THRESHOLD = np.array([0.03, 0.03, 0.03, 0.015, 0.015, 0.015, 0.015])
CONCENTRATION_SHOCK = np.array([0.12, 0.12, 0.21, 0.27, 0.73, 0.73, 0.73])
UNRATED_CONCENTRATION_STEP = 5

LEAST_RISE_2015 = 0.01  # Art. 166
ULTIMATE_FORWARD_SHOCK_2027 = 0.0015

# Art. 166-167: maturity, relative rise, relative fall.
_SHOCKS_2015 = np.array(
    [
        (1, 0.7, 0.75),
        (2, 0.7, 0.65),
        (3, 0.64, 0.56),
        (4, 0.59, 0.5),
        (5, 0.55, 0.46),
        (6, 0.52, 0.42),
        (7, 0.49, 0.39),
        (8, 0.47, 0.36),
        (9, 0.44, 0.33),
        (10, 0.42, 0.31),
        (11, 0.39, 0.3),
        (12, 0.37, 0.29),
        (13, 0.35, 0.28),
        (14, 0.34, 0.28),
        (15, 0.33, 0.27),
        (16, 0.31, 0.28),
        (17, 0.3, 0.28),
        (18, 0.29, 0.28),
        (19, 0.27, 0.29),
        (20, 0.26, 0.29),
        (90, 0.2, 0.2),
    ]
)

# Maturity, relative rise, absolute rise, relative fall, absolute fall.
_SHOCKS_2027 = np.array(
    [
        (1, 0.61, 0.0214, 0.58, 0.0116),
        (2, 0.53, 0.0186, 0.51, 0.0099),
        (3, 0.49, 0.0172, 0.44, 0.0083),
        (4, 0.46, 0.0161, 0.4, 0.0074),
        (5, 0.45, 0.0158, 0.4, 0.0071),
        (6, 0.41, 0.0144, 0.38, 0.0067),
        (7, 0.37, 0.013, 0.37, 0.0063),
        (8, 0.34, 0.0119, 0.38, 0.0062),
        (9, 0.32, 0.0112, 0.39, 0.0061),
        (10, 0.3, 0.0105, 0.4, 0.0061),
        (11, 0.3, 0.0105, 0.41, 0.006),
        (12, 0.3, 0.0105, 0.42, 0.006),
        (13, 0.3, 0.0105, 0.43, 0.0059),
        (14, 0.29, 0.0102, 0.44, 0.0058),
        (15, 0.28, 0.0098, 0.45, 0.0057),
        (16, 0.28, 0.0098, 0.47, 0.0056),
        (17, 0.27, 0.0095, 0.48, 0.0055),
        (18, 0.26, 0.0091, 0.49, 0.0054),
        (19, 0.26, 0.0091, 0.49, 0.0052),
        (20, 0.25, 0.0088, 0.5, 0.005),
        (21, 0.25, 0.0087, 0.49, 0.0049),
        (22, 0.24, 0.0085, 0.5, 0.0049),
        (23, 0.24, 0.0082, 0.51, 0.0048),
        (24, 0.23, 0.008, 0.51, 0.0048),
        (25, 0.22, 0.0078, 0.52, 0.0047),
        (26, 0.22, 0.0076, 0.52, 0.0046),
        (27, 0.21, 0.0074, 0.53, 0.0045),
        (28, 0.21, 0.0072, 0.53, 0.0044),
        (29, 0.2, 0.007, 0.53, 0.0042),
        (30, 0.2, 0.0069, 0.53, 0.0041),
        (31, 0.2, 0.007, 0.53, 0.004),
        (32, 0.2, 0.0071, 0.53, 0.0039),
        (33, 0.2, 0.0071, 0.54, 0.0037),
        (34, 0.2, 0.0071, 0.54, 0.0036),
        (35, 0.2, 0.0071, 0.54, 0.0035),
        (36, 0.2, 0.0072, 0.54, 0.0034),
        (37, 0.21, 0.0072, 0.55, 0.0033),
        (38, 0.21, 0.0072, 0.55, 0.0032),
        (39, 0.21, 0.0073, 0.56, 0.0031),
        (40, 0.21, 0.0073, 0.57, 0.003),
        (41, 0.21, 0.0074, 0.57, 0.0029),
        (42, 0.21, 0.0074, 0.58, 0.0028),
        (43, 0.21, 0.0075, 0.59, 0.0027),
        (44, 0.21, 0.0075, 0.61, 0.0026),
        (45, 0.21, 0.0075, 0.62, 0.0025),
        (46, 0.21, 0.0075, 0.62, 0.0023),
        (47, 0.21, 0.0075, 0.63, 0.0022),
        (48, 0.21, 0.0074, 0.64, 0.0021),
        (49, 0.21, 0.0074, 0.64, 0.0019),
        (50, 0.21, 0.0073, 0.65, 0.0018),
        (60, 0.2075, 0.0, 0.5375, 0.0),  # the relative shocks are linear from 50 years to 90
        (90, 0.2, 0.0, 0.2, 0.0),
    ]
)

# Maturity, lowest rate after the down shock.
_FLOOR_2027 = np.array([(7, -0.0125), (20, -0.00893)])

LAST_SHOCK_YEAR = 90


def _by_year(table: np.ndarray) -> np.ndarray:
    """A table's figures with the whole year as the row index: linear between its rows and flat outside them."""
    years = np.arange(LAST_SHOCK_YEAR + 1)
    return np.column_stack([np.interp(years, table[:, 0], column) for column in table.T[1:]])


SHOCKS_2015 = _by_year(_SHOCKS_2015)
SHOCKS_2027 = _by_year(_SHOCKS_2027)
FLOOR_2027 = _by_year(_FLOOR_2027).ravel()

# Art. 176(3) and (4). A row per credit quality step, then one for unrated bonds; a column per band of duration.
UNRATED = 7
SPREAD_BAND_YEARS = 5.0
SPREAD_AT_BAND_START = np.array(
    [
        (0.0, 0.045, 0.07, 0.095, 0.12),
        (0.0, 0.055, 0.085, 0.11, 0.135),
        (0.0, 0.07, 0.105, 0.13, 0.155),
        (0.0, 0.125, 0.2, 0.25, 0.3),
        (0.0, 0.225, 0.35, 0.44, 0.466),
        (0.0, 0.375, 0.585, 0.61, 0.635),
        (0.0, 0.375, 0.585, 0.61, 0.635),
        (0.0, 0.15, 0.235, 0.295, 0.355),
    ]
)
SPREAD_PER_YEAR = np.array(
    [
        (0.009, 0.005, 0.005, 0.005, 0.005),
        (0.011, 0.006, 0.005, 0.005, 0.005),
        (0.014, 0.007, 0.005, 0.005, 0.005),
        (0.025, 0.015, 0.01, 0.01, 0.005),
        (0.045, 0.025, 0.018, 0.005, 0.005),
        (0.075, 0.042, 0.005, 0.005, 0.005),
        (0.075, 0.042, 0.005, 0.005, 0.005),
        (0.03, 0.017, 0.012, 0.012, 0.005),
    ]
)
