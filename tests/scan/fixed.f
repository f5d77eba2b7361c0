C     CALL G01AAF(X) is a comment, and so are the next three lines.
c     call g01abf(x)
*     CALL G01ACF(X)
   !  CALL G01ADF(X)
      SUBROUTINE OLD(G01AEF, X)
      DOUBLE PRECISION X, X02AJF, S15ABF, G01AFF(3), G01AGF, G01AHF
      CHARACTER*8 G01AJF, HELLO
      REAL FUNCTIONS(3)
      COMMON /G01AKF/ G01ALF(2), G01AMF
      DIMENSION G01ANF(2)
      EXTERNAL E04UDM, G01AEF
      INCLUDE 'fixed.inc'
      DATA G01ANF /2*4H(G01/
      G01APF(Y) = Y + 1
      CALL D01AJF(X) ! CALL G01AQF(X)
      C A L L  c 0 5 N b F (X)
      CALL E0
C     Comments may come between the lines of a statement.

     &2BAF(X)
      CALL F04
     !ATF(X)
     0CALL F02AAF(X)
	CALL G05
	1CCF
   10	IF (X .GT. X02AJF()) CALL M01CAF(X)
      IF (X .GT. 0) G01AFF(1) = S15ABF(X, I)
      CALL E04UCF(E04UDM, G01AGF, G01AHF, G01ARF)
      CALL G01AEF(G01AFF(2), G01AJF(1:2), G01ALF(1), G01ANF(1))
      CALL SHOW(11H,G01ASF(X)', G01APF(2.0), G01AZF(1))
      CALL SHOW2(5HDON'T, S17AEF(X))
      PRINT *, 'CALL G01ATF(X)', "IT'S G01AUF(X)", 'IT''S ! ', S18AEF(X)
      PRINT *, 'A STRING THAT GOES ON
     &, G01AVF(X)'
      CALLG01AWF = 1
      X = 1; CALL A02AAF(X)
C$    CALL X06AAF(X)
   20 FORMAT (9HG01AXF(X), 'G01AYF(X)')
      X = 2                                                             G01BAF(X)
      CALL D02BBF(X,                                                    OLD00410
     &  X)                                                              OLD00420
      CALL E01BAF(X)
      ENTRY E01BAF(X)
      END
      SUBROUTINE OTHER(X)
C     In this routine the name is not an array's.
      X = F06EJF(1)
      END
      SUBROUTINE THIRD(X)
      DIMENSION F06EJF(2)
      X = F06EJF(1)
      END
