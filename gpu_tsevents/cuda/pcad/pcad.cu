// The steps of circular cross-correlation on either side of cuFFT, and sums over many curves.

#include "../common.cuh"

constexpr int THREADS = 128;

// products[curve, template, f] = spectra[curve, f] * conj(templates[template, f])
template <class Complex>
__device__ void multiply(const Complex* spectra, const Complex* templates, long long n_curves,
                         int n_templates, int n_frequencies, Complex* products) {
    const long long index = global_thread();
    const long long per_curve = (long long)n_templates * n_frequencies;
    if (index >= n_curves * per_curve) return;
    const Complex x = spectra[index / per_curve * n_frequencies + index % n_frequencies];
    const Complex y = templates[index % per_curve];
    Complex product;
    product.x = x.x * y.x + x.y * y.y;
    product.y = x.y * y.x - x.x * y.y;
    products[index] = product;
}

// One warp for each pair: its largest correlation, and the first shift within `tie` of that.
template <class Real>
__device__ void arg_max(const Real* correlations, long long n_pairs, int length, Real tie,
                        Real* best, long long* shifts) {
    const long long pair = global_thread() / WARP;
    if (pair >= n_pairs) return;
    const Real* row = correlations + pair * length;
    Real peak = row[0];
    for (int shift = lane_id(); shift < length; shift += WARP) peak = Max()(peak, row[shift]);
    peak = warp_reduce(peak, Max());
    int first = lane_id();
    while (first < length && row[first] < peak - tie) first += WARP;
    first = warp_reduce(first, Min());
    if (lane_id() == 0) {
        best[pair] = peak;
        shifts[pair] = first;
    }
}

extern "C" __global__ void __launch_bounds__(THREADS)
multiply_float32(const float2* __restrict__ spectra, const float2* __restrict__ templates,
                 long long n_curves, int n_templates, int n_frequencies,
                 float2* __restrict__ products) {
    multiply(spectra, templates, n_curves, n_templates, n_frequencies, products);
}

extern "C" __global__ void __launch_bounds__(THREADS)
multiply_float64(const double2* __restrict__ spectra, const double2* __restrict__ templates,
                 long long n_curves, int n_templates, int n_frequencies,
                 double2* __restrict__ products) {
    multiply(spectra, templates, n_curves, n_templates, n_frequencies, products);
}

extern "C" __global__ void __launch_bounds__(THREADS)
arg_max_float32(const float* __restrict__ correlations, long long n_pairs, int length, float tie,
                float* __restrict__ best, long long* __restrict__ shifts) {
    arg_max(correlations, n_pairs, length, tie, best, shifts);
}

extern "C" __global__ void __launch_bounds__(THREADS)
arg_max_float64(const double* __restrict__ correlations, long long n_pairs, int length, double tie,
                double* __restrict__ best, long long* __restrict__ shifts) {
    arg_max(correlations, n_pairs, length, tie, best, shifts);
}

// One thread for each entry of sums[group, cluster, bin], where a group is `group_size` curves.
// No atomics, so that the sums, and with them the clusters, are the same from run to run.
extern "C" __global__ void __launch_bounds__(THREADS)
aligned_sums(const double* __restrict__ curves, const long long* __restrict__ labels,
             const long long* __restrict__ shifts, long long n_curves, int length, int n_clusters,
             long long group_size, double* __restrict__ sums) {
    const long long index = global_thread();
    const long long start = index / length / n_clusters * group_size;
    if (start >= n_curves) return;
    const int bin = index % length, cluster = index / length % n_clusters;
    const long long stop = min(start + group_size, n_curves);
    double sum = 0;
    for (long long curve = start; curve < stop; ++curve)
        if (labels[curve] == cluster)
            sum += curves[curve * length + (bin + shifts[curve]) % length];
    sums[index] = sum;
}

// One warp for each row: the Gaussian-weighted mean of all but its column `first + row`.
extern "C" __global__ void __launch_bounds__(THREADS)
means_of_others(const double* __restrict__ correlations, long long n_rows, long long n_columns,
                long long first, double least_spread, double* __restrict__ means) {
    const long long row = global_thread() / WARP;
    if (row >= n_rows) return;
    const auto sum_of = [=](auto term) {
        double sum = 0;
        for (long long column = lane_id(); column < n_columns; column += WARP)
            if (column != first + row) sum += term(correlations[row * n_columns + column]);
        return warp_reduce(sum, Sum());
    };
    const double mean = sum_of([](double x) { return x; }) / (n_columns - 1);
    const double squares = sum_of([=](double x) { return (x - mean) * (x - mean); });
    const double rate = -1 / (2 * squares / max(n_columns - 2, 1LL) + least_spread);
    double weighted = 0;
    const double weights = sum_of([&](double x) {
        const double weight = exp((x - mean) * (x - mean) * rate);
        weighted += weight * x;
        return weight;
    });
    weighted = warp_reduce(weighted, Sum());
    if (lane_id() == 0) means[row] = weighted / weights;
}
