/* Rust's standard library draws random numbers from ProcessPrng, which Wine 8 lacks. tests/windows lends it this. */
#include <windows.h>

#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T count) { return RtlGenRandom(bytes, (ULONG)count); }
