# Compiles the Fortran that boxnewton ships as source, with the project's own compiler.
# It is done while configuring, so that the project gains no targets to build or export.

# Sets `built` if `text` is now compiled into `folder`/`stem`.a, with its modules beside it.
function(_boxnewton_compile folder stem text)
  set(built TRUE PARENT_SCOPE)
  # Compiling again would make every user of the module stale.
  string(SHA256 key "${CMAKE_Fortran_COMPILER} ${CMAKE_Fortran_COMPILER_VERSION} ${CMAKE_Fortran_FLAGS} ${text}")
  if(EXISTS "${folder}/${stem}.${key}")
    return()
  endif()
  file(GLOB stale "${folder}/${stem}.*")
  file(REMOVE "${folder}/${stem}.a" ${stale})
  file(WRITE "${folder}/${stem}.f90" "${text}")

  # The project's flags decide the symbols and the kinds. But its rules for its own text, such as
  # fixed form, short lines or an old standard, would refuse ours.
  foreach(flags CMAKE_Fortran_FLAGS CMAKE_Fortran_FLAGS_DEBUG)
    string(REGEX REPLACE " (-std=|-ffree-line-length-|-Werror|-pedantic-errors)[^ ]*" "" ${flags} " ${${flags}}")
  endforeach()
  set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
  try_compile(_boxnewton_compiled "${folder}/work" SOURCES "${folder}/${stem}.f90"
    CMAKE_FLAGS "-DCMAKE_Fortran_MODULE_DIRECTORY=${folder}" -DCMAKE_POSITION_INDEPENDENT_CODE=ON
      -DCMAKE_Fortran_FORMAT=FREE
    OUTPUT_VARIABLE output COPY_FILE "${folder}/${stem}.a")
  if(_boxnewton_compiled)
    file(WRITE "${folder}/${stem}.${key}" "")
  else()
    set(built FALSE PARENT_SCOPE)
    message(WARNING "boxnewton: ${CMAKE_Fortran_COMPILER} cannot compile ${stem}.f90:\n${output}")
  endif()
  unset(_boxnewton_compiled CACHE)
endfunction()

# Reads a source, with its integers and logicals as wide as those of the library `name`, whatever the flags.
function(_boxnewton_read name path)
  set(digits 9)
  if(name STREQUAL "boxnewton64")
    set(digits 18)
  endif()
  file(READ "${path}" text)
  string(REGEX REPLACE "(\n +(integer|logical))([ ,])" "\\1(selected_int_kind(${digits}))\\3" text "${text}")
  set(text "${text}" PARENT_SCOPE)
endfunction()

# Links `archive`, which calls the library `name`, with both targets of that library. The linker
# reads a target's own file first, so that file is named again after the archive.
function(_boxnewton_link_before name archive)
  foreach(target boxnewton::${name} boxnewton::${name}_static)
    get_target_property(library ${target} IMPORTED_IMPLIB)
    if(NOT library)
      get_target_property(library ${target} IMPORTED_LOCATION)
    endif()
    get_property(others TARGET ${target} PROPERTY INTERFACE_LINK_LIBRARIES)
    set_property(TARGET ${target} PROPERTY INTERFACE_LINK_LIBRARIES "${archive}" "${library}" ${others})
  endforeach()
endfunction()

# Links the subroutine of `stem`.f90, by which the library `name` reaches a Fortran program's units.
function(_boxnewton_add_unit_routine name folder sources stem)
  # The library calls it by a name that begins with boxnewton_, so that a program may have its own X04BAF.
  string(REGEX REPLACE "^boxnewton_" "" routine ${stem})
  set(routine boxnewton_${routine})
  _boxnewton_read(${name} "${sources}/${stem}.f90")
  string(REPLACE "subroutine ${stem}" "subroutine ${routine}" text "${text}")
  _boxnewton_compile("${folder}" ${stem} "${text}")
  if(NOT built)
    return()
  endif()
  set(symbol ${routine}_)
  file(STRINGS "${folder}/${stem}.a" has_underscore REGEX "${symbol}$")
  if(NOT has_underscore)
    set(symbol ${routine})
  endif()
  # Only this flag draws it in, so a C program in the same project needs no Fortran runtime.
  # As a link option it would not pass through a static library, under CMake's older policy.
  set_property(TARGET boxnewton::${name} boxnewton::${name}_static APPEND PROPERTY INTERFACE_LINK_LIBRARIES
    "$<$<LINK_LANGUAGE:Fortran>:-Wl,--undefined=${symbol}>" "${folder}/${stem}.a")
endfunction()

# Adds the modules to both targets of the library `name`, and the routines for units unless the
# compiler is gfortran.
function(_boxnewton_suit_fortran name sources)
  if(NOT CMAKE_Fortran_COMPILER_LOADED)
    return()
  endif()
  set(folder "${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/boxnewton/${name}")
  set(targets boxnewton::${name} boxnewton::${name}_static)

  _boxnewton_read(${name} "${sources}/nag_library.f90")
  _boxnewton_compile("${folder}" nag_library "${text}")
  if(built)
    get_target_property(installed boxnewton::${name} INTERFACE_INCLUDE_DIRECTORIES)
    set_property(TARGET ${targets} PROPERTY INTERFACE_INCLUDE_DIRECTORIES "${folder}" ${installed})
  endif()

  # Only a program that uses this module draws it in, so a C program needs no Fortran runtime.
  _boxnewton_read(${name} "${sources}/boxnewton.f90")
  _boxnewton_compile("${folder}" boxnewton "${text}")
  if(built)
    _boxnewton_link_before(${name} "${folder}/boxnewton.a")
  endif()

  if(CMAKE_Fortran_COMPILER_ID STREQUAL "GNU" OR WIN32 OR APPLE OR CMAKE_VERSION VERSION_LESS 3.18)
    return()
  endif()
  foreach(stem x04baf boxnewton_read)
    _boxnewton_add_unit_routine(${name} "${folder}" "${sources}" ${stem})
  endforeach()
endfunction()
