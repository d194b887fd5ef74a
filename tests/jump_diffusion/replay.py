"""The fast kernel's random numbers, rebuilt in double precision and served in the order that the plain loop asks."""

import numpy as np

from cocogrid.compute.records import blank_records, cell_type
from cocogrid.kernels.jump_diffusion.batch import size_of_jump, steps_to_jump
from cocogrid.kernels.jump_diffusion.choices import CouponType, Sharing
from cocogrid.kernels.jump_diffusion.terms import read_terms
from cocogrid.kernels.numerics.random import keyed_word, stream_key
from cocogrid.models.jump_diffusion import MODEL


def terms_of(case):
    cell = blank_records(cell_type(MODEL), 1)[0]
    codes = {"sharing": Sharing[case.sharing.upper()], "coupon_type": CouponType[case.coupon_type.upper()]}
    for name, value in (case._asdict() | codes).items():
        cell[name] = value
    return read_terms(cell)


def normal_pairs(state, count):
    """SFC32 into Box-Muller, as (pair, 2, path)."""
    (a, b, c), words = state.astype(np.uint32), []
    for counter in range(2 * count):
        words.append(a + b + np.uint32(counter))
        a, b, c = b ^ (b >> 9), c + (c << 3), ((c << 21) | (c >> 11)) + words[-1]
    radial, angular = np.array(words[::2]), np.array(words[1::2])
    radius = np.sqrt(-2 * np.log(((radial >> 1) + 0.5) / 2**31))
    angle = np.pi * angular.view(np.int32) / 2**32
    return np.stack([radius * np.sin(angle), radius * np.cos(angle) * np.where(radial & 1, 1, -1)], axis=1)


class Replay:
    """Stands in for a generator along one path."""

    def __init__(self, terms, path_key, shocks):
        jumps, step = {}, -1
        while (step := step + 1 + steps_to_jump(terms, path_key, len(jumps))) < terms.steps:
            jumps[step] = (size_of_jump(terms, path_key, len(jumps)) - terms.jump_mean) / terms.jump_volatility
        draws = []
        for step, normals in enumerate(shocks.tolist()):
            draws += [*normals, 0.0, jumps[step]] if step in jumps else [*normals, 1.0]
        self.standard_normal = self.random = iter(draws).__next__


def replays(terms, seed, paths):
    keys = [np.uint64(keyed_word(stream_key(seed), path)) for path in range(paths)]
    state = np.array([[keyed_word(key, position) for key in keys] for position in range(3)], np.uint64)
    shocks = normal_pairs(state, terms.steps)
    if terms.dual:
        index = normal_pairs(state >> 32, terms.steps).reshape(-1, 1, paths)[: terms.steps]
        shocks = np.concatenate([shocks, index], axis=1)
    return [Replay(terms, key, shocks[:, :, path]) for path, key in enumerate(keys)]
