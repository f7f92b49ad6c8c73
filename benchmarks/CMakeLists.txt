find_package(LAPACK REQUIRED)
add_executable(bench bench.c poles.c setting.c ${objects})
target_link_libraries(bench PRIVATE fracmg_internal LAPACK::LAPACK)
