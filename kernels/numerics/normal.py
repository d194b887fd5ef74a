"""The standard normal distribution, accurate far into its tails."""

import math

from cocogrid.kernels.compiler.jit import linked


@linked
def normal_pdf(score: float) -> float:
    return math.exp(-0.5 * score * score) / math.sqrt(2.0 * math.pi)


@linked
def normal_cdf(score: float) -> float:
    return 0.5 * math.erfc(-score / math.sqrt(2.0))


@linked
def normal_quantile(probability: float) -> float:
    """Abramowitz and Stegun 26.2.23, polished to full precision by two Halley steps."""
    tail = min(probability, 1.0 - probability)
    if tail <= 0.0:
        return math.copysign(math.inf, probability - 0.5)
    t = math.sqrt(-2.0 * math.log(tail))
    score = (2.515517 + t * (0.802853 + t * 0.010328)) / (1.0 + t * (1.432788 + t * (0.189269 + t * 0.001308))) - t
    for _ in range(2):
        newton = (normal_cdf(score) - tail) / normal_pdf(score)
        score -= newton / (1.0 + 0.5 * score * newton)
    return score if probability < 0.5 else -score
