# shellcheck shell=bash
# Counting of checks, shared by the test scripts.

passed=0 failed=0 skipped=0
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# A script may set `only` to a pattern that narrows the checks.
is_chosen() { [[ $1 =~ ${only:-.} ]]; }

# check NAME COMMAND...: runs the command in a new folder, and shows its output if it fails.
# Within it, any command that fails is a failure.
check() {
    local name=$1 folder
    shift
    is_chosen "$name" || return 0
    folder=$(mktemp -d -p "$scratch")
    (set -eo pipefail; cd "$folder"; "$@") >"$scratch/log" 2>&1
    # Testing the subshell directly would switch its `set -e` off.
    # shellcheck disable=SC2181
    if [ $? -eq 0 ]; then
        passed=$((passed + 1))
        echo "ok      $name"
    else
        failed=$((failed + 1))
        echo "FAILED  $name"
        tail -n 60 "$scratch/log" | sed 's/^/        /'
    fi
    rm -rf "$folder"
}

skip() {
    skipped=$((skipped + 1))
    echo "skipped $1"
}

# exits STATUS COMMAND...
exits() {
    local wanted=$1 status=0
    shift
    "$@" || status=$?
    [ "$status" -eq "$wanted" ]
}

# gives_the_answer PROGRAM: for the programs in `examples`.
gives_the_answer() {
    "$@" >printed
    tr -d '\r' <printed >answer
    grep -Eq '^IFAIL += +0$' answer
    grep -Eq '^X += +1.0000 +-0.0852 +0.4093 +1.0000$' answer
}

# gives_the_fit PROGRAM: for examples/least_squares.f90. The values are those that SciPy gives.
gives_the_fit() {
    "$@" >printed
    grep -q '^half  *= 4.400 +- 0.649' printed
    grep -q '^half lies between 3.80 and 5.12' printed
}

report() {
    echo "$passed passed, $failed failed, $skipped skipped"
    [ "$failed" -eq 0 ] && [ "$passed" -gt 0 ]
}
