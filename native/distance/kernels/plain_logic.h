/* The primitives of strip_loop.h for instruction sets that have no shorter way. */

GD_INLINE lanes shift_in(lanes v, lanes from) { return (v + v) | from >> 63; }
GD_INLINE lanes or_nor(lanes x, lanes y, lanes z) { return x | ~(y | z); }
GD_INLINE lanes xor_or(lanes x, lanes y, lanes z) { return (x ^ y) | z; }
