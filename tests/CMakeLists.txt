# MPI stays on this machine, and may have more ranks than cores.
file(STRINGS mpi.env environment)
list(APPEND environment "ASAN_OPTIONS=detect_leaks=0") # MPI never frees much; -malloc_dump finds our leaks

add_library(test_support OBJECT c/stencil.c)
target_link_libraries(test_support PUBLIC fracmg_internal)
foreach(name test_axis test_extension test_lifecycle test_problem solve_stencil)
  add_executable(${name} c/${name}.c ${objects})
  target_link_libraries(${name} PRIVATE test_support)
endforeach()

# -malloc_dump prints a line for each block that was never freed. -malloc_debug walks the whole heap at every allocation, which
# is affordable on one rank.
function(add_c_test name ranks)
  set(checks -malloc_dump)
  if(ranks EQUAL 1)
    list(APPEND checks -malloc_debug)
  endif()
  add_test(NAME ${name}_${ranks} COMMAND ${MPIEXEC_EXECUTABLE} -n ${ranks} $<TARGET_FILE:test_${name}> ${checks})
  set_tests_properties(${name}_${ranks} PROPERTIES ENVIRONMENT "${environment}" LABELS c FAIL_REGULAR_EXPRESSION "bytes")
endfunction()

add_c_test(axis 1)
foreach(ranks 1 2 3 4)
  foreach(name extension lifecycle problem)
    add_c_test(${name} ${ranks})
  endforeach()
endforeach()
if(NOT FRACMG_SANITIZE)
  add_test(NAME rounds COMMAND test_problem -rounds 1000)
  set_tests_properties(rounds PROPERTIES ENVIRONMENT "${environment}" LABELS c)
endif()

set(FRACMG_PYTHON python3 CACHE STRING "A Python with petsc4py, SciPy, Matplotlib, scikit-fem and pytest")
list(APPEND environment FRACMG_BUILD=${PROJECT_BINARY_DIR} MPIEXEC=${MPIEXEC_EXECUTABLE} MPICC=${MPI_C_COMPILER}
     FRACMG_PETSC=${fracmg_petsc_prefix} PYTHONPATH=${PROJECT_SOURCE_DIR}/python)

# Labels: `executable` tests need no petsc4py, and `debian` ones need Debian's packages of PETSc.
function(add_python_tests label)
  foreach(name ${ARGN})
    add_test(NAME ${name} COMMAND ${FRACMG_PYTHON} -m pytest -q -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/python/test_${name}.py)
    set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" LABELS ${label} COST 10)
  endforeach()
endfunction()

add_python_tests(executable dense mistakes gmsh)
add_python_tests(programs layers assembled iterations convergence paper files)
add_python_tests(python python examples)
add_python_tests(debian tutorials install)
set_tests_properties(install assembled iterations PROPERTIES COST 100)
