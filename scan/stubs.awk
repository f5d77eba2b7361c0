# Writes stubs that compile as fixed form or as free form.

function want_stub(name, symbol) {
    if ((name, symbol) in is_wanted) return
    is_wanted[name, symbol] = 1
    symbols_of[name] = symbols_of[name] " " symbol
}

function write_stubs(    i, name) {
    print "! Written by boxnewton-scan. Each stub stops the program if it is called."
    for (i = 1; i <= row_count; i++) {
        name = tolower(row_name[row[i]])
        if (name in symbols_of) write_stubs_of(name, row_name[row[i]])
        delete symbols_of[name]
    }
}

# Fortran may not have a routine and a binding label of one name, so labels serve for all or none.
function write_stubs_of(name, shown,    symbols, count, i) {
    count = split(symbols_of[name], symbols, " ")
    if (count == 1 && symbols[1] == name "_") {
        write_stub("subroutine", name, shown)
        return
    }
    for (i = 1; i <= count; i++) {
        # gfortran refuses two labels that differ only in case.
        if (symbols[i] != tolower(symbols[i]) && (name, tolower(symbols[i])) in is_wanted)
            say("The spelling " symbols[i] " has no stub, since " tolower(symbols[i]) " has one.")
        else
            write_stub("subroutine boxnewton_stub" (++stub_count) "()", "bind(c, name='" symbols[i] "')", shown)
    }
}

# A WRITE would hang if the stub were called from within another, as a function may be.
function write_stub(heading, rest, shown) {
    print ""
    write_statement(heading, rest)
    write_statement("error stop", "'NAG stub " shown " was called'")
    print "      end"
}

# An & in column 73, with another in column 6, continues a line in both forms.
function write_statement(first, second) {
    if (6 + length(first " " second) <= 72) print "      " first " " second
    else printf "      %-66s&\n     &%s\n", first, second
}
