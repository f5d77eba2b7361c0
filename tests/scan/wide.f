      SUBROUTINE WIDE(X)
      X = X + X + X + X + X + X + X + X + X + X + X + X + X + X + X + X + S15ABF(X, I)
      CALL D01AJF(X, X, X, X, X, X, X, X, X, X, X, X, X, X, X, X, X, X, X, S17AEF(X, I))
      END
