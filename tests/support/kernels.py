"""The compiled functions that this process has imported."""

import sys

from numba.extending import is_jitted


def all_kernels():
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("native_bnb.")]
    return {item for module in modules for item in vars(module).values() if is_jitted(item)}


def signature_counts():
    return {kernel: len(kernel.overloads) for kernel in all_kernels()}
