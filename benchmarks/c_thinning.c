/* The complete model as a scalar thinning loop: a peer that the engine is timed against.
 *
 * It is written to be fast: single precision, SplitMix64, cached unit vectors, polynomials for the
 * trigonometry and for I0, and rates that are worked out again only after an accepted event.
 */
#include <math.h>
#include <stdint.h>

#define CAPACITY 4096
#define PI 3.14159265f

typedef struct { float x, y; } Vector;

static inline uint64_t next(uint64_t *state) {
    uint64_t z = (*state += 0x9E3779B97F4A7C15u);
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9u;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBu;
    return z ^ (z >> 31);
}

static inline float uniform(uint32_t word) { return ((int32_t)(word >> 9) + 0.5f) * 0x1p-23f; }

static inline float sine(uint32_t angle) {
    int32_t folded = (int32_t)(angle ^ (angle << 1)) < 0 ? 0x80000000u - angle : angle;
    float x = folded * (PI * 0x1p-31f), z = x * x;
    return x + x * z * (-1.f / 6 + z * (1.f / 120 + z * (-1.f / 5040 + z * (1.f / 362880 - z / 39916800))));
}

static inline Vector direction(uint32_t angle) { return (Vector){sine(angle + 0x40000000u), sine(angle)}; }

/* exp(-x) I0(x), from Abramowitz and Stegun 9.8.1 and 9.8.2. */
static inline float scaled_i0(float x) {
    if (x < 3.75f) {
        float t = x * x * (1 / 14.0625f);
        float tail = 1.2067492f + t * (0.2659732f + t * (0.0360768f + t * 0.0045813f));
        return expf(-x) * (1 + t * (3.5156229f + t * (3.0899424f + t * tail)));
    }
    float t = 3.75f / x;
    float tail = 0.00916281f + t * (-0.02057706f + t * (0.02635537f + t * (-0.01647633f + t * 0.00392377f)));
    return (0.39894228f + t * (0.01328592f + t * (0.00225319f + t * (-0.00157565f + t * tail)))) / sqrtf(x);
}

/* A von Mises turn as a unit vector (Best and Fisher, 1979); `r` depends on k alone. */
static inline Vector turn(uint64_t *state, float k, float r) {
    for (;;) {
        uint64_t bits = next(state);
        if (k < 1e-4f) return direction(bits);
        float z = sine(bits), u = uniform(bits >> 32), cosine = (1 + r * z) / (r + z), c = k * (r - cosine);
        if (c * (2 - c) > u || logf(c / u) + 1 >= c) {
            float across = sqrtf(fmaxf(0, 1 - cosine * cosine));
            return (Vector){cosine, bits >> 32 & 1 ? across : -across};
        }
    }
}

static int64_t one_cell(uint64_t state, const double *p, double t, const double *times, int n_frames,
                        Vector *positions, Vector *velocities, int32_t *counts) {
    const float creation = p[0], death = p[1], reproduction = p[2] / (2 * PI), mu = p[4], k = p[5];
    const float speed = 1 / p[6], feedback = 2 * p[3] / p[6], kappa_max = p[7], crowding = 1 / p[8];
    const double tau = 1 + sqrt(1 + 4.0 * k * k), rho = (tau - sqrt(2 * tau)) / (2 * k + 1e-9);
    const float r = (1 + rho * rho) / (2 * rho + 1e-9);
    Vector alive[CAPACITY];
    double x = 0, y = 0, fx = 0, fy = 0;
    int n = 0, frame = 0;
    for (int64_t events = 0;; events++) {
        float room = fmaxf(0, 1 - n * crowding), force = 1, kappa = 0, peak = 0;
        if (n) {
            force = sqrtf((float)(fx * fx + fy * fy) + 1e-20f);
            float decay = expf(-feedback * force);
            kappa = kappa_max * (1 - decay) / (1 + decay);
            peak = n * room * reproduction / scaled_i0(kappa);
        }
        const float dying = n * death, certain = dying + room * creation, bound = certain + peak;
        const float mean_wait = 1 / (bound + 1e-30f);
        for (;;) {
            uint64_t bits = next(&state), more = next(&state);
            double wait = -logf(uniform(bits)) * mean_wait;
            for (; times[frame] < t + wait; frame++) {
                double lag = times[frame] - t;
                positions[frame] = (Vector){(x + fx * lag) * speed, (y + fy * lag) * speed};
                velocities[frame] = (Vector){fx * speed, fy * speed};
                counts[frame] = n;
                if (frame + 1 == n_frames) return events;
            }
            t += wait, x += fx * wait, y += fy * wait;
            float height = uniform(bits >> 32) * bound;
            int i = (more >> 32) * n >> 32;
            Vector born;
            if (height < dying) {
                n--;
                fx = n ? fx - alive[i].x : 0, fy = n ? fy - alive[i].y : 0;
                alive[i] = alive[n];
                break;
            } else if (height < certain || !n) {
                born = direction(more);
            } else {
                born = alive[i];
                float alignment = (born.x * (float)fx + born.y * (float)fy) / force;
                if (height - certain >= peak * expf(kappa * (alignment - 1))) continue;
                if (uniform(more) < mu) {
                    Vector by = turn(&state, k, r);
                    born = (Vector){born.x * by.x - born.y * by.y, born.x * by.y + born.y * by.x};
                }
            }
            if (n == CAPACITY) return -1;
            alive[n++] = born, fx += born.x, fy += born.y;
            break;
        }
    }
}

void simulate(uint64_t seed, int64_t n_cells, const double *params, const double *burn_in,
              const double *times, int64_t n_frames, Vector *positions, Vector *velocities,
              int32_t *counts, int64_t *events) {
#pragma omp parallel for schedule(dynamic, 16) if (n_cells > 16)
    for (int64_t cell = 0; cell < n_cells; cell++) {
        uint64_t start = seed << 32 | cell;
        int64_t first = cell * n_frames;
        events[cell] = one_cell(next(&start), params + 9 * cell, -burn_in[cell], times, n_frames,
                                positions + first, velocities + first, counts + first);
    }
}
