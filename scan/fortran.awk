# Tells the routines in Fortran statements from the variables. A name's meaning may be settled
# only later, as by CONTAINS, so its uses are kept until their scope ends.
#
# `depth` counts the open scopes, and `scope[depth]` is a number that no other scope has had.
# `meaning[scope, name]` is one of:
#   local      a variable, an argument, or a routine that is not external
#   typed      a variable, unless arguments follow it
#   external   a routine
#   imported   named in a USE statement, and reported there

BEGIN {
    NAME = "[a-z][a-z0-9_$]*"
    TYPE = "(integer|real|doubleprecision|doublecomplex|complex|logical|character|byte|type|class|procedure)"
    PREFIX = "(recursive|non_recursive|pure|impure|elemental|module)"
}

function see_statement(text, place,    outline) {
    if (text ~ /^end((subroutine|function|program|(sub)?module|blockdata|procedure)[a-z0-9_$]*)?$/) {
        if (depth > 0) close_scope()
        return
    }
    outline = outline_of(text)
    if (outline !~ /=/ && opens_scope(text, outline, place)) return
    # A main program needs no PROGRAM statement.
    if (depth == 0) open_scope("program")
    if (outline !~ /=/ && changes_section(text, outline, place)) return
    if (section[depth] == "type") return
    if (text ~ /^use/ && outline !~ /=([^>]|$)/ && outline !~ /^[^,]*=>/) see_use(text, place)
    else if (text ~ /[0-9][0-9][a-z][a-z][a-z]|nag/) see_names(text, outline, place)
}

# The text with a dot for each character within brackets, so that patterns see only its top level.
function outline_of(text,    outline, open, piece, bracket) {
    outline = ""
    open = 0
    while (match(text, /[][()]/)) {
        piece = substr(text, 1, RSTART - 1)
        bracket = substr(text, RSTART, 1)
        text = substr(text, RSTART + 1)
        if (open > 0) gsub(/./, ".", piece)
        if (bracket == ")" || bracket == "]") open--
        outline = outline piece (open > 0 ? "." : bracket)
        if (bracket == "(" || bracket == "[") open++
    }
    return outline text
}

function leading_name(text) {
    return match(text, "^" NAME) ? substr(text, 1, RLENGTH) : ""
}

# Scopes

function opens_scope(text, outline, place,    is_expected, prefix) {
    is_expected = depth == 0 || section[depth] == "contains" || section[depth] == "interface"
    if (depth == 0 && text ~ /^(sub)?module/) return open_scope("module")
    if (section[depth] == "contains" && text ~ /^moduleprocedure/) return open_scope("routine")
    if (outline !~ /subroutine|function/ || outline ~ /[,:]/) return 0
    # Elsewhere REAL FUNCTIONS(N) declares an array.
    prefix = is_expected ? "(" PREFIX "|" TYPE "(\\*[0-9]+|\\*?\\(\\.*\\))?)*" : PREFIX "*"
    if (!match(outline, "^" prefix "(subroutine|function)")) return 0
    text = substr(text, RLENGTH + 1)
    # The branches of an #if may give one routine two headings.
    if (!is_expected) close_scope()
    declare_routine(leading_name(text), depth, place)
    open_scope("routine")
    declare_arguments(text)
    return 1
}

function declare_routine(name, host, place) {
    if (routine_of(name) == "") return
    if (host == 0) {
        fact("defines", name "_", place)
    } else if (section[host] == "interface") {
        if (meaning[scope[host], name] != "local") meaning[scope[host], name] = "external"
    } else {
        meaning[scope[host], name] = "local"
        if (kind[host] == "module") fact("offers", name, place)
    }
}

function declare_arguments(heading,    names, count, i) {
    count = split(heading, names, /[(),]/)
    for (i = 1; i <= count; i++) declare(names[i], "local")
}

function open_scope(new_kind) {
    scope[++depth] = ++scope_count
    kind[depth] = new_kind
    section[depth] = ""
    first_use[depth] = use_count + 1
    sees_a_module[depth] = depth > 1 && sees_a_module[depth - 1]
    return 1
}

# Settles the uses that this scope can, and leaves the others to its host.
function close_scope(    i, kept, name, known) {
    kept = first_use[depth] - 1
    for (i = first_use[depth]; i <= use_count; i++) {
        name = use_name[i]
        known = meaning[scope[depth], name]
        if (known == "local" || known == "imported" || (known == "typed" && use_way[i] == "bare")) continue
        if (known != "") {
            fact("calls", name "_", use_place[i])
        } else if (depth > 1) {
            use_name[++kept] = name
            use_way[kept] = use_way[i]
            use_place[kept] = use_place[i]
            use_sees_a_module[kept] = use_sees_a_module[i]
        } else if (use_sees_a_module[i]) {
            fact("imports", name, use_place[i])
        } else if (use_way[i] != "bare") {
            fact("calls", name "_", use_place[i])
        }
    }
    use_count = kept
    depth--
}

function end_source() {
    while (depth > 0) close_scope()
}

