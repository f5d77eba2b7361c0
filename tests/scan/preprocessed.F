#include "preprocessed.h"
#define SOLVE \
  C05NBF
/* CALL G01AAF(X)
      CALL G01ABF(X) */
      SUBROUTINE PRE(X)
C     A comment may name files such as old/*.f, for the preprocessor */
#if 0
      CALL G01ACF(X)
#  ifdef NESTED
      CALL G01ADF(X)
#  else
      CALL G01AEF(X)
#  endif
#include "absent.h"
#else
      CALL D01AJF(X, /* G01AFF(X) */
#endif
     &  X)
#if 1
      CALL SOLVE(X)
#else
      CALL G01AGF(X)
#endif
#ifdef SINGLE
      CALL E04KDE(X)
#else
      CALL E04KDF(X)
#endif
      CALL INTEGRATE(X)
      END
