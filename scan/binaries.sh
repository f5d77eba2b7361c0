# shellcheck shell=sh disable=SC2154
# Reads compiled files for boxnewton-scan. The loader's search is followed here, and ldd is not
# used, since ldd may run the program or code that the program names.

tab=$(printf '\t')

# symbols FILE OPTION...: a line for each symbol, which begins with its name and its type.
symbols() {
    object=$1
    shift
    case $object in /*) ;; *) object=./$object ;; esac
    ${NM:-nm} -P "$@" "$object" 2>"$work/nm_errors" || echo "nm failed" >>"$work/nm_errors"
}

elf() { ${READELF:-readelf} -W "$2" -- "$1" 2>/dev/null || true; }

# bytes FILE OFFSET COUNT
bytes() { od -A n -v -t x1 -j "$2" -N "$3" <"$1" 2>/dev/null | tr -d ' \n'; }

# The loader passes over a library of another word size, byte order or processor.
machine_of() { echo "$(bytes "$1" 0 6) $(bytes "$1" 18 2)"; }

# dynamic_entries FILE TAG
dynamic_entries() { elf "$1" -d | sed -n "s/.*($2)[^[]*\[\(.*\)\]\$/\1/p"; }

# folders_in LIST ORIGIN: a list with colons, one folder to a line.
folders_in() {
    [ -n "$1" ] || return 0
    printf '%s\n' "$1" | tr : '\n' | while IFS= read -r entry; do
        # shellcheck disable=SC2016 # These are the loader's own words.
        case $entry in
            '$ORIGIN'*) printf '%s\n' "$2${entry#'$ORIGIN'}" ;;
            '${ORIGIN}'*) printf '%s\n' "$2${entry#'${ORIGIN}'}" ;;
            *) printf '%s\n' "${entry:-.}" ;;
        esac
    done
}

# candidates NAME RPATH RUNPATH: where the loader looks, in order. The last two are lists of folders.
candidates() {
    case $1 in */*) printf '%s\n' "$1" && return ;; esac
    {
        [ -n "$3" ] || printf '%s\n' "$2"
        folders_in "${LD_LIBRARY_PATH:-}" "$program_folder"
        printf '%s\n' "$3"
    } | while IFS= read -r place; do
        if [ -n "$place" ]; then printf '%s\n' "${place%/}/$1"; fi
    done
    PATH=$PATH:/sbin:/usr/sbin ldconfig -p 2>/dev/null | while read -r cached rest; do
        if [ "$cached" = "$1" ]; then printf '%s\n' "${rest#* => }"; fi
    done
    for place in /lib64 /usr/lib64 /lib /usr/lib; do printf '%s\n' "$place/$1"; done
}

# load NAME RPATH RUNPATH: adds the library to those that are loaded, or else says that it is lost.
load() {
    if grep -qxF -e "$1" "$work/asked"; then return; fi
    printf '%s\n' "$1" >>"$work/asked"
    candidates "$@" >"$work/candidates"
    while IFS= read -r candidate; do
        if [ -f "$candidate" ] && [ "$(machine_of "$candidate")" = "$machine" ]; then
            printf '%s\t%s\n' "$candidate" "$(printf '%s' "$2" | tr '\n' :)" >>"$work/loaded"
            return
        fi
    done <"$work/candidates"
    printf 'lost\t%s\t%s\n' "$1" "$program"
}

# load_needs_of FILE ORIGIN INHERITED: an RPATH also serves the libraries below it. A RUNPATH does not.
load_needs_of() {
    runpath=$(folders_in "$(dynamic_entries "$1" RUNPATH)" "$2")
    rpath=$(
        [ -n "$runpath" ] || folders_in "$(dynamic_entries "$1" RPATH)" "$2"
        folders_in "$3" ''
    )
    dynamic_entries "$1" NEEDED >"$work/needed"
    while IFS= read -r needed; do load "$needed" "$rpath" "$runpath"; done <"$work/needed"
}

# Writes the symbols of the program, and then of each library in the order in which it is searched.
scan_linked() {
    program=$1 program_folder=$(dirname "$(real_path "$1")") machine=$(machine_of "$1")
    role=shared
    if elf "$1" -l | grep -q INTERP || elf "$1" -h | grep -q 'Type: *EXEC'; then role=program; fi
    { printf '=%s\t%s\n' $role "$1" && symbols "$1"; } >"$work/symbols"
    is_understood "$1" || return 0
    if grep -q 'no symbols' "$work/nm_errors"; then echo '=stripped' >>"$work/symbols"; fi
    symbols "$1" -D >>"$work/symbols"

    : >"$work/asked"
    : >"$work/loaded"
    for preloaded in $(echo "${LD_PRELOAD:-}" | tr : ' '); do load "$preloaded" '' ''; done
    load_needs_of "$1" "$program_folder" ''
    # The list grows as it is read, which gives the loader's breadth-first order.
    while IFS=$tab read -r library inherited; do
        kind_by_name "$library"
        if [ "$kind" = library ]; then role=supplier; else role=needed; fi
        { printf '=%s\t%s\n' $role "$library" && symbols "$library" -D; } >>"$work/symbols"
        load_needs_of "$library" "$(dirname -- "$library")" "$inherited"
    done <"$work/loaded"
    with_awk symbols <"$work/symbols"
}

scan_object() {
    { printf '=object\t%s\n' "$1" && symbols "$1" -g; } >"$work/symbols"
    is_understood "$1" || true
    with_awk symbols <"$work/symbols"
}

# nm may end with status 0 after failing on a member of an archive, or after a plug-in has failed.
is_understood() {
    complaint=$({ grep -v 'no symbols' "$work/nm_errors" || grep '^bfd plugin:' "$work/symbols"; } | head -n 1)
    [ -z "$complaint" ] || cannot_read "$1 is not an object, archive or program that nm can read ($complaint)."
    [ -z "$complaint" ]
}

require_tool() { command -v "${1%% *}" >/dev/null || refuse "$1 is needed to read $2. Install binutils."; }

scan_binary() {
    require_tool "${NM:-nm}" "$1"
    # The type of an ELF file is at byte 16, and that of a Mach-O file at byte 12.
    case $(bytes "$1" 0 18) in
        7f454c46*0100 | 7f454c46*0001 | cffaedfe????????????????01*) scan_object "$1" ;;
        7f454c46*) require_tool "${READELF:-readelf}" "$1" && scan_linked "$1" ;;
        4d5a* | cffaedfe* | cafebabe*)
            cannot_read "$1 is linked for Windows or macOS. Scan its sources or its objects."
            ;;
        *) scan_object "$1" ;;
    esac
}
