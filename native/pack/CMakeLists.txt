add_library(gd_pack STATIC entry.c index.c tree.c)
target_include_directories(gd_pack PUBLIC .)
target_compile_options(gd_pack PRIVATE -Wall -Wextra)
add_binding(pack gd_pack)
