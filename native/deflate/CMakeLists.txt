add_library(gd_deflate STATIC block.c deflate.c huffman.c)
target_include_directories(gd_deflate PUBLIC .)
target_compile_options(gd_deflate PRIVATE -Wall -Wextra)
add_binding(deflate gd_deflate)
