# Turns the output of `nm -P` into facts. Each file begins with a line of =ROLE and its path.
# A linked file comes first, with the role `program` or `shared`, and its libraries follow it.
# Of those, a `supplier` is NAG's or boxnewton, whose calls are not the program's.

/^=stripped$/ { is_stripped = 1; next }

/^=/ {
    role = substr($1, 2)
    file = substr($0, index($0, "\t") + 1)
    if (role == "program" || role == "shared") linked = file
    next
}

NF > 1 {
    symbol = $1
    sub(/@.*/, "", symbol)
    if (symbol ~ /boxnewton/ && $2 !~ /^[Uwv]$/) see_mark(symbol)
    # Mach-O and 32-bit Windows put an underscore in front.
    if (role == "object") sub(/^(__imp_)?_?/, "", symbol)
    if (routine_of(symbol) == "") next
    if (role == "object") see_in_object(symbol, $2)
    else see_in_linked(symbol, $2)
}

function see_mark(symbol) {
    if (symbol == "boxnewton_minimise") is_boxnewton[file] = 1
    if (file != linked) return
    # The installed archive marks each routine. Cargo's has only the names that Rust gives its code.
    if (sub(/^boxnewton\.serves\./, "", symbol)) is_marked[symbol] = has_marks = 1
    else if (symbol ~ /^_(ZN|R).*9boxnewton/) has_rust_names = 1
}

function see_in_object(symbol, type) {
    if (type ~ /^[Uw]$/) fact("calls", symbol, file)
    else if (type ~ /^[TWi]$/) fact("defines", symbol, file)
    else fact("variable", symbol, file)
}

function see_in_linked(symbol, type) {
    if (type ~ /^[Uw]$/) {
        if (role != "supplier") is_called[symbol] = 1
    } else if (type ~ /^[TWi]$/ || (type == "t" && file == linked)) {
        if (!(symbol in provider)) provider[symbol] = file
        if (role == "shared" && type != "t") fact("exports", symbol, file)
    } else if (type ~ /^[BDR]$/) {
        is_data[symbol] = 1
    }
}

function origin_of(symbol) {
    if (!(symbol in provider)) return "nowhere"
    if (provider[symbol] != linked) return provider[symbol] in is_boxnewton ? "ours" : "other"
    if (symbol in is_marked) return "our archive"
    return has_rust_names && !has_marks ? "unmarked archive" : "inside"
}

END {
    for (symbol in provider) if (provider[symbol] == linked) is_called[symbol] = 1
    for (symbol in is_called) {
        if (symbol in is_data) continue
        origin = origin_of(symbol)
        fact("binds", symbol, linked "\t" origin "\t" provider[symbol])
        has_routines = 1
    }
    if (is_stripped && has_routines)
        note(linked " is stripped, so routines that were linked into it from an archive may not show.")
    else if (is_stripped)
        cannot_read(linked " is stripped, so what was linked into it does not show. Scan its sources or its objects.")
}
