# It poses its problems with the executable's own code, so that both take the same options.
if(FRACMG_DRIVER)
  set(driver "$<FILTER:$<TARGET_OBJECTS:fracmg_driver>,EXCLUDE,/src/(core/sys/|cli/main)[^/]*$>")
  add_executable(bench bench.c iteration.c peer.c poles.c ${objects} "${driver}")
  target_link_libraries(bench PRIVATE fracmg_internal PkgConfig::muParser)
endif()

add_executable(read_mesh read_mesh.c)
target_link_libraries(read_mesh PRIVATE fracmg)

# One peer is hypre on its own storage. Its integers must be those of the hypre that PETSc links.
find_path(HYPRE_INCLUDE_DIR HYPRE_struct_ls.h PATH_SUFFIXES hypre)
find_library(HYPRE_LIBRARY HYPRE)
if(HYPRE_INCLUDE_DIR AND HYPRE_LIBRARY AND NOT PETSC_DIR)
  add_executable(layered layered.c)
  target_include_directories(layered SYSTEM PRIVATE ${HYPRE_INCLUDE_DIR})
  target_link_libraries(layered PRIVATE fracmg::petsc ${HYPRE_LIBRARY} m)
endif()
