// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace gr::cellfree::kernel::simd {

//! While it lives, this thread treats denormals as 0: some processors take 100 cycles
//! each.
class flush_denormals
{
public:
#if defined(__x86_64__)
    flush_denormals() { _mm_setcsr(d_saved | flush_results | flush_inputs); }
    ~flush_denormals() { _mm_setcsr(d_saved); }

private:
    static constexpr unsigned flush_results = 0x8000, flush_inputs = 0x0040;
    const unsigned d_saved = _mm_getcsr();
#else
    flush_denormals() {}
#endif
};

} // namespace gr::cellfree::kernel::simd
