/* A libFuzzer target. Without -DFUZZER it gets a main that runs `FIRST COUNT` generated inputs, for
 * compilers and processors that have no libFuzzer. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(condition)                                                  \
    do {                                                                    \
        if (!(condition)) {                                                 \
            fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition); \
            abort();                                                        \
        }                                                                   \
    } while (0)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static inline uint64_t noise(uint64_t *state)
{
    uint64_t x = *state += 0x9E3779B97F4A7C15ull;
    x = (x ^ x >> 31) * 0xD6E8FEB86659FD93ull;
    return x ^ x >> 32;
}

/* An allocation of exactly this size, so that the sanitizer sees any read past its end. */
static inline uint8_t *exact_copy(const uint8_t *data, size_t size)
{
    uint8_t *copy = malloc(size);
    return size ? memcpy(copy, data, size) : copy;
}

#ifndef FUZZER
int main(int argc, char **argv)
{
    REQUIRE(argc == 3);
    uint64_t first = strtoull(argv[1], NULL, 10), count = strtoull(argv[2], NULL, 10);
    for (uint64_t number = first; number < first + count; number++) {
        uint64_t state = number, mask = (uint64_t[]){0xff, 0x93, 0x37, 0x07}[number % 4];
        uint8_t bytes[256];
        size_t size = noise(&state) % sizeof bytes >> number % 5;
        for (size_t i = 0; i < size; i++) bytes[i] = (uint8_t)(noise(&state) & mask);
        uint8_t *input = exact_copy(bytes, size);
        LLVMFuzzerTestOneInput(input, size);
        free(input);
    }
    printf("%s: %s cases are sound\n", argv[0], argv[2]);
    return 0;
}
#endif
