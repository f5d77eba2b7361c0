# Reads the C and C++ sources that are listed on standard input.

{
    read_tokens($0)
    judge_tokens($0)
}

function macro_names(word, place) {
    if (is_nag(word)) fact("calls", word, place)
}

# NAG_ALLOC, NAG_FREE and the like are macros.
function is_nag(word) {
    return word !~ /^NAG_/ && routine_of(word) != ""
}

function read_tokens(path,    lines, count, i, first, line) {
    token_count = 0
    closer = ""
    split("", token)
    reset_conditions()
    count = read_lines(path, lines)
    for (i = 1; i <= count; i++) {
        first = i
        line = lines[i]
        while (i < count && sub(/\\$/, "", line)) line = line lines[++i]
        line = without_comments_and_strings(line)
        if (line ~ /^[ \t]*#/) see_directive(line, path ":" first)
        else if (!is_skipped()) add_tokens(line, first)
    }
}

# `closer` ends the comment or raw string that is open, which may have begun on an earlier line.
function without_comments_and_strings(line,    code, opener) {
    code = ""
    while (1) {
        if (closer != "") {
            if (!index(line, closer)) return code
            line = substr(line, index(line, closer) + length(closer))
            closer = ""
        }
        if (!match(line, /\/[*\/]|["']/)) return code line
        code = code substr(line, 1, RSTART - 1)
        opener = substr(line, RSTART, RLENGTH)
        line = substr(line, RSTART + RLENGTH)
        if (opener == "//") return code
        if (opener == "/*") {
            closer = "*/"
        } else if (opener == "'") {
            # After a digit it only groups the digits of a number.
            if (code !~ /[0-9]$/) sub(/^([^'\\]|\\.)*'/, "", line)
        } else if (code ~ /(^|[^A-Za-z0-9_]|u8|[LuU])R$/ && match(line, /^[^ ()]*\(/)) {
            closer = ")" substr(line, 1, RLENGTH - 1) "\""
        } else {
            sub(/^([^"\\]|\\.)*"/, "", line)
        }
        code = code " "
    }
}

function add_tokens(line, number) {
    while (match(line, /[A-Za-z0-9_]+|->|==|[^ \t]/)) {
        token[++token_count] = substr(line, RSTART, RLENGTH)
        line_of[token_count] = number
        line = substr(line, RSTART + RLENGTH)
    }
}

# The position after the bracket that closes the one at `i`.
function after_brackets(i,    open) {
    for (open = 0; i <= token_count; i++) {
        if (token[i] == "(") open++
        if (token[i] == ")" && --open == 0) break
    }
    return i + 1
}

# Whether a type comes before position `i`, so that a name there is being declared.
function follows_a_type(i) {
    if (token[i - 1] !~ /^[*&]$/) return token[i - 1] ~ /^[A-Za-z_]/ && token[i - 1] !~ /^(return|else|do|case)$/
    while (token[i - 1] ~ /^[*&]$/) i--
    return token[i - 1] ~ /^(void|char|int|long|float|double|const|Integer)$/
}

# Whether a token that matches comes before position `i` in its statement.
function comes_after(i, pattern) {
    while (--i > 0 && token[i] !~ /^[;{}]$/) if (token[i] ~ pattern) return 1
    return 0
}

# Braces hold code, unless they are those of extern "C", a namespace or a type.
function see_brace(i) {
    if (token[i] == "}" && code_depth > 0) code_depth--
    if (token[i] != "{") return
    if (code_depth > 0 || comes_after(i, "^[)=]$") || !comes_after(i, "^(extern|namespace|class|struct|union)$"))
        code_depth++
}

# The part that a name plays. It spans the tokens from `first` to `last`.
function role_of(first, last,    after) {
    if (token[first - 1] == "." || token[first - 1] == "->") return "member"
    if (token[last + 1] != "(") {
        if (token[first - 2] token[first - 1] token[last + 1] token[last + 2] == "(*)(") return "variable"
        return follows_a_type(first) || token[last + 1] ~ /^(=|\[|\.)$/ ? "variable" : "mention"
    }
    if (code_depth > 0) return follows_a_type(first) || comes_after(first, "^extern$") ? "prototype" : "call"
    if (comes_after(first, "^=$")) return "call"
    after = after_brackets(last + 1)
    while (token[after] ~ /^(const|noexcept|throw|asm|__.*)$/)
        after = token[after + 1] == "(" ? after_brackets(after + 1) : after + 1
    # Before C89, the arguments' types came between the bracket and the body.
    if (token[after] !~ /^[{a-z]/ && token[after] != "Integer") return "prototype"
    return comes_after(first, "^static$") ? "static" : "definition"
}

function judge_tokens(path,    i, count, symbol, role, place, has) {
    count = code_depth = 0
    for (i = 1; i <= token_count; i++) {
        see_brace(i)
        if (!is_nag(token[i])) continue
        symbol[++count] = token[i]
        place[count] = path ":" line_of[i]
        # A macro that gives Fortran's spelling, as in F77_CALL(e04kdf)(...).
        if (token[i - 2] ~ /^[A-Z][A-Z0-9_]*$/ && token[i - 1] == "(" && token[after_brackets(i - 1)] == "(") {
            symbol[count] = routine_of(token[i]) "_"
            role[count] = role_of(i - 2, after_brackets(i - 1) - 1)
        } else {
            role[count] = role_of(i, i)
        }
        has[symbol[count], role[count]] = 1
    }
    for (i = 1; i <= count; i++) {
        if ((symbol[i], "static") in has) continue
        if (role[i] == "definition") fact("defines", symbol[i], place[i])
        if (role[i] != "call" && role[i] != "mention" || (symbol[i], "variable") in has) continue
        if (role[i] == "call" || (symbol[i], "prototype") in has || is_plainly_a_routine(symbol[i]))
            fact("calls", symbol[i], place[i])
    }
}

# These are taken for routines even with no brackets, and with the prototype in some header.
# NAG's C library gives the machine's constants as macros, such as X02AJC.
function is_plainly_a_routine(symbol) {
    return symbol ~ /^[a-z][0-9][0-9][a-z]+_$/ || symbol ~ /^X0[12]..C$/
}
