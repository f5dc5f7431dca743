cmake_minimum_required(VERSION 3.20)
project(gitdelta LANGUAGES C)

if(NOT GITDELTA_FUZZ)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
endif()
find_package(OpenMP COMPONENTS C)

# The kernels are chosen by this. A universal binary names two, and so gets the portable ones.
if(APPLE AND CMAKE_OSX_ARCHITECTURES)
  set(CMAKE_SYSTEM_PROCESSOR "${CMAKE_OSX_ARCHITECTURES}")
endif()

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# Builds _gitdelta/<name>.pyx against the libraries of plain C that follow the name. The modules are
# a top-level package of their own so that a checkout in the current folder cannot shadow them.
function(add_binding name)
  if(GITDELTA_FUZZ)
    return()
  endif()
  set(pyx "${PROJECT_SOURCE_DIR}/_gitdelta/${name}.pyx")
  set(generated "${CMAKE_CURRENT_BINARY_DIR}/${name}_binding.c")
  add_custom_command(
    OUTPUT "${generated}"
    COMMAND Python::Interpreter -m cython -3 --module-name _gitdelta.${name}
            "${pyx}" -o "${generated}"
    DEPENDS "${pyx}"
    VERBATIM)
  python_add_library(${name} MODULE "${generated}" WITH_SOABI)
  target_link_libraries(${name} PRIVATE ${ARGN})
  install(TARGETS ${name} DESTINATION _gitdelta)
endfunction()

add_binding(cache)
add_subdirectory(bases)
add_subdirectory(deflate)
add_subdirectory(delta)
add_subdirectory(distance)
add_subdirectory(pack)
if(NOT GITDELTA_FUZZ)
  add_subdirectory(hook)
endif()

install(DIRECTORY _gitdelta/ DESTINATION _gitdelta
  FILES_MATCHING REGEX "\\.(py|pyi|typed)$" PATTERN __pycache__ EXCLUDE)
install(DIRECTORY ../hooks/ DESTINATION _gitdelta FILES_MATCHING PATTERN "*.sh")

if(SKBUILD_DATA_DIR)
  set(page "${CMAKE_CURRENT_BINARY_DIR}/gitdelta.1")
  add_custom_target(manual ALL
    COMMAND "${CMAKE_COMMAND}" -E env --unset=PYTHONSAFEPATH --unset=FORCE_COLOR
            "${Python_EXECUTABLE}" -B -m gitdelta._cli.manual "${page}"
    WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}/.."
    VERBATIM)
  # Git turns `git gitdelta --help` into `man git-gitdelta`.
  foreach(name gitdelta.1 git-gitdelta.1)
    install(FILES "${page}" DESTINATION "${SKBUILD_DATA_DIR}/share/man/man1" RENAME ${name})
  endforeach()
endif()

if(GITDELTA_FUZZ)
  foreach(name bases deflate delta pack)
    add_executable(gd_fuzz_${name} ../tests/fuzz/${name}.c)
    target_link_libraries(gd_fuzz_${name} PRIVATE gd_${name})
  endforeach()
  # Apart from the other flags, since libFuzzer's main would fail CMake's own test programs.
  foreach(target gd_fuzz gd_fuzz_cuts gd_fuzz_tables gd_fuzz_bases gd_fuzz_deflate gd_fuzz_delta
                 gd_fuzz_pack)
    target_link_options(${target} PRIVATE ${GITDELTA_FUZZ_LINK})
  endforeach()
endif()
