# shellcheck shell=sh disable=SC2034,SC2154
# What differs between systems. The C compiler says which one the libraries are for.
# Whoever sources this sets `root`.

CC=${CC:-cc}
machine=$($CC -dumpmachine)
case $machine in
    *mingw* | *windows*)
        system=windows link_suffix=dll.a
        system_libraries='-lws2_32 -luserenv -lntdll -ldbghelp'
        ;;
    *darwin* | *macos*) system=macos link_suffix=dylib system_libraries=-lm ;;
    *) system=elf link_suffix=so system_libraries='-lm -lpthread -ldl' ;;
esac

# loaded_name NAME: the file that a program linked with -lNAME loads when it runs.
loaded_name() {
    case $system in
        windows) echo "$1.dll" ;;
        macos) echo "lib$1.0.dylib" ;;
        elf) echo "lib$1.so.0" ;;
    esac
}

# binutil NAME ARGUMENT...: the one that goes with the compiler, which may be a cross-compiler.
binutil() {
    tool=$(command -v "$machine-$1" || echo "$1")
    shift
    "$tool" "$@"
}

# The routines of the header. Those with Fortran linkage have three spellings.
exports() {
    sed -n 's/^[A-Za-z][A-Za-z0-9_ ]* \**\([a-z][a-z0-9_]*\)(.*/\1/p' "$root/include/boxnewton.h" |
        awk '{ print } sub(/_$/, "") { print; print toupper($0) }'
}
