/* Four doubles at a time. Only exactly rounded operations are used, in an order that the source
 * fixes, so the AVX2 and the baseline copy of a function give the same bits. */
#ifndef FL_LOSS_VECTOR_H
#define FL_LOSS_VECTOR_H

#include <stdint.h>

#define FL_LANES 4U

typedef double fl_vector __attribute__((vector_size(FL_LANES * 8), aligned(8), may_alias));

/* These are macros because a function that passes a vector has another ABI under AVX. */
#define FL_VECTOR_AT(address) (*(fl_vector *)(address))
#define FL_VECTOR_OF(address) (*(const fl_vector *)(address))
#define FL_VECTOR_GATHER(array, at)                                                                \
	((fl_vector){ (array)[(at)[0]], (array)[(at)[1]], (array)[(at)[2]], (array)[(at)[3]] })
#define FL_VECTOR_SUM(lanes) (((lanes)[0] + (lanes)[1]) + ((lanes)[2] + (lanes)[3]))

/* A kernel is compiled into each caller: one marked FL_AVX2, to be called if FL_HAS_AVX2(), and one
 * not. Unlike an ifunc, this also works under the sanitizers and with any C library. */
#define FL_KERNEL static inline __attribute__((always_inline))
#if defined(__x86_64__) && !defined(FL_NO_AVX2)
#define FL_AVX2 __attribute__((target("avx2")))
#define FL_HAS_AVX2() __builtin_cpu_supports("avx2")
#else
#define FL_AVX2
#define FL_HAS_AVX2() 0
#endif

static inline uint32_t fl_vector_floor(uint32_t count)
{
	return count / FL_LANES * FL_LANES;
}

static inline uint32_t fl_vector_ceiling(uint32_t count)
{
	return fl_vector_floor(count + FL_LANES - 1);
}

#endif
