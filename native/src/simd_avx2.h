/* The operations of simd_portable.h on one 256-bit register. */
#ifdef VR_FIXED
typedef __m256i vec;
#define TO_PS(a) _mm256_castsi256_ps(a)
#define FROM_PS(a) _mm256_castps_si256(a)

INLINE vec v_set(scalar x) { return _mm256_set1_epi32(x); }
INLINE vec v_load(const scalar *p) { return _mm256_loadu_si256((const vec *)(const void *)p); }
INLINE void v_store(scalar *p, vec a) { _mm256_storeu_si256((vec *)(void *)p, a); }
INLINE vec v_add(vec a, vec b) { return _mm256_add_epi32(a, b); }
INLINE vec v_sub(vec a, vec b) { return _mm256_sub_epi32(a, b); }

INLINE vec v_shrink(vec a, int bits)
{
    return _mm256_srai_epi32(v_add(a, v_set(1 << (bits - 1))), bits);
}

/* The widening multiply reads the even lanes only, so the odd ones go in a second pass. */
INLINE vec even(vec a, vec b) { return _mm256_mul_epi32(a, b); }
INLINE vec odd(vec a, vec b)
{
    return even(_mm256_shuffle_epi32(a, 0xf5), _mm256_shuffle_epi32(b, 0xf5));
}

INLINE vec narrow(vec evens, vec odds)
{
    const vec half = _mm256_set1_epi64x(1 << 30);
    return _mm256_blend_epi32(_mm256_srli_epi64(_mm256_add_epi64(evens, half), 31),
                              _mm256_slli_epi64(_mm256_add_epi64(odds, half), 1), 0xaa);
}

INLINE vec v_mul(vec a, vec b) { return narrow(even(a, b), odd(a, b)); }

INLINE vec v_dot(vec a, vec b, vec c, vec d)
{
    return narrow(_mm256_add_epi64(even(a, b), even(c, d)), _mm256_add_epi64(odd(a, b), odd(c, d)));
}

INLINE vec v_det(vec a, vec b, vec c, vec d)
{
    return narrow(_mm256_sub_epi64(even(a, b), even(c, d)), _mm256_sub_epi64(odd(a, b), odd(c, d)));
}
#else
typedef __m256 vec;
#define TO_PS(a) (a)
#define FROM_PS(a) (a)

INLINE vec v_set(scalar x) { return _mm256_set1_ps(x); }
INLINE vec v_load(const scalar *p) { return _mm256_loadu_ps(p); }
INLINE void v_store(scalar *p, vec a) { _mm256_storeu_ps(p, a); }
INLINE vec v_add(vec a, vec b) { return _mm256_add_ps(a, b); }
INLINE vec v_sub(vec a, vec b) { return _mm256_sub_ps(a, b); }
INLINE vec v_mul(vec a, vec b) { return _mm256_mul_ps(a, b); }
INLINE vec v_muladd(vec a, vec b, vec c) { return _mm256_fmadd_ps(a, b, c); }
INLINE vec v_dot(vec a, vec b, vec c, vec d) { return _mm256_fmadd_ps(a, b, v_mul(c, d)); }
INLINE vec v_det(vec a, vec b, vec c, vec d) { return _mm256_fmsub_ps(a, b, v_mul(c, d)); }
#endif

/* Moving 128-bit halves through the load and store units spares the lane-crossing shuffles. */
INLINE __m256 load_halves(const void *low, const void *high)
{
    return _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_loadu_ps((const float *)low)),
                                _mm_loadu_ps((const float *)high), 1);
}

INLINE void v_load_pairs(const scalar *p, vec *re, vec *im)
{
    __m256 a = load_halves(p, p + 8), b = load_halves(p + 4, p + 12);
    *re = FROM_PS(_mm256_shuffle_ps(a, b, 0x88));
    *im = FROM_PS(_mm256_shuffle_ps(a, b, 0xdd));
}

INLINE void v_store_pairs(scalar *p, vec re, vec im)
{
    __m256 a = _mm256_unpacklo_ps(TO_PS(re), TO_PS(im));
    __m256 b = _mm256_unpackhi_ps(TO_PS(re), TO_PS(im));
    v_store(p, FROM_PS(_mm256_permute2f128_ps(a, b, 0x20)));
    v_store(p + 8, FROM_PS(_mm256_permute2f128_ps(a, b, 0x31)));
}

INLINE void v_transpose(vec r[LANES])
{
    __m256 pair[LANES], quad[LANES];
    for (int i = 0; i < LANES; i += 2) {
        pair[i] = _mm256_unpacklo_ps(TO_PS(r[i]), TO_PS(r[i + 1]));
        pair[i + 1] = _mm256_unpackhi_ps(TO_PS(r[i]), TO_PS(r[i + 1]));
    }
    for (int i = 0; i < LANES; i += 4) {
        for (int j = 0; j < 2; j++) {
            quad[i + 2 * j] = _mm256_shuffle_ps(pair[i + j], pair[i + j + 2], 0x44);
            quad[i + 2 * j + 1] = _mm256_shuffle_ps(pair[i + j], pair[i + j + 2], 0xee);
        }
    }
    for (int i = 0; i < 4; i++) {
        r[i] = FROM_PS(_mm256_permute2f128_ps(quad[i], quad[i + 4], 0x20));
        r[i + 4] = FROM_PS(_mm256_permute2f128_ps(quad[i], quad[i + 4], 0x31));
    }
}
