foreach(name first weighted graded)
  add_executable(${name} ${name}.c)
  target_link_libraries(${name} PRIVATE fracmg m)
  # Two of them never call the library, which a linker would otherwise drop.
  target_link_options(${name} PRIVATE $<$<PLATFORM_ID:Linux>:LINKER:--no-as-needed>)
endforeach()
