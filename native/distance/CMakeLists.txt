# Edit distance. Plain C that knows nothing of Python; distance.h is its interface.
add_library(gd_distance STATIC
  auto.c distance.c pieces.c script.c
  bounds/alignment.c bounds/anchors.c bounds/count_bounds.c bounds/gram_bound.c bounds/upper_bound.c
  cuts/cuts.c cuts/rare.c cuts/unique.c cuts/windows.c
  search/band.c search/search.c search/seeds.c search/tile.c search/trace.c search/wavefront.c
  search/short.c
  matches/grams.c matches/match.c matches/repeats.c
  runtime/run.c runtime/team.c
  kernels/dispatch.c kernels/portable.c
  paper/bfs.c paper/bfs_hash.c paper/bfs_sa.c paper/dac_sd.c paper/dc3.c paper/monge.c
  paper/ranges.c)
target_include_directories(gd_distance PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
# Cost estimates steer the verdict, so they must round alike on every processor.
target_compile_options(gd_distance PRIVATE -Wall -Wextra -ffp-contract=off)

if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  target_sources(gd_distance PRIVATE kernels/avx2.c kernels/avx512.c)
  target_compile_definitions(gd_distance PRIVATE GD_X86_KERNELS)
  set_source_files_properties(kernels/avx2.c PROPERTIES COMPILE_OPTIONS "-mavx2;-mbmi;-mbmi2;-mlzcnt")
  set_source_files_properties(kernels/avx512.c PROPERTIES COMPILE_OPTIONS
    "-mavx512bw;-mavx512vbmi;-mavx512vbmi2;-mbmi;-mbmi2;-mlzcnt")
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64)$")
  target_sources(gd_distance PRIVATE kernels/neon.c)
  target_compile_definitions(gd_distance PRIVATE GD_NEON_KERNELS)
endif()

find_package(Threads REQUIRED)
target_link_libraries(gd_distance PUBLIC Threads::Threads m)
if(OpenMP_C_FOUND)
  target_link_libraries(gd_distance PUBLIC OpenMP::OpenMP_C)
endif()

add_binding(distance gd_distance)

option(GITDELTA_FUZZ "Build gd_fuzz, which checks the library without Python" OFF)
if(GITDELTA_FUZZ)
  add_executable(gd_fuzz "${PROJECT_SOURCE_DIR}/../tests/fuzz/distance.c")
  target_link_libraries(gd_fuzz PRIVATE gd_distance)
  foreach(name cuts tables)
    add_executable(gd_fuzz_${name} "${PROJECT_SOURCE_DIR}/../tests/fuzz/${name}.c")
    target_link_libraries(gd_fuzz_${name} PRIVATE gd_distance)
  endforeach()
endif()
