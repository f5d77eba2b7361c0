#!/usr/bin/env bash
# Run by `make bench`, which first builds the library and installs what the boards need.
#
#     make bench                                every board
#     make bench BENCH='units fits'             only these
#     make bench BENCH='small CLIFF -v'         other words go to the boards' programs
#     make bench BENCH='known e04kzf --seed 2'  each of which lists its own at its head, or with --help
set -euo pipefail
cd "$(dirname "$0")/.."

cutest=(small large moved units noise differenced single values)
families=(fits rough traps)
others=(known shapes nist dense)
programs=()
for source in benches/*.rs; do programs+=("$(basename "$source" .rs)"); done

is_among() { [[ " ${*:2} " == *" $1 "* ]]; }

boards=() words=()
for word; do
    # The parts of `shapes` have the names of boards.
    if [[ ${previous:-} != --part ]] && is_among "$word" "${cutest[@]}" "${families[@]}" "${others[@]}" "${programs[@]}"; then
        boards+=("$word")
    else
        words+=("$word")
    fi
    previous=$word
done
if (($# == 0)); then
    boards=("${cutest[@]}" "${families[@]}" "${others[@]}" "${programs[@]}")
elif ((${#boards[@]} == 0)); then
    echo "Boards: ${cutest[*]} ${families[*]} ${others[*]} ${programs[*]}. None is named, so: small large" >&2
    boards=(small large)
fi

# A board fails on a false success or a call outside the bounds. The others still run.
status=0 scored=()
library=$RELEASE/libboxnewton.so
# The library uses one thread, so its peers do too.
export OPENBLAS_NUM_THREADS=1
run_python() { PYTHONPATH=benches/common "$VENV/bin/python" -B "$1" "$library" "${@:2}" "${words[@]}" || status=1; }
run_c() {
    "${CC:-cc}" -std=c11 -O2 -Iinclude "benches/$1"/*.c "$library" -lm -o "$TARGET/$1"
    "$TARGET/$1" "${words[@]}" || status=1
}

for board in "${boards[@]}"; do
    if is_among "$board" "${cutest[@]}"; then scored+=("$board"); fi
done
if ((${#scored[@]})); then
    run_python benches/scoreboard/score.py --profile docs/profile.svg "${scored[@]}"
fi
for board in "${boards[@]}"; do
    if is_among "$board" "${families[@]}"; then
        run_python benches/fits/board.py "$board"
    elif is_among "$board" known shapes; then
        run_c "$board"
    elif is_among "$board" "${others[@]}"; then
        run_python "benches/$board/${board}_board.py"
    elif is_among "$board" "${programs[@]}"; then
        "$CARGO" bench --quiet --bench "$board" || status=1
    fi
done
exit "$status"
