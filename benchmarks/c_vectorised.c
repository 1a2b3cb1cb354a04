/* The complete model, vectorised by hand for AVX-512 or AVX2: how fast a core can go.
 *
 * Each lane runs the thinning loop of c_thinning.c on a cell of its own, and takes the next cell
 * when that ends. It gives up what the engine must keep: a path depends on the lane that ran it,
 * time is plain float32, and a filopodium is a unit vector in two 16-bit halves.
 */
#include <immintrin.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

#ifdef __AVX512F__
#define WIDTH 16
#define ROOT(x) _mm512_sqrt_ps(x)
#define MAX(x, y) _mm512_max_ps(x, y)
#define ROUND(x) ((Ints)_mm512_cvtps_epi32(x))
#define BITS(mask) _mm512_test_epi32_mask((__m512i)(mask), (__m512i)(mask))
#else
#define WIDTH 8
#define ROOT(x) _mm256_sqrt_ps(x)
#define MAX(x, y) _mm256_max_ps(x, y)
#define ROUND(x) ((Ints)_mm256_cvtps_epi32(x))
#define BITS(mask) _mm256_movemask_ps((__m256)(mask))
#endif

/* Several vectors are in flight, so that one's long chain of operations hides another's. */
#define LANES 64
#define VECTORS (LANES / WIDTH)
#define CAPACITY 4096
#define PI 3.14159265f
#define UNIT 16384.f
#define EACH_VECTOR for (int v = 0; v < VECTORS; v++)
#define LANE(array) (array)[lane / WIDTH][lane % WIDTH]

typedef float Floats __attribute__((vector_size(4 * WIDTH), may_alias));
typedef int32_t Ints __attribute__((vector_size(4 * WIDTH), may_alias));
typedef uint32_t Words __attribute__((vector_size(4 * WIDTH), may_alias));
typedef struct { float x, y; } Vector;

static const Floats ZERO;
static inline Floats real(Ints n) { return __builtin_convertvector(n, Floats); }
static inline Ints pick(Ints mask, Ints a, Ints b) { return (mask & a) | (~mask & b); }
static inline Floats choose(Ints mask, Floats a, Floats b) { return (Floats)pick(mask, (Ints)a, (Ints)b); }
static inline Floats uniform(Words word) { return (Floats)(word >> 9 | 0x3F800000) - (1 - 0x1p-24f); }
static inline Ints packed(Floats x, Floats y) { return (ROUND(x) & 0xFFFF) | ROUND(y) << 16; }

/* xoshiro128+ (Blackman and Vigna, 2021); only its upper bits are used. */
static inline Words next(Words s[4]) {
    Words result = s[0] + s[3], shifted = s[1] << 9;
    s[2] ^= s[0], s[3] ^= s[1], s[1] ^= s[2], s[0] ^= s[3], s[2] ^= shifted;
    s[3] = s[3] << 11 | s[3] >> 21;
    return result;
}

static inline Floats sine(Words angle) {
    Ints folded = pick((Ints)(angle ^ angle << 1) >> 31, (Ints)(0x80000000u - angle), (Ints)angle);
    Floats x = real(folded) * (PI * 0x1p-31f), z = x * x;
    return x + x * z * (-1.f / 6 + z * (1.f / 120 + z * (-1.f / 5040 + z * (1.f / 362880))));
}

/* For x <= 0. */
static inline Floats exponential(Floats x) {
    x = MAX(x, ZERO - 80);
    Ints twos = ROUND(x * 1.44269504f);
    Floats r = x - real(twos) * 0.69314718f;
    Floats series = 1 + r * (1 + r * (0.5f + r * (1.f / 6 + r * (1.f / 24 + r * (1.f / 120)))));
    return (Floats)((Ints)series + (twos << 23));
}

static inline Floats logarithm(Floats x) {
    Ints twos = ((Ints)x - 0x3F3504F3) >> 23;
    Floats m = (Floats)((Ints)x - (twos << 23)), s = (m - 1) / (m + 1), z = s * s;
    return real(twos) * 0.69314718f + s * (2 + z * (2.f / 3 + z * (2.f / 5 + z * (2.f / 7))));
}

/* 1 / (exp(-x) I0(x)), by Abramowitz and Stegun 9.8.1 and 9.8.2. */
static inline Floats inverse_scaled_i0(Floats x) {
    Floats t = x * x * (1 / 14.0625f), u = 3.75f / MAX(x, ZERO + 1);
    Floats low = 1.2067492f + t * (0.2659732f + t * (0.0360768f + t * 0.0045813f));
    Floats high = 0.00916281f + u * (-0.02057706f + u * (0.02635537f + u * (-0.01647633f + u * 0.00392377f)));
    low = exponential(-x) * (1 + t * (3.5156229f + t * (3.0899424f + t * low)));
    high = 0.39894228f + u * (0.01328592f + u * (0.00225319f + u * (-0.00157565f + u * high)));
    Ints small = x < 3.75f;
    return choose(small, ZERO + 1, ROOT(x)) / choose(small, low, high);
}

