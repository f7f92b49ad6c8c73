cmake_minimum_required(VERSION 3.20)
project(outside C)

find_package(fracmg 0.1 REQUIRED)
add_executable(outside main.c)
target_link_libraries(outside PRIVATE fracmg::fracmg)
