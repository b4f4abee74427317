"""Machine code from Python functions, by LLVM. docs/architecture.md shows how to write a kernel."""
