# MPI stays on this machine, and may have more ranks than cores.
set(environment
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_btl=self,vader OMPI_MCA_pml=ob1 OMPI_MCA_oob_tcp_if_include=lo
  OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none
  OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 "LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/leaks.supp:print_suppressions=0")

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
