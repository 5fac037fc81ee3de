/* The functions of circle.h. */
#include "circle.h"

#include "stage.h"

/* A curve that misses by more than this share of the variance is no fit: the trace is a cloud. */
#define MAX_MISS 0.12

/* The sums of products of q = x^2 + y^2, x, y and 1. */
enum { QQ, QX, QY, Q, XX, XY, X, YY, Y, ONE, SUMS };

void vr_circle_start(vr_circle *c, double x, double y)
{
    memset(c, 0, sizeof *c);
    c->origin[0] = c->mean[0] = x;
    c->origin[1] = c->mean[1] = y;
    c->b[0] = 1;
}

static void rotate(double *a, double *b, double cosine, double sine)
{
    const double first = *a;
    *a = cosine * first - sine * *b;
    *b = sine * first + cosine * *b;
}

/* The least eigenvalue of a symmetric matrix of about unit size, by Jacobi's rotations. */
static double least_eigenvector(double m[3][3], double *vector)
{
    double axes[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    for (int turn = 0; turn < 24 && fabs(m[0][1]) + fabs(m[0][2]) + fabs(m[1][2]) > 1e-17; turn++) {
        const int p = turn % 3 / 2, q = turn % 3 ? 2 : 1, r = 3 - p - q;
        if (fabs(m[p][q]) < 1e-18)
            continue;
        const double ratio = (m[q][q] - m[p][p]) / (2 * m[p][q]);
        const double tangent = copysign(1, ratio) / (fabs(ratio) + sqrt(ratio * ratio + 1));
        const double cosine = 1 / sqrt(tangent * tangent + 1), sine = tangent * cosine;
        m[p][p] -= tangent * m[p][q];
        m[q][q] += tangent * m[p][q];
        m[p][q] = m[q][p] = 0;
        rotate(&m[r][p], &m[r][q], cosine, sine);
        m[p][r] = m[r][p];
        m[q][r] = m[r][q];
        for (int i = 0; i < 3; i++)
            rotate(&axes[i][p], &axes[i][q], cosine, sine);
    }
    int least = m[1][1] < m[0][0];
    least = m[2][2] < m[least][least] ? 2 : least;
    for (int i = 0; i < 3; i++)
        vector[i] = axes[i][least];
    return m[least][least];
}

static void fit(vr_circle *c)
{
    double s[SUMS], v[3];
    for (size_t i = 0; i < SUMS; i++)
        s[i] = c->sums[i] / c->sums[ONE];
    c->is_single = fmin(s[XX], s[YY]) <= 1e-20 * s[Q];
    /* The covariances of x, y and the squared distance r from the mean. */
    const double x = s[X], y = s[Y], q = s[Q], qx = s[QX] - q * x, qy = s[QY] - q * y;
    const double xx = s[XX] - x * x, xy = s[XY] - x * y, yy = s[YY] - y * y;
    const double rx = qx - 2 * (x * xx + y * xy), ry = qy - 2 * (x * xy + y * yy);
    const double rr = s[QQ] - q * q - 2 * (x * (qx + rx) + y * (qy + ry));
    const double spread = fmax(xx + yy, TINY), size = sqrt(spread), across = 2 * size * spread;
    double m[3][3] = {{rr / (4 * spread * spread), rx / across, ry / across},
                      {rx / across, xx / spread, xy / spread},
                      {ry / across, xy / spread, yy / spread}};
    const double miss = least_eigenvector(m, v);
    if (miss > MAX_MISS)
        v[0] = 1, v[1] = v[2] = 0;
    c->mean[0] = c->origin[0] + x;
    c->mean[1] = c->origin[1] + y;
    c->size = size;
    c->a = v[0] / (2 * size);
    c->b[0] = v[1];
    c->b[1] = v[2];
    c->scatter = fabs(v[0]) * sqrt(fmax(miss, 0));
}

void vr_circle_learn(vr_circle *c, const double *z, size_t count, double kept)
{
    double fresh[SUMS] = {0}, before[2], now[2];
    for (size_t t = 0; t < count; t++) {
        const double x = z[2 * t] - c->origin[0], y = z[2 * t + 1] - c->origin[1];
        const double q = x * x + y * y;
        const double terms[SUMS] = {q * q, q * x, q * y, q, x * x, x * y, x, y * y, y, 1};
        for (size_t i = 0; i < SUMS; i++)
            fresh[i] += terms[i];
    }
    for (size_t i = 0; i < SUMS; i++)
        c->sums[i] = kept * c->sums[i] + fresh[i];
    const double slope = 2 * c->a;
    vr_circle_normal(c, c->origin, before);
    fit(c);
    vr_circle_normal(c, c->origin, now);
    /* The fit has no sign of its own; keep the one that continues the signal. */
    double agreement = slope * 2 * c->a * fresh[Q];
    for (size_t i = 0; i < 2; i++)
        agreement += (slope * now[i] + 2 * c->a * before[i]) * fresh[i ? Y : X] +
                     fresh[ONE] * before[i] * now[i];
    if (agreement < 0)
        c->a = -c->a, c->b[0] = -c->b[0], c->b[1] = -c->b[1];
}

void vr_circle_normal(const vr_circle *c, const double *z, double *normal)
{
    for (size_t i = 0; i < 2; i++)
        normal[i] = 2 * c->a * (z[i] - c->mean[i]) + c->b[i];
}

void vr_circle_turns(const vr_circle *c, const double *z, size_t count, double *turns,
                     double *strengths)
{
    for (size_t t = 0; t + 1 < count; t++, z += 2) {
        const double dx = z[2] - z[0], dy = z[3] - z[1];
        double from[2], to[2];
        vr_circle_normal(c, z, from);
        vr_circle_normal(c, z + 2, to);
        const double re = to[0] * from[0] + to[1] * from[1], im = to[1] * from[0] - to[0] * from[1];
        const double strength = sqrt(re * re + im * im) + TINY;
        /* Across the normal lies the angle's sine; a fast chest needs the angle itself. */
        const float sine = (float)(im / strength), angle = angle_of(sine, (float)(re / strength));
        const float sinc = fabsf(angle) < 1e-4f ? 1 : at_least(sine / angle, 0.2f);
        turns[t] = c->is_single ? dx + dy : (dy * from[0] - dx * from[1]) / (strength * sinc);
        strengths[t] = c->is_single ? 1 : strength;
    }
}

void vr_circle_steps(const vr_circle *c, const double *z, size_t count, size_t smoothing,
                     double *steps, double *turns, double *strengths)
{
    if (count < 2)
        return;
    vr_circle_turns(c, z, count, turns, strengths);
    /* The mean is centred, and the ends take the nearest whole one. */
    const size_t length = smaller(smoothing, count - 1), half = (length - 1) / 2;
    double sum = 0;
    for (size_t t = 0; t < length; t++)
        sum += strengths[t];
    for (size_t t = 0, end = length; t + 1 < count; t++) {
        if (t > half && end + 1 < count)
            sum += strengths[end] - strengths[end - length], end++;
        steps[t] = turns[t] * strengths[t] / sqrt(fmax(sum / (double)length, TINY));
    }
}

void vr_circle_move(const vr_circle *c, double *z, const double *distances, size_t count)
{
    const size_t live = c->sums[YY] > c->sums[XX];
    for (size_t t = 0; t < count; t++, z += 2) {
        if (c->is_single) {
            z[live] += distances[t];
            continue;
        }
        const double half = c->a * distances[t], sine = sin(half), cosine = cos(half);
        const double chord = fabs(half) < 1e-9 ? distances[t] : sine / c->a;
        double normal[2];
        vr_circle_normal(c, z, normal);
        z[0] -= chord * (normal[0] * sine + normal[1] * cosine);
        z[1] += chord * (normal[0] * cosine - normal[1] * sine);
    }
}
