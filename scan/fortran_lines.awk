# Reads the Fortran sources that are listed on standard input, and hands each statement to
# `see_statement`: whole, in lower case, with no blanks, label or comments, and with empty strings.

BEGIN {
    MARGIN = 72
    NO_MARGIN = 1000000
    DEEPEST_INCLUDE = 20
    while ((getline folder < (work "/folders")) > 0) {
        if (!(folder in is_include_folder)) include_folder[++include_folder_count] = folder
        is_include_folder[folder] = 1
    }
}

{
    reset_conditions()
    in_c_comment = 0
    is_preprocessed = $0 ~ /\.(F[A-Z0-9]*|fpp|h)$/
    read_source($0, $0 ~ /\.[fF](9[05]|0[38]|18)$/, 0)
    end_source()
}

function macro_names(word, place) {
    if (routine_of(tolower(word)) != "") fact("imports", routine_of(tolower(word)), place)
}

# `is_free` is the form that the file's name, or the file that includes it, suggests.
function read_source(path, is_free, level,    lines, count, i, line, margin, place) {
    count = read_lines(path, lines)
    is_free = looks_free(lines, count, is_free)
    if (!is_free) margin = columns > 0 ? columns + 0 : likely_margin(lines, count)
    for (i = 1; i <= count; i++) {
        place = path ":" i
        line = is_preprocessed ? without_c_comments(lines[i], is_free) : lines[i]
        if (line ~ /^[ \t]*#/ && (is_free || line !~ /^     #/)) {
            while (i < count && sub(/\\$/, "", line)) line = line lines[++i]
            see_directive(line, place)
            if (line ~ /^[ \t]*#[ \t]*include[ \t]*"/) follow_include(line, path, place, is_free, level)
        } else if (is_skipped()) {
            continue
        } else if (tolower(line) ~ /^[ \t]*include[ \t]*["']/) {
            follow_include(line, path, place, is_free, level)
        } else if (is_free) {
            add_free_line(line, place)
        } else {
            add_fixed_line(line, margin, place)
        }
    }
    end_statement()
}

function follow_include(line, path, place, is_free, level,    name, found) {
    if (is_skipped()) return
    end_statement()
    match(line, /"[^"]*"|'[^']*'/)
    name = substr(line, RSTART + 1, RLENGTH - 2)
    found = find_include(name, path)
    if (found == "") {
        # The compiler has this one, and it names no routine of NAG's.
        if (name == "omp_lib.h") return
        cannot_read(place " includes " name ", which was not found. Name its folder with -I.")
    } else if ((found in is_open) || level >= DEEPEST_INCLUDE) {
        # A guard such as #ifndef would have stopped the preprocessor here.
        if (line !~ /^[ \t]*#/) cannot_read(place " includes " name " within itself.")
    } else {
        is_open[found] = 1
        read_source(found, is_free, level + 1)
        delete is_open[found]
    }
}

function find_include(name, path,    i) {
    if (name ~ /^\//) return is_file(name) ? name : ""
    sub(/[^\/]*$/, "", path)
    if (is_file(path name)) return path name
    for (i = 1; i <= include_folder_count; i++)
        if (is_file(include_folder[i] "/" name)) return include_folder[i] "/" name
    return is_file(name) ? name : ""
}

# Some awks end at once if they are made to read a folder, so the shell is asked.
function is_file(path,    pieces, count, quoted, i) {
    if (path in known_file) return known_file[path]
    count = split(path, pieces, "'")
    quoted = "'" pieces[1] "'"
    for (i = 2; i <= count; i++) quoted = quoted "\"'\"'" pieces[i] "'"
    known_file[path] = system("test -f " quoted " && test -r " quoted) == 0
    return known_file[path]
}

# A flag such as -ffree-form overrules the file's name, so the lines have a say too.
function looks_free(lines, count, is_free,    i, line, free, fixed, is_continued) {
    free = fixed = 0
    for (i = 1; i <= count; i++) {
        line = tolower(lines[i])
        if (line ~ /^[ \t]*([!#]|$)/ || lines[i - 1] ~ /\\$/) continue
        if (!is_continued && line ~ /^(\*|c$|c[ \t]+[^ \t=(]|c[-*]|c==|     [^ \ta-z0-9])/) fixed++
        else if (line ~ /^([abe-z]|  ? ? ?[a-z])/ || (line ~ /^[^c].*&[ \t]*$/ && length(line) != MARGIN + 1)) free++
        else if (line ~ /^(call |contains$|do )/ && is_free) free++
        is_continued = line ~ /&[ \t]*(!.*)?$/
    }
    return is_free ? free > 0 || fixed == 0 : free > fixed
}

# Past column 72 there may be card numbers and remarks, or code for -ffixed-line-length-132.
# Code runs across the margin, whereas the others mostly stand apart from their statements.
function likely_margin(lines, count,    i, line, beyond, running_on, apart) {
    running_on = apart = 0
    for (i = 1; i <= count; i++) {
        line = without_leading_tab(lines[i])
        beyond = substr(line, MARGIN + 1)
        if (beyond ~ /^[ \t]*([!&]|$)/ || line ~ /^[Cc*#]/) continue
        line = substr(line, 1, MARGIN)
        if (line ~ /^[^'"]*!/ && line !~ /^     !/) continue
        if (line ~ /   $/ || beyond ~ /^[A-Za-z0-9_. ]+[0-9][0-9] *$/) apart++
        else running_on++
    }
    return running_on > apart ? NO_MARGIN : MARGIN
}

# A tab among the first six columns leads to column 7, or to column 6 if a digit follows it.
function without_leading_tab(line,    label) {
    if (!match(substr(line, 1, 6), /^[ 0-9]*\t/)) return line
    label = substr(substr(line, 1, RLENGTH - 1) "     ", 1, 5)
    line = substr(line, RLENGTH + 1)
    return label (line ~ /^[1-9]/ ? "" : " ") line
}

function without_c_comments(line, is_free,    code) {
    code = ""
    if (!in_c_comment && !is_free && line ~ /^[Cc*]/) return line
    while (1) {
        if (in_c_comment) {
            if (!index(line, "*/")) return code
            line = "      " substr(line, index(line, "*/") + 2)
            in_c_comment = 0
        }
        if (!match(line, /^([^'"!\/]|\/[^*'"!]|'[^']*'|"[^"]*")*\/\*/)) return code line
        code = code substr(line, 1, RLENGTH - 2)
        line = substr(line, RLENGTH + 1)
        in_c_comment = 1
    }
}

function add_fixed_line(line, margin, place) {
    # OpenMP's conditional lines and the debugging lines are code in some builds.
    if (line ~ /^[Cc*!]\$[ 0-9\t]/) line = "  " substr(line, 3)
    if (line ~ /^[Dd][ 0-9\t]/) line = " " substr(line, 2)
    line = substr(without_leading_tab(line), 1, margin)
    if (line ~ /^[^ 0-9&]/ || line ~ /^[ \t]*$/ || (line ~ /^[ \t]*!/ && line !~ /^     !/)) return
    if (line ~ /^&/) line = "     " line
    if (substr(line, 6, 1) ~ /^[ 0]?$/) end_statement()
    add_text(substr(line, 7), place)
    # A short line is padded to the margin, and a Hollerith constant counts those blanks.
    if (length(line) < MARGIN) hollerith_left -= MARGIN - length(line)
    sub(/&$/, "", statement)
}

function add_free_line(line, place) {
    if (line ~ /^[ \t]*!\$[ \t&]/) sub(/!\$/, "", line)
    if (line ~ /^[ \t]*(!|$)/) return
    sub(/^[ \t]*&/, "", line)
    add_text(line, place)
    if (quote != "" ? line !~ /&[ \t]*$/ : !sub(/&$/, "", statement)) end_statement()
}

# `quote` and `hollerith_left` describe a constant that is still open.
function add_text(text, place,    mark) {
    if (statement == "") statement_place = place
    while (text != "") {
        if (hollerith_left > 0) {
            mark = length(text)
            text = substr(text, hollerith_left + 1)
            hollerith_left -= mark
        } else if (quote != "") {
            if (!index(text, quote)) return
            text = substr(text, index(text, quote) + 1)
            quote = ""
        } else if (match(text, /['"!;]|[0-9]+[Hh]/)) {
            mark = substr(text, RSTART, RLENGTH)
            add_code(substr(text, 1, RSTART - 1))
            text = substr(text, RSTART + RLENGTH)
            if (mark == "!") return
            see_mark(mark, place)
        } else {
            add_code(text)
            return
        }
    }
}

function see_mark(mark, place) {
    if (mark == ";") {
        end_statement()
        statement_place = place
    } else if (mark == "'" || mark == "\"") {
        quote = mark
        add_code("''")
    } else if (statement ~ /[(,\/=.]$/ || statement ~ /^data.*\*$/) {
        hollerith_left = substr(mark, 1, length(mark) - 1) + 0
        add_code("''")
    } else {
        add_code(mark)
    }
}

function add_code(text) {
    gsub(/[ \t]+/, "", text)
    statement = statement tolower(text)
}

function end_statement() {
    sub(/^[0-9]+/, "", statement)
    if (statement != "") see_statement(statement, statement_place)
    statement = quote = ""
    hollerith_left = 0
}
