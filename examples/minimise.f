C     Minimises Powell's quartic within bounds, by E04KDF.
C
C         gfortran minimise.f -lboxnewton
C
      PROGRAM DEMO
      IMPLICIT NONE
      INTEGER N, LH, LIW, LW
      PARAMETER (N = 4, LH = N*(N-1)/2, LIW = 2, LW = 7*N + LH)
      DOUBLE PRECISION X(N), LOWER(N), UPPER(N), F, G(N)
      DOUBLE PRECISION HESL(LH), HESD(N), W(LW)
      INTEGER ISTATE(N), IW(LIW), IFAIL
      EXTERNAL POWELL, WATCH
      DATA X     / 3D0, -1D0,  0D0, 1D0 /
      DATA LOWER / 1D0, -2D0, -1D6, 1D0 /
      DATA UPPER / 3D0,  0D0,  1D6, 3D0 /
C
C     IFAIL = 0 makes a wrong gradient stop the program.
      IFAIL = 0
      CALL E04HCF(N, POWELL, X, F, G, IW, LIW, W, LW, IFAIL)
C
C     The constants are IPRINT, MAXCAL, ETA, XTOL, DELTA, STEPMX and
C     IBOUND. IFAIL = -1 prints any warning and carries on.
      IFAIL = -1
      CALL E04KDF(N, POWELL, WATCH, 2, 50*N, 0.5D0, 0D0, 0D0, 4D0, 0,
     &            LOWER, UPPER, X, HESL, LH, HESD, ISTATE, F, G,
     &            IW, LIW, W, LW, IFAIL)
      WRITE (*, '(A,I10)')    'IFAIL  =', IFAIL
      WRITE (*, '(A,F10.4)')  'F      =', F
      WRITE (*, '(A,4F10.4)') 'X      =', X
      WRITE (*, '(A,4I10)')   'ISTATE =', ISTATE
      WRITE (*, '(A,4F10.2)') 'HESD   =', HESD
      END
C
      SUBROUTINE POWELL(IFLAG, N, X, F, G, IW, LIW, W, LW)
      IMPLICIT NONE
      INTEGER IFLAG, N, LIW, LW, IW(LIW)
      DOUBLE PRECISION X(N), F, G(N), W(LW), A, B, C, D
      A = X(1) + 10*X(2)
      B = X(3) - X(4)
      C = X(2) - 2*X(3)
      D = X(1) - X(4)
      IF (IFLAG .EQ. 2) F = A**2 + 5*B**2 + C**4 + 10*D**4
      G(1) = 2*A + 40*D**3
      G(2) = 20*A + 4*C**3
      G(3) = 10*B - 8*C**3
      G(4) = -10*B - 40*D**3
      END
C
      SUBROUTINE WATCH(N, X, F, G, ISTATE, GPJNRM, COND, POSDEF, NITER,
     &                 NF, IW, LIW, W, LW)
      IMPLICIT NONE
      INTEGER N, ISTATE(N), NITER, NF, LIW, LW, IW(LIW)
      DOUBLE PRECISION X(N), F, G(N), GPJNRM, COND, W(LW)
      LOGICAL POSDEF
      WRITE (*, '(A,I3,A,F12.6,A,1PE9.2)') 'iteration', NITER,
     &      '   F', F, '   projected gradient', GPJNRM
      END
