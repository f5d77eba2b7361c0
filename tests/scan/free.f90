module data_and_routines
  implicit none
  real :: g01aaf(3), g01abf
  type :: g01acf
    real :: g01adf(2)
  end type
  interface
    subroutine d02ejx()
    end subroutine
    subroutine g01aef(g01aff)
      external :: g01aff
    end subroutine
  end interface
contains
  pure real(kind(1d0)) function s14aaf(x)
    real, intent(in) :: x
    s14aaf = x
  end function
end module

program free
  use data_and_routines
  real, dimension(2) :: g01agf = [1, 2], g01ahf
  real, external :: s15abf
  type(g01acf) :: t
  character(40) :: text
  ! call g01ajf(x)
call c05nbf(x)
  call d01& ! call g01akf(x)
    ! A comment between the lines.
    &ajf(x, &
    d02ejx)
  text = 'call g01alf(x) &
    &! g01amf(x)'; call E02BAF(x)
  t = g01acf(g01aaf(1:2))
  x = t%g01adf(1) + g01aaf(1) + g01abf + g01agf(1) + g01ahf(2) + s14aaf(x) + s15abf(x)
  associate (g01anf => g01aaf)
    x = g01anf(1)
  end associate
  outer: if (x > 0) then
    call g01apf(g01aqf=x)
  else if (x02ajf() > 0) then outer
    print *, 1.e04, s17aef(x)
  end if outer
  !$ call x06aaf(x)
contains
  subroutine g01apf(g01aqf)
    real :: g01aqf
    call m01caf(g01aqf)
  end subroutine
end
