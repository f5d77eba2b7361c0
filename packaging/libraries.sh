#!/bin/sh
# libraries.sh archive NAME FOLDER SOURCE: writes the archive to install, from the one cargo made.
# libraries.sh shared NAME FOLDER ARCHIVE [FLAG...]: links the shared library to install from that,
# with LINKER if it is set, or else with CC.
#
# Unlike cargo's own, this shared library has a versioned name, and this archive is small and keeps
# its insides to itself.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=packaging/system.sh
. "$root/packaging/system.sh"
kind=$1 name=$2 folder=$3 source=$4
shift 4
mkdir -p "$folder"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
exports >"$work/exports"

# Rust's runtime defines sqrt, fmod, __powidf2 and more, which would displace the program's own libm
# and libgcc, and rust_eh_personality, which would clash with another Rust archive.
make_insides_private() {
    binutil nm -g --defined-only -P "$1" 2>/dev/null | awk 'NF > 1 && !/\]:$/ { print $1 }' | sort -u |
        grep -vxFf "$work/exports" | sed 's/.*/& &.boxnewton/' >"$work/renamed"
    binutil objcopy --redefine-syms="$work/renamed" "$1"
}

# Gives each routine's member a local symbol, which a linker copies along with the routine. By it
# boxnewton-scan tells ours from those that a program took from another archive.
mark_routines() (
    mkdir "$work/members"
    cd "$work/members"
    binutil nm -g --defined-only -P "$1" 2>/dev/null |
        awk '/\]:$/ { sub(/.*\[/, ""); member = substr($0, 1, length($0) - 2) }
            $1 ~ /^[A-Za-z][0-9][0-9][A-Za-z]+_?$/ { print member, $1 }' >"$work/routines"
    # shellcheck disable=SC2046 # The members' names have no blanks.
    binutil ar x "$1" $(cut -d ' ' -f 1 "$work/routines" | sort -u)
    while read -r member routine; do
        binutil objcopy --add-symbol "boxnewton.serves.$routine=0,local" "$member"
    done <"$work/routines"
    binutil ar r "$1" ./*
)

archive() {
    cp "$source" "$work/archive.a"
    if [ $system != macos ]; then
        binutil objcopy --strip-debug -R .llvmbc -R .llvmcmd "$work/archive.a"
    elif [ "$(uname)" = Darwin ]; then
        strip -S "$work/archive.a"
    fi
    if [ $system = elf ]; then
        # The compiler's name and the local symbols, in each of some 800 members, only take room.
        binutil objcopy --discard-all -R .comment "$work/archive.a"
        make_insides_private "$work/archive.a"
        mark_routines "$work/archive.a"
    fi
    mv "$work/archive.a" "$folder/lib$name.a"
}

# The flags that let a host unload its plug-ins. `program_shared.c` explains them.
# shellcheck disable=SC2086 # These are lists of flags.
flags_for_unloading() {
    sed -n 's/^ *MENTION(\(.*\));$/\1/p' "$root/src/ffi/program_shared.c" >"$work/mentioned"
    echo -Wl,-Bsymbolic
    sed 's/^/-Wl,-wrap,/' "$work/mentioned"
    # gold drops a name that is only mentioned, unless it is told to keep it.
    if ${LINKER:-$CC} ${LDFLAGS:-} -Wl,--version 2>/dev/null | grep -q '^GNU gold'; then
        sed 's/^/-Wl,--export-dynamic-symbol,/' "$work/mentioned"
    fi
}

# shellcheck disable=SC2046,SC2086 # These are lists of flags.
shared() {
    loaded=$(loaded_name "$name")
    case $system in
        windows)
            { echo EXPORTS && cat "$work/exports"; } >"$work/exports.def"
            set -- -shared $(sed 's/^/-Wl,-u,/' "$work/exports") "$work/exports.def" -static \
                -Wl,--gc-sections -Wl,--out-implib,"$folder/lib$name.dll.a" "$@"
            ;;
        macos)
            sed 's/^/_/' "$work/exports" >"$work/symbols"
            set -- -dynamiclib $(sed 's/^/-Wl,-u,/' "$work/symbols") -Wl,-dead_strip \
                -Wl,-exported_symbols_list,"$work/symbols" -Wl,-install_name,"@rpath/$loaded" "$@"
            ;;
        elf)
            { echo '{ global:' && sed 's/$/;/' "$work/exports" && echo 'local: *; };'; } >"$work/script"
            set -- -shared $(sed 's/^/-Wl,-u,/' "$work/exports") -Wl,--gc-sections -Wl,-z,defs \
                -Wl,-z,relro -Wl,-z,now -Wl,--version-script,"$work/script" -Wl,-soname,"$loaded" \
                -fPIC "$root/src/ffi/program_shared.c" $(flags_for_unloading) "$@"
            ;;
    esac
    ${LINKER:-$CC} "$source" "$@" $system_libraries ${LDFLAGS:-} -o "$folder/$loaded"
    if [ $system != windows ]; then ln -sf "$loaded" "$folder/lib$name.$link_suffix"; fi
}

case $kind in
    archive) archive ;;
    shared) shared "$@" ;;
esac
