# Defines fracmg::petsc: the PETSc that PETSC_DIR and PETSC_ARCH name, or else pkg-config's, with its MPI.
find_package(PkgConfig REQUIRED)
if(TARGET fracmg::petsc)
  return()
endif()

foreach(name PETSC_DIR PETSC_ARCH)
  if(NOT DEFINED ${name})
    set(${name} "$ENV{${name}}" CACHE STRING "Where PETSc is; leave it empty for pkg-config's")
  endif()
endforeach()

set(fracmg_petsc_module PETSc)
if(PETSC_DIR)
  find_file(FRACMG_PETSC_PC NAMES PETSc.pc petsc.pc NO_DEFAULT_PATH
            PATHS "${PETSC_DIR}/${PETSC_ARCH}/lib/pkgconfig" "${PETSC_DIR}/lib/pkgconfig")
  if(NOT FRACMG_PETSC_PC)
    message(FATAL_ERROR "There is no built PETSc in PETSC_DIR=${PETSC_DIR} with PETSC_ARCH=${PETSC_ARCH}")
  endif()
  set(fracmg_petsc_module "${FRACMG_PETSC_PC}")
endif()
pkg_check_modules(FRACMG_PETSC REQUIRED IMPORTED_TARGET "${fracmg_petsc_module}")
pkg_get_variable(fracmg_petsc_prefix "${fracmg_petsc_module}" prefix)

# The compiler that built PETSc knows which MPI it uses.
pkg_get_variable(fracmg_petsc_compiler "${fracmg_petsc_module}" ccompiler)
if(NOT MPI_C_COMPILER AND fracmg_petsc_compiler MATCHES "mpi")
  find_program(MPI_C_COMPILER "${fracmg_petsc_compiler}")
endif()

add_library(fracmg::petsc INTERFACE IMPORTED)
target_link_libraries(fracmg::petsc INTERFACE PkgConfig::FRACMG_PETSC)
find_file(FRACMG_PETSC_CONF petscconf.h PATHS ${FRACMG_PETSC_INCLUDE_DIRS} NO_DEFAULT_PATH REQUIRED)
file(READ "${FRACMG_PETSC_CONF}" fracmg_petsc_conf)
if(NOT fracmg_petsc_conf MATCHES "define PETSC_HAVE_MPIUNI")
  find_package(MPI REQUIRED COMPONENTS C)
  target_link_libraries(fracmg::petsc INTERFACE MPI::MPI_C)
endif()
