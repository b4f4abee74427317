"""Runs the CUDA kernels on the CPU, in a process that g++ builds from the same source."""

import struct
import subprocess
from pathlib import Path
from threading import Lock

import numpy as np
from numpy.lib.stride_tricks import as_strided


class KernelCrashError(BaseException):
    """Not an Exception, or gpucat would fall back to the portable sweep and hide it."""


class Emulator:
    def __init__(self, source, folder, sanitizer=None):
        self.source, self._lock, self._log = source, Lock(), folder / "log.txt"
        (folder / "kernel.cu").write_text(source)
        checks = (
            [f"-fsanitize={sanitizer}", "-fno-sanitize-recover=all", "-g1"] if sanitizer else []
        )
        subprocess.run(
            ["g++", "-std=c++17", "-O1", "-pthread", *checks, "-I.", '-DKERNEL_SOURCE="kernel.cu"',
             Path(__file__).with_suffix(".cpp"), "-o", "emulator"],
            cwd=folder, check=True,
        )  # fmt: skip
        self._program, self._process = folder / "emulator", None
        self._start()

    def _start(self):
        options = {"TSAN_OPTIONS": "halt_on_error=1", "ASAN_OPTIONS": "detect_leaks=0"}
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                self._program,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=options,
            )
        self.parameters = {}
        while words := self._process.stdout.readline().decode().split():
            self.parameters[words[0]] = words[1:]
        if not self.parameters:
            raise KernelCrashError(self._log.read_text())

    def close(self):
        self._process.communicate()

    def launch(self, name, blocks, threads, shared_bytes, arguments):
        """Arguments are NumPy arrays and scalars, of exactly the types that the kernel declares."""
        request = [_words(list(self.parameters).index(name), blocks, threads, shared_bytes)]
        request.append(_words(len(arguments)))
        arrays = []
        for declared, argument in zip(self.parameters[name], arguments, strict=True):
            is_array, is_pointer = isinstance(argument, np.ndarray), declared[0] == "*"
            if is_pointer and not is_array:
                assert (type(argument), argument) == (np.uint64, 0), "not a null pointer"
            else:
                assert (is_array, argument.dtype) == (is_pointer, np.dtype(declared[-1])), declared
            if is_array:
                arrays.append(_span(argument))
                request += [_words(arrays[-1].nbytes), arrays[-1].tobytes()]
            else:
                request += [_words(-1), argument.tobytes().ljust(8, b"\x55")]
        with self._lock:
            self._process.stdin.write(b"".join(request))
            self._process.stdin.flush()
            for array in arrays:
                answer = self._process.stdout.read(array.nbytes)
                if len(answer) < array.nbytes:
                    self.close()
                    report = self._log.read_text()
                    self._start()
                    raise KernelCrashError(f"{name} crashed:\n{report[:3000]}")
                array[:] = np.frombuffer(answer, array.dtype)


def _words(*values):
    return struct.pack(f"{len(values)}q", *values)


def _span(array):
    """A kernel gets an address and no strides: all from the first cell to the last."""
    last = sum((n - 1) * stride for n, stride in zip(array.shape, array.strides, strict=True))
    return as_strided(array, (last // array.itemsize + 1,), (array.itemsize,))
