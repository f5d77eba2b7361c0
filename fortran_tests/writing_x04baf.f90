! X04BAF as its specification has it: the model that ours is compared with.
subroutine x04baf(nout, rec)
  implicit none
  integer, intent(in) :: nout
  character(*), intent(in) :: rec
  if (nout < 0) return
  if (len_trim(rec) == 0) then
    write (nout, '(a)') ' '
  else
    write (nout, '(a)') trim(rec)
  end if
end subroutine
