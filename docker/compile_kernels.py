"""Compile gpucat's CPU kernels for every processor that the image may meet."""

from gpucat.kernels.cpu import CPU_KERNELS
from gpucat.native.compiler import known_instructions
from gpucat.readers.files.compiled import TEXT_KERNELS

for library in (CPU_KERNELS, TEXT_KERNELS):
    for instructions in known_instructions():
        print(library.package, instructions, len(library.code_for(instructions)), "bytes")
