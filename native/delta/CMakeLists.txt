add_library(gd_delta STATIC
  anchors.c apply.c compose.c encode.c index.c output.c parse.c sketch.c
  arborescence.c improve.c preorder.c profile.c shorten.c)
target_include_directories(gd_delta PUBLIC .)
target_compile_options(gd_delta PRIVATE -Wall -Wextra)
target_link_libraries(gd_delta PRIVATE m)
add_binding(delta gd_delta)
