# The C preprocessor's lines, for both languages. The macros that a build sets are unknown, so
# every branch is read but for those that `#if 0` and `#if 1` rule out.

function reset_conditions() {
    nesting = skipped_from = 0
}

function is_skipped() {
    return skipped_from > 0
}

# Takes a directive that has no comments left in it.
function see_directive(line, place) {
    sub(/^[ \t]*#[ \t]*/, "", line)
    if (line ~ /^if/) {
        is_settled[++nesting] = line ~ /^if[ \t]+1[ \t]*$/
        if (!is_skipped() && line ~ /^if[ \t]+0[ \t]*$/) skipped_from = nesting
    } else if (line ~ /^(else|elif)/) {
        if (skipped_from == nesting) skipped_from = 0
        if (!is_skipped() && is_settled[nesting]) skipped_from = nesting
    } else if (line ~ /^endif/) {
        if (skipped_from == nesting) skipped_from = 0
        if (nesting > 0) nesting--
    } else if (!is_skipped() && sub(/^define[ \t]+[A-Za-z0-9_]+/, "", line)) {
        see_macro(line, place)
    }
}

# A routine that a macro names is taken to be called. Each language has its own `macro_names`.
function see_macro(body, place,    words, count, i) {
    gsub(/"[^"]*"|'[^']*'/, " ", body)
    count = split(body, words, /[^A-Za-z0-9_]+/)
    for (i = 1; i <= count; i++)
        if (words[i] !~ /^(nag|NAG)_/ || body ~ (words[i] "[ \t]*\\(")) macro_names(words[i], place)
}
