# It poses its problems with the executable's own code, so that both take the same options.
if(FRACMG_DRIVER)
  set(driver "$<FILTER:$<TARGET_OBJECTS:fracmg_driver>,EXCLUDE,/src/(support/|grid/|driver/main)[^/]*$>")
  add_executable(bench bench.c iteration.c peer.c poles.c ${objects} "${driver}")
  target_link_libraries(bench PRIVATE fracmg_internal PkgConfig::muParser)
endif()
