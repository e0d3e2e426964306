cmake_minimum_required(VERSION 3.16)
project(episweep_example CXX)

find_package(episweep REQUIRED)
add_executable(example main.cpp)
target_link_libraries(example PRIVATE episweep::episweep)
