/* The loops of multifrontal.py. Rows and columns are numbered in the order of elimination. */

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* A front eliminates the columns from `first` to `end`. Those before `negative` have positive
   pivots. Its other rows are `count` entries of the array of borders, from `border` on. */
typedef struct {
    int64_t first, negative, end, border, count, parent, stored;
} Front;

typedef struct {
    void (*potrf)(char *, int *, double *, int *, int *);
    void (*trsm)(char *, char *, char *, char *, int *, int *, double *, double *, int *,
                 double *, int *);
    void (*syrk)(char *, char *, int *, int *, double *, double *, int *, double *, double *,
                 int *);
} Blas;

/* L is stored in tiles of four by four: a strip of them for four columns, from the diagonal down. */
static int64_t padded(int64_t length) { return (length + 3) / 4 * 4; }

/* Eliminate some columns of a dense lower triangle. Not zero if a pivot has the other sign. */
static int eliminate(const Blas *blas, double *dense, int size, int from, int to, double sign)
{
    int width = to - from, below = size - to, failed = 0;
    double one = 1, minus = -sign, *pivots = dense + (int64_t)from * (size + 1);
    if (!width) return 0;
    if (sign < 0)
        for (int64_t j = from; j < to; j++)
            for (int64_t i = j; i < size; i++) dense[j * size + i] *= -1;
    blas->potrf("L", &width, pivots, &size, &failed);
    if (failed || !below) return failed;
    blas->trsm("R", "L", "T", "N", &below, &width, &one, pivots, &size, pivots + width, &size);
    blas->syrk("L", "N", &below, &width, &minus, pivots + width, &size, &one,
               dense + (int64_t)to * (size + 1), &size);
    return 0;
}

/* A copy of the lower triangle that an elimination has left, column after column. */
static double *left_over(const double *dense, int64_t size, int64_t count)
{
    double *copy = malloc(count * (count + 1) / 2 * sizeof *copy), *to = copy;
    for (int64_t j = size - count; copy && j < size; to += size - j, j++)
        memcpy(to, dense + j * (size + 1), (size - j) * sizeof *to);
    return copy;
}

/* Add such a triangle to these rows and columns. */
static void add(const double *left, const int *places, int64_t count, double *dense, int64_t size)
{
    for (int64_t j = 0; j < count; j++)
        for (int64_t i = j; i < count; i++) dense[places[j] * size + places[i]] += *left++;
}

/* Each pivot is stored as its reciprocal. Columns that only fill up a tile are the identity's. */
static void store(const double *dense, int64_t size, int64_t own, float *tile)
{
    for (int64_t left = 0; left < own; left += 4)
        for (int64_t top = left; top < size; top += 4, tile += 16) {
            for (int k = 0; k < 16; k++) {
                int64_t i = top + k % 4, j = left + k / 4;
                tile[k] = j < own && j <= i && i < size ? dense[j * size + i] : 0;
            }
            for (int k = 0; top == left && k < 4; k++)
                tile[5 * k] = left + k < own ? 1 / tile[5 * k] : 1;
        }
}

/* `dense` has room for the largest front. Not zero if a pivot has the other sign, or if memory
   runs out. */
int factor(int64_t count, const Front *fronts, const int *borders, const Blas *blas,
           const int64_t *starts, const int *columns, const double *values, float *factors,
           double *dense)
{
    int64_t rows = fronts[count - 1].end;
    double **left = calloc(count, sizeof *left);
    int *place = malloc(2 * (rows + count) * sizeof *place);
    if (!left || !place) return free(left), free(place), 1;
    int *places = place + rows, *child = places + rows, *sibling = child + count, failed = 0;
    for (int64_t f = 0; f < count; f++) child[f] = -1;

    for (int64_t f = 0; f < count && !failed; f++) {
        const Front *front = fronts + f;
        int64_t own = front->end - front->first, size = own + front->count;
        for (int64_t i = 0; i < size; i++) {
            place[i < own ? front->first + i : borders[front->border + i - own]] = i;
            memset(dense + i * (size + 1), 0, (size - i) * sizeof *dense);
        }
        for (int64_t j = front->first; j < front->end; j++)
            for (int64_t k = starts[j]; k < starts[j + 1]; k++)
                if (columns[k] >= j) dense[place[j] * size + place[columns[k]]] = values[k];
        for (int c = child[f]; c >= 0; c = sibling[c]) {
            for (int64_t i = 0; i < fronts[c].count; i++)
                places[i] = place[borders[fronts[c].border + i]];
            add(left[c], places, fronts[c].count, dense, size);
            free(left[c]), left[c] = NULL;
        }
        int positive = front->negative - front->first;
        failed = eliminate(blas, dense, size, 0, positive, 1) ||
                 eliminate(blas, dense, size, positive, own, -1);
        store(dense, size, own, factors + front->stored);
        if (front->count) {
            failed |= !(left[f] = left_over(dense, size, front->count));
            sibling[f] = child[front->parent], child[front->parent] = f;
        }
    }
    for (int64_t f = 0; f < count; f++) free(left[f]);
    free(left), free(place);
    return failed;
}