typedef struct {
    Words random[VECTORS][4];
    Floats creation[VECTORS], death[VECTORS], reproduction[VECTORS], mu[VECTORS], k[VECTORS], r[VECTORS];
    Floats feedback[VECTORS], kappa_max[VECTORS], crowding[VECTORS];
    Floats x[VECTORS], y[VECTORS], until[VECTORS], turn_x[VECTORS], turn_y[VECTORS];
    Ints n[VECTORS], fx[VECTORS], fy[VECTORS], events[VECTORS], has_turn[VECTORS];
    int64_t cell[LANES];
    int frame[LANES];
    float speed[LANES];
    int32_t alive[(CAPACITY + 2) * LANES];
} Lanes;

/* One try at a von Mises turn (Best and Fisher, 1979), for the lanes that have none in hand. */
static inline void try_turn(Lanes *s, int v) {
    Words angle = next(s->random[v]), word = next(s->random[v]);
    Floats z = sine(angle), r = s->r[v], cosine = (1 + r * z) / (r + z), c = s->k[v] * (r - cosine);
    Floats across = ROOT(MAX(ZERO, 1 - cosine * cosine));
    Ints accepted = uniform(word) * exponential(-MAX(1 - c, ZERO)) < c * exponential(-MAX(c - 1, ZERO));
    s->turn_x[v] = choose(s->has_turn[v], s->turn_x[v], cosine);
    s->turn_y[v] = choose(s->has_turn[v], s->turn_y[v], (Floats)((Words)across | (word & 256) << 23));
    s->has_turn[v] |= accepted;
}

typedef struct {
    int64_t n_cells, n_frames, n_started;
    const double *params, *burn_in, *times;
    Vector *positions, *velocities;
    int32_t *counts;
    int64_t *events;
} Job;

/* Give a lane the next cell; with none left, its rates are 0 and its next frame never comes. */
static int start(Lanes *s, int lane, Job *job) {
    int64_t cell = s->cell[lane] = __atomic_fetch_add(&job->n_started, 1, __ATOMIC_RELAXED);
    int busy = cell < job->n_cells;
    const double *p = job->params + 9 * (busy ? cell : 0), k = fmax(p[5], 1e-3);
    const double tau = 1 + sqrt(1 + 4 * k * k), rho = (tau - sqrt(2 * tau)) / (2 * k);
    LANE(s->creation) = busy * p[0], LANE(s->death) = p[1], LANE(s->reproduction) = p[2] / (2 * PI);
    LANE(s->mu) = p[4], LANE(s->k) = k, LANE(s->r) = (1 + rho * rho) / (2 * rho);
    LANE(s->feedback) = 2 * p[3] / p[6] / UNIT, LANE(s->kappa_max) = p[7], LANE(s->crowding) = 1 / p[8];
    LANE(s->until) = busy ? job->burn_in[cell] + job->times[0] : 1e37f;
    LANE(s->x) = LANE(s->y) = LANE(s->n) = LANE(s->fx) = LANE(s->fy) = 0;
    LANE(s->events) = LANE(s->has_turn) = s->frame[lane] = 0, s->speed[lane] = 1 / p[6] / UNIT;
    return busy;
}

/* Write the frames that a lane passes within `wait`; returns whether its cell has ended. */
static inline int film(Lanes *s, int lane, float wait, Job *job) {
    const float fx = LANE(s->fx), fy = LANE(s->fy), speed = s->speed[lane];
    float until = LANE(s->until);
    do {
        int frame = s->frame[lane]++;
        int64_t place = s->cell[lane] * job->n_frames + frame;
        job->positions[place] = (Vector){(LANE(s->x) + fx * until) * speed, (LANE(s->y) + fy * until) * speed};
        job->velocities[place] = (Vector){fx * speed, fy * speed};
        job->counts[place] = LANE(s->n);
        if (frame + 1 == job->n_frames) return job->events[s->cell[lane]] = LANE(s->events), 1;
        until += job->times[frame + 1] - job->times[frame];
    } while (until < wait);
    LANE(s->until) = until;
    return 0;
}

