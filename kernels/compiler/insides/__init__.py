"""What builds on numba's private classes. It registers types of its own, and alters none of numba's."""

from cocogrid.kernels.compiler.insides import vectors
from cocogrid.kernels.compiler.insides.columns import columns
from cocogrid.kernels.compiler.insides.disk_cache import kept_on_disk
from cocogrid.kernels.compiler.insides.fused import fused_multiply_add
from cocogrid.kernels.compiler.insides.linking import link
from cocogrid.kernels.compiler.insides.records import EntryPoint
from cocogrid.kernels.compiler.insides.trial import pass_trial

__all__ = ["OPTIONS", "EntryPoint", "columns", "fused_multiply_add", "kept_on_disk", "link", "pass_trial", "vectors"]

OPTIONS = {"no_cfunc_wrapper": True}
