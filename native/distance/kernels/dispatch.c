#include "kernels.h"

static const gd_kernels *supported(int index)
{
#ifdef GD_X86_KERNELS
    /* No processor has BMI2 without LZCNT, which not every compiler can test for. */
    bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                __builtin_cpu_supports("bmi2");
    bool avx512 = avx2 && __builtin_cpu_supports("avx512bw") &&
                  __builtin_cpu_supports("avx512vbmi") && __builtin_cpu_supports("avx512vbmi2");
    if (avx512 && index-- == 0) return &gd_kernels_avx512;
    if (avx2 && index-- == 0) return &gd_kernels_avx2;
#endif
#ifdef GD_NEON_KERNELS
    if (index-- == 0) return &gd_kernels_neon;
#endif
    return index == 0 ? &gd_kernels_portable : NULL;
}

const gd_kernels *gd_kernels_for(int isa)
{
    const gd_kernels *kernels = supported(isa);
    return kernels ? kernels : &gd_kernels_portable;
}

const char *gd_isa_name(int index)
{
    const gd_kernels *kernels = supported(index);
    return kernels ? kernels->name : NULL;
}
