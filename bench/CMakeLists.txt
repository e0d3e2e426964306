find_package(benchmark REQUIRED)


add_executable(bench_throughput throughput.cpp odeint_sair.cpp)
episweep_link(bench_throughput episweep_device)
target_link_libraries(bench_throughput PRIVATE reference_solver benchmark::benchmark)
target_compile_definitions(bench_throughput PRIVATE EPISWEEP_SOURCE="${PROJECT_SOURCE_DIR}")
# These two are yardsticks for this machine, never shipped, so they get its whole instruction set.
set_source_files_properties(odeint_sair.cpp peak.cpp PROPERTIES COMPILE_OPTIONS "-O3;-march=native;-ffp-contract=fast")

add_executable(bench_peak peak.cpp)
target_link_libraries(bench_peak PRIVATE benchmark::benchmark)
target_include_directories(bench_peak PRIVATE ../kernels)

add_executable(count_operations count_operations.cpp)
episweep_link(count_operations episweep_device)
target_compile_definitions(count_operations PRIVATE EPISWEEP_SOURCE="${PROJECT_SOURCE_DIR}")
