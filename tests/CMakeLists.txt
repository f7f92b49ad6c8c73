# MPI stays on this machine, and may have more ranks than cores.
file(STRINGS mpi.env environment)
list(APPEND environment "ASAN_OPTIONS=detect_leaks=0") # MPI never frees much; -malloc_dump finds our leaks

add_library(test_support OBJECT c/stencil.c)
target_link_libraries(test_support PUBLIC fracmg_internal)
file(GLOB c_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/c c/test_*.c)
list(TRANSFORM c_tests REPLACE "\\.c$" "")
foreach(name ${c_tests} solve_stencil)
  add_executable(${name} c/${name}.c ${objects})
  target_link_libraries(${name} PRIVATE test_support)
endforeach()

add_library(fuzz_readers OBJECT fuzz/readers.c)
target_link_libraries(fuzz_readers PUBLIC fracmg_internal)
if(FRACMG_FUZZ)
  # The linker takes from an archive only what the readers need, which spares instrumenting the kernels.
  add_library(fuzz_archive STATIC $<TARGET_OBJECTS:fracmg_objects>)
  add_executable(fuzz)
  target_link_libraries(fuzz PRIVATE fuzz_readers fuzz_archive fracmg_internal)
  target_link_options(fuzz PRIVATE -fsanitize=fuzzer)
endif()

function(add_one_core_test name label)
  add_test(NAME ${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/on_one_core ${ARGN})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" LABELS ${label} RESOURCE_GROUPS cores:1)
endfunction()

# -malloc_dump prints a line for each block that was never freed.
function(add_c_test name ranks)
  add_one_core_test(${name}_${ranks} c ${MPIEXEC_EXECUTABLE} -n ${ranks} $<TARGET_FILE:test_${name}> -malloc_dump)
  set_tests_properties(${name}_${ranks} PROPERTIES TIMEOUT 300 FAIL_REGULAR_EXPRESSION "bytes")
endfunction()

add_c_test(axis 1)
list(TRANSFORM c_tests REPLACE "^test_" "")
list(REMOVE_ITEM c_tests axis)
foreach(ranks 1 2 3 4)
  foreach(name ${c_tests})
    add_c_test(${name} ${ranks})
  endforeach()
endforeach()
if(NOT FRACMG_SANITIZE)
  add_one_core_test(rounds c $<TARGET_FILE:test_problem> -property RoundsDoNotGrowMemory)
endif()

set(FRACMG_PYTHON python3 CACHE STRING "A Python with petsc4py, SciPy, Matplotlib, scikit-fem and pytest")
list(APPEND environment FRACMG_BUILD=${PROJECT_BINARY_DIR} MPIEXEC=${MPIEXEC_EXECUTABLE} MPICC=${MPI_C_COMPILER}
     FRACMG_PETSC=${fracmg_petsc_prefix} PYTHONPATH=${PROJECT_SOURCE_DIR}/python)
list(APPEND environment PYTHONDONTWRITEBYTECODE=) # or each of a hundred interpreters would compile the package and the tests again

# Labels: `executable` tests need no petsc4py, and `debian` ones need Debian's packages of PETSc.
file(GLOB files CONFIGURE_DEPENDS python/test_*.py)
foreach(file ${files})
  string(REGEX REPLACE ".*/test_(.*)\\.py$" "\\1" name ${file})
  add_one_core_test(${name} python ${FRACMG_PYTHON} -m pytest -q -p no:cacheprovider ${file})
  set_tests_properties(${name} PROPERTIES COST 10)
endforeach()
set_tests_properties(dense mistakes gmsh PROPERTIES LABELS executable)
set_tests_properties(tutorials install docs PROPERTIES LABELS debian)
# The longest start first, so that no core waits for them at the end.
set_tests_properties(tolerance PROPERTIES COST 100)
set_tests_properties(install iterations layered matrices meshes orders PROPERTIES COST 50)
