/* Goes into our shared library on ELF systems, and into no archive.
 *
 * The loader never unloads a plug-in that it has bound one of our references to. So the shared
 * library must have no such reference, and `program_elf.c` searches by name instead. `build.rs` and
 * `packaging/libraries.sh` read the list below, and link with these flags:
 *
 *   -wrap NAME    turns our references to NAME into __wrap_NAME, which nothing defines
 *   -Bsymbolic    binds our references to our own exports, such as X04BAF, at link time
 *
 * But a main program exports NAME only if one of its libraries lists it as undefined. */
#include "program.h"

/* Lists `name` as undefined, with nothing for the loader to bind. -wrap removes the prefix. */
#define MENTION(name) __asm__(".weak __real_" #name "\n.reloc ., BFD_RELOC_NONE, __real_" #name)

/* Every name that is given to REFERENCE or SPELLED, one to a line. This is never called. */
INTERNAL void boxnewton_shared_library(void) {
    MENTION(funct1_);
    MENTION(funct1);
    MENTION(FUNCT1);
    MENTION(funct2_);
    MENTION(funct2);
    MENTION(FUNCT2);
    MENTION(hess2_);
    MENTION(hess2);
    MENTION(HESS2);
    MENTION(lsfun1_);
    MENTION(lsfun1);
    MENTION(LSFUN1);
    MENTION(lsfun2_);
    MENTION(lsfun2);
    MENTION(LSFUN2);
    MENTION(lshes2_);
    MENTION(lshes2);
    MENTION(LSHES2);
    MENTION(boxnewton_x04baf_);
    MENTION(boxnewton_x04baf);
    MENTION(BOXNEWTON_X04BAF);
    MENTION(boxnewton_read_);
    MENTION(boxnewton_read);
    MENTION(BOXNEWTON_READ);
    MENTION(_gfortran_st_iolength);
    MENTION(_gfortran_st_write);
    MENTION(_gfortran_st_write_done);
    MENTION(_gfortran_st_read);
    MENTION(_gfortran_st_read_done);
    MENTION(_gfortran_transfer_character);
    MENTION(_gfortran_iargc);
    MENTION(_gfortran_fnum_i4);
    MENTION(for_rtl_finish_);
    MENTION(_FortranAProgramStart);
    MENTION(_FortranAioCheckUnitNumberInRange64);
}
