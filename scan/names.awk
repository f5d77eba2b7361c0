# What every part of boxnewton-scan shares: which names are NAG's, and how facts are written.

BEGIN {
    work = ENVIRON["SCAN_WORK"]
    read_substitutes(ENVIRON["SCAN_PARTS"] "/substitutes.txt")
    # The longest that fits in a stub. NAG's are shorter.
    LONGEST_NAME = 44
}

function read_substitutes(path,    line, halves, starts, count, i) {
    while ((getline line < path) > 0) {
        if (line ~ /^#/ || split(line, halves, / *\| */) != 2) continue
        count = split(halves[1], starts, " ")
        for (i = 1; i <= count; i++) substitute[starts[i]] = halves[2]
    }
    close(path)
}

# The routine that a symbol stands for, in lower case, or "" if it is not NAG's.
function routine_of(symbol,    name) {
    name = tolower(symbol)
    if (symbol != name && symbol != toupper(symbol)) return ""
    sub(/__?$/, "", name)
    if (name ~ /^nagf?_[a-z0-9_]+$/ && length(name) <= LONGEST_NAME) return name
    if (name ~ /^[a-z][0-9][0-9][a-z][a-z][a-z]$/ && (substr(name, 1, 3) in substitute)) return name
    return ""
}

function fact(kind, symbol, place) {
    print kind "\t" symbol "\t" place
}

function note(text) {
    print "boxnewton-scan: " text | "cat >&2"
    close("cat >&2")
}

function cannot_read(text) {
    note(text)
    printf "" > (work "/incomplete")
}

# Fills `lines` from a text file, and returns their number, or -1 if there is no such file.
function read_lines(path, lines,    count, line, outcome, pieces, piece_count, i) {
    # Otherwise a file named - would be standard input.
    if (path !~ /^\//) path = "./" path
    count = 0
    while ((outcome = (getline line < path)) > 0) {
        if (count == 0 && substr(line, 1, 3) == "\357\273\277") line = substr(line, 4)
        gsub(/[\f\032]|\r+$/, "", line)
        piece_count = split(line, pieces, "\r")
        lines[++count] = pieces[1] ""
        for (i = 2; i <= piece_count; i++) lines[++count] = pieces[i] ""
    }
    close(path)
    return outcome < 0 ? -1 : count
}