function changes_section(text, outline, place) {
    if (section[depth] == "type") {
        if (text ~ /^endtype/) section[depth] = ""
    } else if (text == "contains") {
        section[depth] = "contains"
    } else if (text ~ /^endinterface/) {
        section[depth] = ""
    } else if (sub(/^(abstract)?interface/, "", text)) {
        # A generic name belongs to the scope, as a contained routine's does.
        declare_routine(text, depth, place)
        section[depth] = "interface"
    } else if (outline ~ "^type((,.*)?::)?" NAME "$") {
        sub(/^type(.*::)?/, "", text)
        declare(text, "local")
        section[depth] = "type"
    } else {
        return 0
    }
    return 1
}

# Declarations

function declare(name, new_meaning,    known) {
    if (routine_of(name) == "") return
    known = meaning[scope[depth], name]
    if (known == "" || known == "typed" || new_meaning == "local") meaning[scope[depth], name] = new_meaning
    if (kind[depth] == "module" && new_meaning ~ /local|typed/) fact("variable", name, "")
}

function see_use(text, place,    items, count, i, sides, remote) {
    if (text ~ /^use(,intrinsic::|(::)?(iso_|ieee_|omp_lib))/) return
    sub(/^use(,non_intrinsic)?(::)?[a-z0-9_$]*,?/, "", text)
    if (!sub(/^only:/, "", text)) sees_a_module[depth] = 1
    count = split(text, items, ",")
    for (i = 1; i <= count; i++) {
        remote = split(items[i], sides, "=>") == 2 ? sides[2] : sides[1]
        # Names such as nag_wp are constants, so only their use can show them to be routines.
        if (remote ~ /^nag_/) continue
        declare(sides[1], "imported")
        if (routine_of(remote) != "") fact("imports", remote, place)
    }
}

# Each item of a list such as A, B(N), C = 1 begins with the name that it declares.
function declare_list(text, outline, new_meaning, place,    items, count, i, item, name) {
    count = split(outline, items, /[,\/]/)
    for (i = 1; i <= count; i++) {
        item = substr(text, 1, length(items[i]))
        text = substr(text, length(item) + 2)
        name = leading_name(item)
        item = substr(item, length(name) + 1)
        declare(name, item ~ /^(\*[0-9]+)?[(=]/ ? "local" : new_meaning)
        if (new_meaning == "external") add_use(name, "called", place)
        add_uses(item, place)
    }
}

function meaning_by_attributes(attributes) {
    if (attributes ~ /dimension|parameter|pointer|allocatable/) return "local"
    return attributes ~ /^(external|procedure)|,external/ ? "external" : "typed"
}

# Uses

function see_names(text, outline, place,    end) {
    if (match(outline, /^(if|where|forall)\(\.*\)[a-z]/)) {
        end = RLENGTH
        add_uses(substr(text, 1, end - 1), place)
        see_names(substr(text, end), substr(outline, end), place)
    } else if ((end = index(outline, "::")) > 0) {
        if (text ~ /^(public|private|import|intrinsic)/) return
        declare_list(substr(text, end + 2), substr(outline, end + 2),
            meaning_by_attributes(substr(outline, 1, end - 1)), place)
    } else if (outline ~ /=/) {
        # What is assigned to is a variable, or a statement function.
        if (outline !~ /^[a-z0-9_$]*(\(\.*\))?%/) declare(leading_name(text), "local")
        add_uses(substr(text, length(leading_name(text)) + 1), place)
    } else if (sub(/^call/, "", text)) {
        if (outline !~ /%/) add_use(leading_name(text), "called", place)
        add_uses(substr(text, length(leading_name(text)) + 1), place)
    } else if (sub(/^entry/, "", text)) {
        declare_routine(leading_name(text), depth - 1, place)
        declare_arguments(text)
    } else if (match(outline, "^(" TYPE "(\\*[0-9]+|\\*?\\(\\.*\\))?|external|dimension|common|allocatable|target)")) {
        end = RLENGTH
        declare_list(substr(text, end + 1), substr(outline, end + 1), meaning_by_attributes(substr(outline, 1, end)), place)
    } else if (text !~ /^(format\(|data|namelist|save|equivalence|implicit|public|private|import|program)/) {
        add_uses(text, place)
    }
}

function add_uses(text, place,    before, name) {
    while (match(text, /[a-z0-9_$]+/)) {
        before = RSTART > 1 ? substr(text, RSTART - 1, 1) : ""
        name = substr(text, RSTART, RLENGTH)
        text = substr(text, RSTART + RLENGTH)
        if (before == "%" || routine_of(name) == "") continue
        if (text ~ /^=>/) declare(name, "local")
        # A colon marks a substring or a section, and a lone = marks a keyword or a loop's index.
        else if (text ~ /^\(/) add_use(name, is_a_range(text) ? "bare" : "called", place)
        else if (text !~ /^=[^=]/) add_use(name, "bare", place)
    }
}

function is_a_range(brackets) {
    return outline_of(substr(brackets, 2)) ~ /^([^():]|\(\.*\))*:/
}

# `way` is "bare" if the name could as well be a variable's.
function add_use(name, way, place) {
    if (routine_of(name) != name || name == "" || (way == "bare" && name ~ /^nag_/)) return
    use_name[++use_count] = name
    use_way[use_count] = way
    use_place[use_count] = place
    use_sees_a_module[use_count] = sees_a_module[depth]
}
