// Fourier series fitted to uneven points, with one warp for each trial frequency of each series.
// cpu_fallback/vectorized/pcad/fourier.py is the plain form, and has the formulas.

#include "../common.cuh"

constexpr double TWO_PI = 6.283185307179586;
constexpr int PITCH = WARP + 1;  // keeps the lanes that read a column on separate banks

struct Series {
    const double *times, *values, *weights;
    int count;
};

// A fit's arrays in shared memory.
struct Work {
    double* fit;      // terms
    double* sums;     // 4 × terms: cosines and sines by weight, then by weighted value
    double* normal;   // (terms + 1) × terms, with the right-hand side as the last row
    double* waves;    // 2 × terms × PITCH: the weighted harmonics of a warp's points
    double* values;   // WARP
    int terms;
};

__device__ double2 turn_at(double time, double frequency) {
    const double cycles = time * frequency, angle = TWO_PI * (cycles - rint(cycles));
    return make_double2(cos(angle), sin(angle));
}

__device__ double2 product(double2 a, double2 b) {
    return make_double2(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

// A point's residual, the slope of the fit in frequency there, and its Student-t weight.
struct PointFit {
    double residual, slope, t_weight;
};

// Holds a point against the last round's fit. `degrees` is 0 before there is one.
struct LastFit {
    double frequency, noise, degrees;

    __device__ PointFit operator()(const Series& series, const Work& work, int point) const {
        if (degrees == 0) return {0, 0, 1};
        const double2 turn = turn_at(series.times[point], frequency);
        double2 wave = turn;
        double residual = series.values[point] - work.fit[0], slope = 0;
        for (int harmonic = 1; 2 * harmonic < work.terms; ++harmonic) {
            const double even = work.fit[2 * harmonic - 1], odd = work.fit[2 * harmonic];
            residual -= even * wave.x + odd * wave.y;
            slope += TWO_PI * harmonic * (odd * wave.x - even * wave.y);
            wave = product(wave, turn);
        }
        const double excess = series.weights[point] * residual * residual / noise;
        return {residual, slope * series.times[point], (degrees + 1) / (degrees + excess)};
    }
};

// A Gauss-Newton step in frequency. `tail_term` becomes the cost of the Student-t weights.
__device__ double newton_step(const Series& series, const Work& work, LastFit last,
                              double& tail_term) {
    double gradient = 0, curvature = 0, lost = 0;
    for (int point = lane_id(); point < series.count; point += WARP) {
        const PointFit fitted = last(series, work, point);
        const double lever = series.weights[point] * fitted.t_weight * fitted.slope;
        gradient += lever * fitted.residual;
        curvature += lever * fitted.slope;
        lost += (last.degrees + 1) * log(fitted.t_weight) - last.degrees * (fitted.t_weight - 1);
    }
    tail_term = warp_reduce(lost, Sum());
    return warp_reduce(gradient, Sum()) / (warp_reduce(curvature, Sum()) + 1e-300);
}

// Each lane lays out the harmonics of a point, and then adds up the points of a harmonic.
// Returns the weighted sum of squares.
__device__ double sum_waves(const Series& series, const Work& work, LastFit last,
                            double frequency) {
    const int terms = work.terms, lane = lane_id();
    double *cosines = work.waves, *sines = work.waves + terms * PITCH, squares = 0;
    for (int index = lane; index < 4 * terms; index += WARP) work.sums[index] = 0;
    for (int first = 0; first < series.count; first += WARP) {
        const int point = first + lane, filled = min(WARP, series.count - first);
        if (lane < filled) {
            const double2 turn = turn_at(series.times[point], frequency);
            const double value = work.values[lane] = series.values[point];
            const double weight = series.weights[point] * last(series, work, point).t_weight;
            double2 wave = make_double2(weight, 0);
            squares += wave.x * value * value;
            for (int harmonic = 0; harmonic < terms; ++harmonic) {
                cosines[harmonic * PITCH + lane] = wave.x;
                sines[harmonic * PITCH + lane] = wave.y;
                wave = product(wave, turn);
            }
        }
        __syncthreads();
        for (int line = lane; line < 2 * terms; line += WARP) {
            double plain = 0, valued = 0;
            for (int each = 0; each < filled; ++each) {
                plain += work.waves[line * PITCH + each];
                valued += work.waves[line * PITCH + each] * work.values[each];
            }
            work.sums[line] += plain;
            work.sums[2 * terms + line] += valued;
        }
        __syncthreads();
    }
    return warp_reduce(squares, Sum());
}

// An entry of the lower triangle. A product of two waves is two waves, at their sum and difference.
__device__ double normal_entry(const Work& work, int i, int j) {
    const double *cosines = work.sums, *sines = work.sums + work.terms;
    const int k = (i + 1) / 2, m = (j + 1) / 2;
    const bool i_is_sine = i > 0 && i % 2 == 0, j_is_sine = j > 0 && j % 2 == 0;
    if (i == work.terms) return work.sums[(2 + j_is_sine) * work.terms + m];
    if (i_is_sine == j_is_sine) return (cosines[k - m] + (i_is_sine ? -1 : 1) * cosines[k + m]) / 2;
    return (sines[k + m] + (i_is_sine ? 1 : -1) * sines[k - m]) / 2;
}

// Cholesky's method, a column at a time. Sets the fit, and returns the explained sum of squares.
// `occam` becomes the log determinant over that of the ridge.
__device__ double solve(const Work& work, const double* ridge, double noise, double& occam) {
    const int terms = work.terms;
    double *normal = work.normal, *right = normal + terms * terms, explained = 0;
    occam = 0;
    for (int j = 0; j < terms; ++j) {
        double pivot = normal_entry(work, j, j) + noise * ridge[j];
        for (int k = 0; k < j; ++k) pivot -= normal[j * terms + k] * normal[j * terms + k];
        occam += log(pivot / (noise * ridge[j]));
        const double root = sqrt(pivot);
        for (int i = j + lane_id(); i <= terms; i += WARP) {
            double entry = normal_entry(work, i, j);
            for (int k = 0; k < j; ++k) entry -= normal[i * terms + k] * normal[j * terms + k];
            normal[i * terms + j] = i == j ? root : entry / root;
        }
        __syncthreads();
        explained += right[j] * right[j];
    }
    for (int j = terms - 1; j >= 0 && lane_id() == 0; --j) {
        double known = right[j];
        for (int i = j + 1; i < terms; ++i) known -= normal[i * terms + j] * work.fit[i];
        work.fit[j] = known / normal[j * terms + j];
    }
    __syncthreads();
    return explained;
}

// The arguments are the fields of SearchPoints, those of PCADKernels.fit_harmonics, three constants
// of cpu_fallback/shared/pcad_periods.py, and the fields of Fits. `frequencies` holds `trials` for
// each series, and is refined in place.
extern "C" __global__ void __launch_bounds__(WARP)
fit_harmonics(const double* __restrict__ times, const double* __restrict__ values,
              const double* __restrict__ weights, const long long* __restrict__ offsets,
              const double* __restrict__ ridge, int terms, int trials, int rounds, double degrees,
              double most_drift, double least_variance, double* __restrict__ frequencies,
              double* __restrict__ evidence, double* __restrict__ variances,
              double* __restrict__ coefficients, long long first_block) {
    extern __shared__ double memory[];
    double *normal = memory + 5 * terms, *waves = normal + (terms + 1) * terms;
    const Work work{memory, memory + terms, normal, waves, waves + 2 * terms * PITCH, terms};
    const long long trial = first_block + blockIdx.x, start = offsets[trial / trials];
    const int count = offsets[trial / trials + 1] - start;
    const Series series{times + start, values + start, weights + start, count};
    const double longest_step = most_drift / fmax(-series.times[0], series.times[count - 1]);
    double frequency = frequencies[trial], noise = 1, variance = 0, tail_term = 0, occam = 0;
    for (int done = 0; done <= rounds; ++done) {
        const LastFit last{frequency, noise, done ? degrees : 0};
        if (done) {
            const double step = newton_step(series, work, last, tail_term);
            frequency += fmin(fmax(step, -longest_step), longest_step);
        }
        const double squares = sum_waves(series, work, last, frequency);
        const double explained = solve(work, ridge, noise, occam);
        double penalty = 0;
        for (int term = 0; term < terms; ++term)
            penalty += noise * ridge[term] * work.fit[term] * work.fit[term];
        variance = fmax(squares - explained - penalty, 0.0) / count + least_variance;
        noise = variance + penalty / count;
    }
    for (int term = lane_id(); term < terms; term += WARP)
        coefficients[trial * terms + term] = work.fit[term];
    if (lane_id() > 0) return;
    frequencies[trial] = frequency;
    variances[trial] = variance;
    evidence[trial] = (tail_term - count * log(noise) - occam) / 2;
}
