/* What every kernel is made of. A `real` holds one number for each of LANES cells.

   Defined before this: DIMENSION, and `entity`, the type of a cell's or a node's number.
   A table has the basis and then its derivatives, by point of the cell, kind and node. */
#include <math.h>
#include <string.h>

#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX__)
#define LANES 4
#else
#define LANES 2
#endif
#define KINDS (1 + DIMENSION)
#define FOR(i, count) for (int i = 0; i < (count); i++)
#define APART static __attribute__((noinline, unused))

typedef double real __attribute__((vector_size(8 * LANES)));
typedef long long truth __attribute__((vector_size(8 * LANES)));
typedef real matrix[DIMENSION][DIMENSION];

static inline real all(double number) { return number - (real){0}; }

static inline real chosen(truth test, real first, real second) {
  return (real)((test & (truth)first) | (~test & (truth)second));
}

static inline real whole_power(real base, int exponent) {
  real result = base;
  FOR(i, exponent - 1) result *= base;
  return result;
}

/* Written as loops, so that the compiler finds the library's vector functions. */
#define EACH(function, ...)                                                    \
  APART real each_##function(real first, real second) {                        \
    double a[LANES], b[LANES], c[LANES];                                       \
    memcpy(a, &first, sizeof a);                                               \
    memcpy(b, &second, sizeof b);                                              \
    _Pragma("omp simd") FOR(l, LANES) c[l] = function(__VA_ARGS__);            \
    memcpy(&first, c, sizeof c);                                               \
    return first;                                                              \
  }
EACH(fabs, a[l])
EACH(sqrt, a[l])

/* Lanes beyond the last cell repeat it. */
APART void gather(real *nodal, int nodes, int width, const double *data, const entity *map,
                  const entity *cells, long left) {
  FOR(l, LANES) {
    const entity *own = map + (long)cells[l < left ? l : left - 1] * nodes;
    FOR(n, nodes) FOR(k, width) nodal[k * nodes + n][l] = data[(long)own[n] * width + k];
  }
}

static inline real value(const real *nodal, int nodes, const double *basis) {
  real sum = basis[0] * nodal[0];
  for (int n = 1; n < nodes; n++) sum += basis[n] * nodal[n];
  return sum;
}

/* Along an axis of the reference cell. Without its level, a uniform field has none. */
static inline real slope(const real *nodal, int nodes, const double *basis, int axis) {
  real sum = {0};
  for (int n = 1; n < nodes; n++) sum += basis[(1 + axis) * nodes + n] * (nodal[n] - nodal[0]);
  return sum;
}

/* Fills the Jacobian, its inverse and the unit normal. Returns the factor of the measure. */
APART real geometry(const real *corners, int nodes, const double *basis, const double *outward,
                    matrix J, matrix K, real *normal) {
  FOR(i, DIMENSION) FOR(a, DIMENSION) J[i][a] = slope(corners + i * nodes, nodes, basis, a);
  FOR(i, DIMENSION) FOR(a, DIMENSION) {
#if DIMENSION == 1
    K[a][i] = all(1);
#elif DIMENSION == 2
    K[a][i] = i == a ? J[1 - i][1 - a] : -J[1 - i][1 - a];
#else
    int j = (i + 1) % 3, k = (i + 2) % 3, b = (a + 1) % 3, c = (a + 2) % 3;
    K[a][i] = J[j][b] * J[k][c] - J[j][c] * J[k][b];
#endif
  }
  real determinant = {0}, stretch = {0};
  FOR(a, DIMENSION) determinant += J[0][a] * K[a][0];
  FOR(i, DIMENSION) FOR(a, DIMENSION) K[a][i] /= determinant;
  determinant = each_fabs(determinant, determinant);
  if (!outward) return determinant;
  FOR(i, DIMENSION) {
    normal[i] = all(0);
    FOR(a, DIMENSION) normal[i] += K[a][i] * outward[a];
    stretch += normal[i] * normal[i];
  }
  stretch = each_sqrt(stretch, stretch);
  FOR(i, DIMENSION) normal[i] /= stretch;
  return determinant * stretch;
}

/* The factors of a value and of its slopes in space, as those of slopes on the reference cell. */
static inline void pull_back(real *result, const real *factors, int stride, int kinds, matrix K) {
  result[0] = factors[0];
  FOR(a, kinds - 1) {
    result[1 + a] = K[a][0] * factors[stride];
    for (int i = 1; i < DIMENSION; i++) result[1 + a] += K[a][i] * factors[(1 + i) * stride];
  }
}

/* Adds to every `stride`th entry the factors times one node's basis function and slopes. */
static inline void test(real *entries, int stride, const real *factors, int nodes, int kinds,
                        const double *basis) {
  FOR(n, nodes) {
    real sum = entries[n * stride];
    FOR(a, kinds) sum += basis[a * nodes + n] * factors[a];
    entries[n * stride] = sum;
  }
}

/* The factors are by kind and component, and the entries by node and component. */
static inline void add_vector(real *entries, const real *factors, real weight, matrix K,
                              int nodes, int width, int kinds, const double *basis) {
  FOR(k, width) {
    real pulled[KINDS];
    pull_back(pulled, factors + k, width, kinds, K);
    FOR(a, kinds) pulled[a] *= weight;
    test(entries + k, width, pulled, nodes, kinds, basis);
  }
}

/* The factors are by kind and component of the rows, and component and kind of the columns. */
static inline void add_matrix(real *entries, const real *factors, real weight, matrix K,
                              int rows, int height, int row_kinds, const double *row_basis,
                              int columns, int width, int kinds, const double *basis) {
  _Pragma("GCC unroll 1") FOR(pair, height * width) {
    real half[KINDS][KINDS], whole[KINDS][KINDS];
    FOR(b, kinds) pull_back(half[b], factors + pair * kinds + b, height * width * kinds, row_kinds, K);
    FOR(a, row_kinds) pull_back(whole[a], &half[0][a], KINDS, kinds, K);
    _Pragma("GCC unroll 1") FOR(m, columns) {
      real column[KINDS];
      FOR(a, row_kinds) {
        column[a] = whole[a][0] * basis[m];
        for (int b = 1; b < kinds; b++) column[a] += whole[a][b] * basis[b * columns + m];
        column[a] *= weight;
      }
      real *first = entries + (pair / width * columns + m) * width + pair % width;
      test(first, height * columns * width, column, rows, row_kinds, row_basis);
    }
  }
}

/* Cell after cell, so that the result does not depend on the number of lanes. */
APART void scatter(const real *entries, int nodes, int width, double *data, const entity *map,
                   const entity *cells, long left, int adding) {
  FOR(l, left < LANES ? left : LANES) FOR(n, nodes) {
    double *own = data + (long)map[(long)cells[l] * nodes + n] * width;
    FOR(k, width) own[k] = adding ? own[k] + entries[n * width + k][l] : entries[n * width + k][l];
  }
}

APART void list(const real *entries, int size, double *rows, long left) {
  FOR(l, left < LANES ? left : LANES) FOR(e, size) rows[(long)l * size + e] = entries[e][l];
}
