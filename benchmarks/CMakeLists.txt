find_package(LAPACK REQUIRED)
add_executable(bench bench.c poles.c problem.c ${objects})
target_link_libraries(bench PRIVATE fracmg_internal LAPACK::LAPACK)