/* A solve asks for L this many entries before it needs them. */
enum { AHEAD = 2048 };
typedef double Four __attribute__((vector_size(32), aligned(8)));

static Four column(const float *tile, int k)
{
    return (Four){tile[4 * k], tile[4 * k + 1], tile[4 * k + 2], tile[4 * k + 3]};
}

static double sum(Four four) { return four[0] + four[1] + four[2] + four[3]; }

static void forward(const float *t, int64_t length, double *x)
{
    double p = x[0] * t[0], q = (x[1] - p * t[1]) * t[5], r = (x[2] - p * t[2] - q * t[6]) * t[10];
    double s = (x[3] - p * t[3] - q * t[7] - r * t[11]) * t[15];
    x[0] = p, x[1] = q, x[2] = r, x[3] = s;
    for (int64_t i = 4; i < length; i += 4) {
        const float *u = t + 4 * i;
        __builtin_prefetch(u + AHEAD);
        Four *y = (Four *)(x + i);
        *y -= p * column(u, 0) + q * column(u, 1) + r * column(u, 2) + s * column(u, 3);
    }
}

static void backward(const float *t, int64_t length, double *x)
{
    Four p = {0}, q = {0}, r = {0}, s = {0};
    for (int64_t i = length - 4; i > 0; i -= 4) {
        const float *u = t + 4 * i;
        Four y = *(Four *)(x + i);
        __builtin_prefetch(u - AHEAD);
        p += y * column(u, 0), q += y * column(u, 1), r += y * column(u, 2), s += y * column(u, 3);
    }
    double d = (x[3] - sum(s)) * t[15], c = (x[2] - sum(r) - t[11] * d) * t[10];
    double b = (x[1] - sum(q) - t[7] * d - t[6] * c) * t[5];
    *(Four *)x = (Four){(x[0] - sum(p) - t[3] * d - t[2] * c - t[1] * b) * t[0], b, c, d};
}

/* Solve in place. `work` has room for the largest front, padded. */
void solve(int64_t count, const Front *fronts, const int *borders, const float *factors, double *x,
           double *work)
{
    for (const Front *front = fronts; front < fronts + count; front++) {
        int64_t own = front->end - front->first, size = own + front->count;
        const int *border = borders + front->border;
        const float *columns = factors + front->stored;
        memcpy(work, x + front->first, own * sizeof *x);
        memset(work + own, 0, (padded(size) - own) * sizeof *x);
        for (int64_t j = 0; j < own; columns += 4 * padded(size - j), j += 4)
            forward(columns, padded(size - j), work + j);
        for (int64_t i = front->first; i < front->end; i++)
            x[i] = i < front->negative ? work[i - front->first] : -work[i - front->first];
        for (int64_t i = 0; i < front->count; i++) x[border[i]] += work[own + i];
    }
    for (int64_t f = count - 1; f >= 0; f--) {
        const Front *front = fronts + f;
        int64_t own = front->end - front->first, size = own + front->count, fours = padded(own) / 4;
        const int *border = borders + front->border;
        const float *columns = factors + front->stored;
        columns += 4 * fours * (padded(size) - 2 * (fours - 1));
        memcpy(work, x + front->first, own * sizeof *x);
        for (int64_t i = 0; i < front->count; i++) work[own + i] = x[border[i]];
        for (int64_t i = size; i < padded(size); i++) work[i] = 0;
        for (int64_t j = padded(own) - 4; j >= 0; j -= 4) {
            columns -= 4 * padded(size - j);
            backward(columns, padded(size - j), work + j);
        }
        memcpy(x + front->first, work, own * sizeof *x);
    }
}