static void run(Lanes *s, Job *job) {
    int n_busy = 0;
    for (int lane = 0; lane < LANES; lane++) n_busy += start(s, lane, job);
    while (n_busy) {
        Floats kappa[VECTORS], force[VECTORS], peak[VECTORS], dying[VECTORS], certain[VECTORS];
        Floats height[VECTORS], wait[VECTORS];
        Ints chosen[VECTORS], parent[VECTORS], last[VECTORS], slot[VECTORS], content[VECTORS];
        uint64_t due = 0;
        EACH_VECTOR {
            Floats fx = real(s->fx[v]), fy = real(s->fy[v]);
            force[v] = ROOT(fx * fx + fy * fy + 1e-10f);
            Floats decay = exponential(-s->feedback[v] * force[v]);
            kappa[v] = s->kappa_max[v] * (1 - decay) / (1 + decay);
        }
        EACH_VECTOR peak[v] = inverse_scaled_i0(kappa[v]);
        EACH_VECTOR {
            Floats n = real(s->n[v]), room = MAX(ZERO, 1 - n * s->crowding[v]);
            peak[v] *= n * room * s->reproduction[v];
            dying[v] = n * s->death[v], certain[v] = dying[v] + room * s->creation[v];
            Floats bound = certain[v] + peak[v];
            wait[v] = logarithm(uniform(next(s->random[v]))) / (-1e-20f - bound);
            height[v] = uniform(next(s->random[v])) * bound;
            chosen[v] = __builtin_convertvector(uniform(next(s->random[v])) * n, Ints);
            due |= (uint64_t)BITS(s->until[v] < wait[v]) << v * WIDTH;
        }
        for (; due; due &= due - 1) {
            int lane = __builtin_ctzll(due);
            if (film(s, lane, LANE(wait), job)) {
                n_busy += start(s, lane, job) - 1;
                LANE(wait) = 0, LANE(height) = 1e30f;
            }
        }
        for (int lane = 0; lane < LANES; lane++) {
            LANE(parent) = s->alive[(LANE(chosen) + 1) * LANES + lane];
            LANE(last) = s->alive[LANE(s->n) * LANES + lane];
        }
        Ints dies[VECTORS], created[VECTORS], born[VECTORS], mutates[VECTORS];
        EACH_VECTOR {
            Floats fx = real(s->fx[v]), fy = real(s->fy[v]), above = height[v] - certain[v];
            s->x[v] += fx * wait[v], s->y[v] += fy * wait[v], s->until[v] -= wait[v];
            Floats dot = real(parent[v] << 16 >> 16) * fx + real(parent[v] >> 16) * fy;
            Floats rate = peak[v] * exponential(kappa[v] * (dot / (force[v] * UNIT) - 1));
            dies[v] = height[v] < dying[v], created[v] = (above < 0) & ~dies[v];
            born[v] = (above < rate) & ~dies[v], mutates[v] = (above >= 0) & (above < rate * s->mu[v]);
        }
        for (int wanted = 1; wanted;) {
            Ints lacking = {0};
            EACH_VECTOR lacking |= mutates[v] & ~s->has_turn[v];
            if ((wanted = BITS(lacking))) EACH_VECTOR if (BITS(mutates[v] & ~s->has_turn[v])) try_turn(s, v);
        }
        EACH_VECTOR {
            Words angle = next(s->random[v]);
            Floats x = real(parent[v] << 16 >> 16), y = real(parent[v] >> 16);
            Ints fresh = packed(sine(angle + 0x40000000u) * UNIT, sine(angle) * UNIT);
            Ints mutant = packed(x * s->turn_x[v] - y * s->turn_y[v], x * s->turn_y[v] + y * s->turn_x[v]);
            Ints one = pick(created[v], fresh, pick(mutates[v], mutant, parent[v]));
            Ints change = dies[v] - (born[v] & (s->n[v] < CAPACITY));
            slot[v] = pick(dies[v], chosen[v], s->n[v]), content[v] = pick(dies[v], last[v], one);
            s->fx[v] += change * (one << 16 >> 16), s->fy[v] += change * (one >> 16);
            s->n[v] += change, s->events[v] += change & 1, s->has_turn[v] &= ~mutates[v];
        }
        for (int lane = 0; lane < LANES; lane++) s->alive[(LANE(slot) + 1) * LANES + lane] = LANE(content);
    }
}

void simulate(uint64_t seed, int64_t n_cells, const double *params, const double *burn_in,
              const double *times, int64_t n_frames, Vector *positions, Vector *velocities,
              int32_t *counts, int64_t *events) {
    Job job = {n_cells, n_frames, 0, params, burn_in, times, positions, velocities, counts, events};
    uint64_t n_seeded = seed << 32;
#pragma omp parallel if (n_cells > LANES)
    {
        Lanes *s = aligned_alloc(64, sizeof(Lanes));
        for (int i = 0; i < 4 * LANES; i++) {
            uint64_t z = __atomic_add_fetch(&n_seeded, 1, __ATOMIC_RELAXED) * 0x9E3779B97F4A7C15u;
            z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9u;
            s->random[i / WIDTH / 4][i / WIDTH % 4][i % WIDTH] = (z ^ z >> 27) * 0x94D049BB133111EBu >> 32;
        }
        run(s, &job);
        free(s);
    }
}
