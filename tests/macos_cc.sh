#!/usr/bin/env bash
# A C compiler for macOS on ARM: zig's, without the arguments that only Apple's tools know.
# Nothing of libiconv is used, though Rust always names it.
kept=()
while [ $# -gt 0 ]; do
    case $1 in
        -Wl,-exported_symbols_list) shift ;;
        -Wl,-exported_symbols_list,* | --target=* | -liconv) ;;
        *) kept+=("$1") ;;
    esac
    shift
done
exec "$ZIG" cc -target aarch64-macos "${kept[@]}"
