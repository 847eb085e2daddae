# Builds for Windows on Linux, with MinGW-w64 and Wine: cmake -S . -B build --toolchain cmake/MinGW.cmake

set(CMAKE_SYSTEM_NAME Windows)
set(CMAKE_SYSTEM_PROCESSOR AMD64)
set(CMAKE_C_COMPILER x86_64-w64-mingw32-gcc)
set(CMAKE_CXX_COMPILER x86_64-w64-mingw32-g++)
set(CMAKE_RC_COMPILER x86_64-w64-mingw32-windres)
set(CMAKE_CROSSCOMPILING_EMULATOR wine)
set(FASCICLE_CARGO_TARGET x86_64-pc-windows-gnu CACHE STRING "Rust's name of the system to build for")
