// SPDX-License-Identifier: GPL-3.0-or-later
// Posterior moments of square QAM in one pass; waveform/demapper.cc has the plain form.
// Included by dispatch.cc, once per target.

void decide_symbols(const soft_decision& given)
{
    const soft_decision job = given; // A copy cannot alias the output.
    const real_tag d;
    const real_vector spacing = all(job.spacing), last = all(job.side - 1);
    const real_vector middle = last * all(0.5f), steps = all(1 / job.spacing);
    for (size_t i = 0; i < job.count; i += hn::Lanes(d)) {
        // All is in steps between levels, and relative to the nearest level, whose
        // likelihood is 1.
        const real_vector sharpness =
            all(M_LOG2E) * spacing * spacing /
            hn::Max(hn::LoadU(d, job.variance + i), all(1e-12f));
        real_vector nearest[2], slope[2], step[2], total[2], first[2], second[2];
#pragma GCC unroll 2
        for (size_t axis = 0; axis < 2; ++axis) {
            const real_vector x =
                hn::MulAdd(hn::LoadU(d, job.x[axis] + i), steps, middle);
            nearest[axis] = hn::Round(hn::Min(hn::Max(x, all(0)), last));
            slope[axis] = all(2) * (x - nearest[axis]) * sharpness;
            step[axis] = hn::Neg(nearest[axis]);
            total[axis] = first[axis] = second[axis] = all(0);
        }
        for (size_t level = 0; level < job.side; ++level)
#pragma GCC unroll 2
            for (size_t axis = 0; axis < 2; ++axis) {
                const real_vector away = step[axis];
                const real_vector likelihood =
                    power_of_two(away * hn::NegMulAdd(away, sharpness, slope[axis]));
                total[axis] += likelihood;
                first[axis] += likelihood * away;
                second[axis] = hn::MulAdd(likelihood * away, away, second[axis]);
                step[axis] += all(1);
            }
        const real_vector both = all(1) / (total[0] * total[1]);
        real_vector spread = all(0);
#pragma GCC unroll 2
        for (size_t axis = 0; axis < 2; ++axis) {
            const real_vector share = both * total[1 - axis], mean = first[axis] * share;
            spread += hn::NegMulAdd(mean, mean, second[axis] * share);
            hn::StoreU((nearest[axis] - middle + mean) * spacing, d, job.mean[axis] + i);
        }
        hn::StoreU(spread * spacing * spacing, d, job.doubt + i);
    }
}
