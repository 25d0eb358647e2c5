"""The adapter on numba and LLVM. Nothing outside this folder imports either."""
