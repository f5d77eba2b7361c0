# Defines boxnewton::boxnewton, and boxnewton::boxnewton64 for programs with 64-bit integers.
get_filename_component(_boxnewton_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)

if(NOT TARGET boxnewton::boxnewton)
  foreach(_boxnewton_name boxnewton boxnewton64)
    add_library(boxnewton::${_boxnewton_name} SHARED IMPORTED)
    set_target_properties(boxnewton::${_boxnewton_name} PROPERTIES
      IMPORTED_LOCATION "${_boxnewton_prefix}/lib/lib${_boxnewton_name}.so.0"
      IMPORTED_SONAME "lib${_boxnewton_name}.so.0"
      INTERFACE_INCLUDE_DIRECTORIES
        "${_boxnewton_prefix}/include;${_boxnewton_prefix}/include/${_boxnewton_name}")
  endforeach()
  set_target_properties(boxnewton::boxnewton64 PROPERTIES INTERFACE_COMPILE_DEFINITIONS BOXNEWTON_ILP64)
endif()

unset(_boxnewton_name)
unset(_boxnewton_prefix)
