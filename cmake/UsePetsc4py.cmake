# A wheel must use the PETSc of the petsc4py that will load it. -E looks past pip's isolated build environment.
find_package(Python REQUIRED COMPONENTS Interpreter)
execute_process(
  COMMAND ${Python_EXECUTABLE} -E -c "import petsc4py; c = petsc4py.get_config(); print(c['PETSC_DIR'], c['PETSC_ARCH'], sep=';', end='')"
  OUTPUT_VARIABLE config RESULT_VARIABLE failed ERROR_QUIET)
if(failed)
  message(WARNING "petsc4py is not installed, so the PETSc of PETSC_DIR or pkg-config is used. petsc4py must be built with the same one.")
else()
  list(GET config 0 PETSC_DIR)
  list(GET config 1 PETSC_ARCH)
endif()
