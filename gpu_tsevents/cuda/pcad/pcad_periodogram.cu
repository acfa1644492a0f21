// The passes before and after the periodogram's FFT.
// cpu_fallback/vectorized/pcad/periodogram.py is the plain form.

#include "../common.cuh"

constexpr int THREADS = 128;

// A thread for each point. The first point of a cell adds up all that falls there, in the order
// of the points, since atomic sums would differ from run to run.
extern "C" __global__ void __launch_bounds__(THREADS)
spread(const double* __restrict__ places, const double* __restrict__ heights,
       const long long* __restrict__ offsets, int rows, int size, float* __restrict__ grid) {
    const long long point = offsets[0] + global_thread();
    if (point >= offsets[rows]) return;
    const int row = first_where(0, rows, [=](int each) { return offsets[each + 1] > point; });
    const long long start = offsets[row], stop = offsets[row + 1];
    const int cell = (int)places[point];
    if (point > start && (int)places[point - 1] == cell) return;
    long long at = point;
    while (at > start && (int)places[at - 1] == cell - 1) --at;
    float here = 0, next = 0;
    for (; at < point; ++at) here += (float)(heights[at] * (places[at] - (cell - 1)));
    for (; at < stop && (int)places[at] == cell; ++at) {
        const double right = heights[at] * (places[at] - cell);
        here += (float)(heights[at] - right);
        next += (float)right;
    }
    float* line = grid + (long long)row * size;
    line[cell] = here;
    if (at == stop || (int)places[at] != cell + 1) line[cell + 1] = next;
}

// A thread for each of `steps` in each spectrum. `linear` and `quadratic` are SPREAD_GAIN.
extern "C" __global__ void __launch_bounds__(THREADS)
spectrum_power(const float2* __restrict__ spectra, int rows, int size, int steps, double linear,
               double quadratic, float* __restrict__ power) {
    const long long index = global_thread(), row = index / steps;
    if (row >= rows) return;
    const float2 wave = spectra[row * (size / 2 + 1) + index % steps];
    const double cycles = (double)(index % steps) / size, square = cycles * cycles;
    const float gain = (float)(1 + square * (linear + quadratic * square));
    power[index] = (wave.x * wave.x + wave.y * wave.y) * gain;
}

// The power at a step, with that at its subharmonics added if `harmonics` is over 1.
__device__ float summed_power(const float* power, int step, int harmonics) {
    float total = power[step];
    for (int harmonic = 1; harmonic < harmonics; ++harmonic)
        total += power[(step * harmonic + harmonics / 2) / harmonics];
    return total;
}

// A key for each of `slots` runs of `width` steps, on the two lines of each row: the power, and
// its sum over harmonics. The highest peak of a run sets its key, which is -1 if it has none, and
// else holds the peak's height above its negated place. `starts` is null for consecutive runs.
extern "C" __global__ void __launch_bounds__(THREADS)
peak_keys(const float* __restrict__ power, const long long* __restrict__ searched,
          const long long* __restrict__ starts, int rows, int steps, int slots, int width,
          int summed_harmonics, int parts, long long* __restrict__ keys) {
    const int index = global_thread(), line = index / slots, row = line / 2;
    if (row >= rows) return;
    const int harmonics = line % 2 ? summed_harmonics : 1;
    const int start = starts ? starts[index] : index % slots * width;
    const int first = max(start, (int)searched[2 * row] * harmonics);
    const int last = min(start + width - 1, (int)searched[2 * row + 1]);
    long long best = -1;
    if (first <= last) {
        const float* own = power + (long long)row * steps;
        float before = summed_power(own, first - 1, harmonics);
        float top = summed_power(own, first, harmonics);
        for (int step = first; step <= last; ++step) {
            const float after = summed_power(own, step + 1, harmonics);
            if (top >= before && top > after) {
                const double bend = 2 * (double)top - before - after;
                const double shift = floor(parts * ((double)after - before) / (2 * bend) + 0.5);
                const int place = parts * step + (int)shift;
                best = max(best, (long long)__float_as_int(top) << 32 | (0xffffffffLL - place));
            }
            before = top;
            top = after;
        }
    }
    keys[index] = best;
}
