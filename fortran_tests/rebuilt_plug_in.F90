! A plug-in for `reloading_host.c`, which replaces none of our routines. It writes its VERSION through
! its own runtime, and then has X04BAF do so. The second call is its last act, and may leave no frame.
subroutine run_plug_in() bind(c)
  implicit none
  character, parameter :: version = achar(iachar('0') + VERSION)
  write (6, '(A)') version
  call x04baf(6, version)
  flush (6)
  call x04baf(6, version)
end subroutine
