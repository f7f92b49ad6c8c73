# Installs the library, its header, the executable, a CMake package and a pkg-config file. The result can be moved.
include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/fracmg)

install(TARGETS fracmg EXPORT fracmgTargets)
install(FILES include/fracmg.h TYPE INCLUDE)
if(FRACMG_DRIVER)
  file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
  set_target_properties(fracmg_driver PROPERTIES INSTALL_RPATH "$ORIGIN/${bin_to_lib}" INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS fracmg_driver)
endif()

install(EXPORT fracmgTargets NAMESPACE fracmg:: DESTINATION ${package_dir})
configure_package_config_file(cmake/fracmgConfig.cmake.in fracmgConfig.cmake INSTALL_DESTINATION ${package_dir})
write_basic_package_version_file(fracmgConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/fracmgConfig.cmake ${PROJECT_BINARY_DIR}/fracmgConfigVersion.cmake cmake/FindPETScAndMPI.cmake
        DESTINATION ${package_dir})

# The flags are written out, so that users get the very PETSc and MPI that the library was built with.
file(RELATIVE_PATH pc_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
list(TRANSFORM MPI_C_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE mpi_cflags)
list(TRANSFORM FRACMG_PETSC_LIBRARY_DIRS PREPEND -Wl,-rpath, OUTPUT_VARIABLE petsc_rpath)
string(JOIN " " pc_cflags ${FRACMG_PETSC_CFLAGS} ${mpi_cflags})
string(JOIN " " pc_libs ${petsc_rpath} ${FRACMG_PETSC_LDFLAGS} ${MPI_C_LIBRARIES})
configure_file(cmake/fracmg.pc.in fracmg.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/fracmg.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
