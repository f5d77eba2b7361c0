/* Rust's standard library imports this from bcryptprimitives.dll, which Windows 10 has and Wine 8
 * lacks. Without it no program would start. */
#include <windows.h>
#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(BYTE *bytes, SIZE_T count) {
    return RtlGenRandom(bytes, (ULONG)count);
}
