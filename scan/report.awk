# Judges the facts that the readers wrote, and prints the list. A fact is a line of KIND, SYMBOL
# and PLACE, with tabs between them:
#   calls      the symbol is needed there
#   imports    the same, but the name may come from a Fortran module, and has no underscore
#   defines    the program has an external routine of that name
#   offers     a module of the program has a routine of that name
#   exports    a shared library has the routine, which may be its own or from an archive
#   variable   a module or an object has data of that name
#   stub       the routine there is one of our stubs
#   binds      a linked file has or needs the symbol; its origin and its library follow
#   lost       the loader will not find the library that stands in place of SYMBOL

BEGIN {
    FS = "\t"
    read_header(ENVIRON["SCAN_HEADER"])
    read_long_names(ENVIRON["SCAN_MODULE"])
}

$1 == "lost" { lost[++lost_count] = $3 " needs " $2 ", which the loader will not find."; next }
$1 == "calls" || $1 == "imports" || $1 == "binds" { need[++need_count] = $0 }
$1 == "calls" || $1 == "imports" || ($1 == "binds" && $3 != $5) { is_called[routine_of($2)] = 1 }
!(($1, routine_of($2)) in place_of) { place_of[$1, routine_of($2)] = $3 }

END {
    for (i = 1; i <= need_count; i++) judge(need[i])
    sort_rows()
    print_rows()
    for (i = 1; i <= lost_count; i++) say(lost[i])
    say(summary())
    if (wants_stubs) write_stubs()
    print exit_status() > (work "/status")
}

function read_header(path,    lines, count, i) {
    count = read_lines(path, lines)
    for (i = 1; i <= count; i++)
        if (lines[i] ~ /^[A-Za-z]/ && match(lines[i], /[a-z][a-z0-9]*_\(/))
            is_served[substr(lines[i], RSTART, RLENGTH - 2)] = 1
}

function read_long_names(path,    lines, count, i, text, sides) {
    count = read_lines(path, lines)
    for (i = 1; i <= count; i++) {
        sub(/!.*/, "", lines[i])
        text = text (lines[i] ~ /^[ \t]*&/ ? "" : ";") tolower(lines[i])
    }
    gsub(/&[ \t]*;?|[ \t]/, "", text)
    while (match(text, /nagf_[a-z0-9_]+=>[a-z0-9_]+/)) {
        split(substr(text, RSTART, RLENGTH), sides, "=>")
        short_name[sides[1]] = sides[2]
        text = substr(text, RSTART + RLENGTH)
    }
}

# Where the program defines the routine, or "".
function own_place(name, kind) {
    if (("stub", name) in place_of) return ""
    if (("defines", name) in place_of) return place_of["defines", name]
    if (kind == "imports" && ("offers", name) in place_of) return place_of["offers", name]
    if ((name in is_called) && ("exports", name) in place_of) return place_of["exports", name]
    return ""
}

function judge(line,    field, kind, symbol, name, own, verdict, remark) {
    split(line, field, "\t")
    kind = field[1]
    symbol = kind == "imports" ? field[2] "_" : field[2]
    name = routine_of(symbol)
    if (kind == "imports" && (name in short_name)) {
        symbol = short_name[name] "_"
        name = routine_of(symbol)
    }
    if (name == "" || is_only_a_variable(name, kind, field[3])) return

    own = own_place(name, kind)
    if (own != "") {
        verdict = "your own"
        remark = "Defined in " own "."
    } else if ((name in is_served) && (symbol == name || symbol == name "_" || symbol == toupper(name))) {
        verdict = "served"
        if (("stub", name) in place_of) remark = "Remove its stub from " place_of["stub", name] "."
    } else {
        verdict = "not served"
        remark = advice(name)
        if (("stub", name) in place_of) remark = "Has a stub. " remark
        want_stub(name, symbol)
    }
    if (kind == "binds") {
        remark = origin_text(field[4], field[5], verdict) (remark == "" ? "" : " ") remark
        if (verdict == "served" && field[4] !~ /^(ours|our archive|unmarked archive)$/) is_astray[name] = 1
    }
    add_row(name, verdict, field[3], remark, kind == "binds" ? field[3] : "")
}

# An object does not say whether the symbols that it needs are routines or data.
function is_only_a_variable(name, kind, place) {
    if (!(("variable", name) in place_of)) return 0
    return kind == "imports" || (kind == "calls" && place !~ /:[0-9]+$/ && place_of["variable", name] != "")
}

function origin_text(origin, library, verdict) {
    if (origin == "nowhere") return "In no library that the loader finds."
    if (origin == "ours") return "From " library "."
    if (origin == "other") return "From " library (verdict == "served" ? ", NOT from boxnewton." : ".")
    if (origin == "our archive") return "Linked in from boxnewton."
    if (verdict != "served") return "Linked in."
    return origin == "unmarked archive" ? "Linked in, probably from boxnewton." : "Linked in, NOT from boxnewton."
}

function advice(name,    twin, start, end) {
    if (name in short_name) return "This name needs USE nag_library."
    if (name in is_served) return "Link it with one underscore or none."
    twin = substr(name, 1, 5) "f"
    if (name ~ /^.....e$/ && (twin in is_served)) return "Single precision: convert to " toupper(twin) "."
    if (name ~ /^.....c$/ && (twin in is_served)) return "NAG's C library: call " twin "_ of boxnewton.h."
    start = name
    sub(/^nagf_/, "nag_", start)
    for (end = length(start); end > 0; end--)
        if (substr(start, 1, end) in substitute) return substitute[substr(start, 1, end)] "."
}

# A routine has one row for each linked file, and one for all the other files.
function add_row(name, verdict, place, remark, linked,    key) {
    key = name "\t" linked "\t" verdict
    if (key in row_place) return
    row[++row_count] = key
    row_name[key] = name ~ /^nag|^.....c$/ ? name : toupper(name)
    row_verdict[key] = verdict
    row_place[key] = place
    row_remark[key] = remark
    if (!((name, verdict) in is_counted)) total[verdict]++
    is_counted[name, verdict] = 1
}

function sort_rows(    i, j, key) {
    for (i = 2; i <= row_count; i++) {
        key = row[i]
        for (j = i; j > 1 && row[j - 1] > key; j--) row[j] = row[j - 1]
        row[j] = key
    }
}

function widest(cells,    key, width) {
    width = 1
    for (key in cells) if (length(cells[key]) > width) width = length(cells[key])
    return width
}

function print_rows(    layout, i, key, line) {
    layout = "%-" widest(row_name) "s  %-10s  %-" widest(row_place) "s  %s"
    for (i = 1; i <= row_count; i++) {
        key = row[i]
        line = sprintf(layout, row_name[key], row_verdict[key], row_place[key], row_remark[key])
        sub(/ +$/, "", line)
        say(line)
    }
}

function say(line) {
    if (wants_stubs) print line | "cat >&2"
    else print line
}

function astray_count(    name, count) {
    for (name in is_astray) count++
    return count + 0
}

function summary(    text) {
    if (row_count == 0) text = "No call of a NAG routine was found."
    else text = (total["served"] + 0) " served, " (total["not served"] + 0) " not served, " (total["your own"] + 0) " your own."
    if (astray_count() > 0) text = text " Of those served, " astray_count() " will NOT come from boxnewton."
    if ((getline < (work "/incomplete")) >= 0) text = text " But not everything could be read."
    return text
}

function exit_status() {
    if (wants_stubs) return 0
    if (total["not served"] > 0) return 1
    return astray_count() > 0 || lost_count > 0 ? 3 : 0
}
