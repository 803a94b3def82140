#include "studies/subset/components.h"

#include "base/allocate.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_eigen.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>

static gsl_matrix *standardised(const double *table, size_t rows, size_t columns)
{
    const double rounding = 1e-9;
    gsl_matrix *matrix = gsl_matrix_alloc(rows, columns);
    for (size_t column = 0; column < columns; column++) {
        double mean = gsl_stats_mean(table + column, columns, rows),
               deviation = gsl_stats_sd(table + column, columns, rows);
        for (size_t row = 0; row < rows; row++)
            gsl_matrix_set(matrix, row, column,
                           deviation > rounding * fabs(mean) ? (table[row * columns + column] - mean) / deviation : 0);
    }
    return matrix;
}

struct components components_of(const double *table, size_t rows, size_t columns)
{
    const double enough = 0.9;
    struct components found = {rows, columns, .variances = allocate(columns, sizeof(double)),
                               .loadings = allocate(columns * columns, sizeof(double)),
                               .scores = allocate(rows * columns, sizeof(double))};
    gsl_matrix *data = standardised(table, rows, columns), *correlations = gsl_matrix_alloc(columns, columns);
    gsl_vector_view variances = gsl_vector_view_array(found.variances, columns);
    gsl_matrix_view loadings = gsl_matrix_view_array(found.loadings, columns, columns),
                    scores = gsl_matrix_view_array(found.scores, rows, columns);
    gsl_eigen_symmv_workspace *workspace = gsl_eigen_symmv_alloc(columns);
    gsl_blas_dgemm(CblasTrans, CblasNoTrans, 1 / ((double)rows - 1), data, data, 0, correlations);
    gsl_eigen_symmv(correlations, &variances.vector, &loadings.matrix, workspace);
    gsl_eigen_symmv_sort(&variances.vector, &loadings.matrix, GSL_EIGEN_SORT_VAL_DESC);
    gsl_matrix_transpose(&loadings.matrix);

    double total = gsl_blas_dasum(&variances.vector), held = 0;
    for (size_t i = 0; i < columns; i++) {
        gsl_vector_view loading = gsl_matrix_row(&loadings.matrix, i);
        gsl_vector_scale(&loading.vector,
                         copysign(1, gsl_vector_get(&loading.vector, gsl_blas_idamax(&loading.vector))));
        found.kept += !i || (total > 0 && held < enough);
        held += found.variances[i] = total > 0 ? fmax(found.variances[i], 0) / total : 0;
    }
    gsl_blas_dgemm(CblasNoTrans, CblasTrans, 1, data, &loadings.matrix, 0, &scores.matrix);
    gsl_eigen_symmv_free(workspace);
    gsl_matrix_free(correlations);
    gsl_matrix_free(data);
    return found;
}

void components_free(struct components *components)
{
    free(components->variances);
    free(components->loadings);
    free(components->scores);
}
