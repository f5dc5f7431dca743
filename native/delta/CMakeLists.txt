add_library(gd_delta STATIC
  anchors.c apply.c base_index.c compose.c encode.c output.c parse.c sketch.c)
target_include_directories(gd_delta PUBLIC .)
target_compile_options(gd_delta PRIVATE -Wall -Wextra)
add_binding(delta gd_delta)
