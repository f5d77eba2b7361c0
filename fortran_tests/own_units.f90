! A Fortran main program for `write_on_units.f90`.
program own_units
  implicit none
  interface
    subroutine write_on_units() bind(c)
    end subroutine
  end interface
  call write_on_units()
end program
